"""One term of a spin Hamiltonian: which bonds it acts on, and its tensor there."""

from dataclasses import dataclass, fields
from functools import lru_cache
from itertools import combinations
from typing import Any, ClassVar, Literal, get_args

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.cell import Bond, Cell
from phaselab.physics.expressions import names_in
from phaselab.physics.further_tables import check_sites
from phaselab.physics.lattice import BondKind, Lattice
from phaselab.physics.sites import TURNS
from phaselab_plugins.models.term_tensors import polynomial_tensors

Vector = tuple[float, float, float]
Kind = Literal[
    "exchange", "kitaev", "gamma", "dm", "biquadratic", "dipolar", "field", "uniaxial", "cubic",
    "polynomial", "product", "chirality", "four_spin", "ring",
]  # fmt: skip

KITAEV_KINDS = ("x", "y", "z")
_BY_BOND = ("along", "across")
_SELECTORS = ("shell", "distance", "bonds", "offset")
_PLACED = ("sites", "images")
# For each kind, the sites that one copy has, and the keys that it takes. A product has any number.
_KINDS: dict[str, tuple[int | None, tuple[str, ...]]] = {
    "exchange": (2, (*_SELECTORS, *_PLACED, "axis", "matrix")),
    "kitaev": (2, _SELECTORS),
    "gamma": (2, _SELECTORS),
    "dm": (2, (*_SELECTORS, *_PLACED, "axis")),
    "biquadratic": (2, (*_SELECTORS, *_PLACED)),
    "dipolar": (0, ("demagnetisation",)),
    "field": (1, (*_PLACED, "axis")),
    "uniaxial": (1, (*_PLACED, "axis")),
    "cubic": (1, _PLACED),
    "polynomial": (1, (*_PLACED, "formula")),
    "product": (None, _PLACED),
    "chirality": (3, _PLACED),
    "four_spin": (4, _PLACED),
    "ring": (4, _PLACED),
}
_EXCLUSIVE = (
    *combinations(("shell", "distance", "offset", "sites"), 2),
    ("bonds", "offset"),
    ("bonds", "sites"),
    ("axis", "matrix"),
)
# A product's tensor has 3ⁿ entries.
_LONGEST_PRODUCT = 10


