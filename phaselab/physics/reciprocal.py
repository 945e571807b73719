"""The named points of the Brillouin zone. Wave vectors are in units of the reciprocal axes."""

from functools import lru_cache
from itertools import product

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.physics.cell import TOLERANCE, Cell
from phaselab.physics.space_group import space_group
from phaselab.thresholds import ROUNDING

# By axes and the number of shortest translations: each point's distance from Γ, squared, in units
# of (2π / that shortest length)². Within one Bravais lattice the distance settles the name.
_DISTANCES = {
    (1, 2): {"X": 1 / 4},
    (2, 4): {"X": 1 / 4, "M": 1 / 2},
    (2, 6): {"M": 1 / 3, "K": 4 / 9},
    (3, 6): {"X": 1 / 4, "M": 1 / 2, "R": 3 / 4},
    (3, 8): {"N": 3 / 8, "P": 9 / 16, "H": 3 / 4},
    (3, 12): {"L": 3 / 8, "X": 1 / 2, "K": 9 / 16, "W": 5 / 8},
}
_FULL_ORDER = {(1, 2): 2, (2, 4): 8, (2, 6): 12, (3, 6): 48, (3, 8): 48, (3, 12): 48}
# Stacked triangular planes, in axes at 60°, and the lattices with right angles only.
_HEXAGONAL = {"M": (3, 0, 0), "K": (2, 4, 0), "A": (0, 0, 3), "L": (3, 0, 3), "H": (2, 4, 3)}
_RIGHT_ANGLES = dict(zip(product((0, 1), repeat=3), "ΓZYTXUSR", strict=True))
_TETRAGONAL = {"X": (1, 0, 0), "M": (1, 1, 0), "Z": (0, 0, 1), "R": (1, 0, 1), "A": (1, 1, 1)}


def is_whole(turns: Floats) -> Bools:
    """Which rows (…, axes) are whole numbers but for rounding, as a reciprocal lattice vector is.

    >>> is_whole(np.array([[1.0, -2.0], [0.5, 0.0]])).tolist()
    [True, False]
    """
    return np.abs(turns - np.round(turns)).max(axis=-1, initial=0) < ROUNDING


@lru_cache(maxsize=64)
def named_points(cell: Cell) -> dict[str, Floats]:
    """One wave vector (axes,) for each name, in the first zone of the primitive lattice.

    Lattices without a right angle or a hexagonal or cubic symmetry have Γ alone.

    >>> list(named_points(Cell.at([[1, 0], [0.5, 0.866]], [[0, 0]])))
    ['Γ', 'M', 'K']
    """
    found: dict[str, Floats] = {"Γ": np.zeros(cell.axes)}
    bravais = Cell(cell.vectors, cell.positions[:1])
    centres = np.array([cell.fractional[op.sites[0]] for op in space_group(cell) if not op.turns])
    centres = (centres - cell.fractional[0])[:, None] + bravais.offsets_within(2 * cell.scale)
    steps = np.unique(centres.reshape(-1, cell.axes).round(4), axis=0)
    lengths = np.linalg.norm(steps @ cell.vectors, axis=1)
    shortest = lengths[lengths > 0].min()
    kind = cell.axes, int(np.sum(np.abs(lengths / shortest - 1) < 0.01))
    if len(space_group(bravais)) == _FULL_ORDER.get(kind):
        return found | _by_distance(cell, steps, shortest, _DISTANCES[kind])
    units = cell.vectors / np.linalg.norm(cell.vectors, axis=1, keepdims=True)
    cosines = (units @ units.T)[np.triu_indices(cell.axes, 1)]
    if cell.axes == 3 and np.allclose(np.abs(cosines), [0.5, 0, 0], atol=0.01):
        flip = np.array([1, np.sign(cosines[0]), 1])
        return found | {name: np.array(q) * flip / 6 for name, q in _HEXAGONAL.items()}
    if np.allclose(cosines, 0, atol=0.01):
        sides = np.linalg.norm(cell.vectors, axis=1)
        if cell.axes == 3 and np.isclose(sides[0], sides[1]):
            return found | {name: np.array(q) / 2 for name, q in _TETRAGONAL.items()}
        corners = ((q, name) for q, name in _RIGHT_ANGLES.items() if not any(q[cell.axes :]))
        return {name: np.array(q[: cell.axes]) / 2 for q, name in corners}
    return found


def _by_distance(
    cell: Cell, steps: Floats, shortest: float, distances: dict[str, float]
) -> dict[str, Floats]:
    """Find the points on the zone's surface, among the multiples of 1/6 or 1/8."""
    parts = 6 if cell.axes == 2 else 8
    grid = np.array(list(product(range(parts, -parts - 1, -1), repeat=cell.axes))) / parts
    whole = np.array(list(product(range(-2, 3), repeat=cell.axes)))
    phases = whole @ steps.T
    primitive = whole[np.abs(phases - phases.round()).max(axis=1) < 0.01]
    apart = (grid[:, None] - primitive) @ cell.reciprocal * shortest / (2 * np.pi)
    squares = np.sum(apart**2, axis=-1)
    own = squares[:, ~primitive.any(axis=1)][:, 0]
    on_surface = np.sum(squares < own[:, None] + 2e-3, axis=1) > 1
    on_surface &= own < squares.min(axis=1) + 2e-3
    matches = {
        name: on_surface & (np.abs(own - square) < 2e-3) for name, square in distances.items()
    }
    return {name: grid[match.argmax()] for name, match in matches.items() if match.any()}


def name_of(cell: Cell, wave_vector: Floats) -> str | None:
    """The name of a wave vector (axes,), or of any other in its star."""
    images = np.array([wave_vector @ operation.matrix for operation in space_group(cell)])
    for name, point in named_points(cell).items():
        apart = np.concatenate([images - point, images + point])
        if is_whole(apart).any():
            return name
    return None


def _nearest(wave_vectors: Floats, cell: Cell) -> tuple[Floats, Bools]:
    """Wave vectors (count, axes) in the zones round Γ (count, zones, axes), and the nearest."""
    zones = np.array(list(product((0, -1, 1), repeat=cell.axes)))
    images = (wave_vectors - wave_vectors.round())[:, None] + zones
    lengths = np.linalg.norm(images @ cell.reciprocal, axis=2) * cell.scale
    return images, lengths < lengths.min(axis=1, keepdims=True) + TOLERANCE


def in_first_zone(wave_vectors: Floats, cell: Cell, every: bool = False) -> Floats:
    """The shortest wave vector that is equivalent to each (count, axes), or `every` one."""
    images, nearest = _nearest(wave_vectors, cell)
    return images[nearest] if every else images[np.arange(len(images)), nearest.argmax(axis=1)]


def directions(wave_vectors: Floats, cell: Cell) -> Floats:
    """Cartesian unit vectors (count, 3) along the waves. On the zone's surface, along that."""
    images, nearest = _nearest(wave_vectors, cell)
    vectors = np.sum(images * nearest[..., None], axis=1) @ cell.reciprocal * cell.scale
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return vectors / np.where(lengths > TOLERANCE, lengths, np.inf)


def periods(wave_vectors: Floats, shape: tuple[int, ...]) -> tuple[int, ...] | None:
    """The smallest block of cells that the waves (count, axes) repeat, if the box holds it."""
    found = []
    for values, side in zip(wave_vectors.T, shape, strict=True):
        turns = np.arange(1, side + 1)[:, None] * values
        found += np.flatnonzero(np.all(np.abs(turns - turns.round()) < 1e-4, axis=1))[:1].tolist()
    return tuple(index + 1 for index in found) if len(found) == len(shape) else None
