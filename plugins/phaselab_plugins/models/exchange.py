"""The general bilinear spin Hamiltonian."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.interactions import Bilinear
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.observables import multipole, ordered_moment
from phaselab.physics.sites import random_rotations
from phaselab_plugins.models import groups

Vector = tuple[float, float, float]

_KITAEV_KINDS = ("x", "y", "z")
# _TURNS[a] generates rotations about axis a: it maps v to e_a × v.
_TURNS = np.cross(np.eye(3)[None], np.eye(3)[:, None])


@dataclass(frozen=True)
class Exchange(Model):
    """A bond's energy is −S_i·M·S_j, and a site's is −h (h_axis·S) − A (A_axis·S)².

    On a bond of kind γ, with α and β the other two of x, y, z, S_i·M·S_j is the sum of

        J (S_i^x S_j^x + S_i^y S_j^y + Delta S_i^z S_j^z)    Heisenberg and XXZ
        K S_i^γ S_j^γ                                        Kitaev
        Gamma (S_i^α S_j^β + S_i^β S_j^α)                    symmetric off-diagonal exchange
        D D_axis·(S_i × S_j)                                 Dzyaloshinskii-Moriya
        S_i·matrices[γ]·S_j                                  anything else

    Only the direction of an axis counts. `D_axis` may also give one axis for each bond kind.

    >>> Exchange(J=0.0, K=-1.0).matrix("y").diagonal().tolist()
    [0.0, -1.0, 0.0]
    """

    J: float = 1.0
    Delta: float = 1.0
    K: float = 0.0
    Gamma: float = 0.0
    D: float = 0.0
    h: float = 0.0
    A: float = 0.0
    D_axis: Vector | dict[str, Vector] = (0.0, 0.0, 1.0)
    h_axis: Vector = (0.0, 0.0, 1.0)
    A_axis: Vector = (0.0, 0.0, 1.0)
    matrices: dict[str, tuple[Vector, Vector, Vector]] = field(default_factory=dict)

    parameters: ClassVar[tuple[str, ...]] = ("J", "Delta", "K", "Gamma", "D", "h", "A", "T")

    def __post_init__(self) -> None:
        axes = {"h_axis": self.h_axis, "A_axis": self.A_axis}
        if isinstance(self.D_axis, dict):
            axes |= {f"D_axis.{kind}": axis for kind, axis in self.D_axis.items()}
        else:
            axes["D_axis"] = self.D_axis
        for name, axis in axes.items():
            if len(axis) != 3 or not 0 < np.linalg.norm(axis) < np.inf:
                raise PhaselabError(f"model.{name} must be three finite numbers, not all zero.")
        for kind, rows in self.matrices.items():
            if [np.size(row) for row in rows] != [3, 3, 3] or not np.isfinite(rows).all():
                raise PhaselabError(f"model.matrices.{kind} must be 3 rows of 3 finite numbers.")

    def check(self, lattice: Lattice) -> None:
        super().check(lattice)
        kinds = ", ".join(lattice.kind_names)
        if unknown := sorted(self._named_kinds() - set(lattice.kind_names)):
            raise PhaselabError(
                f"The model names the bond kind {unknown[0]!r}, but the lattice has: {kinds}."
            )
        if (self.K or self.Gamma) and not set(lattice.kind_names) & set(_KITAEV_KINDS):
            raise PhaselabError(
                f"K and Gamma act on bonds of the kinds x, y and z, but the lattice has: {kinds}. "
                "Give model.matrices instead."
            )

    def matrix(self, kind: str) -> Floats:
        """M on the bonds of this kind, shape (3, 3)."""
        matrix = self.J * np.diag([1.0, 1.0, self.Delta]) + self.matrices.get(kind, 0.0)
        if kind in _KITAEV_KINDS:
            axis = _KITAEV_KINDS.index(kind)
            matrix[axis, axis] += self.K
            matrix += self.Gamma * np.abs(_TURNS[axis])
        twist = self.D_axis.get(kind) if isinstance(self.D_axis, dict) else self.D_axis
        if twist is not None:
            matrix -= self.D * np.tensordot(_unit(twist), _TURNS, 1)
        return matrix

    def couplings(self, kind: str) -> Sequence[float]:
        return self.matrix(kind).ravel().tolist()

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        energy = 0.0
        for row in range(3):
            for column in range(3):
                energy -= a[0, row] * couplings[3 * row + column] * b[0, column]
        return energy

    def site_couplings(self) -> Sequence[float]:
        return *(self.h * _unit(self.h_axis)), *_unit(self.A_axis), self.A

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        zeeman = height = 0.0
        for axis in range(3):
            zeeman += couplings[axis] * a[0, axis]
            height += couplings[3 + axis] * a[0, axis]
        return -zeeman - couplings[6] * height * height

    def interaction(self, lattice: Lattice) -> Bilinear:
        return self._bilinear(lattice.kind_names)

    @property
    def isotropic(self) -> bool:
        return len(self._free_axes()) == 3

    def global_symmetries(self, count: int, rng: np.random.Generator) -> Floats:
        """Rotations about a free axis, times the cubic operations that keep every term."""
        axes = self._free_axes()
        if len(axes) == 3:
            return random_rotations(count, rng)
        tensors, zeeman = self._terms()
        finite = groups.elements("Oh")
        changes = np.abs(finite[:, None] @ tensors @ finite.swapaxes(1, 2)[:, None] - tensors)
        change = changes.max(axis=(1, 2, 3)) + np.abs(finite @ zeeman - zeeman).max(axis=1)
        drawn = rng.choice(finite[change < 1e-9], count)
        for axis in axes:
            turn, angles = np.tensordot(axis, _TURNS, 1), rng.uniform(0, 2 * np.pi, (count, 1, 1))
            drawn = (np.eye(3) + np.sin(angles) * turn + (1 - np.cos(angles)) * turn @ turn) @ drawn
        return drawn

    def order_group(self) -> Floats | None:
        ferro = self.isotropic and np.all(self._terms()[0][:, 0, 0] >= 0)
        return np.ones((1, 1, 1)) if ferro else None

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        single = spins[:, :, 0]
        return {
            "ordered_moment": ordered_moment(single, lattice),
            "magnetisation": multipole(single, 1),
            "uniaxial": multipole(single, 2),
            "energy": self.energy(spins, lattice),
        }

    def _named_kinds(self) -> set[str]:
        return {*self.matrices, *(self.D_axis if isinstance(self.D_axis, dict) else ())}

    def _bilinear(self, kinds: Sequence[str]) -> Bilinear:
        easy = _unit(self.A_axis)
        matrices = np.array([self.matrix(kind) for kind in kinds])
        return Bilinear(matrices, self.h * _unit(self.h_axis), self.A * np.outer(easy, easy))

    def _terms(self) -> tuple[Floats, Floats]:
        """The tensors (count, 3, 3) and the vector that a symmetry must keep, on any lattice."""
        form = self._bilinear(["", *_KITAEV_KINDS, *sorted(self._named_kinds())])
        tensors = np.concatenate([form.matrices, form.anisotropy[None]])
        scale = max(np.abs(tensors).max(), abs(self.h)) or 1.0
        return tensors / scale, form.zeeman / scale

    def _free_axes(self) -> Floats:
        """The axes about which any rotation is a symmetry. Shape (0, 1 or 3, 3)."""
        tensors, zeeman = self._terms()
        commutators = _TURNS[:, None] @ tensors - tensors @ _TURNS[:, None]
        axes, sizes, _ = np.linalg.svd(np.hstack([commutators.reshape(3, -1), _TURNS @ zeeman]))
        return axes.T[sizes < 1e-9]


def _unit(axis: Sequence[float]) -> Floats:
    return np.array(axis, dtype=float) / np.linalg.norm(axis)
