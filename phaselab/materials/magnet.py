"""From what a file lists to a checked Hamiltonian on a crystal, a film or a chain."""

from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.materials import bonds
from phaselab.materials.listing import Atom, Listing, Vector
from phaselab.physics.cell import TOLERANCE, Cell, Decoration
from phaselab.physics.further import Pairs, TensorTerm
from phaselab.physics.space_group import crystal_operations, idealised
from phaselab.thresholds import (
    COUPLING_NOISE,
    LONGEST_STRONG_BOND,
    PLAUSIBLE_COUPLINGS,
    ROUNDED_COUPLING,
)

# The space group is found site by site, which takes minutes beyond this.
MOST_SITES = 256


@dataclass(frozen=True, eq=False)
class Magnet:
    """A material's Hamiltonian of unit spins, in meV.

    Attributes:
        crystal: the file's cell with its magnetic sites, and its other atoms as decoration.
        cell: the same, with only the axes along which the spins are coupled.
        sites: the atoms that carry those spins.
        pairs: half of each bond from either end, with offsets along the axes of `cell`.
        dipolar, field: as in `Listing`.
    """

    source: str
    program: str
    crystal: Cell
    cell: Cell
    sites: tuple[Atom, ...]
    pairs: Pairs
    tensors: tuple[TensorTerm, ...]
    dipolar: Vector | None
    field: Vector
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    @property
    def steps(self) -> Ints:
        """The vectors of `cell` in units of those of `crystal`, shape (axes, 3)."""
        return (self.cell.vectors @ np.linalg.inv(self.crystal.vectors)).round().astype(int)

    @property
    def has_moments(self) -> bool:
        return all(site.moment for site in self.sites)

    @property
    def moments(self) -> Floats:
        """In μB, shape (basis,). They are 1 where the file gives none."""
        return np.array([abs(site.moment or 1.0) for site in self.sites])


def magnet_of(listing: Listing, source: str, symmetrise: bool = True) -> Magnet:
    """Check a listing, and refuse one that cannot be right."""
    _check_numbers(listing, source)
    rows = bonds.added(listing.pairs)
    used = np.unique([*rows.ends.ravel(), *(s[0] for t in listing.tensors for s in t.sites)])
    if listing.dipolar:
        used = np.union1d(used, [k for k, atom in enumerate(listing.atoms) if atom.moment])
    used = used.astype(int)
    crystal = crystal_cell(listing.vectors, listing.atoms, used, source)
    rows = replace(rows, ends=np.searchsorted(used, rows.ends))
    warnings = [*listing.warnings, *_doubts(rows, crystal, listing.both_ways, source)]
    pairs, tensors = _with_anisotropy(rows, listing.tensors, used)
    notes = []
    if symmetrise and not listing.is_exact and len(pairs.ends):
        exact = bonds.symmetrised(pairs, crystal, crystal_operations(crystal))
        notes, pairs = _changes(pairs, exact), exact
    axes, shifts = _extent(pairs, tensors, crystal, listing.flat)
    crystal = replace(crystal, positions=crystal.positions + shifts @ crystal.vectors)
    cell = crystal if len(axes) == 3 else Cell(crystal.vectors[axes], crystal.positions)
    if len(axes) < 3:
        shape = {1: "chain", 2: "monolayer or film"}[len(axes)]
        notes.append(f"No bond leaves the cell along some axis, so this is a {shape}.")
    pairs, tensors = _along(pairs, tensors, axes, shifts)
    magnet = Magnet(
        source,
        listing.program,
        crystal,
        replace(cell, bonds=cell.shell(1)),
        tuple(listing.atoms[k] for k in used),
        pairs,
        tensors,
        listing.dipolar,
        listing.field,
        tuple(notes),
        tuple(warnings),
    )
    if listing.dipolar and not magnet.has_moments:
        raise PhaselabError(f"{source} asks for dipolar coupling, but gives no moments.")
    return magnet


