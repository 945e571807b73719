"""A unit cell: where its sites are, and which of them are neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError

# Lengths that differ by less than this share are equal. Users type ⅓ as 0.3333.
TOLERANCE = 1e-3


@dataclass(frozen=True)
class Bond:
    """From sublattice `source` of a cell to sublattice `target` of the cell `offset` away."""

    source: int
    target: int
    offset: tuple[int, ...]
    kind: str = "bond"

    def __post_init__(self) -> None:
        object.__setattr__(self, "offset", tuple(self.offset))

    @property
    def ends(self) -> tuple[int, int, tuple[int, ...]]:
        return self.source, self.target, self.offset

    @property
    def reversed_ends(self) -> tuple[int, int, tuple[int, ...]]:
        return self.target, self.source, tuple(-step for step in self.offset)


@dataclass(frozen=True, eq=False)
class Decoration:
    """What makes a crystal less symmetric than the lattice of its spins.

    Attributes:
        names: the kind of each site, and then of each atom that has no spin.
        positions: of the latter, Cartesian, shape (atoms, 3).
    """

    names: tuple[str, ...]
    positions: Floats


@dataclass(frozen=True, eq=False)
class Cell:
    """The geometry of an infinite lattice.

    Attributes:
        vectors: the Cartesian basis vectors, shape (axes, 3).
        positions: the Cartesian positions of the cell's sites, shape (basis, 3).
        bonds: the lattice's own bonds, each once.
        placed: False if the positions were not given, but made up from the bonds.
        decoration: of a real crystal, which has three axes.

    >>> square = Cell.at([[1, 0], [0, 1]], [[0, 0]])
    >>> [square.coordination(shell) for shell in (1, 2, 3, 4)]
    [4.0, 4.0, 4.0, 8.0]
    """

    vectors: Floats
    positions: Floats
    bonds: tuple[Bond, ...] = ()
    placed: bool = True
    decoration: Decoration | None = None

    @classmethod
    def at(
        cls,
        vectors: Sequence[Sequence[float]],
        positions: Sequence[Sequence[float]],
        bonds: Sequence[Bond] | None = None,
    ) -> "Cell":
        """A cell from Cartesian `vectors`, and `positions` in units of them.

        Numbers of a position beyond the axes are Cartesian, as for the rungs of a ladder. Without
        `bonds`, nearest neighbours are joined.
        """
        axes = len(vectors)
        basis, given = _padded(vectors, "vectors", axes), _padded(positions, "positions", axes)
        if np.linalg.matrix_rank(basis, TOLERANCE * np.abs(basis).max()) < axes:
            raise PhaselabError("lattice.vectors must be one to three independent vectors.")
        places = given[:, :axes] @ basis + given * (np.arange(3) >= axes)
        cell = cls(basis, places)
        apart = places[:, None] - places
        apart -= np.round(apart @ np.linalg.pinv(basis)) @ basis
        if np.sum(np.linalg.norm(apart, axis=-1) < TOLERANCE * cell.scale) > len(places):
            raise PhaselabError("Two of lattice.positions are the same site. List each once.")
        return cls(basis, places, cell.shell(1) if bonds is None else tuple(bonds))

    @classmethod
    def from_bonds(cls, basis: int, bonds: Sequence[Bond]) -> "Cell":
        """The most symmetric drawing of these bonds.

        Each site lies at the centre of its neighbours, and the bonds favour no direction. Every
        symmetry of the graph is then a rigid motion (the standard realisation of a crystal net).
        """
        offsets = np.array([bond.offset for bond in bonds], dtype=float)
        incidence = np.zeros((len(bonds), basis))
        for row, bond in enumerate(bonds):
            incidence[row, bond.target] += 1
            incidence[row, bond.source] -= 1
        places = -np.linalg.pinv(incidence) @ offsets
        steps = offsets + incidence @ places
        spread, directions = np.linalg.eigh(steps.T @ steps)
        # An axis that no bond runs along keeps its length.
        metric = (directions / np.where(spread > 1e-9, spread, 1.0)) @ directions.T
        vectors = np.linalg.cholesky(metric / metric[0, 0])
        vectors = np.pad(vectors, ((0, 0), (0, max(0, 3 - len(vectors)))))
        return cls(vectors, (places - places[0]) @ vectors, tuple(bonds), placed=False)

    @property
    def axes(self) -> int:
        return len(self.vectors)

    @property
    def basis(self) -> int:
        return len(self.positions)

    @property
    def scale(self) -> float:
        """The length of the shortest basis vector."""
        return float(np.linalg.norm(self.vectors, axis=1).min())

    @cached_property
    def fractional(self) -> Floats:
        """The positions in units of the basis vectors, shape (basis, axes)."""
        return self.positions @ np.linalg.pinv(self.vectors)

    @cached_property
    def reciprocal(self) -> Floats:
        """The reciprocal vectors b, with a_i·b_j = 2π δ_ij. Shape (axes, 3)."""
        return 2 * np.pi * np.linalg.pinv(self.vectors).T

    def vector(self, bond: Bond) -> Floats:
        """From the bond's source to its target, shape (3,)."""
        inside = self.positions[bond.target] - self.positions[bond.source]
        return inside + np.array(bond.offset) @ self.vectors

    def shell(self, order: int) -> tuple[Bond, ...]:
        """The bonds of the `order`-th shortest length, each once.

        One of the lattice's own keeps its kind and direction. The others run from the lower
        sublattice, or forwards, and have the kind `bond` in shell 1 and `shell2`, … beyond it.
        Without positions, shell 1 is the lattice's own bonds, and there is no other.
        """
        if order < 1:
            raise PhaselabError(f"Neighbour shells are counted from 1, not {order}.")
        if not self.placed:
            if order == 1:
                return self.bonds
            raise PhaselabError(
                f"Shell {order} of neighbours needs distances. Give the lattice its "
                "lattice.vectors and lattice.positions."
            )
        if order not in self._shells:
            own = {ends: bond for bond in self.bonds for ends in (bond.ends, bond.reversed_ends)}
            kind = "bond" if order == 1 else f"shell{order}"
            found = ((s, t, tuple(offset)) for s, t, *offset in self._shell_ends(order).tolist())
            self._shells[order] = tuple(own.get(ends) or Bond(*ends, kind) for ends in found)
        return self._shells[order]

    def shell_at(self, distance: float) -> int:
        """The number of the shell whose bonds have this length, within 1%."""
        lengths: list[float] = []
        while not lengths or lengths[-1] < distance:
            lengths.append(float(np.linalg.norm(self.vector(self.shell(len(lengths) + 1)[0]))))
        nearest = int(np.abs(np.array(lengths) - distance).argmin())
        if abs(lengths[nearest] - distance) > 10 * TOLERANCE * distance:
            listed = " and ".join(f"{length:.5g}" for length in lengths[-2:])
            raise PhaselabError(f"No bond has the length {distance:g}. The nearest have {listed}.")
        return nearest + 1

    @cached_property
    def _shells(self) -> dict[int, tuple[Bond, ...]]:
        return {}

    def coordination(self, shell: int = 1) -> float:
        """The mean number of neighbours that a site has in this shell."""
        return 2 * len(self.shell(shell)) / self.basis

    def offsets_within(self, reach: float) -> Ints:
        """Cell offsets (count, axes) that hold every pair of sites up to `reach` apart."""
        widths = reach * np.linalg.norm(self.reciprocal, axis=1) / (2 * np.pi)
        limits = np.ceil(widths + np.ptp(self.fractional, axis=0) + TOLERANCE).astype(int)
        return np.indices(2 * limits + 1).reshape(self.axes, -1).T - limits

    def _shell_ends(self, order: int) -> Ints:
        """A row of source, target and offset for each bond of a shell, in rising order."""
        reach, inside = self.scale, self.positions - self.positions[:, None]
        while True:
            offsets = self.offsets_within(reach)
            lengths = np.linalg.norm(inside[:, :, None] + offsets @ self.vectors, axis=-1)
            seen = np.unique(lengths[lengths <= reach])
            # Shell n begins at firsts[n - 1]. Only the last one may go on beyond the reach.
            firsts = seen[1:][seen[1:] > seen[:-1] * (1 + TOLERANCE)]
            if len(firsts) > order:
                break
            # Far out, the lengths lie closer than the tolerance, and one shell never ends.
            if len(firsts) and seen[-1] - firsts[-1] > self.scale:
                raise PhaselabError(
                    f"This lattice has no shell {order}: beyond shell {len(firsts) - 1}, distances "
                    "are too alike to tell apart. Lower the shell, or give the term an offset."
                )
            reach *= 1.5
        source, target, k = np.nonzero((firsts[order - 1] <= lengths) & (lengths < firsts[order]))
        # The offsets from the middle on are those that run forwards.
        once = (source < target) | ((source == target) & (k > len(offsets) // 2))
        return np.column_stack([source, target, offsets[k]])[once]


def _padded(rows: Sequence[Sequence[float]], name: str, axes: int) -> Floats:
    widths = {np.size(row) for row in rows}
    if len(widths) != 1 or not 1 <= axes <= min(widths) <= 3 or not np.isfinite(rows).all():
        raise PhaselabError(
            f"lattice.{name} must be rows of equal length, with one finite number for each of the "
            "lattice's axes, and at most three."
        )
    return np.pad(np.array(rows, dtype=float), ((0, 0), (0, 3 - min(widths))))
