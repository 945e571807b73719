"""Find the lattice that a list of positions lies on."""

from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import combinations
from math import prod

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from phaselab.arrays import Bools, Floats, Ints
from phaselab.data.limits import MAX_SITES
from phaselab.physics.cell import Cell
from phaselab.physics.lattice import cell_numbers

# How far an atom may be from its site, in distances between neighbours. Crystals melt at half this.
_STRAY = 0.3
# A translation brings nearly as many atoms onto atoms as the best one does. Other steps bring at
# most two thirds, as on the kagome lattice.
_NEARLY = 0.85
# A liquid's best step brings under a quarter, and a crystal may have lost half of its atoms.
_CRYSTAL = 0.4
_LARGEST_BASIS = 32
_PROBES, _NEIGHBOURS, _SHORTEST = 300, 80, 13


@dataclass(frozen=True, eq=False)
class Grid:
    """A block of cells. The file's site i is its site `slots[i]`, and the others are empty."""

    cell: Cell
    shape: tuple[int, ...]
    basis: int
    periodic: tuple[bool, ...]
    slots: Ints

    @property
    def sites(self) -> int:
        return prod(self.shape) * self.basis


class Cloud:
    """Atoms (count, 3), which repeat after each of the `periods` (0 to 3, 3)."""

    def __init__(self, positions: Floats, periods: Floats) -> None:
        self.periods, self._inverse = periods, np.linalg.pinv(periods)
        self.positions = self.wrapped(positions)
        self.probes = self.positions[np.random.default_rng(0).permutation(len(positions))[:_PROBES]]
        self._tree = KDTree(self.positions)
        self.spacing = float(np.median(self._tree.query(self.probes, 2)[0][:, 1]))
        # The images just beyond each periodic face let one search find the nearest atom.
        images, self._atoms = self.positions, np.arange(len(positions))
        for edge, across in zip(periods, self._inverse.T, strict=True):
            heights, margin = images @ across, self.spacing * np.linalg.norm(across)
            low, high = heights < margin, heights > 1 - margin
            images = np.concatenate([images, images[low] + edge, images[high] - edge])
            self._atoms = np.concatenate([self._atoms, self._atoms[low], self._atoms[high]])
        self._images = KDTree(images) if len(periods) else self._tree

    def wrapped(self, points: Floats) -> Floats:
        return points - np.floor(points @ self._inverse + 1e-9) @ self.periods

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """The atom at each point (count, 3), or −1, and the step (count, 3) that leads to it."""
        points = self.wrapped(points)
        apart, found = self._images.query(points, distance_upper_bound=1.5 * _STRAY * self.spacing)
        hit = np.isfinite(apart)
        found = np.where(hit, found, 0)
        steps = (self._images.data[found] - points) * hit[:, None]
        return np.where(hit, self._atoms[found], -1), steps

    def steps(self) -> Floats:
        """From some atoms near the middle to their neighbours, each step once. Shape (count, 3)."""
        middle = self._tree.query(self.positions.mean(axis=0), min(4, len(self.positions)))[1]
        near = self._tree.query(self.positions[middle], min(_NEIGHBOURS, len(self.positions)))[1]
        found: list[Floats] = []
        for step in (self.positions[near[:, 1:]] - self.positions[middle, None]).reshape(-1, 3):
            known = np.array([*found, np.zeros(3)])
            apart = np.linalg.norm(np.concatenate([known - step, known + step]), axis=1)
            if apart.min() > 2 * _STRAY * self.spacing:
                found.append(step)
        return np.reshape(found, (-1, 3))


def find_grid(positions: Floats, periods: Floats | None = None) -> Grid | None:
    """The lattice of atoms (count, 3), which may vibrate or be missing. None for a liquid.

    `periods` (0 to 3, 3) are the edges of the box along which it wraps. If they are not known, a
    full block is taken to wrap, as an array is.

    >>> grid = find_grid(np.array([[x, y, 0.0] for x in range(5) for y in range(3)]))
    >>> grid.shape, grid.slots[:4].tolist()
    ((5, 3), [0, 5, 10, 1])
    """
    edges = np.zeros((0, 3)) if periods is None else periods
    grid = _find_grid(*(np.ascontiguousarray(a, dtype=float).tobytes() for a in (positions, edges)))
    if grid is not None and periods is None and grid.sites == len(positions):
        return replace(grid, periodic=(True,) * len(grid.shape))
    return grid


# A run's files often have the same positions.
@lru_cache(maxsize=4)
def _find_grid(position_bytes: bytes, period_bytes: bytes) -> Grid | None:
    positions, periods = (np.frombuffer(b).reshape(-1, 3) for b in (position_bytes, period_bytes))
    if len(positions) < 4 or not (np.isfinite(positions).all() and np.isfinite(periods).all()):
        return None
    if len(periods) and np.linalg.matrix_rank(periods) < len(periods):
        return None
    spacing = Cloud(positions, periods[:0]).spacing
    if not spacing:
        return None
    # A plane in a box is not periodic across it.
    extent = np.ptp(positions @ np.linalg.pinv(periods), axis=0) * np.linalg.norm(periods, axis=1)
    cloud = Cloud(positions, periods[extent > 2 * _STRAY * spacing])
    vectors = _cell_vectors(cloud)
    return None if vectors is None else _tiled(cloud, vectors)


