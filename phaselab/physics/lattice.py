"""A lattice is a table of bonds between numbered sites, and the cell that they repeat."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import prod
from typing import NamedTuple, Protocol

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.cell import Bond, Cell


class Neighbours(NamedTuple):
    """Each bond from both its ends. Site i has the entries from starts[i] up to starts[i + 1].

    Attributes:
        others: the site at the far end.
        bonds: the index of the bond.
        outgoing: whether the bond is directed towards the far end.
    """

    starts: Ints
    others: Ints
    bonds: Ints
    outgoing: Bools


class BondKind(str):
    """The kind of exactly one bond of a cell. It lets a model's `couplings` see the geometry."""

    bond: Bond
    cell: Cell

    def __new__(cls, bond: Bond, cell: Cell) -> "BondKind":
        kind = super().__new__(cls, f"{bond.kind} {bond.ends}")
        kind.bond, kind.cell = bond, cell
        return kind

    def __getnewargs__(self) -> tuple[Bond, Cell]:  # type: ignore[override]
        return self.bond, self.cell


def cell_coordinates(shape: tuple[int, ...]) -> Ints:
    """The coordinates of each cell in order, shape (cells, axes)."""
    return np.stack(np.unravel_index(np.arange(prod(shape)), shape, order="F"), axis=-1)


def cell_numbers(coordinates: Ints, shape: tuple[int, ...]) -> Ints:
    """The numbers of the cells at `coordinates` (..., axes), which wrap."""
    return coordinates % shape @ np.cumprod((1, *shape[:-1]))


