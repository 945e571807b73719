"""The general bilinear spin Hamiltonian."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.interactions import Bilinear
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.observables import magnetic
from phaselab.physics.sites import TURNS, random_rotations
from phaselab_plugins.models import groups
from phaselab_plugins.models.term import (
    KITAEV_KINDS,
    Term,
    Vector,
    further_couplings,
    kind_name,
    shell_strengths,
    with_shells,
)


@dataclass(frozen=True)
class Exchange(Model):
    """A bond's energy is −S_i·M·S_j, and a site's is −h (h_axis·S) − A (A_axis·S)².

    On a bond of kind γ, with α and β the other two of x, y, z, S_i·M·S_j is the sum of

        J (S_i^x S_j^x + S_i^y S_j^y + Delta S_i^z S_j^z)    Heisenberg and XXZ
        K S_i^γ S_j^γ                                        Kitaev
        Gamma (S_i^α S_j^β + S_i^β S_j^α)                    symmetric off-diagonal exchange
        D D_axis·(S_i × S_j)                                 Dzyaloshinskii-Moriya
        S_i·matrices[γ]·S_j                                  anything else

    `J2` and `J3` are J for second and third neighbours. Only the direction of an axis counts.
    `D_axis` may also give one axis for each bond kind, or be `along` or `across` each bond.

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
    D_axis: Vector | dict[str, Vector] | Literal["along", "across"] = (0.0, 0.0, 1.0)
    h_axis: Vector = (0.0, 0.0, 1.0)
    A_axis: Vector = (0.0, 0.0, 1.0)
    matrices: dict[str, tuple[Vector, Vector, Vector]] = field(default_factory=dict)
    J2: float = field(default=0.0, kw_only=True)
    J3: float = field(default=0.0, kw_only=True)

    parameters: ClassVar[tuple[str, ...]] = (
        "J",
        "J2",
        "J3",
        "Delta",
        "K",
        "Gamma",
        "D",
        "h",
        "A",
        "T",
    )

    def __post_init__(self) -> None:
        axes: dict[str, Any] = {"h_axis": self.h_axis, "A_axis": self.A_axis}
        if isinstance(self.D_axis, dict):
            axes |= {f"D_axis.{kind}": axis for kind, axis in self.D_axis.items()}
        elif self.D_axis not in ("along", "across"):
            axes["D_axis"] = self.D_axis
        for name, axis in axes.items():
            if len(axis) != 3 or not 0 < np.linalg.norm(axis) < np.inf:
                raise PhaselabError(f"model.{name} must be three finite numbers, not all zero.")
        for kind, rows in self.matrices.items():
            if [np.size(row) for row in rows] != [3, 3, 3] or not np.isfinite(rows).all():
                raise PhaselabError(f"model.matrices.{kind} must be 3 rows of 3 finite numbers.")

    def check(self, lattice: Lattice) -> None:
        super().check(lattice)
        lattice = self.bonded(lattice).with_own_bonds
        kinds = ", ".join(lattice.kind_names)
        if unknown := sorted(self._named_kinds() - set(lattice.kind_names)):
            raise PhaselabError(
                f"The model names the bond kind {unknown[0]!r}, but the lattice has: {kinds}."
            )
        if (self.K or self.Gamma) and not set(lattice.kind_names) & set(KITAEV_KINDS):
            raise PhaselabError(
                f"K and Gamma act on bonds of the kinds x, y and z, but the lattice has: {kinds}. "
                "Give model.matrices instead."
            )

    def bonded(self, lattice: Lattice) -> Lattice:
        if isinstance(self.D_axis, str):
            Term("dm", axis=self.D_axis).check(lattice)
        return with_shells(lattice, *self._further, described=isinstance(self.D_axis, str))

    def matrix(self, kind: str) -> Floats:
        """M on the bonds of this kind, shape (3, 3)."""
        name = kind_name(kind)
        twist = self.D_axis.get(name) if isinstance(self.D_axis, dict) else self.D_axis
        terms = [(self.K, Term("kitaev")), (self.Gamma, Term("gamma"))]
        if twist is not None:
            terms.append((self.D, Term("dm", axis=twist)))
        if name in self.matrices:
            terms.append((1.0, Term("exchange", matrix=self.matrices[name])))
        matrix = shell_strengths(kind, self.J, *self._further) * np.diag([1.0, 1.0, self.Delta])
        return sum((size * term.bond_matrix(kind) for size, term in terms if size), matrix)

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
        return self._bilinear(self.bonded(lattice).kind_names)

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
            turn, angles = np.tensordot(axis, TURNS, 1), rng.uniform(0, 2 * np.pi, (count, 1, 1))
            drawn = (np.eye(3) + np.sin(angles) * turn + (1 - np.cos(angles)) * turn @ turn) @ drawn
        return drawn

    def order_group(self) -> Floats | None:
        ferro = self.isotropic and np.all(self._terms()[0][:, 0, 0] >= 0)
        return np.ones((1, 1, 1)) if ferro else None

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        return magnetic(spins[:, :, 0], lattice) | {"energy": self.energy(spins, lattice)}

    @property
    def _further(self) -> tuple[float, float]:
        return further_couplings(self, Exchange)

    def _named_kinds(self) -> set[str]:
        return {*self.matrices, *(self.D_axis if isinstance(self.D_axis, dict) else ())}

    def _bilinear(self, kinds: Sequence[str]) -> Bilinear:
        easy = _unit(self.A_axis)
        matrices = np.array([self.matrix(kind) for kind in kinds])
        return Bilinear(matrices, self.h * _unit(self.h_axis), self.A * np.outer(easy, easy))

    def _terms(self) -> tuple[Floats, Floats]:
        """The tensors (count, 3, 3) and the vector that a symmetry must keep, on any lattice."""
        by_bond = isinstance(self.D_axis, str)
        uniform = replace(self, D=0.0, D_axis=(0.0, 0.0, 1.0)) if by_bond else self
        form = uniform._bilinear(["", *KITAEV_KINDS, *sorted(self._named_kinds())])
        further = [J * np.diag([1.0, 1.0, self.Delta]) for J in self._further]
        twists = self.D * by_bond * TURNS
        tensors = np.concatenate([form.matrices, [form.anisotropy], further, twists])
        scale = max(np.abs(tensors).max(), abs(self.h)) or 1.0
        return tensors / scale, form.zeeman / scale

    def _free_axes(self) -> Floats:
        """The axes about which any rotation is a symmetry. Shape (0, 1 or 3, 3)."""
        tensors, zeeman = self._terms()
        commutators = TURNS[:, None] @ tensors - tensors @ TURNS[:, None]
        axes, sizes, _ = np.linalg.svd(np.hstack([commutators.reshape(3, -1), TURNS @ zeeman]))
        return axes.T[sizes < 1e-9]


def _unit(axis: Sequence[float]) -> Floats:
    return np.array(axis, dtype=float) / np.linalg.norm(axis)
