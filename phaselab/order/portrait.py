"""The arrays from which a phase's spin pattern and structure factor are drawn."""

from itertools import combinations

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.order.observation import Observation
from phaselab.physics.lattice import Lattice, cell_coordinates, cell_numbers

_SHORTEST_SIDE, _LONGEST_SIDE = 8, 32
_MOST_STEPS = 48


def portrait_of(point: Observation) -> dict[str, Floats] | None:
    """A layer of one snapshot, and a plane of the structure factor. None without geometry.

    `places` (sites, 2) and `spins` (sites, 3) are the layer, in a frame whose last axis is normal
    to it. `bonds` (bonds, 2, 2) are its segments. `waves` (rows, columns, 2) are Cartesian wave
    vectors in a plane, `power` (rows, columns) is S there, and `axes` (2, axes) span that plane.
    """
    lattice, survey = point.symmetry.lattice.with_own_bonds, point.survey
    if lattice.cell is None or survey.example is None or survey.structure is None:
        return None
    arms = survey.orders[0].arms if survey.orders else np.zeros((1, len(lattice.shape)))
    long_period = any(s.drifts for s in survey.orders) or not survey.orders
    side = _LONGEST_SIDE if long_period and lattice.basis == 1 else _SHORTEST_SIDE
    layer = layer_of(survey.example, lattice, side, headless=point.symmetry.local is not None)
    return layer | _plane(survey.structure, lattice, arms)


def _frame(vectors: Floats) -> Floats:
    """Orthonormal rows (3, 3), the first of which span the `vectors` (1 or 2, 3)."""
    frame = np.linalg.qr(np.vstack([vectors, np.eye(3)]).T)[0].T
    frame[:2] *= np.where(np.sum(frame[:2] * np.vstack([vectors, frame])[:2], axis=1) < 0, -1, 1)[
        :, None
    ]
    return np.vstack([frame[:2], np.cross(frame[0], frame[1])])


def layer_of(
    spins: Floats, lattice: Lattice, side: int, headless: bool = False
) -> dict[str, Floats]:
    """Up to `side` cells a side of one snapshot (sites, colours, 3), without its empty sites."""
    assert lattice.cell is not None
    shape, cells = np.array(lattice.shape), cell_coordinates(lattice.shape)
    grid = spins[:, -1].reshape(*shape[::-1], -1)
    # Show the two long axes along which the snapshot changes most.
    change = [
        np.mean((grid - np.roll(grid, 1, axis=-2 - k)) ** 2) + (n > 2) + (n > 1)
        for k, n in enumerate(shape)
    ]
    axes = np.sort(np.argsort(-np.round(change, 1), kind="stable")[:2])
    limits = np.ones(len(shape), dtype=int)
    limits[axes] = side
    # The middle is where a shaped sample is.
    cells = cells - np.maximum(shape - limits, 0) // 2
    shown = np.repeat(np.all((cells >= 0) & (cells < limits), axis=1), lattice.basis)
    shown &= spins[:, -1].any(axis=1) | ~spins[shown, -1].any()
    frame = _frame(lattice.cell.vectors[axes])
    places = lattice.positions @ frame[:2].T
    if not lattice.cell.placed:
        places = places + np.tile(np.arange(lattice.basis), len(cells))[:, None] / lattice.basis
    segments = places[lattice.bonds[shown[lattice.bonds].all(axis=1)]]
    lengths = np.linalg.norm(segments[:, 0] - segments[:, 1], axis=1)
    short = (
        lengths < 1.5 * max(np.linalg.norm(lattice.cell.vector(b)) for b in lattice.cell.bonds)
        if len(lengths)
        else lengths > 0
    )
    return {
        "places": places[shown],
        "spins": spins[shown, -1].astype(float),
        "bonds": segments[short],
        "headless": np.array([headless], dtype=float),
    }


def _plane(structure: np.ndarray, lattice: Lattice, arms: Floats) -> dict[str, Floats]:
    assert lattice.cell is not None
    cell, shape = lattice.cell, np.array(lattice.shape)
    axes = _axes_through(arms, lattice)
    counts = [int(np.gcd.reduce(shape[axis != 0])) for axis in axes]
    # Sublattices show in the outer zones only.
    reach = 2 if lattice.basis > 1 and cell.placed else 1
    ranges = [
        np.arange(-min(reach * n, _MOST_STEPS), min(reach * n, _MOST_STEPS) + 1) / n for n in counts
    ]
    waves = np.stack(np.meshgrid(*ranges, indexing="ij"), axis=-1) @ axes
    waves = waves.reshape(len(waves), -1, len(shape))
    matrices = structure[cell_numbers(np.round(waves * shape).astype(int), lattice.shape)]
    phases = np.exp(-2j * np.pi * waves @ cell.fractional.T)
    power = np.einsum("uvs,uvst,uvt->uv", phases, matrices, phases.conj()).real
    if not cell.placed:
        power = np.einsum("uvss->uv", matrices).real
    frame = _frame(axes @ cell.reciprocal)[:2]
    scale = np.prod(shape) / lattice.basis
    return {"waves": waves @ cell.reciprocal @ frame.T, "power": scale * power, "axes": 1.0 * axes}


def _axes_through(arms: Floats, lattice: Lattice) -> Ints:
    """Two directions (2, axes) in the reciprocal axes whose plane holds an arm, where one does."""
    assert lattice.cell is not None
    unit = np.eye(len(lattice.shape), dtype=int)
    if len(unit) < 3:
        return unit
    diagonals = [
        np.array([unit[a] + unit[b], unit[3 - a - b]]) for a, b in combinations(range(3), 2)
    ]
    planes = [unit[list(pair)] for pair in combinations(range(3), 2)]
    metric = lattice.cell.vectors @ lattice.cell.vectors.T
    planes = (
        planes + diagonals
        if np.allclose(metric, np.diag(metric.diagonal()))
        else diagonals + planes
    )
    turns = [arms @ np.cross(*plane) for plane in planes]
    holding = (
        plane for plane, t in zip(planes, turns, strict=True) if np.isclose(t, t.round()).any()
    )
    return next(holding, planes[0])
