"""What is searched for order: first the usual fields, and then the products on ever more motifs."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

import numpy as np

from phaselab.arrays import Bools
from phaselab.features.fields import Field, FieldKind
from phaselab.order.zone import Zone
from phaselab.physics import motifs as shapes
from phaselab.physics.cell import Bond, Cell
from phaselab.physics.motifs import Motif
from phaselab.physics.sites import QUBIT, TRIAD
from phaselab.symmetry.group import Symmetry, box_operations
from phaselab.tensors.harmonics import wigner
from phaselab.thresholds import FURTHER_MONOMIALS, HIGHEST_RANK, MOST_MOTIFS, MOST_SLOTS


@dataclass(frozen=True)
class Family:
    """Motifs of one size and kind, whose monomials are searched, and whether all of them fit."""

    size: int
    kind: str
    motifs: tuple[Motif, ...]
    is_whole: bool


@lru_cache(maxsize=32)
def usual_fields(symmetry: Symmetry) -> tuple[Field, ...]:
    """Multipoles, bond products and chiralities, from the lowest rank, and sites first."""
    site, lattice = symmetry.site, symmetry.lattice
    sites = shapes.single_sites(lattice.basis, len(lattice.shape))
    highest = 1 + site.can_vanish if site.components == 1 or site == QUBIT else HIGHEST_RANK
    wanted: list[tuple[FieldKind, int]] = [("multipole", ell) for ell in range(1, highest + 1)]
    if site == TRIAD:
        wanted += [("vector_chirality", 1), ("scalar_chirality", 0)]
    found = [
        Field(kind, momentum, site, sites, colours)
        for kind, momentum in wanted
        if (colours := _kept_by(symmetry, momentum, kind != "multipole"))
    ]
    if found and lattice.cell is not None and lattice.cell.bonds:
        cell, lowest = lattice.cell, found[0]
        nearest = _orbits([shapes.of_bond(bond) for bond in cell.bonds], symmetry)
        # A spiral along a diagonal treats all nearest bonds alike, and only the next ones differ.
        further = [*lattice.cell_bonds, *(cell.shell(2) if cell.placed and cell.axes == 2 else ())]
        bonds = _orbits([*nearest, *map(shapes.of_bond, further[: 2 * MOST_SLOTS])], symmetry)
        bonds = bonds if len(bonds) <= MOST_SLOTS else nearest
        found.append(Field("scalar", lowest.momentum, site, bonds, lowest.colours))
        if lowest.momentum == 1 and not site.is_triad and site.components > 1:
            found.append(Field("vector_chirality", 1, site, nearest))
            corners = _orbits(shapes.corners(cell), symmetry)
            if site.components == 3 and 0 < len(corners) <= MOST_SLOTS:
                found.append(Field("scalar_chirality", 1, site, corners))
    return tuple(sorted(found, key=lambda field: field.rank))


@lru_cache(maxsize=32)
def families(symmetry: Symmetry, own: tuple[Motif, ...] = ()) -> tuple[Family, ...]:
    """The motifs whose products are searched, with those of the user's `own` cluster.

    There are none for sites without places, and none where a gauge group averages products away.
    """
    lattice, site = symmetry.lattice, symmetry.site
    if lattice.cell is None or site.is_triad or symmetry.local is not None:
        return ()
    found, seen, spent = [], set[Motif](), 0.0
    has_steps = np.count_nonzero(Zone(lattice).steps, axis=0) > 0
    for size, kind, motifs, is_further in _candidates(lattice.cell, own):
        unseen = [motif for motif in motifs if motif not in seen]
        new = tuple(motif for motif in unseen if _fits(motif, symmetry, has_steps))
        cost = is_further * sum(site.components ** len(motif) for motif in new) / lattice.basis
        if new and spent + cost <= FURTHER_MONOMIALS:
            found.append(Family(size, kind, new, len(new) == len(unseen)))
            seen, spent = seen | set(new), spent + cost
    return tuple(found)


def _candidates(
    cell: Cell, own: tuple[Motif, ...]
) -> Iterator[tuple[int, str, tuple[Motif, ...], bool]]:
    """(size, kind, motifs, whether they are beyond what is always searched), as they are tried."""
    bonds = _neighbourly(cell)
    for size in (2, 3, 4):
        yield size, "connected sites", shapes.connected(bonds, size, MOST_MOTIFS), False
    yield 6, "sites on a smallest ring", shapes.hexagons(cell), False
    for size in sorted({len(motif) for motif in own}):
        yield size, "sites of the cluster", tuple(m for m in own if len(m) == size), False
    wider = shapes.two_steps(bonds)
    for size in (2, 3, 4):
        yield size, "sites with gaps", shapes.connected(wider, size, MOST_MOTIFS), True
    for size in (5, 6):
        yield size, "connected sites", shapes.connected(bonds, size, MOST_MOTIFS), True


def _neighbourly(cell: Cell) -> frozenset[Bond]:
    """The cell's bonds. Sites whose places in the cell are unknown may touch any in the next."""
    if cell.positions.any():
        return frozenset(cell.bonds)
    offsets = {bond.offset for bond in cell.bonds} | {(0,) * cell.axes}
    ends = product(range(cell.basis), range(cell.basis), offsets)
    return frozenset(Bond(a, b, offset) for a, b, offset in ends if a != b or any(offset))


def _fits(motif: Motif, symmetry: Symmetry, has_steps: Bools) -> bool:
    """Whether the lattice can show a peak of this motif's products, given the axes with a δq.

    Order is a correlation over half of a side. A motif that long correlates its copies by itself.
    A shot of qubits must also measure each of its strings about once.
    """
    lattice = symmetry.lattice
    if symmetry.site == QUBIT and 3 ** len(motif) > lattice.sites:
        return False
    axes = list(zip(*motif, strict=True))[1:]
    return all(
        max(own) - min(own) < (side / 2 - 1 / lattice.basis if is_long else side)
        for own, side, is_long in zip(axes, lattice.shape, has_steps, strict=True)
    )


def product_field(motif: Motif, symmetry: Symmetry) -> Field:
    """The monomials on a motif and on its images in the box, whatever the Hamiltonian keeps."""
    images = {shapes.anchored(op.of_sites(motif)) for op in box_operations(symmetry.lattice)}
    return Field.of_products(symmetry.site, sorted(images))


def _kept_by(symmetry: Symmetry, momentum: int, axial: bool) -> tuple[tuple[float, ...], ...]:
    """The colour multipoles that the local group leaves unchanged."""
    local = symmetry.local
    if not symmetry.site.is_triad:
        return () if local is not None and local.min() < 0 and momentum % 2 else ((1.0,),)
    local = np.eye(3)[None] if local is None else local
    signs = np.linalg.det(local) if axial else np.ones(len(local))
    average = np.mean(signs[:, None, None] * wigner(local, momentum), axis=0)
    # Unequal weights keep the basis along the harmonics, where the group allows that.
    values, vectors = np.linalg.eigh((average * np.linspace(1, 2, len(average))) @ average)
    return tuple(map(tuple, vectors.T[values > 0.5].tolist()))


def _orbits(motifs: Sequence[Motif], symmetry: Symmetry) -> tuple[Motif, ...]:
    """The motifs in their order, then any other images, so that the group permutes them."""
    images = (op.of_sites(motif) for op in symmetry.operations for motif in motifs)
    return tuple(dict.fromkeys(map(shapes.anchored, images)))
