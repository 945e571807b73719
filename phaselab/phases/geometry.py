"""Which points of a map are near each other."""

from collections.abc import Sequence

import numpy as np
from scipy.spatial.distance import pdist, squareform

from phaselab.arrays import Bools, Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.phases.settings import MapSettings
from phaselab.physics.points import Point, tidy, varying

_CANDIDATES = 200


def distances(points: Sequence[Point]) -> Floats | None:
    """Distances (points, points) with each parameter's range scaled to 1. None if none varies."""
    columns = []
    for name in varying(points):
        values = np.array([point[name] for point in points])
        if not np.isfinite(values).all():
            values = np.unique(values, return_inverse=True)[1].astype(float)
        columns.append((values - values.min()) / np.ptp(values))
    return squareform(pdist(np.array(columns).T)) if columns else None


def choose_pairs(points: Sequence[Point], settings: MapSettings, original: int) -> Ints:
    """The pairs to train, shape (pairs, 2). Shells are those of the first `original` points."""
    wanted = np.ones((len(points), len(points)), dtype=bool)
    if settings.neighbours or settings.radius:
        apart = distances(points)
        if apart is None:
            raise PhaselabError(
                "map.neighbours and map.radius need points with parameters, and none varies here."
            )
        reach = settings.radius or _shell_radius(apart[:original, :original], settings.neighbours)
        wanted = apart <= reach * (1 + 1e-6)
        if (wanted.sum(axis=1) < 2).any():
            raise PhaselabError(
                "A point has no other within reach. Raise map.neighbours or map.radius."
            )
    return np.argwhere(np.triu(wanted, 1))


def _shell_radius(apart: Floats, shells: int | None) -> float:
    """The n-th distinct distance. Off a regular grid, the point that needs the most decides."""
    radii = []
    for row in apart:
        ordered = np.sort(row[row > 0])
        distinct = ordered[np.diff(ordered, append=np.inf) > 1e-6]
        radii.append(distinct[: shells or 1][-1])
    # On a grid the corners lack no shell, so all points agree.
    return float(max(radii))


def adjacent(points: Sequence[Point]) -> Bools | None:
    """The Gabriel graph (points, points): two are adjacent if the sphere between holds no other.

    It needs no length scale, so it works for any dimension and for refined grids.
    """
    if (apart := distances(points)) is None:
        return None
    squares, found = apart**2, np.zeros(apart.shape, dtype=bool)
    for point, row in enumerate(squares):
        # Only a nearer point can be inside the sphere, so the nearest few decide it.
        near = np.argsort(row, kind="stable")[:_CANDIDATES]
        near = near[row[near] > 0]
        between = squares[np.ix_(near, near)]
        inside = (row[near, None] + between <= row[near] * (1 + 1e-6)) & (between > 0)
        found[point, near] = ~inside.any(axis=0)
    return found | found.T


def boundary_points(points: Sequence[Point], phases: Ints, near: Bools) -> list[Point]:
    """The midpoints between points that are `near` (points, points), in different `phases`."""
    middles = {}
    for first, second in np.argwhere(np.triu(near & (phases[:, None] != phases))):
        one, other = points[first], points[second]
        middle = {name: tidy((one[name] + other[name]) / 2) for name in one if name in other}
        if np.isfinite([middle[name] for name in middle if one[name] != other[name]]).all():
            middles[tuple(middle.items())] = middle
    return list(middles.values())
