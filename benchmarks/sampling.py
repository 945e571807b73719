"""Independent samples per CPU-second: the default sampler against `sampler=metropolis`.

One independent sample costs the CPU time of a sweep of one chain, times 2τ of `uniaxial`. Every
repeat measures both samplers afresh, and the spread is over the repeats.
"""

import time
from dataclasses import dataclass

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import spread
from phaselab.physics.lattice import Lattice
from phaselab.physics.observables import multipole
from phaselab.simulation.sampler import Chains, Sampler
from phaselab.simulation.statistics import estimate
from phaselab_plugins.lattices.standard import Cubic
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.samplers.default import Default
from phaselab_plugins.samplers.metropolis import Metropolis

REPEATS = 3
ORDERED = [
    Gauge(group="Dinfh", J3=5.0),
    Gauge(group="D2h", J1=2.0, J3=0.5),
    Gauge(group="D2h", J1=1.4, J3=1.4),
    Gauge(group="D2h", J1=3.0, J3=3.0),
]
DISORDERED = Gauge(group="D2h", J1=0.5, J3=0.5)
# The series must span this many τ, unless the time for it runs out first.
SPAN, SECONDS = 150, 14.0


@dataclass(frozen=True)
class Cost:
    """CPU-seconds for a sweep of one chain, and τ in sweeps."""

    sweep: float
    tau: float

    @property
    def sample(self) -> float:
        return 2 * self.tau * self.sweep


def measure(sampler: Sampler, model: Gauge, lattice: Lattice, seed: int) -> Cost:
    """A run that is cut short underestimates τ, which can only flatter the slower sampler."""
    chains = sampler.start(model, lattice, np.random.default_rng(seed))
    chains.advance(1)
    stride, length, spent, sweeps = 1, 600, 0.0, 0
    series = np.empty((0, chains.count))
    while True:
        fresh, seconds = _record(chains, length - len(series), stride)
        series, spent = np.concatenate([series, fresh]), spent + seconds
        sweeps += len(fresh) * stride
        # The first fifth is thermalisation.
        kept = series[length // 5 :]
        tau = estimate(kept.ravel(), chains.count).tau
        if SPAN * tau < len(kept) * chains.count or 2 * spent > SECONDS:
            return Cost(spent / sweeps / chains.count, tau * stride)
        series, stride = series[1::2], 2 * stride


def _record(chains: Chains, count: int, stride: int) -> tuple[np.ndarray, float]:
    values, seconds = [], 0.0
    for _ in range(count):
        start = time.process_time()
        chains.advance(stride)
        seconds += time.process_time() - start
        values.append(multipole(chains.spins()[:, :, 2], 2))
    return np.array(values), seconds


def compare(model: Gauge, lattice: Lattice) -> np.ndarray:
    """Print one row, and return the ratio of each repeat."""
    slow, fast = (
        [measure(sampler, model, lattice, seed) for seed in range(REPEATS)]
        for sampler in (Metropolis(chains=1), Default())
    )
    ratios = np.array([a.sample / b.sample for a, b in zip(slow, fast, strict=True)])
    row = f"{model.group} ({model.J1:g}, {model.J3:g})".ljust(16)
    for costs in slow, fast:
        step = np.median([cost.sweep for cost in costs]) / lattice.sites
        tau, sample = np.median([(cost.tau, cost.sample) for cost in costs], axis=0)
        row += f"{step * 1e6:9.3f}{tau:8.1f}{sample * 1e3:11.3f}"
    print(f"{row}   {spread(ratios)}", flush=True)
    return ratios


def main() -> None:
    lattice = Cubic(8).build()
    print(f"Sampling on 8³ sites: median (range) of {REPEATS} repeats")
    print(f"{'':16}{'metropolis':>28}{'default':>28}")
    print("point (J1, J3)".ljust(16) + f"{'µs/site':>9}{'τ':>8}{'ms/sample':>11}" * 2 + "   ratio")
    with threadpool_limits(1):
        ratios = [compare(model, lattice) for model in ORDERED]
        compare(DISORDERED, lattice)
        print(f"Geometric mean of the first four: {spread(np.exp(np.log(ratios).mean(axis=0)))}")
