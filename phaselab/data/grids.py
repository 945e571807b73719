"""Find the lattice that a list of positions lies on.

A translation is a step that brings as many atoms onto atoms as any step does: all of them in a full
crystal, and the share of occupied sites in a dilute one. Translations are found direction by
direction. The cell is made of those whose block of cells leaves the fewest empty, and there is a
lattice if all atoms then fall on a few sublattices.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from math import prod

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.data.clouds import STRAY, Cloud, Match, StepTest
from phaselab.data.limits import MAX_SITES
from phaselab.physics.cell import Cell
from phaselab.physics.lattice import cell_numbers

# A translation brings nearly as many atoms onto atoms as the best one does. Other steps bring at
# most two thirds, as on the kagome lattice.
_NEARLY = 0.85
# Sites in a cell; sites for each atom; and translations of one round that may be a cell's edges.
_LARGEST_BASIS, _SPARSEST, _SHORTEST = 32, 32, 13


@dataclass(frozen=True, eq=False)
class Grid:
    """A block of cells. The file's site i is its site `slots[i]`, and the others are empty.

    Without `has_stated_edges`, nothing is known of them, and `periodic` is only a default.
    """

    cell: Cell
    shape: tuple[int, ...]
    basis: int
    periodic: tuple[bool, ...]
    slots: Ints
    has_stated_edges: bool = True

    @property
    def sites(self) -> int:
        return prod(self.shape) * self.basis


def find_grid(
    positions: Floats, periods: Floats | None = None, wraps: Sequence[bool] | None = None
) -> Grid | None:
    """The lattice of atoms (count, 3), which may vibrate or be missing. None for a liquid.

    Args:
        periods: the edges (0 to 3, 3) of the box along which it wraps.
        wraps: if those are not known, whether it wraps along x, y and z. If that is not known
            either, a full block is taken to wrap, as an array is.

    >>> grid = find_grid(np.array([[x, y, 0.0] for x in range(5) for y in range(3)]))
    >>> grid.shape, grid.slots[:4].tolist()
    ((5, 3), [0, 5, 10, 1])
    """
    edges = np.zeros((0, 3)) if periods is None else periods
    grid = _find_grid(*(np.ascontiguousarray(a, dtype=float).tobytes() for a in (positions, edges)))
    if grid is None or periods is not None:
        return grid
    along = [grid.sites == len(positions)] * 3 if wraps is None else wraps
    periodic = tuple(along[axis] for axis in np.abs(grid.cell.vectors).argmax(axis=1))
    return replace(grid, periodic=periodic, has_stated_edges=wraps is not None)


# A run's files often have the same positions.
@lru_cache(maxsize=4)
def _find_grid(position_bytes: bytes, period_bytes: bytes) -> Grid | None:
    positions, periods = (np.frombuffer(b).reshape(-1, 3) for b in (position_bytes, period_bytes))
    if len(positions) < 4 or not (np.isfinite(positions).all() and np.isfinite(periods).all()):
        return None
    if len(periods) and np.linalg.matrix_rank(periods) < len(periods):
        return None
    if not (unit := Cloud(positions, periods[:0]).spacing):
        return None
    return _grid_of(Cloud(positions / unit, periods / unit))


def _grid_of(cloud: Cloud) -> Grid | None:
    test = StepTest(cloud)
    free, needed = _translations(test)
    forced = [_shortest_repeat(test, edge, needed) for edge in cloud.periods]
    repeats = np.array([step is not None for step in forced], dtype=bool)
    if not repeats.all():
        # Nothing repeats across a film or a wire in an empty box, so that edge is open.
        return _grid_of(Cloud(_in_one_piece(cloud, ~repeats), cloud.periods[repeats]))
    vectors = _cell_vectors(test, np.reshape(forced, (-1, 3)), free)  # type: ignore[arg-type]
    return None if vectors is None else _tiled(cloud, vectors)


def _translations(test: StepTest) -> tuple[list[Floats], float]:
    """The short translations, each (3,), and the share of atoms that one must bring home."""
    cloud, spanning, found, needed = test.cloud, np.zeros((0, 3)), list[Floats](), 0.0
    while len(spanning) < 3:
        matches = [test(step) for step in cloud.steps(spanning)]
        needed = max([needed, *(_NEARLY * match.lowest for match in matches)])
        steps = sorted((m.step for m in matches if m.highest > needed), key=np.linalg.norm)
        if not steps:
            break
        found += [
            step * np.sign(step[np.abs(step).round(3).argmax()]) for step in steps[:_SHORTEST]
        ]
        spanning = np.vstack([spanning, steps[0]])
    return found, needed


def _shortest_repeat(test: StepTest, edge: Floats, needed: float) -> Floats | None:
    """The shortest translation (3,) that goes a whole number of times into a periodic edge (3,)."""
    counts = range(int(np.linalg.norm(edge) / (1 - STRAY)), 1, -1)
    matches: Iterator[Match] = (test.divides(edge, count) for count in counts)
    return next((match.step for match in matches if match.highest > needed), None)


def _in_one_piece(cloud: Cloud, opened: Bools) -> Floats:
    """The positions (count, 3), with the box cut at the widest gap along some of its periods."""
    positions, across = cloud.positions, np.linalg.pinv(cloud.periods).T
    for edge, normal in zip(cloud.periods[opened], across[opened], strict=True):
        heights = np.sort(positions @ normal)
        gaps = np.diff(heights, append=heights[0] + 1)
        positions = positions - np.outer(positions @ normal > heights[gaps.argmax()], edge)
    return positions


def _cell_vectors(test: StepTest, forced: Floats, free: list[Floats]) -> Floats | None:
    """Add to the periodic edges' repeats (0 to 3, 3) those that leave the fewest cells empty."""
    if not len(forced) and not free:
        return None
    axes = np.linalg.matrix_rank(np.array([*forced, *free]), 2 * STRAY)
    options = np.array([[*forced, *more] for more in combinations(free, axes - len(forced))])
    if not len(options := options[np.linalg.matrix_rank(options, STRAY) == axes]):
        return None
    volumes = np.sqrt(np.linalg.det(options @ options.swapaxes(1, 2)))
    spans = np.ptp(test.corners @ np.linalg.pinv(options), axis=1)[:, len(forced) :]
    blocks = volumes * np.prod(np.floor(spans + 0.2) + 1, axis=1)
    # Among blocks of about one size, the smallest cell wins, and then the one most along the axes.
    ties = np.abs(options).sum(axis=(1, 2)).round(1), np.round(4 * np.log(volumes))
    chosen = options[np.lexsort([*ties, np.round(10 * np.log(blocks))])[0], len(forced) :]
    return np.concatenate([forced, chosen[np.argsort(np.abs(chosen).round(3).argmax(axis=1))]])


