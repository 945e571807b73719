"""Parallel tempering."""

import dataclasses
import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables
from phaselab.simulation.sampler import Chains
from phaselab_plugins.samplers.default import Default
from phaselab_plugins.samplers.starts import Initial, at_least

_POOR_SWAP_RATE = 0.05


@dataclass(frozen=True)
class Tempering:
    """Run the default sampler on a geometric ladder of temperatures, and swap between its rungs.

    The lowest rung is the point's T, and only its snapshots are kept.

    Attributes:
        replicas: rungs of the ladder.
        T_max: the top rung, for points below it. None spaces the rungs for a swap rate of about a
            half, which takes a ratio of 1 + 1/√sites.
        swap_interval: sweeps between attempts to swap.
    """

    replicas: int = 8
    T_max: float | None = None
    swap_interval: int = 5
    initial: Initial = "auto"
    annealing: int = 1000
    over_relaxations: int | None = None

    def __post_init__(self) -> None:
        at_least(2, replicas=self.replicas)
        at_least(1, swap_interval=self.swap_interval)
        at_least(0, annealing=self.annealing, over_relaxations=self.over_relaxations)
        if self.T_max is not None and not 0 < self.T_max < math.inf:
            raise PhaselabError(f"sampler.T_max must be positive and finite, not {self.T_max}.")

    def start(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> Chains:
        return self._ladders(model, lattice, lambda at: self._local.start(at, lattice, rng), rng)

    def resume(
        self, model: Model, lattice: Lattice, spins: Floats, rng: np.random.Generator
    ) -> Chains:
        return self._ladders(
            model, lattice, lambda at: self._local.resume(at, lattice, spins, rng), rng
        )

    @property
    def keeps_start(self) -> bool:
        return self.initial != "auto"

    def starts_ordered(self, model: Model, lattice: Lattice) -> bool:
        return self._local.starts_ordered(model, lattice)

    @property
    def cost(self) -> float:
        """Every rung sweeps, and each swap takes its energy, which costs about three sweeps."""
        return self.replicas * (1 + 3 / self.swap_interval)

    @property
    def _local(self) -> Default:
        return Default(self.initial, self.annealing, self.over_relaxations)

    def _ladders(
        self,
        model: Model,
        lattice: Lattice,
        rung_at: Callable[[Model], Chains],
        rng: np.random.Generator,
    ) -> Chains:
        top = self.T_max or model.T * (1 + lattice.sites**-0.5) ** (self.replicas - 1)
        if top <= model.T:
            return rung_at(model)
        ladder = np.geomspace(model.T, top, self.replicas).tolist()
        models = [dataclasses.replace(model, T=T) for T in ladder]
        rungs = [rung_at(rung) for rung in models]
        return _Ladders(models, rungs, lattice, self.swap_interval, rng)


class _Ladders:
    """Chain k swaps only with chain k of the next rung, so the ladders are independent."""

    def __init__(
        self,
        models: list[Model],
        rungs: list[Any],
        lattice: Lattice,
        interval: int,
        rng: np.random.Generator,
    ) -> None:
        from phaselab.physics.energy import Hamiltonian

        self.count = rungs[0].count
        self._rungs, self._interval, self._rng = rungs, interval, rng
        self._temperatures = [model.T for model in models]
        self._hamiltonians = [Hamiltonian.of(model, lattice) for model in models]
        self._further = further_tables(models[0], lattice)
        # With gauge fields summed out, the energy itself depends on T.
        self._same_energy = all(
            np.array_equal(a.couplings, b.couplings)
            and np.array_equal(a.site_couplings, b.site_couplings)
            for a, b in pairwise(self._hamiltonians)
        )
        self._sweeps = 0
        self._swaps, self._attempts = np.zeros((2, len(rungs) - 1))

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        while sweeps:
            chunk = min(sweeps, self._interval - self._sweeps % self._interval)
            for rung in self._rungs:
                rung.advance(chunk, adapt)
            self._sweeps += chunk
            sweeps -= chunk
            if self._sweeps % self._interval == 0:
                # Even and odd pairs take turns, which carries a state along the ladder fastest.
                for low in range(self._sweeps // self._interval % 2, len(self._swaps), 2):
                    self._try_swap(low)

    def _try_swap(self, low: int) -> None:
        cold, hot = self._rungs[low : low + 2]
        spins = np.concatenate([cold.spins(), hot.spins()])
        below = self._hamiltonians[low].total(spins)
        above = below if self._same_energy else self._hamiltonians[low + 1].total(spins)
        if self._further:
            further = self._further.energy(spins)
            below, above = below + further, above + further
        excess = below / self._temperatures[low] - above / self._temperatures[low + 1]
        cost = excess[self.count :] - excess[: self.count]
        chosen = self._rng.exponential(size=self.count) > cost
        cold.swap(hot, chosen)
        self._swaps[low] += chosen.sum()
        self._attempts[low] += self.count

    def spins(self) -> Floats:
        return self._rungs[0].spins()

    def tether(self, pulls: Floats) -> bool:
        """Only the lowest rung goes on, since a swap would carry a state off its tether."""
        self._rungs, self._swaps = self._rungs[:1], self._swaps[:0]
        return hasattr(self._rungs[0], "tether") and self._rungs[0].tether(pulls)

    def _rates(self) -> Floats:
        return self._swaps / np.maximum(self._attempts, 1)

    def diagnostics(self) -> dict[str, float]:
        rates = {f"swap_rate_{low}": float(rate) for low, rate in enumerate(self._rates())}
        summary = {"swap_rate_min": min(rates.values()), "T_max": self._temperatures[-1]}
        return self._rungs[0].diagnostics() | summary | rates

    def warnings(self) -> list[str]:
        low = int(self._rates().argmin())
        if self._rates()[low] >= _POOR_SWAP_RATE or not self._attempts[low]:
            return []
        return [
            f"Only {self._rates()[low]:.1%} of the swaps between T = {self._temperatures[low]:.3g} "
            f"and {self._temperatures[low + 1]:.3g} succeed. Raise sampler.replicas, or lower "
            "sampler.T_max."
        ]
