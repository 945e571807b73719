"""Spins with a few states: the Potts, clock and Blume-Capel models."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.observables import multipole, ordered_moment
from phaselab.physics.sites import ISING, PLANAR, SPIN_ONE, VECTOR, SiteType

# The search for order tells a rotation by 11° from none, and no smaller one.
_MOST_STATES = 32
_TETRAHEDRON = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


@dataclass(frozen=True)
class _Discrete(Model):
    """`J` acts on the lattice's own bonds, and `h` favours the first state."""

    J: float = 1.0
    h: float = 0.0

    parameters: ClassVar[tuple[str, ...]] = ("J", "h", "T")

    def _spins(self) -> Floats:
        """Shape (states, 3)."""
        raise NotImplementedError

    def allowed_spins(self, lattice: Lattice) -> Floats:
        return self._spins()

    def couplings(self, kind: str) -> Sequence[float]:
        return (self.J,)

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        return -couplings[0] * (a[0, 0] * b[0, 0] + a[0, 1] * b[0, 1] + a[0, 2] * b[0, 2])

    def site_couplings(self) -> Sequence[float]:
        return *self._spins()[0], self.h

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        height = a[0, 0] * couplings[0] + a[0, 1] * couplings[1] + a[0, 2] * couplings[2]
        return -couplings[3] * height

    def ground_state(self, lattice: Lattice) -> Floats | None:
        if self.J < 0:
            return None
        uniform = np.repeat(self._spins()[:, None, None], lattice.sites, axis=1)
        return uniform[self.energy(uniform, lattice).round(9).argmin()]

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        found = {"magnetisation": multipole(spins[:, :, 0], 1)}
        if self.J < 0:
            found = {"ordered_moment": ordered_moment(spins[:, :, 0], lattice)} | found
        return found | {"energy": self.energy(spins, lattice)}


@dataclass(frozen=True)
class Clock(_Discrete):
    """A bond's energy is −J cos(θ_i − θ_j) and a site's −h cos θ_i, with θ = 2πk/q."""

    q: int = 6

    def __post_init__(self) -> None:
        if self.q not in range(2, _MOST_STATES + 1):
            raise PhaselabError(
                f"model.q must be a whole number from 2 to {_MOST_STATES}, not {self.q}."
            )

    @property
    def site(self) -> SiteType:
        return ISING if self.q == 2 else PLANAR

    def _spins(self) -> Floats:
        angles = 2 * np.pi * np.arange(self.q) / self.q
        spins = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]).round(15)
        return spins[:, ::-1] if self.q == 2 else spins


@dataclass(frozen=True)
class Potts(Clock):
    """A bond's energy is −J if its two states are equal, and a site's −h in the first state.

    The square ferromagnet orders at T = J/ln(1 + √q). The states are stored as unit vectors: the
    corners of a tetrahedron for q = 4, and else those of the clock model.

    >>> from phaselab_plugins import Chain
    >>> model, ring = Potts(q=5), Chain(4).build()
    >>> model.energy(model.allowed_spins(ring)[[[0, 0, 0, 3]], None], ring).tolist()
    [-0.5]
    """

    q: int = 3

    @property
    def site(self) -> SiteType:
        return VECTOR if self.q == 4 else super().site

    def _spins(self) -> Floats:
        return _TETRAHEDRON if self.q == 4 else super()._spins()

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        # Two different states have an overlap of at most cos(2π/32) = 0.98.
        overlap = a[0, 0] * b[0, 0] + a[0, 1] * b[0, 1] + a[0, 2] * b[0, 2]
        return -couplings[0] * (overlap > 0.99)

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        overlap = a[0, 0] * couplings[0] + a[0, 1] * couplings[1] + a[0, 2] * couplings[2]
        return -couplings[3] * (overlap > 0.99)

    def remarks(self, lattice: Lattice) -> Sequence[str]:
        if self.q <= 4:
            where = {2: "±z", 3: "a triangle in the xy plane", 4: "a tetrahedron"}[self.q]
            return (f"The Potts states are written as unit vectors S, which point to {where}.",)
        return (
            f"The Potts states are written as {self.q} unit vectors S in the xy plane. Only the "
            "permutations that turn or mirror those count as symmetries, so the domains of an "
            "order that is no ferromagnet may be taken for different states.",
        )


@dataclass(frozen=True)
class BlumeCapel(_Discrete):
    """A bond's energy is −J s_i s_j and a site's Delta s_i² − h s_i, with s = 1, 0, −1 along z."""

    Delta: float = 0.0

    parameters: ClassVar[tuple[str, ...]] = ("J", "Delta", "h", "T")

    @property
    def site(self) -> SiteType:
        return SPIN_ONE

    def _spins(self) -> Floats:
        return np.outer([1, 0, -1], [0.0, 0, 1]) + 0.0

    def site_couplings(self) -> Sequence[float]:
        return self.Delta, self.h

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        return (couplings[0] * a[0, 2] - couplings[1]) * a[0, 2]

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        density = np.mean(spins[:, :, 0, 2] ** 2, axis=1)
        return super().observables(spins, lattice) | {"density": density}