def crystal_cell(vectors: Floats, atoms: tuple[Atom, ...], used: Ints, source: str) -> Cell:
    """The cell whose sites are the `used` atoms, with its space group made exact."""
    if not 0 < len(used) <= MOST_SITES:
        raise PhaselabError(
            f"{source} couples {len(used)} atoms of its cell, and phaselab needs 1 to {MOST_SITES}."
        )
    if abs(np.linalg.det(vectors)) < TOLERANCE * np.linalg.norm(vectors, axis=1).prod() + 1e-30:
        raise PhaselabError(f"{source}: the cell's three vectors lie in one plane.")
    places, widths = np.array([atom.position for atom in atoms]), np.linalg.svd(vectors)[1]
    if widths[0] * TOLERANCE > widths[-1] or np.abs(places).max() * TOLERANCE > 1:
        raise PhaselabError(f"{source}: a vector of the cell, or a position, is absurdly long.")
    apart = places[used, None] - places
    gaps = np.linalg.norm((apart - apart.round()) @ vectors, axis=2)
    if np.sum(gaps < TOLERANCE * np.linalg.norm(vectors, axis=1).min()) > len(used):
        raise PhaselabError(f"{source} has two atoms in one place. Alloys are not supported.")
    others = np.setdiff1d(np.arange(len(atoms)), used)
    names = tuple(atoms[k].name for k in (*used, *others))
    decoration = Decoration(names, places[others] @ vectors)
    return idealised(Cell(vectors, places[used] @ vectors, decoration=decoration))


def _check_numbers(listing: Listing, source: str) -> None:
    pairs, atoms = listing.pairs, listing.atoms
    numbers: list[Any] = [
        listing.vectors,
        pairs.matrices,
        [atom.position for atom in atoms],
        listing.field,
    ]
    numbers += [[atom.moment or 0 for atom in atoms], *(term.tensor for term in listing.tensors)]
    if not all(np.isfinite(values).all() for values in numbers):
        raise PhaselabError(f"{source} has a number that is not finite.")
    held = [*pairs.ends.ravel(), *(site[0] for term in listing.tensors for site in term.sites)]
    if strays := [k for k in held if not 0 <= k < len(atoms)]:
        raise PhaselabError(
            f"{source} has a term on atom number {strays[0] + 1}, but lists {len(atoms)} atom(s)."
        )
    is_bond = (pairs.ends[:, 0] != pairs.ends[:, 1]) | pairs.offsets.any(axis=1)
    largest = bonds.sizes_of(pairs.matrices[is_bond]).max(initial=0) * (1 + listing.both_ways)
    if (
        not largest
        and not listing.dipolar
        and not any(len(set(t.sites)) > 1 for t in listing.tensors)
    ):
        raise PhaselabError(f"{source} couples no two spins.")
    largest = max([largest, *(np.abs(term.tensor).max() for term in listing.tensors)])
    if largest and not PLAUSIBLE_COUPLINGS[0] <= largest <= PLAUSIBLE_COUPLINGS[1]:
        raise PhaselabError(
            f"{source} has a coupling of {largest:.3g} meV, which no magnet has as its strongest. "
            "Check its unit and its exponent."
        )


def _doubts(rows: Pairs, crystal: Cell, both_ways: bool, source: str) -> list[str]:
    """What is odd about the listed bonds."""
    sizes, lengths = bonds.sizes_of(rows.matrices), bonds.lengths_of(rows, crystal)
    if not np.any(lengths > 0):
        return []
    sizes, found = sizes * (lengths > 0), []

    def named(row: int) -> str:
        (first, second), offset = rows.ends[row] + 1, rows.offsets[row].tolist()
        return f"the bond from site {first} to site {second} in the cell {offset}"

    if both_ways:
        back = bonds.looked_up(bonds.reversed_pairs(rows), rows)
        gaps = bonds.sizes_of(back - rows.matrices) / sizes.max()
        fault = "no reverse" if not back[gaps.argmax()].any() else "a reverse that differs from it"
        if gaps.max() > 2 * COUPLING_NOISE:
            raise PhaselabError(
                f"In {source}, {named(int(gaps.argmax()))} has {fault}. This format lists every "
                "bond from both ends, so the coupling is uncertain by up to a factor of two."
            )
        if gaps.max() > ROUNDED_COUPLING:
            found.append(
                f"In the file, {named(int(gaps.argmax()))} has {fault}, by {gaps.max():.1%} of the "
                "strongest coupling. The two are averaged."
            )
    nearest, row = np.linalg.norm(crystal.vector(crystal.shell(1)[0])), int(sizes.argmax())
    if lengths[row] > LONGEST_STRONG_BOND * nearest:
        found.append(
            f"The strongest coupling is on {named(row)}, which is {lengths[row] / nearest:.1f} "
            "times as long as the shortest distance. Check the positions and the offsets."
        )
    return found


