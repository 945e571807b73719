"""The cost of a stored, independent sample as a run pays it, against `sampler=metropolis`.

It is the CPU time of `run_chains` for 500 samples, with thermalisation, trial runs, measuring and
the check for metastability, over the number of independent values of `uniaxial` among them.
Metropolis stops at `sampling.max_spacing`, so the ratio for as many stored samples is lower.
"""

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.sampling import DISORDERED, ORDERED
from benchmarks.timing import seconds, spread
from phaselab.physics.lattice import Lattice
from phaselab.simulation.sampler import Sampler
from phaselab.simulation.schedule import ChainRecord, Schedule, run_chains
from phaselab.simulation.statistics import estimate
from phaselab_plugins import Cubic, Default, Gauge, Metropolis

REPEATS, SAMPLES = 3, 500


def cost(sampler: Sampler, model: Gauge, lattice: Lattice, seed: int) -> tuple[float, float]:
    """CPU-seconds for an independent sample, and for a stored one.

    A τ near the run's length is underestimated, which flatters Metropolis.
    """
    records: list[ChainRecord] = []
    arguments = model, lattice, sampler, Schedule(SAMPLES), np.random.default_rng(seed)
    each = seconds(lambda: records.append(run_chains(*arguments, lambda spins: None))) / SAMPLES
    return each * 2 * estimate(records[0].observables["uniaxial"], records[0].chains).tau, each


def main() -> None:
    lattice, ratios = Cubic(8).build(), []
    print(f"A stored independent sample on 8³ sites, in ms: median (range) of {REPEATS} repeats")
    with threadpool_limits(1):
        for sampler in Default(), Metropolis():
            cost(sampler, DISORDERED, Cubic(3).build(), 0)  # Compiles.
        for model in [*ORDERED, DISORDERED]:
            # One run of Metropolis takes half a minute.
            slow = np.array(cost(Metropolis(), model, lattice, 0))
            fast = np.array([cost(Default(), model, lattice, seed) for seed in range(REPEATS)])
            ratios.append(slow / fast)
            point = f"{model.group} ({model.J1:g}, {model.J3:g})"
            times = f"metropolis {1e3 * slow[0]:7.1f}   default {1e3 * np.median(fast[:, 0]):5.2f}"
            print(f"{point:16}{times}   {spread(ratios[-1][:, 0])}", flush=True)
    independent, stored = np.exp(np.log(ratios[:-1]).mean(axis=0)).T
    print(f"Geometric mean of the first four: {spread(independent)}")
    print(f"For as many stored samples, independent or not: {spread(stored)}")
