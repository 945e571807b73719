"""Small sets of sites that repeat from cell to cell: bonds, corners, cliques and rings."""

from collections.abc import Iterable, Sequence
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
    sites = np.array(motifs)
    cells = cell_coordinates(shape)[:, None, None] + sites[..., 1:]
    inside = np.all((cells == cells % shape) | np.array(periodic), axis=(2, 3))
    return basis * cell_numbers(cells, shape) + sites[..., 0], inside


def _neighbours(site: Site, bonds: Sequence[Bond]) -> set[Site]:
    ends = (ends for bond in bonds for ends in (bond.ends, bond.reversed_ends))
    return {
        (target, *(a + b for a, b in zip(site[1:], offset, strict=True)))
        for source, target, offset in ends
        if source == site[0]
    }


def cliques(bonds: Sequence[Bond]) -> tuple[Motif, ...]:
    """The largest sets of sites that are all joined: tetrahedra, triangles, or else bonds."""
    found, growing = set(), {anchored(of_bond(bond)) for bond in bonds}
    while growing:
        larger = set()
        for clique in growing:
            common = set.intersection(*(_neighbours(site, bonds) for site in clique))
            larger |= {anchored([*clique, site]) for site in common}
            found |= set() if common else {clique}
        growing = larger
    return tuple(sorted(found))


def corners(cell: Cell) -> tuple[Motif, ...]:
    """The most compact triples that two of the cell's bonds make: its triangles, if it has any."""
    perimeters = {}
    for (centre,) in single_sites(cell.basis, cell.axes):
        for ends in combinations(_neighbours(centre, cell.bonds), 2):
            points = places(motif := anchored([centre, *ends]), cell)
            perimeters[motif] = np.linalg.norm(points - np.roll(points, 1, axis=0), axis=1).sum()
    shortest = min(perimeters.values(), default=0.0) * (1 + 3 * TOLERANCE)
    return tuple(sorted(motif for motif, length in perimeters.items() if length <= shortest))


def rings(cell: Cell) -> tuple[Motif, ...]:
    """The shortest closed paths, each with its sites in order, and anticlockwise in a plane."""
    paths = [[site] for (site,) in single_sites(cell.basis, cell.axes)]
    for _ in range(_LONGEST_RING):
        steps = [(path, _neighbours(path[-1], cell.bonds)) for path in paths]
        found = {}
        for path, following in steps:
            if len(path) > 2 and path[0] in following and path[0] == min(path):
                points = places(tuple(path), cell)
                area = np.cross(points, np.roll(points, -1, axis=0)).sum(axis=0).round(6)
                if tuple(area[::-1]) >= (0, 0, 0):
                    found[anchored(path)] = tuple(path)
        if found:
            return tuple(found[key] for key in sorted(found))
        paths = [[*path, site] for path, near in steps for site in sorted(near - set(path))]
    return ()
