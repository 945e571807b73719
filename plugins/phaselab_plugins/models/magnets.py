"""The Heisenberg, XY and Ising models. J > 0 is a ferromagnet, and J < 0 an antiferromagnet."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.interactions import Bilinear
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.observables import multipole, ordered_moment
from phaselab.physics.sites import ISING, PLANAR, SiteType
from phaselab_plugins.models.term import further_couplings, shell_strengths, with_shells


@dataclass(frozen=True)
class _Magnet(Model):
    """`J` acts on the lattice's own bonds, and `J2` and `J3` on second and third neighbours."""

    J: float = 1.0
    J2: float = field(default=0.0, kw_only=True)
    J3: float = field(default=0.0, kw_only=True)

    parameters: ClassVar[tuple[str, ...]] = ("J", "J2", "J3", "T")

    def bonded(self, lattice: Lattice) -> Lattice:
        return with_shells(lattice, *self._further)

    def couplings(self, kind: str) -> Sequence[float]:
        return (shell_strengths(kind, self.J, *self._further),)

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        return -couplings[0] * (a[0, 0] * b[0, 0] + a[0, 1] * b[0, 1] + a[0, 2] * b[0, 2])

    def interaction(self, lattice: Lattice) -> Bilinear:
        strengths = [_Magnet.couplings(self, kind) for kind in self.bonded(lattice).kind_names]
        return Bilinear(np.array(strengths)[:, :, None] * np.eye(3))

    def ground_state(self, lattice: Lattice) -> Floats | None:
        if not self._ferromagnetic and any(self._further):
            return None
        signs = np.ones(lattice.sites) if self.J >= 0 else lattice.staggering
        axis = np.eye(3)[0 if self.site == PLANAR else 2]
        return None if signs is None else signs[:, None, None] * axis

    def order_group(self) -> Floats | None:
        return np.ones((1, 1, 1)) if self._ferromagnetic else None

    @property
    def _further(self) -> tuple[float, float]:
        return further_couplings(self, _Magnet)

    @property
    def _ferromagnetic(self) -> bool:
        return min(self.J, *self._further) >= 0

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        """The lattice's own bonds set the names, and the couplings which of them comes first."""
        single, antiferro, own = spins[:, :, 0], {}, lattice.with_own_bonds
        if own.staggering is not None:
            staggered = single * own.staggering[:, None].astype(single.dtype)
            antiferro["staggered_magnetisation"] = multipole(staggered, 1)
        elif lattice.basis > 1 and self.site.components == 3:
            # Frustration can leave the dipoles disordered. Kagome's ground states are coplanar,
            # with a quadrupole of 1/2 and the octupole of the 120° star, √(5/8).
            scales = (2, np.sqrt(8 / 5)) if _is_kagome(own) else (1, 1)
            antiferro["quadrupole"] = scales[0] * multipole(single, 2)
            antiferro["octupole"] = scales[1] * multipole(single, 3)
        if not antiferro or any(self._further):
            antiferro = {"ordered_moment": ordered_moment(single, lattice)} | antiferro
        ferro = {"magnetisation": multipole(single, 1)}
        orders = ferro | antiferro if self._ferromagnetic else antiferro | ferro
        return orders | {"energy": self.energy(spins, lattice)}


def _is_kagome(lattice: Lattice) -> bool:
    """Three sites and six bonds a cell in a plane, where each site meets each other one twice."""
    if lattice.cell is None or (lattice.cell.axes, lattice.basis) != (2, 3):
        return False
    pairs = sorted(sorted((bond.source, bond.target)) for bond in lattice.cell.bonds)
    return pairs == sorted([[0, 1], [0, 2], [1, 2]] * 2)


@dataclass(frozen=True)
class Heisenberg(_Magnet):
    """A bond's energy is −J S_i·S_j. The cubic ferromagnet orders at T = 1.443 J.

    >>> Heisenberg().at({"beta": 2.0})
    Heisenberg(T=0.5, J=1.0, J2=0.0, J3=0.0)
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

    parameters: ClassVar[tuple[str, ...]] = ("J", "J2", "J3", "h", "T")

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
        if state is None or (self.h and not self._ferromagnetic):
            return None
        return -state if self.h < 0 else state

    def global_symmetries(self, count: int, rng: np.random.Generator) -> Floats:
        signs = np.ones(count) if self.h else rng.choice([-1.0, 1.0], count)
        return signs[:, None, None] * np.eye(3)

    def order_group(self) -> None:
        """The exact order parameters that a group stands for are those of three components."""