def _with_anisotropy(
    rows: Pairs, tensors: tuple[TensorTerm, ...], used: Ints
) -> tuple[Pairs, tuple[TensorTerm, ...]]:
    """The bonds from both ends, and the other terms. A row from a site to itself is one."""
    numbers = {atom: site for site, atom in enumerate(used.tolist())}
    found = [TensorTerm(tuple((numbers[s[0]], *s[1:]) for s in t.sites), t.tensor) for t in tensors]
    is_own = (rows.ends[:, 0] == rows.ends[:, 1]) & ~rows.offsets.any(axis=1)
    for (site, _), matrix in zip(
        rows.ends[is_own], bonds.parts_of(rows.matrices[is_own])[2], strict=True
    ):
        found += [TensorTerm(((site, 0, 0, 0),) * 2, matrix)] if matrix.round(12).any() else []
    pairs = Pairs(rows.ends[~is_own], rows.offsets[~is_own], rows.matrices[~is_own])
    return bonds.both_ways(pairs), tuple(found)


def _changes(listed: Pairs, exact: Pairs) -> list[str]:
    change = 2 * bonds.sizes_of(bonds.added(listed, exact.scaled(-1)).matrices).max(initial=0)
    share = change / (2 * bonds.sizes_of(listed.matrices).max())
    if share < 1e-9:
        return []
    return [
        "Couplings that the crystal's symmetry makes equal were averaged. The largest change is "
        f"{change:.2g} meV, or {100 * share:.2g}% of the strongest coupling."
    ]


def _extent(
    pairs: Pairs, tensors: tuple[TensorTerm, ...], crystal: Cell, flat: tuple[int, ...]
) -> tuple[list[int], Ints]:
    """The axes along which spins are coupled, and the cells (basis, 3) that the sites move by.

    A layer may straddle the boundary of the cell. Its sites are then moved to one side.
    """
    sizes = bonds.sizes_of(pairs.matrices)
    links = bonds.rows_of(pairs)[sizes > ROUNDED_COUPLING**1.5 * sizes.max(initial=0)].tolist()
    for first, second in (pair for t in tensors for pair in product(t.sites, repeat=2)):
        links.append([first[0], second[0], *np.subtract(second, first)[1:]])
    table = np.array(links, dtype=int).reshape(-1, 5)
    shifts, is_placed = np.zeros((crystal.basis, 3), dtype=int), np.zeros(crystal.basis, bool)
    while not is_placed.all():
        leaving = table[is_placed[table[:, 0]] & ~is_placed[table[:, 1]]]
        if len(leaving):
            shifts[leaving[0, 1]] = shifts[leaving[0, 0]] + leaving[0, 2:]
        is_placed[leaving[0, 1] if len(leaving) else is_placed.argmin()] = True
    crossing = np.any(table[:, 2:] + shifts[table[:, 0]] - shifts[table[:, 1]], axis=0)
    # Dipoles alone couple along every axis.
    axes = [k for k in range(3) if (crossing[k] or not len(pairs.ends)) and k not in flat]
    if not axes:
        raise PhaselabError("No bond leaves the cell, so these spins form separate clusters.")
    return axes, shifts * [k not in axes and k not in flat for k in range(3)]


def _along(
    pairs: Pairs, tensors: tuple[TensorTerm, ...], axes: list[int], shifts: Ints
) -> tuple[Pairs, tuple[TensorTerm, ...]]:
    """The terms that stay within the cell along all other axes, with offsets along these."""
    offsets = pairs.offsets + shifts[pairs.ends[:, 0]] - shifts[pairs.ends[:, 1]]
    kept = ~np.delete(offsets, axes, axis=1).any(axis=1)
    columns = [0, *(1 + axis for axis in axes)]
    inside = (TensorTerm(np.array(t.sites)[:, columns].tolist(), t.tensor) for t in tensors)
    return Pairs(pairs.ends[kept], offsets[kept][:, axes], pairs.matrices[kept]), tuple(inside)
