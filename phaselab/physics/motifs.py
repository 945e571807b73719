"""Small sets of sites that repeat from cell to cell: bonds, corners, cliques, rings and others."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import combinations

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.physics.cell import TOLERANCE, Bond, Cell
from phaselab.physics.lattice import cell_coordinates, cell_numbers

# A sublattice, then the offset of its cell along each axis.
Site = tuple[int, ...]
Motif = tuple[Site, ...]

_LONGEST_RING = 10


def anchored(sites: Iterable[Site]) -> Motif:
    """The sites in order, moved so that the first lies in the cell at the origin.

    >>> anchored([(0, 5), (0, 4)])
    ((0, 0), (0, 1))
    """
    ordered = sorted(sites)
    origin = (0, *ordered[0][1:])
    return tuple(tuple(a - b for a, b in zip(site, origin, strict=True)) for site in ordered)


def of_bond(bond: Bond) -> Motif:
    return (bond.source, *(0,) * len(bond.offset)), (bond.target, *bond.offset)


def single_sites(basis: int, axes: int) -> tuple[Motif, ...]:
    return tuple(((sublattice, *(0,) * axes),) for sublattice in range(basis))


def places(motif: Motif, cell: Cell) -> Floats:
    """The Cartesian positions of its sites, shape (sites, 3)."""
    sites = np.array(motif)
    return cell.positions[sites[:, 0]] + sites[:, 1:] @ cell.vectors


def site_numbers(
    motifs: Sequence[Motif], shape: tuple[int, ...], basis: int, periodic: Sequence[bool]
) -> tuple[Ints, Bools]:
    """Each copy's sites (cells, motifs, size), and whether it lies in the box (cells, motifs)."""
    placed = {
        site: _copies(site, tuple(shape), basis, tuple(periodic)) for m in motifs for site in m
    }
    numbers = np.array([[placed[site] for site in motif] for motif in motifs]).transpose(2, 0, 1)
    numbers = np.ascontiguousarray(numbers)
    if all(periodic):
        return numbers, np.ones(numbers.shape[:2], dtype=bool)
    return np.maximum(numbers, 0), numbers.min(axis=2) >= 0


@lru_cache(maxsize=256)
def _copies(site: Site, shape: tuple[int, ...], basis: int, periodic: tuple[bool, ...]) -> Ints:
    """The number of the site as seen from each cell (cells,), or −1 beyond an open edge."""
    cells = cell_coordinates(shape) + site[1:]
    inside = np.all((cells == cells % shape) | np.array(periodic or False), axis=1)
    return np.where(inside, basis * cell_numbers(cells, shape) + site[0], -1).astype(np.int32)


@lru_cache(maxsize=2**14)
def _neighbours(site: Site, bonds: frozenset[Bond]) -> frozenset[Site]:
    ends = (ends for bond in bonds for ends in (bond.ends, bond.reversed_ends))
    return frozenset(
        (target, *(a + b for a, b in zip(site[1:], offset, strict=True)))
        for source, target, offset in ends
        if source == site[0]
    )


def two_steps(bonds: frozenset[Bond]) -> frozenset[Bond]:
    """Bonds between all sites that are one or two of these apart."""
    ends = {(end, *(0,) * len(b.offset)) for b in bonds for end in (b.source, b.target)}
    return frozenset(
        Bond(site[0], far[0], far[1:])
        for site in ends
        for near in _neighbours(site, bonds)
        for far in {near, *_neighbours(near, bonds)} - {site}
    )


@lru_cache(maxsize=64)
def connected(bonds: frozenset[Bond], size: int, most: int) -> tuple[Motif, ...]:
    """Every set of `size` sites that the bonds hold together. None, if there are over `most`.

    >>> square = frozenset([Bond(0, 0, (1, 0)), Bond(0, 0, (0, 1))])
    >>> [len(connected(square, size, 100)) for size in (2, 3, 4, 5, 6)]
    [2, 6, 19, 63, 0]
    """
    if size == 2:
        return tuple(sorted({anchored(of_bond(bond)) for bond in bonds}))
    found: set[Motif] = set()
    for motif in connected(bonds, size - 1, most):
        border = frozenset().union(*(_neighbours(site, bonds) for site in motif)) - set(motif)
        found |= {anchored([*motif, site]) for site in border}
        if len(found) > most:
            return ()
    return tuple(sorted(found))


def cliques(bonds: frozenset[Bond], most: int) -> tuple[Motif, ...]:
    """The largest sets of sites that are all joined: tetrahedra, triangles, or else bonds.

    The search ends where there are over `most` of one size.
    """
    found, growing = set(), {anchored(of_bond(bond)) for bond in bonds}
    while 0 < len(growing) <= most:
        larger = set()
        for clique in growing:
            common = frozenset.intersection(*(_neighbours(site, bonds) for site in clique))
            larger |= {anchored([*clique, site]) for site in common}
            if not common:
                found.add(clique)
        growing = larger
    return tuple(sorted(found))


def corners(cell: Cell) -> tuple[Motif, ...]:
    """The most compact triples that two of the cell's bonds make: its triangles, if it has any."""
    perimeters = {}
    for (centre,) in single_sites(cell.basis, cell.axes):
        for ends in combinations(_neighbours(centre, frozenset(cell.bonds)), 2):
            points = places(motif := anchored([centre, *ends]), cell)
            perimeters[motif] = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()
    shortest = min(perimeters.values(), default=0.0) * (1 + 3 * TOLERANCE)
    return tuple(sorted(motif for motif, length in perimeters.items() if length <= shortest))


def rings(cell: Cell) -> tuple[Motif, ...]:
    """The shortest closed paths, each with its sites in order, and anticlockwise in a plane."""
    found = (_closed_paths(cell, length) for length in range(3, _LONGEST_RING + 1))
    return next(filter(None, found), ())


def hexagons(cell: Cell) -> tuple[Motif, ...]:
    """The most compact rings of six sites. One that a bond cuts across counts only if all are."""
    paths = _closed_paths(cell, 6) or _closed_paths(cell, 6, chords=True)
    spreads = {anchored(path): places(path, cell).var(axis=0).sum() for path in paths}
    least = min(spreads.values(), default=0.0) * (1 + 3 * TOLERANCE)
    return tuple(sorted(motif for motif, spread in spreads.items() if spread <= least))


@lru_cache(maxsize=64)
def _closed_paths(cell: Cell, length: int, chords: bool = False) -> tuple[Motif, ...]:
    bonds, found = frozenset(cell.bonds), {}
    paths: list[Motif] = list(single_sites(cell.basis, cell.axes))
    for done in range(1, length):
        # Only the last site may touch the first.
        apart = slice(0) if chords else slice(done == length - 1, -1)
        paths = [
            (*path, site)
            for path in paths
            for site in sorted(_neighbours(path[-1], bonds) - set(path))
            if site > path[0] and _neighbours(site, bonds).isdisjoint(path[apart])
        ]
    for path in paths:
        if path[0] in _neighbours(path[-1], bonds):
            points = places(path, cell)
            area = np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0).round(6)
            if tuple(area[::-1]) >= (0, 0, 0):
                found[anchored(path)] = path
    return tuple(found[key] for key in sorted(found))
