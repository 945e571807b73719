"""The feature map against the bare matrix product in it, and its share of sampling a point."""

from functools import partial

import numpy as np

from benchmarks.timing import seconds, spread
from phaselab.execution import Workspace, one_blas_thread
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.sites import TRIAD, random_spins
from phaselab.simulation.schedule import Schedule
from phaselab.stages.samples import Simulation, simulate
from phaselab.tensors.monomials import feature_count, features
from phaselab_plugins.lattices.standard import Cubic
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.samplers.default import Default

SAMPLES, SIZE, REPEATS = 200, 8, 7


def products(low: np.ndarray, high: np.ndarray, out: np.ndarray) -> None:
    for _ in range(SAMPLES):
        np.dot(low, high.T, out)


def share_of_sampling(rank: int, seed: int) -> float:
    workspace = Workspace()
    simulation = Simulation(Gauge(group="D2h"), Cubic(SIZE), Default(), Schedule(1000))
    layout = Layout(TRIAD, TRIAD.colours, Cluster(), (SIZE,) * 3)
    points = [{"J1": j1, "J3": j3} for j1, j3 in ((0.5, 0.5), (0.5, 2.5), (2.0, 0.5))]
    simulate(simulation, points, layout, [rank], seed, workspace)
    return workspace.timings["features"] / sum(workspace.timings.values())


def main() -> None:
    rng = np.random.default_rng(0)
    spins = random_spins(TRIAD, (SAMPLES, SIZE**3), rng).astype(np.float32)
    print(f"Features of {SIZE}³ triads: median (range) of repeats")
    with one_blas_thread():
        share_of_sampling(1, 0)  # Compiles.
        for rank in (1, 2, 3):
            shares = [100 * share_of_sampling(rank, seed) for seed in range(3)]
            print(f"  rank {rank}: {spread(shares, '%')} of the time to sample three D2h points")
        for rank in (4, 5, 6):
            rows = feature_count(3, rank // 2), feature_count(3, rank - rank // 2)
            bare = partial(products, *(rng.normal(size=(n, SIZE**3)) for n in rows), np.empty(rows))
            ours = partial(features, spins, rank)
            ours()
            times = np.array([(seconds(ours), seconds(bare)) for _ in range(REPEATS)])
            print(
                f"  rank {rank}: {1e6 * np.median(times[:, 0]) / SAMPLES:.0f} µs a sample,", end=" "
            )
            print(f"{spread(times[:, 0] / times[:, 1])} the bare product")
