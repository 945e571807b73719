"""The sampler that picks the fastest exact updates that a model allows."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.sites import random_spins
from phaselab.simulation.sampler import Chains


@dataclass(frozen=True)
class Default:
    initial: Literal["auto", "ordered", "annealed", "random"] = "auto"
    over_relaxations: int = 1

    def start(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> Chains:
        from phaselab_plugins.samplers.lane_chains import GaugeChains

        spins = np.stack([model.ground_state(lattice)] * 8)
        chains = GaugeChains(lattice, spins, self.over_relaxations, rng)
        chains.couple(model.interaction(lattice), 1 / model.T)
        return chains
