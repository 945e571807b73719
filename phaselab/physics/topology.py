"""The skyrmion number of spins on a plane."""

from functools import lru_cache

import numpy as np
from scipy.spatial import Delaunay

from phaselab.arrays import Floats
from phaselab.physics import motifs
from phaselab.physics.lattice import Lattice
from phaselab.physics.motifs import Motif


def wrappings(spins: Floats, lattice: Lattice) -> Floats | None:
    """How often each snapshot (snapshots,) of a plane wraps the sphere (Berg and Lüscher)."""
    if not (triangles := _triangles(lattice)):
        return None
    sites, inside = motifs.site_numbers(triangles, lattice.shape, lattice.basis, lattice.periodic)
    a, b, c = (spins[:, corner, 0] for corner in sites[inside].T)
    volumes = np.sum(a * np.cross(b, c), axis=-1)
    angles = np.arctan2(volumes, 1 + np.sum(a * b + b * c + c * a, axis=-1))
    return angles.sum(axis=1, dtype=float) / (2 * np.pi)


@lru_cache(maxsize=32)
def _triangles(lattice: Lattice) -> tuple[Motif, ...]:
    """Anticlockwise triangles that tile a plane."""
    cell, plane = lattice.cell, np.flatnonzero(np.array(lattice.shape) > 1)
    if cell is None or len(plane) != 2:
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