@dataclass(frozen=True)
class Term:
    """`strength` times one of these is subtracted from the energy. â is the unit `axis`.

        exchange      S_i·S_j, or (â·S_i)(â·S_j) with an axis, or S_i·matrix·S_j
        kitaev        S_i^γ S_j^γ, on bonds of the kind γ = x, y, z
        gamma         S_i^α S_j^β + S_i^β S_j^α, with α and β the other two
        dm            â·(S_i × S_j)
        biquadratic   (S_i·S_j)²
        dipolar       [3 (S_i·r̂)(S_j·r̂) − S_i·S_j] (a/r)³ on all pairs, a the nearest distance
        field         â·S
        uniaxial      (â·S)²
        cubic         S_x⁴ + S_y⁴ + S_z⁴
        polynomial    the `formula` in the spin's components x, y, z, up to sixth order
        product       s_1 s_2 … of Ising spins
        chirality     S_1·(S_2 × S_3)
        four_spin     (S_1·S_2)(S_3·S_4)
        ring          (S_1·S_2)(S_3·S_4) + (S_1·S_4)(S_2·S_3) − (S_1·S_3)(S_2·S_4)

    Attributes:
        strength: a number, or an expression in parameters such as `-2 * sin(phi * deg)`.
        shell: act on these neighbours, instead of on the lattice's own bonds.
        distance: act on the bonds of this length.
        bonds: act only on the bonds of this kind, or these kinds.
        offset: act between each site and its copy this many cells away.
        axis: three numbers, `x`, `y` or `z` (the default), `along` the bond, or `across` it,
            which is z × the bond.
        sites: those of one copy, each a sublattice and a cell offset. The space group carries it to
            all equivalent places, or if `images` is false, only the translations do.
        demagnetisation: the sample's factor N, or those along x, y and z. It is 0 by default.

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
    sites: tuple[tuple[int, ...], ...] | None = None
    images: bool | None = None
    distance: float | None = None
    formula: str | None = None
    demagnetisation: float | Vector | None = None

    # A mistyped key in a config must not leave the term on other bonds.
    __pydantic_config__: ClassVar[Any] = {"extra": "forbid"}

    def __post_init__(self) -> None:
        if self.kind not in get_args(Kind):
            raise PhaselabError(
                f"Unknown term {self.kind!r}. Choices: {', '.join(get_args(Kind))}."
            )
        for name in (field.name for field in fields(Term)[2:]):
            object.__setattr__(self, name, as_tuples(getattr(self, name)))
            if getattr(self, name) is not None and name not in _KINDS[self.kind][1]:
                raise PhaselabError(f"A term of the kind {self.kind} takes no {name}.")
        for one, other in _EXCLUSIVE:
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
        if self.distance is not None and not 0 < self.distance < np.inf:
            raise PhaselabError(f"A term's distance must be positive, not {self.distance}.")
        factors = np.ravel(self.demagnetisation or 0)
        if len(factors) not in (1, 3) or not np.all((factors >= 0) & (factors <= 1)):
            raise PhaselabError("demagnetisation is one factor from 0 to 1, or three of them.")
        if self.kind == "polynomial":
            if not self.formula:
                raise PhaselabError("A polynomial term needs a formula, such as 'x**4 + y**4'.")
            polynomial_tensors(self.formula)
        self._check_sites()

    def _check_sites(self) -> None:
        count = _KINDS[self.kind][0]
        if self.sites is None:
            if count is None or count > 2 or self.images is not None:
                raise PhaselabError(
                    f"This {self.kind} term needs the sites of one copy, each a sublattice and a "
                    "cell offset, as in sites: [[0,0,0],[0,1,0],[0,0,1]]."
                )
            return
        if len(self.sites) not in ([count] if count else range(1, _LONGEST_PRODUCT + 1)):
            wanted = count or f"1 to {_LONGEST_PRODUCT}"
            raise PhaselabError(f"A {self.kind} term has {wanted} site(s), not {len(self.sites)}.")
        if np.ndim(self.sites[0]) != 1 or len({np.size(site) for site in self.sites}) > 1:
            raise PhaselabError("A term's sites must be lists of whole numbers, of equal length.")
        # The two dot products of a four-spin term may share their sites.
        groups = (self.sites[:2], self.sites[2:]) if self.kind == "four_spin" else (self.sites,)
        if any(len(set(group)) < len(group) for group in groups):
            raise PhaselabError(f"The {self.kind} term lists one of its sites twice.")

    @property
    def parameters(self) -> list[str]:
        return names_in(self.strength) if isinstance(self.strength, str) else []

    @property
    def on_bonds(self) -> bool:
        return _KINDS[self.kind][0] == 2

    @property
    def is_further(self) -> bool:
        """Whether it is more than one tensor on every site, or on each kind of bond."""
        is_usual = self.on_bonds or self.kind in ("field", "uniaxial", "cubic")
        return not is_usual or self.sites is not None or bool(self.distance)

    @property
    def needs_geometry(self) -> bool:
        is_chosen = self.shell is not None or self.offset is not None
        return is_chosen or self._axis_by_bond or self.is_further

    @property
    def _axis_by_bond(self) -> bool:
        return isinstance(self.axis, str) and self.axis in _BY_BOND

    def check(self, lattice: Lattice) -> None:
        """Refuse a term that the lattice gives no meaning to, or nothing to act on."""
        cell = lattice.cell
        is_carried = self.sites is not None and self.images is not False and self.kind != "product"
        needs_places = self._axis_by_bond or is_carried or self.distance or self.kind == "dipolar"
        if self.needs_geometry and (cell is None or (needs_places and not cell.placed)):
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
        if self.demagnetisation is not None and sum(lattice.periodic) < 3:
            raise PhaselabError(
                "Only a box that is periodic along three axes takes a demagnetisation. A film or "
                "an open box has its own shape."
            )
        if self.sites is not None:
            check_sites(np.array(self.sites), lattice)
        elif self.on_bonds and self.offset is None:
            own, shell = lattice.with_own_bonds.kind_names, cell and self._shell_in(cell)
            kinds = [bond.kind for bond in cell.shell(shell)] if cell and shell else own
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

    def _shell_in(self, cell: Cell) -> int | None:
        return self.shell if self.distance is None else cell.shell_at(self.distance)

    def _by_ends(self, cell: Cell) -> dict[object, Bond]:
        return _chosen(self, cell) if self.on_bonds else {}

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
def _chosen(term: Term, cell: Cell) -> dict[object, Bond]:
    """A term's bonds by their ends. Every bond of the cell is looked up, at every point."""
    if term.sites is not None:
        first, second = term.sites
        bonds = [Bond(first[0], second[0], tuple(np.subtract(second, first)[1:].tolist()))]
    elif term.offset is not None:
        bonds = [Bond(s, s, term.offset, "offset") for s in range(cell.basis)]
    else:
        shell = term._shell_in(cell)
        bonds = list(cell.bonds if shell is None else cell.shell(shell))
    return {bond.ends: bond for bond in bonds if term._has_kind(bond.kind)}


def as_tuples(value: Any) -> Any:
    """Nested lists or arrays as tuples, so that what holds them can be hashed."""
    value = value.tolist() if isinstance(value, np.ndarray) else value
    return tuple(map(as_tuples, value)) if isinstance(value, list | tuple) else value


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
