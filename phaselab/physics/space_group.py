"""The operations that map a lattice onto itself.

spglib does not find them here, because it takes neither one or two axes nor the
coinciding sites of a lattice that is known by its bonds alone.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import islice, product

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.cell import TOLERANCE, Bond, Cell

# Cells with more operations than this are supercells or many alike sites. Their translations stay.
_MOST_OPERATIONS = 1536


@dataclass(frozen=True, eq=False)
class Operation:
    """Takes sublattice s of the cell r to sublattice `sites[s]` of the cell W r + `shifts[s]`.

    Attributes:
        matrix: W, shape (axes, axes).
        sites: shape (basis,).
        shifts: shape (basis, axes). The first is zero, which picks one of its translates.
    """

    matrix: Ints
    sites: Ints
    shifts: Ints

    @classmethod
    def identity(cls, axes: int, basis: int) -> "Operation":
        return cls(np.eye(axes, dtype=int), np.arange(basis), np.zeros((basis, axes), dtype=int))

    @cached_property
    def key(self) -> bytes:
        """Equal for operations that differ by a translation."""
        parts = self.matrix, self.sites, self.shifts - self.shifts[0]
        return np.concatenate([part.ravel() for part in parts]).astype(np.int64).tobytes()

    @property
    def turns(self) -> bool:
        """Whether it is more than a shift of the lattice."""
        return not np.array_equal(self.matrix, np.eye(len(self.matrix)))

    def after(self, first: "Operation") -> "Operation":
        shifts = first.shifts @ self.matrix.T + self.shifts[first.sites]
        return Operation(self.matrix @ first.matrix, self.sites[first.sites], shifts - shifts[0])

    def of_bond(self, bond: Bond) -> Bond:
        offset = self.matrix @ bond.offset + self.shifts[bond.target] - self.shifts[bond.source]
        source, target = self.sites[[bond.source, bond.target]].tolist()
        return Bond(source, target, tuple(offset.tolist()), bond.kind)

    def of_sites(self, sites: Sequence[tuple[int, ...]]) -> list[tuple[int, ...]]:
        """The images of sites that are given as a sublattice, then the coordinates of a cell."""
        given = np.array(sites)
        cells = given[:, 1:] @ self.matrix.T + self.shifts[given[:, 0]]
        return list(map(tuple, np.column_stack([self.sites[given[:, 0]], cells]).tolist()))

    def rotation(self, cell: Cell) -> Floats:
        """The Cartesian matrix (3, 3). Directions across the lattice stay, unless layers swap."""
        inverse = np.linalg.pinv(cell.vectors.T)
        within = cell.vectors.T @ inverse
        heights = (cell.positions - cell.positions.mean(axis=0)) @ (np.eye(3) - within) / cell.scale
        left, _, right = np.linalg.svd(heights[self.sites].T @ heights + TOLERANCE**2 * np.eye(3))
        return cell.vectors.T @ self.matrix @ inverse + left @ right - within


@lru_cache(maxsize=64)
def space_group(cell: Cell) -> tuple[Operation, ...]:
    """One operation for each class of translates, the identity first.

    They keep all distances or, where the cell has no positions, the bonds.

    >>> len(space_group(Cell.at([[1, 0], [0, 1]], [[0, 0]])))
    8
    """
    identity = Operation.identity(cell.axes, cell.basis)
    found = (operation for W in _point_group(cell) for operation in _completions(cell, W))
    operations = list(islice(found, _MOST_OPERATIONS + 1))
    if len(operations) > _MOST_OPERATIONS:
        return (identity,)
    return identity, *(other for other in operations if other.key != identity.key)


@lru_cache(maxsize=64)
def crystal_operations(cell: Cell) -> tuple[Operation, ...]:
    """Those of the `space_group` that also take each atom of a crystal to one of its kind."""
    if (decoration := cell.decoration) is None:
        return space_group(cell)
    places = np.vstack([cell.positions, decoration.positions]) @ np.linalg.inv(cell.vectors)
    alike = np.equal.outer(decoration.names, decoration.names)

    def keeps(op: Operation) -> bool:
        apart = ((places - places[0]) @ op.matrix.T + places[op.sites[0]])[:, None] - places
        lands = np.abs(apart - apart.round()).max(axis=2) < 4 * TOLERANCE
        return bool(np.any(lands & alike, axis=1).all())

    return tuple(filter(keeps, space_group(cell)))


@lru_cache(maxsize=64)
def idealised(cell: Cell) -> Cell:
    """The nearest cell that has its space group exactly, where ⅓ was typed as 0.3333."""
    operations, metric = space_group(cell), cell.vectors @ cell.vectors.T
    exact = np.mean([op.matrix.T @ metric @ op.matrix for op in operations], axis=0)
    vectors = np.linalg.cholesky(exact) @ np.linalg.solve(np.linalg.cholesky(metric), cell.vectors)
    places, errors = cell.fractional, []
    for op in operations:
        back = (places[op.sites] + op.shifts) @ np.linalg.inv(op.matrix).T - places
        errors.append(back - back.mean(axis=0))
    across = cell.positions - places @ cell.vectors
    positions = (places + np.mean(errors, axis=0)) @ vectors + across
    if decoration := cell.decoration:
        others = decoration.positions @ np.linalg.solve(cell.vectors, vectors)
        decoration = replace(decoration, positions=others)
    return Cell(vectors, positions, cell.bonds, cell.placed, decoration)


def _point_group(cell: Cell) -> Iterator[Ints]:
    """The integer matrices that keep the lengths and angles of the basis vectors."""
    metric = cell.vectors @ cell.vectors.T
    lengths = np.sqrt(metric.diagonal())
    offsets = Cell(cell.vectors, cell.positions[:1]).offsets_within(lengths.max())
    norms = np.linalg.norm(offsets @ cell.vectors, axis=1)
    for columns in product(*(offsets[np.abs(norms / size - 1) < TOLERANCE] for size in lengths)):
        W = np.array(columns).T
        if np.all(np.abs(W.T @ metric @ W - metric) < 2 * TOLERANCE * np.outer(lengths, lengths)):
            yield W


def _completions(cell: Cell, W: Ints) -> Iterator[Operation]:
    """Every way to place the sites after W, one site at a time."""
    places = cell.fractional
    across = cell.positions - places @ cell.vectors
    gaps = np.linalg.norm(across[:, None] - across, axis=-1) / cell.scale
    joined = {ends for bond in cell.bonds for ends in (bond.ends, bond.reversed_ends)}

    def fits(sites: list[int], shifts: list[Ints]) -> bool:
        newest = len(sites) - 1
        if cell.placed:
            return bool(np.allclose(gaps[newest, : newest + 1], gaps[sites[-1], sites], atol=2e-3))
        partial = Operation(W, np.array(sites), np.array(shifts))
        closed = (bond for bond in cell.bonds if max(bond.source, bond.target) == newest)
        return all(partial.of_bond(bond).ends in joined for bond in closed)

    def extend(moved: Floats, sites: list[int], shifts: list[Ints]) -> Iterator[Operation]:
        if not fits(sites, shifts):
            return
        if len(sites) == cell.basis:
            yield Operation(W, np.array(sites), np.array(shifts))
            return
        apart = moved[len(sites)] - places
        for site in np.flatnonzero(np.abs(apart - apart.round()).max(axis=1) < 4 * TOLERANCE):
            if site not in sites:
                shift = apart[site].round().astype(int)
                yield from extend(moved, [*sites, int(site)], [*shifts, shift])

    for first in range(cell.basis):
        moved = (places - places[0]) @ W.T + places[first]
        yield from extend(moved, [first], [np.zeros(cell.axes, dtype=int)])
