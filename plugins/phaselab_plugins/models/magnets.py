"""The Heisenberg, XY and Ising models. J > 0 is a ferromagnet, and J < 0 an antiferromagnet."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.interactions import Bilinear
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.observables import multipole, ordered_moment
from phaselab.physics.sites import ISING, PLANAR, SiteType


@dataclass(frozen=True)
class _Magnet(Model):
    J: float = 1.0

    parameters: ClassVar[tuple[str, ...]] = ("J", "T")

    def couplings(self, kind: str) -> Sequence[float]:
        return (self.J,)

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        return -couplings[0] * (a[0, 0] * b[0, 0] + a[0, 1] * b[0, 1] + a[0, 2] * b[0, 2])

    def interaction(self, lattice: Lattice) -> Bilinear:
        return Bilinear(np.tile(self.J * np.eye(3), (len(lattice.kind_names), 1, 1)))

    def ground_state(self, lattice: Lattice) -> Floats | None:
        signs = np.ones(lattice.sites) if self.J >= 0 else lattice.staggering
        axis = np.eye(3)[0 if self.site == PLANAR else 2]
        return None if signs is None else signs[:, None, None] * axis

    def order_group(self) -> Floats | None:
        return np.ones((1, 1, 1)) if self.J >= 0 else None

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        """The lattice sets the names, and the sign of J which of them comes first."""
        single, antiferro = spins[:, :, 0], {}
        if lattice.staggering is not None:
            staggered = single * lattice.staggering[:, None].astype(single.dtype)
            antiferro["staggered_magnetisation"] = multipole(staggered, 1)
        elif lattice.basis == 1 or self.site.components < 3:
            antiferro["ordered_moment"] = ordered_moment(single, lattice)
        else:
            # On corner-sharing lattices the dipoles stay disordered. A plane of spins has a
            # quadrupole of 1/2, and the 120° star an octupole of √(5/8).
            antiferro["quadrupole"] = 2 * multipole(single, 2)
            antiferro["octupole"] = np.sqrt(8 / 5) * multipole(single, 3)
        ferro = {"magnetisation": multipole(single, 1)}
        orders = ferro | antiferro if self.J >= 0 else antiferro | ferro
        return orders | {"energy": self.energy(spins, lattice)}


@dataclass(frozen=True)
class Heisenberg(_Magnet):
    """A bond's energy is −J S_i·S_j. The cubic ferromagnet orders at T = 1.443 J.

    >>> Heisenberg().at({"beta": 2.0})
    Heisenberg(T=0.5, J=1.0)
    """

    @property
    def isotropic(self) -> bool:
        return True


@dataclass(frozen=True)
class XY(_Magnet):
    """A bond's energy is −J S_i·S_j, with the spins in the xy plane."""

    @property
    def site(self) -> SiteType:
        return PLANAR

    def global_symmetries(self, count: int, rng: np.random.Generator) -> Floats:
        angles, mirror = rng.uniform(0, 2 * np.pi, count), rng.choice([-1.0, 1.0], count)
        matrices = np.tile(np.eye(3), (count, 1, 1))
        matrices[:, 0, 0], matrices[:, 0, 1] = np.cos(angles), -mirror * np.sin(angles)
        matrices[:, 1, 0], matrices[:, 1, 1] = np.sin(angles), mirror * np.cos(angles)
        return matrices

    def order_group(self) -> None:
        """The exact order parameters that a group stands for are those of three components."""


@dataclass(frozen=True)
class Ising(_Magnet):
    """A bond's energy is −J s_i s_j and a site's −h s_i, with the spins s = ±1 along z."""

    h: float = 0.0

    parameters: ClassVar[tuple[str, ...]] = ("J", "h", "T")

    @property
    def site(self) -> SiteType:
        return ISING

    def site_couplings(self) -> Sequence[float]:
        return (self.h,)

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        return -couplings[0] * a[0, 2]

    def interaction(self, lattice: Lattice) -> Bilinear:
        return Bilinear(super().interaction(lattice).matrices, np.array([0.0, 0.0, self.h]))

    def ground_state(self, lattice: Lattice) -> Floats | None:
        state = super().ground_state(lattice)
        if state is None or (self.h and self.J < 0):
            return None
        return -state if self.h < 0 else state

    def global_symmetries(self, count: int, rng: np.random.Generator) -> Floats:
        signs = np.ones(count) if self.h else rng.choice([-1.0, 1.0], count)
        return signs[:, None, None] * np.eye(3)

    def order_group(self) -> None:
        """The exact order parameters that a group stands for are those of three components."""