def _tiled(cloud: Cloud, vectors: Floats) -> Grid | None:
    inverse, wraps = np.linalg.pinv(vectors), len(cloud.periods)
    positions = cloud.positions
    cells, kinds = np.zeros((len(positions), len(vectors)), int), np.full(len(positions), -1)
    places: list[Floats] = []
    # From the box's corner, so that all the files of a run number their sublattices alike.
    corner = (positions @ inverse).sum(axis=1) + 1e-3 * positions.sum(axis=1) / cloud.spacing
    while len(left := np.flatnonzero(kinds < 0)):
        if len(places) == _LARGEST_BASIS:
            return None
        place = positions[left[corner[left].argmin()]]
        for _ in range(2):
            whole = np.round((positions[left] - place) @ inverse)
            misses = positions[left] - place - whole @ vectors
            near = np.linalg.norm(misses, axis=1) < 1.5 * STRAY * cloud.spacing
            place = place + misses[near].mean(axis=0)
        # Atoms that are spread evenly round a site, or nearly alone on it, are on no sublattice.
        spread = np.sqrt(np.mean(np.sum(misses[near] ** 2, axis=1)))
        if spread > 0.8 * STRAY * cloud.spacing or near.sum() < 4:
            return None
        cells[left[near]], kinds[left[near]] = whole[near], len(places)
        places.append(place)
    # Bring the sublattices into one cell. At an open side, each starts in the first if it can.
    offsets = np.floor((np.array(places) - places[0]) @ inverse + 0.04).astype(int)
    starts = np.array([cells[kinds == k].min(axis=0) for k in range(len(places))]) + offsets
    late = (starts - starts.min(axis=0) == 1) & (np.arange(len(vectors)) >= wraps)
    offsets -= late
    cells += offsets[kinds]
    cells -= cells.min(axis=0)
    inside = np.array(places) - offsets @ vectors
    order = np.lexsort(np.round((inside - inside[0]) @ inverse, 1).T)
    sides = cells.max(axis=0) + 1
    sides[:wraps] = np.round(np.diagonal(cloud.periods @ inverse))
    shape = tuple(sides.tolist())
    slots = len(places) * cell_numbers(cells, shape) + np.argsort(order)[kinds]
    size = prod(shape) * len(places)
    if len(np.unique(slots)) < len(slots) or size > min(MAX_SITES, _SPARSEST * len(slots)):
        return None
    periodic = tuple(axis < wraps for axis in range(len(shape)))
    cell = _ideal_cell(vectors, inside[order] - inside[order[0]])
    return Grid(cell, shape, len(places), periodic, slots)


def _ideal_cell(vectors: Floats, places: Floats) -> Cell:
    """Round away the atoms' vibration, which would split shells and hide symmetries."""
    inverse = np.linalg.pinv(vectors)
    fractions = places @ inverse
    across = places - fractions @ vectors
    lengths = np.linalg.norm(vectors, axis=1)
    cosines = _snapped(vectors @ vectors.T / np.outer(lengths, lengths), 6)
    sides = np.array([lengths[np.abs(lengths / one - 1) < 0.015].mean() for one in lengths])
    for ratio in (3**0.5, 2**0.5):
        sides = np.where(
            np.abs(sides / sides.min() / ratio - 1) < 0.015, ratio * sides.min(), sides
        )
    shaped = np.pad(np.linalg.cholesky(cosines * np.outer(sides, sides)), ((0, 0), (0, 3)))[:, :3]
    left, _, right = np.linalg.svd(shaped.T @ vectors)
    ideal = shaped @ left @ right
    across *= np.linalg.norm(across, axis=1, keepdims=True) > 0.05 * sides.min()
    positions = (_snapped(fractions, 24) @ ideal + across) / sides.min()
    bare = Cell(ideal / sides.min(), positions)
    return Cell(bare.vectors, positions, bare.shell(1))


def _snapped(values: Floats, denominator: int) -> Floats:
    simple = np.round(values * denominator) / denominator
    return np.where(np.abs(simple - values) < 0.012, simple, values)
