"""The lattice gauge model of a nematic with any point-group symmetry."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.interactions import Gauged
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.observables import biaxial, multipole
from phaselab.physics.sites import RIGHT_HANDED_TRIAD, TRIAD, SiteType
from phaselab_plugins.models import groups

_MULTIPOLE_NAMES = {3: "tetrahedral", 4: "octahedral", 6: "icosahedral"}


@cache
def _site_of(group: str) -> SiteType:
    proper = np.all(np.linalg.det(groups.generators(group)) > 0)
    return RIGHT_HANDED_TRIAD if proper else TRIAD


@dataclass(frozen=True)
class Gauge(Model):
    """A bond's energy is −tr(R_iᵀ J U_ij R_j), with J = diag(J1, J1, J3) and U_ij in `group`.

    The rows of R are the triad l, m, n.

    >>> Gauge(group="D3").site.name
    'right_handed_triad'
    """

    group: str = "D2h"
    J1: float = 0.0
    J3: float = 0.0

    parameters: ClassVar[tuple[str, ...]] = ("J1", "J3", "T")

    def __post_init__(self) -> None:
        groups.generators(self.group)

    @property
    def site(self) -> SiteType:
        return _site_of(self.group)

    @property
    def isotropic(self) -> bool:
        return True

    def check(self, lattice: Lattice) -> None:
        super().check(lattice)
        if self.group in groups.POLYHEDRAL and self.J1 != self.J3:
            raise PhaselabError(
                f"The group {self.group} mixes l, m and n, so it needs J1 = J3, not {self.J1:g} "
                f"and {self.J3:g}. Set both, or fix them and vary T."
            )
        if self.group in groups.CONTINUOUS and self.J1 != 0:
            raise PhaselabError(
                f"The group {self.group} couples only the axis n, so it needs J1 = 0, not "
                f"{self.J1:g}. Vary J3 or T."
            )

    def interaction(self, lattice: Lattice) -> Gauged:
        return self._gauged()

    def _gauged(self) -> Gauged:
        # With J1 = 0, all that counts of a continuous group is whether it can reverse n.
        name = {"Cinfv": "C1", "Dinfh": "Ci"}.get(self.group, self.group)
        return Gauged(groups.elements(name), np.array([self.J1, self.J1, self.J3], dtype=float))

    def couplings(self, kind: str) -> Sequence[float]:
        gauged = self._gauged()
        return [1 / self.T, *(gauged.J[:, None] * gauged.group).ravel()]

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        """The free energy −T ln⟨exp(−E/T)⟩ that is left when U is summed out."""
        beta, order = couplings[0], len(couplings) // 9
        gains = np.zeros(order)
        for row in range(3):
            for column in range(3):
                overlap = a[row, 0] * b[column, 0] + a[row, 1] * b[column, 1]
                overlap += a[row, 2] * b[column, 2]
                for g in range(order):
                    gains[g] += couplings[1 + 9 * g + 3 * row + column] * overlap
        if beta == 0:
            return -gains.mean()
        best, weight = gains.max(), 0.0
        for gain in gains:
            weight += np.exp(beta * (gain - best))
        return -best - np.log(weight / order) / beta

    def ground_state(self, lattice: Lattice) -> Floats | None:
        return np.tile(np.eye(3), (lattice.sites, 1, 1)) if self._aligns() else None

    def local_symmetries(self) -> Floats:
        return groups.elements(self.group)

    def order_group(self) -> Floats | None:
        return groups.generators(self.group) if self._aligns() else None

    def _aligns(self) -> bool:
        """Whether parallel triads have the lowest energy, perhaps by a U that undoes J's signs."""
        gauged = self._gauged()
        best = np.max(np.einsum("a,gaa->g", gauged.J, gauged.group))
        return bool(np.isclose(best, np.abs(gauged.J).sum()))

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        """A polyhedral group's own multipole comes first.

        An observable that the gauge group does not respect, such as `biaxial` for D3h, is measured
        in a random gauge, and stays at its infinite-temperature value.
        """
        from phaselab.physics.triad_loops import bond_moments

        squares, quartics = bond_moments(np.ascontiguousarray(spins), lattice.bonds)
        found = {}
        if self.group in groups.POLYHEDRAL:
            rank, axes = groups.polyhedron(self.group)
            directions = np.tensordot(spins, axes.astype(spins.dtype), (2, 1)).swapaxes(2, 3)
            size = multipole(directions.reshape(len(spins), -1, 3), rank)
            found[_MULTIPOLE_NAMES[rank]] = size / multipole(axes[None], rank)
        return found | {
            "uniaxial": multipole(spins[:, :, 2], 2),
            "biaxial": biaxial(spins),
            "bond_nn2": squares,
            "bond_quartic": quartics,
        }
