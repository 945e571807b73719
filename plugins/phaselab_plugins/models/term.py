"""One term of a spin Hamiltonian: which bonds it acts on, and its tensor there."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.cell import Bond, Cell
from phaselab.physics.expressions import names_in
from phaselab.physics.lattice import BondKind, Lattice
from phaselab.physics.sites import TURNS

Vector = tuple[float, float, float]
Kind = Literal["exchange", "kitaev", "gamma", "dm", "biquadratic", "field", "uniaxial", "cubic"]

KITAEV_KINDS = ("x", "y", "z")
_ON_SITES = ("field", "uniaxial", "cubic")
_BY_BOND = ("along", "across")
_SELECTORS = ("shell", "bonds", "offset")
_OPTIONS = {
    "exchange": (*_SELECTORS, "axis", "matrix"),
    "dm": (*_SELECTORS, "axis"),
    "field": ("axis",),
    "uniaxial": ("axis",),
    "cubic": (),
}


@dataclass(frozen=True)
class Term:
    """`strength` times one of these is subtracted from the energy. â is the unit `axis`.

        exchange      S_i·S_j, or (â·S_i)(â·S_j) with an axis, or S_i·matrix·S_j
        kitaev        S_i^γ S_j^γ, on bonds of the kind γ = x, y, z
        gamma         S_i^α S_j^β + S_i^β S_j^α, with α and β the other two
        dm            â·(S_i × S_j)
        biquadratic   (S_i·S_j)²
        field         â·S
        uniaxial      (â·S)²
        cubic         S_x⁴ + S_y⁴ + S_z⁴

    Attributes:
        strength: a number, or an expression in parameters such as `-2 * sin(phi * deg)`.
        shell: act on these neighbours, instead of on the lattice's own bonds.
        bonds: act only on the bonds of this kind, or these kinds.
        offset: act between each site and its copy this many cells away.
        axis: three numbers, `x`, `y` or `z` (the default), `along` the bond, or `across` it,
            which is z × the bond.

    >>> Term("dm", axis="z").bond_matrix("x")[0].tolist()
    [0.0, 1.0, 0.0]
    """

    kind: Kind
    strength: float | str = 1.0
    shell: int | None = None
    bonds: str | tuple[str, ...] | None = None
    offset: tuple[int, ...] | None = None
    axis: Vector | Literal["x", "y", "z", "along", "across"] | None = None
    matrix: tuple[Vector, Vector, Vector] | None = None

    # A mistyped key in a config must not leave the term on other bonds.
    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise PhaselabError(
                f"Unknown term {self.kind!r}. Choices: {', '.join(get_args(Kind))}."
            )
        for name in (*_SELECTORS, "axis", "matrix"):
            if getattr(self, name) is not None and name not in _OPTIONS.get(self.kind, _SELECTORS):
                raise PhaselabError(f"A term of the kind {self.kind} takes no {name}.")
        for one, other in (("shell", "offset"), ("bonds", "offset"), ("axis", "matrix")):
            if getattr(self, one) is not None and getattr(self, other) is not None:
                raise PhaselabError(f"Give a term its {one} or its {other}, not both.")
        if isinstance(self.axis, str):
            if self.axis not in (*KITAEV_KINDS, *_BY_BOND * self.on_bonds):
                raise PhaselabError(f"A {self.kind} term cannot have the axis {self.axis!r}.")
        elif self.axis is not None and not (
            np.shape(self.axis) == (3,) and 0 < np.linalg.norm(self.axis) < np.inf
        ):
            raise PhaselabError("A term's axis must be three finite numbers, not all zero.")
        if self.matrix is not None and not (
            [np.size(row) for row in self.matrix] == [3, 3, 3] and np.isfinite(self.matrix).all()
        ):
            raise PhaselabError("A term's matrix must be 3 rows of 3 finite numbers.")
        if {"T", "beta"} & set(self.parameters):
            raise PhaselabError(f"A term's strength cannot depend on T, as in {self.strength!r}.")
        if not isinstance(self.strength, str) and not np.isfinite(self.strength):
            raise PhaselabError(f"A term's strength must be finite, not {self.strength}.")

    @property
    def parameters(self) -> list[str]:
        return names_in(self.strength) if isinstance(self.strength, str) else []

    @property
    def on_bonds(self) -> bool:
        return self.kind not in _ON_SITES

    @property
    def needs_geometry(self) -> bool:
        return self.shell is not None or self.offset is not None or self._axis_by_bond

    @property
    def _axis_by_bond(self) -> bool:
        return isinstance(self.axis, str) and self.axis in _BY_BOND

    def check(self, lattice: Lattice) -> None:
        """Refuse a term that the lattice gives no meaning to, or nothing to act on."""
        cell = lattice.cell
        if self.needs_geometry and (cell is None or (self._axis_by_bond and not cell.placed)):
            raise PhaselabError(
                f"The {self.kind} term needs the lattice's geometry. Give lattice.vectors and "
                "lattice.positions."
            )
        if self.offset is not None and (
            len(self.offset) != len(lattice.shape) or not any(self.offset)
        ):
            raise PhaselabError(
                f"A term's offset needs {len(lattice.shape)} whole numbers here, not all zero."
            )
        if self.on_bonds and self.offset is None:
            own = lattice.with_own_bonds.kind_names
            kinds = [bond.kind for bond in cell.shell(self.shell)] if cell and self.shell else own
            missing = set(self._kinds or ()) - set(kinds)
            if missing if self.bonds else not any(map(self._has_kind, kinds)):
                raise PhaselabError(
                    f"The {self.kind} term acts on bonds of the kinds "
                    f"{', '.join(self._kinds or ())}, but the lattice has: "
                    f"{', '.join(dict.fromkeys(kinds))}."
                )

    @property
    def _kinds(self) -> tuple[str, ...] | None:
        if self.bonds is not None:
            return (self.bonds,) if isinstance(self.bonds, str) else tuple(self.bonds)
        return KITAEV_KINDS if self.kind in ("kitaev", "gamma") else None

    def _has_kind(self, name: str) -> bool:
        return self._kinds is None or name in self._kinds

    def cell_bonds(self, cell: Cell) -> list[Bond]:
        """The bonds of one cell that the term acts on."""
        return list(self._by_ends(cell).values())

    def _by_ends(self, cell: Cell) -> dict[object, Bond]:
        offset = None if self.offset is None else tuple(self.offset)
        return _chosen(cell, self.shell, offset, self._kinds) if self.on_bonds else {}

    def direction_on(self, kind: str) -> int:
        """1 if the term acts on this kind, −1 if it does so backwards, and else 0."""
        if not isinstance(kind, BondKind):
            return int(self.on_bonds and not self.needs_geometry and self._has_kind(kind))
        own = self._by_ends(kind.cell)
        return (kind.bond.ends in own) - (kind.bond.reversed_ends in own)

    def unit_axis(self, kind: str = "") -> Floats:
        """Shape (3,). It is zero across a bond that runs along z."""
        if self._axis_by_bond:
            assert isinstance(kind, BondKind)
            axis = kind.cell.vector(kind.bond) * self.direction_on(kind)
            axis = TURNS[2] @ axis if self.axis == "across" else axis
        elif self.axis is None or isinstance(self.axis, str):
            axis = np.eye(3)[KITAEV_KINDS.index(self.axis or "z")]
        else:
            axis = np.array(self.axis, dtype=float)
        return axis / size if (size := np.linalg.norm(axis)) > 1e-9 else np.zeros(3)

    def bond_matrix(self, kind: str) -> Floats:
        """M of S_i·M·S_j on this kind of bond at unit strength, shape (3, 3)."""
        direction, name = self.direction_on(kind), kind_name(kind)
        matrix = np.zeros((3, 3))
        if not direction:
            return matrix
        if self.kind == "dm":
            matrix -= np.tensordot(self.unit_axis(kind), TURNS, 1)
        elif self.kind in ("kitaev", "gamma") and name in KITAEV_KINDS:
            axis = KITAEV_KINDS.index(name)
            matrix += np.diag(np.eye(3)[axis]) if self.kind == "kitaev" else np.abs(TURNS[axis])
        elif self.kind == "exchange" and self.axis is not None:
            matrix += np.outer(self.unit_axis(kind), self.unit_axis(kind))
        elif self.kind == "exchange":
            matrix += np.eye(3) if self.matrix is None else self.matrix
        return matrix if direction > 0 else matrix.T


@lru_cache(maxsize=1024)
def _chosen(
    cell: Cell, shell: int | None, offset: tuple[int, ...] | None, kinds: tuple[str, ...] | None
) -> dict[object, Bond]:
    """A term's bonds by their ends. Every bond of the cell is looked up, at every point."""
    if offset is not None:
        return {(s, s, offset): Bond(s, s, offset, "offset") for s in range(cell.basis)}
    bonds = cell.bonds if shell is None else cell.shell(shell)
    return {bond.ends: bond for bond in bonds if kinds is None or bond.kind in kinds}


