import math
from dataclasses import dataclass

import numpy as np
import pytest

from phaselab import Model
from phaselab.physics.sites import PLANAR


@dataclass(frozen=True)
class Potts(Model):
    """Planar spins that gain 1 in the same of `states` sectors: exactly the Potts model."""

    states: int = 20

    @property
    def site(self):
        return PLANAR

    @property
    def exact(self):
        """The square lattice's transition, which is first order above four states."""
        return 1 / math.log(1 + math.sqrt(self.states))

    def couplings(self, kind):
        return (self.states / (2 * math.pi),)

    @staticmethod
    def bond_energy(a, b, couplings):
        first = math.floor(couplings[0] * (math.atan2(a[0, 1], a[0, 0]) + math.pi))
        second = math.floor(couplings[0] * (math.atan2(b[0, 1], b[0, 0]) + math.pi))
        return -1.0 if first == second else 0.0

    def ground_state(self, lattice):
        return np.tile([math.cos(0.1), math.sin(0.1), 0.0], (lattice.sites, 1, 1))


@pytest.fixture
def potts():
    return Potts