@dataclass(frozen=True, eq=False)
class Lattice:
    """Sites are numbered `basis * cell + sublattice`, and cells run with the first axis fastest.

    Attributes:
        shape: unit cells along each axis.
        basis: sites in a unit cell.
        bonds: shape (bonds, 2), each bond once, directed from its first site to its second.
        bond_kinds: shape (bonds,), indices into `kind_names`.
        cell: its geometry. If it is left out, it is inferred from bonds that repeat from cell to
            cell, and stays None for any others.
        periodic: whether each axis wraps.
        origin: the lattice that `with_bonds` made this one from.
    """

    shape: tuple[int, ...]
    basis: int
    bonds: Ints
    bond_kinds: Ints
    kind_names: tuple[str, ...]
    cell: Cell | None = None
    periodic: tuple[bool, ...] = ()
    origin: "Lattice | None" = field(default=None, repr=False)

    @classmethod
    def tiled(
        cls,
        cell: Cell,
        shape: tuple[int, ...],
        periodic: tuple[bool, ...],
        bonds: Sequence[Bond] | None = None,
    ) -> "Lattice":
        """Repeat a cell, with its own bonds or with others."""
        bonds = cell.bonds if bonds is None else bonds
        numbers = {name: k for k, name in enumerate(dict.fromkeys(bond.kind for bond in bonds))}
        # Axes: cell, bond of the cell, direction in space.
        offsets = np.array([bond.offset for bond in bonds], dtype=int).reshape(-1, len(shape))
        reached = cell_coordinates(shape)[:, None] + offsets
        kept = np.all((reached == reached % shape) | periodic, axis=-1)
        sources = cell.basis * np.arange(prod(shape))[:, None] + [bond.source for bond in bonds]
        targets = cell.basis * cell_numbers(reached, shape) + [bond.target for bond in bonds]
        if np.any(kept & (sources == targets)):
            raise PhaselabError(
                f"On {' × '.join(map(str, shape))} cells a site would be its own neighbour. "
                "Raise lattice.size, or set lattice.periodic=false."
            )
        kinds = np.array([numbers[bond.kind] for bond in bonds], dtype=np.int64)
        pairs = np.stack([sources[kept], targets[kept]], axis=1).astype(np.int64)
        kinds = np.broadcast_to(kinds, kept.shape)[kept]
        return cls(shape, cell.basis, pairs, kinds, tuple(numbers), cell, periodic)

    def __post_init__(self) -> None:
        if self.cell is None and (inferred := _inferred(self)):
            object.__setattr__(self, "cell", inferred.cell)
            object.__setattr__(self, "periodic", inferred.periodic)

    @property
    def sites(self) -> int:
        return prod(self.shape) * self.basis

    @property
    def positions(self) -> Floats:
        """The Cartesian position of each site, shape (sites, 3)."""
        if self.cell is None:
            raise PhaselabError("This lattice's bonds do not repeat, so it has no positions.")
        origins = cell_coordinates(self.shape) @ self.cell.vectors
        return (origins[:, None] + self.cell.positions).reshape(self.sites, -1)

    @property
    def cell_bonds(self) -> tuple[Bond, ...]:
        """The bonds that start in one cell, as this table has them."""
        assert self.cell is not None
        described = [kind.bond for kind in self.kind_names if isinstance(kind, BondKind)]
        named = zip(described, self.kind_names, strict=False)
        return tuple(Bond(*bond.ends, kind) for bond, kind in named) or self.cell.bonds

    def with_bonds(self, bonds: Sequence[Bond]) -> "Lattice":
        """The same sites joined by other bonds of the cell, each of which gets a `BondKind`."""
        assert self.cell is not None
        if (own := self.with_own_bonds) is not self:
            return own.with_bonds(bonds)
        key = tuple(bonds)
        if key not in self._rebonded:
            described = [Bond(*bond.ends, BondKind(bond, self.cell)) for bond in bonds]
            made = Lattice.tiled(self.cell, self.shape, self.periodic, described)
            self._rebonded[key] = replace(made, origin=self)
        return self._rebonded[key]

    @property
    def with_own_bonds(self) -> "Lattice":
        """The lattice as it was before `with_bonds`."""
        return self.origin or self

    @cached_property
    def _rebonded(self) -> dict[tuple[Bond, ...], "Lattice"]:
        return {}

    @cached_property
    def neighbours(self) -> Neighbours:
        ends = self.bonds.ravel()
        order = np.argsort(ends, kind="stable")
        starts = np.searchsorted(ends[order], np.arange(self.sites + 1))
        return Neighbours(starts, ends[order ^ 1], order // 2, order % 2 == 0)

    @cached_property
    def staggering(self) -> Floats | None:
        """A sign for each site that is opposite across every bond, or None if there is none."""
        starts, others = self.neighbours.starts.tolist(), self.neighbours.others.tolist()
        signs = [0] * self.sites
        for root in range(self.sites):
            if signs[root]:
                continue
            signs[root], pending = 1, [root]
            while pending:
                site = pending.pop()
                for other in others[starts[site] : starts[site + 1]]:
                    if signs[other] == signs[site]:
                        return None
                    if not signs[other]:
                        signs[other] = -signs[site]
                        pending.append(other)
        return np.array(signs, dtype=float)


def _inferred(lattice: Lattice) -> Lattice | None:
    """The tiling that gives exactly this table of bonds, if there is one."""
    shape, bonds, kinds = tuple(lattice.shape), lattice.bonds, lattice.bond_kinds
    try:
        cells, sublattices = np.divmod(bonds, lattice.basis)
        places = cell_coordinates(shape)[cells]
        raw = places[:, 1] - places[:, 0]
        half = np.array(shape) // 2
        offsets = np.where(np.abs(raw) > half, raw - np.sign(raw) * shape, raw)
        distinct = np.unique(np.column_stack([sublattices, kinds, offsets]), axis=0).tolist()
        own = [Bond(s, t, tuple(offset), lattice.kind_names[k]) for s, t, k, *offset in distinct]
        if not own or len(shape) > 3 or len(own) * prod(shape) > 4 * len(bonds):
            return None
        periodic = tuple(np.any(offsets != raw, axis=0).tolist())
        tiling = Lattice.tiled(Cell.from_bonds(lattice.basis, own), shape, periodic)
    except (ValueError, IndexError, TypeError):
        # A faulty table is for `check_lattice` to explain.
        return None
    return tiling if len(tiling.bonds) == len(bonds) else None


class LatticeBuilder(Protocol):
    """A `lattice` plugin."""

    @property
    def sites(self) -> int:
        """The number of sites, known without building, so that a huge request is refused early."""

    def build(self) -> Lattice: ...
