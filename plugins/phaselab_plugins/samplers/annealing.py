"""Slow cooling, for frustrated magnets."""

import math
from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.simulation.sampler import Chains
from phaselab_plugins.samplers.default import Default, start_fast
from phaselab_plugins.samplers.starts import at_least


@dataclass(frozen=True)
class Annealing:
    """Cool random spins geometrically to the point's T, then run the default sampler there.

    Attributes:
        sweeps: the length of the cooling.
        T_max: where it begins. None is a few times the largest coupling.
    """

    sweeps: int = 10_000
    T_max: float | None = None
    over_relaxations: int | None = None

    def __post_init__(self) -> None:
        at_least(0, sweeps=self.sweeps, over_relaxations=self.over_relaxations)
        if self.T_max is not None and not 0 < self.T_max < math.inf:
            raise PhaselabError(f"sampler.T_max must be positive and finite, not {self.T_max}.")

    def start(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> Chains:
        settings = Default("annealed", self.sweeps, self.over_relaxations)
        return start_fast(model, lattice, settings, rng, self.T_max)

    def cool(self, model: Model, lattice: Lattice, sweeps: int, rng: np.random.Generator) -> Chains:
        return replace(self, sweeps=max(sweeps, self.sweeps)).start(model, lattice, rng)

    def resume(
        self, model: Model, lattice: Lattice, spins: Floats, rng: np.random.Generator
    ) -> Chains:
        return Default(over_relaxations=self.over_relaxations).resume(model, lattice, spins, rng)