def _cell_vectors(cloud: Cloud) -> Floats | None:
    """The periodic edges' shortest repeats, and the open ones that leave the fewest cells empty."""
    test = _Test(cloud)
    steps = [test(step) for step in cloud.steps()]
    best = max((share for share, _ in steps), default=0.0)
    if best < _CRYSTAL:
        return None
    forced = []
    for edge in cloud.periods:
        counts = range(int(np.linalg.norm(edge) / cloud.spacing / (1 - _STRAY)), 1, -1)
        fitting = (n for n in counts if test.divides(edge, n) >= _NEARLY * best)
        forced.append(edge / next(fitting, 1))
    free = sorted((step for share, step in steps if share >= _NEARLY * best), key=np.linalg.norm)
    free = [step * np.sign(step[np.abs(step).round(3).argmax()]) for step in free[:_SHORTEST]]
    tolerance = _STRAY * cloud.spacing
    axes = np.linalg.matrix_rank(np.array(forced + free), 2 * tolerance)
    options = [np.array([*forced, *more]) for more in combinations(free, axes - len(forced))]
    options = [one for one in options if np.linalg.matrix_rank(one, tolerance) == axes]

    def cost(vectors: Floats) -> tuple[float, ...]:
        volume = np.sqrt(np.linalg.det(vectors @ vectors.T)) / cloud.spacing**axes
        spans = np.ptp(test.corners @ np.linalg.pinv(vectors), axis=0)[len(forced) :]
        lengths = np.abs(vectors).sum() / cloud.spacing
        block = volume * np.prod(np.floor(spans + 0.2) + 1)
        return round(10 * np.log(block)), round(4 * np.log(volume)), round(lengths, 1)

    if not options:
        return None
    chosen = min(options, key=cost)
    leading = np.abs(chosen[len(forced) :]).round(3).argmax(axis=1)
    return np.concatenate([chosen[: len(forced)], chosen[len(forced) :][np.argsort(leading)]])


class _Test:
    """How well steps carry a cloud onto itself, as far as they stay within its surface."""

    def __init__(self, cloud: Cloud) -> None:
        self.cloud = cloud
        along = np.linalg.pinv(cloud.periods) @ cloud.periods
        across = (cloud.positions - cloud.positions.mean(axis=0)) @ (np.eye(3) - along)
        sizes, directions = np.linalg.eigh(across.T @ across / len(across))
        self._open = directions[:, sizes > (_STRAY * cloud.spacing / 2) ** 2]
        points = cloud.positions @ self._open
        try:
            hull = ConvexHull(points)
            self._faces, self.corners = hull.equations, cloud.positions[hull.vertices]
        except (QhullError, ValueError):
            self.corners = cloud.positions[[0, *points.argmin(axis=0), *points.argmax(axis=0)]]
            sides = np.eye(points.shape[1])
            limits = np.concatenate([-points.max(axis=0), points.min(axis=0)])
            self._faces = np.column_stack([np.vstack([sides, -sides]), limits])

    def _inside(self, points: Floats) -> Bools:
        heights = points @ self._open @ self._faces[:, :-1].T + self._faces[:, -1]
        return np.all(heights < 0.1 * self.cloud.spacing, axis=1)

    def __call__(self, step: Floats) -> tuple[float, Floats]:
        """The share of atoms that land on atoms, and the step (3,) that does so best."""
        share = 0.0
        for _ in range(2):
            probes = self.cloud.probes
            targets = np.concatenate([probes + step, probes - step])
            inside = self._inside(targets)
            atoms, misses = self.cloud.nearest(targets)
            landed = atoms >= 0
            # A step that leaves the sample from most atoms is no repeat, but a film's thickness.
            if landed.sum() <= len(probes) * 1.01 * _CRYSTAL or not inside.any():
                return 0.0, step
            signs = np.repeat([1, -1], len(probes))[landed, None]
            step = step + np.mean(signs * misses[landed], axis=0)
            share = float(landed[inside].mean())
        return share, step

    def divides(self, edge: Floats, count: int) -> float:
        """The share for an edge cut in `count`. A step that nearly fits is off further along."""
        shares = []
        for multiple in {1, 2, 3, count // 3 + 1, count // 2}:
            atoms, misses = self.cloud.nearest(self.cloud.probes + edge * multiple / count)
            if not (landed := atoms >= 0).any():
                return 0.0
            is_off = np.linalg.norm(misses[landed].mean(axis=0)) > _STRAY / 3 * self.cloud.spacing
            shares.append(0.0 if is_off else float(landed.mean()))
        return min(shares)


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
            near = np.linalg.norm(misses, axis=1) < 1.5 * _STRAY * cloud.spacing
            place = place + misses[near].mean(axis=0)
        # Atoms that are spread evenly round a site, or nearly alone on it, are on no sublattice.
        spread = np.sqrt(np.mean(np.sum(misses[near] ** 2, axis=1)))
        if spread > 0.8 * _STRAY * cloud.spacing or near.sum() < 4:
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
    if len(np.unique(slots)) < len(slots) or size > min(MAX_SITES, 8 * len(slots)):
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
