"""Nematics with quadrupolar couplings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.interactions import Quadrupolar
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.sites import TRIAD, SiteType
from phaselab_plugins.models import groups


def _quadrupolar_energy(a: Floats, b: Floats, couplings: Floats) -> float:
    energy = 0.0
    for colour in range(len(a)):
        cos = a[colour, 0] * b[colour, 0] + a[colour, 1] * b[colour, 1]
        cos += a[colour, 2] * b[colour, 2]
        energy -= couplings[colour] * (1.5 * cos * cos - 0.5)
    return energy


@dataclass(frozen=True)
class LebwohlLasher(Model):
    """A bond's energy is −J P₂(n_i·n_j). On the cubic lattice it orders at T = 1.1232 J."""

    J: float = 1.0

    parameters: ClassVar[tuple[str, ...]] = ("J", "T")
    bond_energy = staticmethod(_quadrupolar_energy)

    @property
    def isotropic(self) -> bool:
        return True

    def couplings(self, kind: str) -> Sequence[float]:
        return (self.J,)

    def interaction(self, lattice: Lattice) -> Quadrupolar:
        return Quadrupolar(np.array([self.J], dtype=float))

    def ground_state(self, lattice: Lattice) -> Floats | None:
        return np.tile([0.0, 0.0, 1.0], (lattice.sites, 1, 1)) if self.J >= 0 else None

    def local_symmetries(self) -> Floats:
        return np.array([[[1.0]], [[-1.0]]])

    def order_group(self) -> Floats | None:
        return -np.ones((1, 1, 1)) if self.J >= 0 else None


@dataclass(frozen=True)
class Straley(Model):
    """A bond's energy is −J1 P₂(l_i·l_j) − J2 P₂(m_i·m_j) − J3 P₂(n_i·n_j)."""

    J1: float = 0.0
    J2: float = 0.0
    J3: float = 1.0

    parameters: ClassVar[tuple[str, ...]] = ("J1", "J2", "J3", "T")
    bond_energy = staticmethod(_quadrupolar_energy)

    @property
    def site(self) -> SiteType:
        return TRIAD

    @property
    def isotropic(self) -> bool:
        return True

    def couplings(self, kind: str) -> Sequence[float]:
        return self.J1, self.J2, self.J3

    def interaction(self, lattice: Lattice) -> Quadrupolar:
        return Quadrupolar(np.array([self.J1, self.J2, self.J3], dtype=float))

    def ground_state(self, lattice: Lattice) -> Floats | None:
        return np.tile(np.eye(3), (lattice.sites, 1, 1)) if self._aligns() else None

    def local_symmetries(self) -> Floats:
        return groups.elements("D2h")

    def order_group(self) -> Floats | None:
        return groups.generators("D2h") if self._aligns() else None

    def _aligns(self) -> bool:
        # The energy is linear in the squared overlaps, so a permutation of the axes minimises it.
        return min(self.J1 + self.J2, self.J2 + self.J3, self.J3 + self.J1) >= 0
