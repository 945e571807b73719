"""What is left to describe a state by, where no symmetry tells: local correlations and topology."""

from functools import lru_cache

import numpy as np
from scipy.spatial import Delaunay

from phaselab.arrays import Floats
from phaselab.physics import motifs
from phaselab.physics.motifs import Motif
from phaselab.physics.sites import occupied_sites
from phaselab.survey.findings import Neighbourhood
from phaselab.survey.presence import is_locked
from phaselab.symmetry.fields import Field, fields_of
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.sectors import representation

BATCHES = 8
_MOST_CLIQUES = 24
_LARGEST_CLIQUE = 8


@lru_cache(maxsize=32)
def watched(symmetry: Symmetry) -> tuple[Field, ...]:
    """The fields whose invariant parts tell regimes apart: all that two spins can make."""
    fields = fields_of(symmetry)
    found = [field for field in fields if field.rank <= 2 or field.kind == "scalar"]
    crossed = [f for f in found if f.kind == "vector_chirality" and not f.on_sites]
    found += [Field("bond_tensor", 1, field.site, field.motifs) for field in crossed]
    return tuple(found or fields[:1])


def invariants(local: Neighbourhood, own: Symmetry, common: Symmetry) -> Floats:
    """The part of each snapshot's means that the `common` group keeps. Shape (snapshots, count).

    It is taken from what the point's `own` group keeps, so that no order enters.
    """
    columns, first = [np.zeros((len(local.means), 0))], 0
    for field in watched(common):
        means = local.means[:, first : first + field.size]
        mine, shared = (representation(field, group).invariant for group in (own, common))
        columns.append(means @ mine @ (mine.T @ shared) / np.sqrt(len(field.motifs)))
        first += field.size
    return np.hstack(columns)


def induced_moment(local: Neighbourhood | None, symmetry: Symmetry) -> Floats:
    """The mean spin (3,) that the Hamiltonian allows."""
    moment, fields = np.zeros(3), watched(symmetry)
    if local is not None and fields and fields[0].rank == 1 and not symmetry.site.is_triad:
        kept = representation(fields[0], symmetry).invariant
        means = local.means[:, : fields[0].size].mean(axis=0) @ kept @ kept.T
        moment[fields[0].harmonics] = means.reshape(fields[0].slots, -1).mean(axis=0)
    return moment.round(9)


def sharp_charge(local: Neighbourhood | None) -> Floats | None:
    """The snapshots' skyrmion numbers, with one sign, if they are far from zero in all of them."""
    if local is None or local.charges is None:
        return None
    sizes = np.abs(local.charges)
    if not is_locked(sizes, 0.5):
        return None
    return sizes * (-1 if np.all(local.charges < 0) else 1)


@lru_cache(maxsize=32)
def cliques_of(symmetry: Symmetry) -> tuple[Motif, ...]:
    """The sets of sites on which constraints are looked for."""
    cell = symmetry.lattice.cell
    if cell is None or symmetry.site.is_triad or symmetry.local is not None:
        return ()
    found = dict.fromkeys(motifs.cliques(cell.bonds) + motifs.cliques(symmetry.lattice.cell_bonds))
    return tuple(clique for clique in found if len(clique) <= _LARGEST_CLIQUE)[:_MOST_CLIQUES]


def neighbourhood(spins: Floats, symmetry: Symmetry, means: dict[Field, Floats]) -> Neighbourhood:
    """Of snapshots (snapshots, sites, colours, 3). `means` holds the fields that are known."""
    lattice = symmetry.lattice
    columns: list[Floats] = [np.zeros((len(spins), 0))]
    for field in watched(symmetry):
        if field not in means:
            values = field.values(spins, lattice.shape, lattice.periodic)
            means = means | {field: values.mean(axis=1).reshape(len(spins), -1)}
        columns.append(means[field])
    moments, present = [], occupied_sites(spins)
    for clique in cliques_of(symmetry):
        sites, inside = motifs.site_numbers(
            [clique], lattice.shape, lattice.basis, lattice.periodic
        )
        rows = spins[:, sites[inside].ravel(), 0].reshape(len(spins), -1, 3 * len(clique))
        rows = np.pad(rows, ((0, 0), (0, 0), (0, 1)), constant_values=1)
        if present is not None:
            rows *= present[:, sites[inside]].all(axis=-1, keepdims=True)
        products = (rows.swapaxes(1, 2) @ rows).astype(float)
        products /= np.maximum(products[:, -1:, -1:], 1)
        batches = np.array_split(products, min(BATCHES, len(products)))
        moments.append(np.array([batch.mean(axis=0) for batch in batches]))
    return Neighbourhood(np.hstack(columns), tuple(moments), skyrmion_numbers(spins, symmetry))


def skyrmion_numbers(spins: Floats, symmetry: Symmetry) -> Floats | None:
    """How often each snapshot (snapshots,) of a plane wraps the sphere (Berg and Lüscher)."""
    lattice, triangles = symmetry.lattice, _triangles(symmetry)
    if not triangles:
        return None
    sites, inside = motifs.site_numbers(triangles, lattice.shape, lattice.basis, lattice.periodic)
    a, b, c = (spins[:, corner, 0] for corner in sites[inside].T)
    volumes = np.sum(a * np.cross(b, c), axis=-1)
    angles = np.arctan2(volumes, 1 + np.sum(a * b + b * c + c * a, axis=-1))
    return angles.sum(axis=1, dtype=float) / (2 * np.pi)


@lru_cache(maxsize=32)
def _triangles(symmetry: Symmetry) -> tuple[Motif, ...]:
    """Anticlockwise triangles that tile a plane of three-component spins."""
    lattice, cell = symmetry.lattice, symmetry.lattice.cell
    plane = np.flatnonzero(np.array(lattice.shape) > 1)
    if (
        cell is None
        or len(plane) != 2
        or symmetry.site.name != "vector"
        or symmetry.local is not None
    ):
        return ()
    offsets = np.zeros((49, cell.axes), dtype=int)
    offsets[:, plane] = np.indices((7, 7)).reshape(2, -1).T - 3
    sites = [(s, *offset) for offset in offsets.tolist() for s in range(cell.basis)]
    axes = np.linalg.qr(cell.vectors[plane].T)[0]
    axes *= np.sign(np.sum(axes * cell.vectors[plane].T, axis=0))
    points = motifs.places(tuple(sites), cell) @ axes
    if len(np.unique(points.round(3), axis=0)) < len(points):
        return ()
    # A slight shear chooses the same diagonal in every square.
    found = {}
    for corners in Delaunay(points @ [[1, 0.0123], [0.0047, 1]]).simplices:
        if not any(min(sites[k] for k in corners)[1:]):
            (x, y), (u, v) = points[corners[1:]] - points[corners[0]]
            ordered = corners if x * v > y * u else corners[::-1]
            found[motifs.anchored(sites[k] for k in corners)] = tuple(sites[k] for k in ordered)
    return tuple(found.values()) if len(found) == 2 * cell.basis else ()
