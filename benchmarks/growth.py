"""How a whole run's CPU time and memory grow with ten times the samples, sites and points."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import phaselab
from benchmarks.timing import peak_megabytes, seconds
from phaselab import Result

BASE = ["tracker=none", "figures=false", "cache=false", "executor.workers=1"]
QUICKSTART = {
    "quickstart, 3 points × 1,000 samples of 8³": [],
    "ten times the samples": ["sampling.samples=10000"],
    "ten times the sites": ["lattice.size=[16,16,20]"],
}
LINE = ["experiment=discover", "model=heisenberg", "model.J=-1", "lattice=cubic", "lattice.size=8"]
DISCOVER = {
    "discover, 10 points × 200 samples of 8³": [],
    "ten times the samples": ["sampling.samples=2000"],
    "ten times the sites": ["lattice.size=[16,16,20]"],
    # Every eleventh of these is one of the first.
    "ten times the points": ["points.axes={T:[0.3,3,100]}"],
}


def grow(cases: dict[str, list[str]], common: list[str]) -> list[Result]:
    phaselab.run(common)  # Compiles.
    results, first = [], None
    for name, overrides in cases.items():
        run = partial(phaselab.run, [*common, *overrides])
        spent = seconds(lambda run=run: results.append(run()))
        memory = peak_megabytes(run)
        if first is None:
            first = spent, memory
            print(f"{name}: {spent:.1f} CPU-s, {memory:.0f} MB allocated at the peak", flush=True)
        else:
            print(f"  {name}: time {spent / first[0]:.1f}×, memory {memory / first[1]:.1f}×")
    return results


def read_back(folder: Path, count: int, base: list[str]) -> None:
    """Time and memory of `discover` on a file, which is streamed."""
    rng, figures = np.random.default_rng(0), []
    for snapshots in (count, count, 10 * count):
        for T, order in (1, 0.9), (3, 0.5):
            spins = np.where(rng.random((snapshots, 32, 32)) < order, 1, -1).astype(np.int8)
            np.save(
                folder / f"T={T}.npy", spins * rng.choice([-1, 1], (snapshots, 1, 1)).astype("b")
            )
        run = partial(phaselab.run, [*base, "experiment=discover", f"data.path={folder}"])
        figures.append((seconds(run), peak_megabytes(run)))
    time, memory = np.divide(figures[2], figures[1])
    print(f"discover, 2 files of {count:,} snapshots of 32²: {figures[1][0]:.1f} CPU-s")
    print(f"  ten times the snapshots: time {time:.1f}×, memory {memory:.1f}×")


def main() -> None:
    with tempfile.TemporaryDirectory() as outputs, tempfile.TemporaryDirectory() as files:
        base = [*BASE, f"outputs={outputs}"]
        grow(QUICKSTART, base)
        few, *_, many = grow(DISCOVER, [*base, *LINE, "points.axes={T:[0.3,3,10]}"])
        names = [[one.phases[point.phase].name for point in one.points] for one in (few, many)]
        same = sum(a == b for a, b in zip(names[0], names[1][::11], strict=True))
        print(
            f"  The 100 points train {many.graph.classifiers:,} of their 4,950 pairs, and have the "
            f"same phase at {same} of the 10 points that both maps have."
        )
        read_back(Path(files), 2000, base)