def kind_name(kind: str) -> str:
    """The name that the lattice gave to this kind of bond."""
    return kind.bond.kind if isinstance(kind, BondKind) else kind


def with_terms(lattice: Lattice, terms: list[Term]) -> Lattice:
    """The lattice with its own bonds and every other that some term acts on, each once."""
    for term in terms:
        term.check(lattice)
    assert lattice.cell is not None
    bonds: dict[object, Bond] = {bond.ends: bond for bond in lattice.cell.bonds}
    for bond in (bond for term in terms for bond in term.cell_bonds(lattice.cell)):
        if bond.reversed_ends not in bonds:
            bonds.setdefault(bond.ends, bond)
    return lattice.with_bonds(list(bonds.values()))


def with_shells(lattice: Lattice, *further: float, described: bool = False) -> Lattice:
    """Add the shells 2, 3, … whose coupling is not zero. `described` forces `BondKind`s."""
    terms = [Term("exchange", shell=shell) for shell, J in enumerate(further, 2) if J]
    return with_terms(lattice, terms) if terms or described else lattice.with_own_bonds


def shell_strengths(kind: str, own: float, *further: float) -> float:
    """The coupling on a kind of bond, given those of the lattice's own bonds and shells 2, 3, …"""
    shells = zip((None, *range(2, 2 + len(further))), (own, *further), strict=True)
    return sum(J * abs(Term("exchange", shell=n).direction_on(kind)) for n, J in shells if J) + 0.0


def further_couplings(model: Any, owner: type) -> tuple[float, float]:
    """The `J2` and `J3` of `owner`. A subclass that declares its own means other things."""
    fields = model.__dataclass_fields__, vars(owner)["__dataclass_fields__"]
    J2, J3 = (getattr(model, J) if fields[0][J] is fields[1][J] else 0.0 for J in ("J2", "J3"))
    return J2, J3
