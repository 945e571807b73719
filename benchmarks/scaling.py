"""How a whole run's CPU time and memory grow with ten times the samples, and the sites."""

import tempfile
from functools import partial

import numpy as np

import phaselab
from benchmarks.timing import peak_megabytes, seconds, spread

REPEATS = 3
BASE = ["tracker=none", "figures=false", "cache=false", "executor.workers=1"]
CASES = {
    "quickstart (3 × 1,000 samples of 8³)": [],
    "ten times the samples": ["sampling.samples=10000"],
    "ten times the sites": ["lattice.size=[16,16,20]"],
}


def main() -> None:
    with tempfile.TemporaryDirectory() as outputs:
        common = [*BASE, f"outputs={outputs}"]
        phaselab.run(common)  # Compiles.
        first = None
        for name, overrides in CASES.items():
            runs = ([*common, *overrides, f"seed={seed}"] for seed in range(REPEATS))
            times = np.array([seconds(partial(phaselab.run, run)) for run in runs])
            memory = peak_megabytes(partial(phaselab.run, [*common, *overrides]))
            if first is None:
                first = times, memory
                print(f"{name}: {spread(times, ' CPU-s')}, {memory:.0f} MB allocated at the peak")
            else:
                print(f"  {name}: time {spread(times / first[0])}, memory {memory / first[1]:.1f}×")
