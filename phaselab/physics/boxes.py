"""The wave vectors that a model's couplings favour, and periodic boxes that hold them."""

from itertools import product
from math import prod

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.cell import Cell
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.modes import Modes, unit_spins
from phaselab.physics.reciprocal import named_points
from phaselab.physics.space_group import space_group
from phaselab.thresholds import ALIGNED, FITS, LONGEST_LOCK, MISFITS, SIMILAR_SIDES, THIN

# J(q) is first evaluated on a grid with this many points along each of 1, 2 or 3 axes. Its highest
# few values are then climbed, in steps that halve this often.
_GRID, _CLIMBS, _HALVINGS = {1: 240, 2: 48, 3: 12}, 3, 8
# Phases that stand in for all those of a wave which never repeats, and those tried for a short one.
_PHASES, _SHIFTS = 64, 8


def favoured_waves(modes: Modes, cell: Cell) -> Floats:
    """The maxima of J(q) with their stars, then any that fixed spins lock to. Shape (count, axes).

    A ring or a plane of maxima is represented by one star on it, and by its named points.
    """
    corners = cell_coordinates((2,) * cell.axes) / 2
    if modes.satisfies_every_term(corners):
        return corners[[modes.heights(corners).argmax()]]
    side = _GRID.get(cell.axes, THIN)
    grid = cell_coordinates((side,) * cell.axes) / side
    distinct = np.unique(-np.round(modes.heights(grid) / modes.tolerance), return_index=True)[1]
    tops = np.array([_climbed(modes, start, 1 / side) for start in grid[distinct[:_CLIMBS]]])
    heights = modes.heights(tops)
    # Rounding lets the highest grid point win a tie, which on a ridge is the simplest.
    best = tops[np.round(heights / modes.tolerance).argmax()]
    named = np.array(list(named_points(cell).values()))
    named = named[modes.heights(named) > heights.max() - modes.tolerance]
    found = []
    for wave in best, *named, *_locked(modes, best):
        images = np.array([wave @ operation.matrix for operation in space_group(cell)])
        is_equal = np.abs(modes.heights(images) - modes.heights(wave[None])) < modes.tolerance
        found += [wave, *images[is_equal]]
    waves = np.array(found).round(9) % 1
    return waves[np.sort(np.unique(waves, axis=0, return_index=True)[1])]


def _climbed(modes: Modes, wave: Floats, step: float) -> Floats:
    """The maximum of J(q) that is uphill from a wave vector (axes,)."""
    moves = np.array(list(product((0, 1, -1), repeat=len(wave))))
    for size in step / 2.0 ** np.arange(1, _HALVINGS + 1):
        while True:
            heights = modes.heights(wave + size * moves)
            if heights.max() < heights[0] + modes.tolerance:
                break
            wave = wave + size * moves[heights.argmax()]
    return wave


def _locked(modes: Modes, wave: Floats) -> list[Floats]:
    """The short period near a collinear mode that has a lower energy than it, if there is one.

    Spins of fixed length make a square wave of such a mode, and its harmonics cost energy. The
    axial Ising model orders at a maximum of J(q), but ends with a period of four.
    """
    rng = np.random.default_rng(0)
    vector = modes.polarisation(wave, rng)
    if np.abs(np.sum(vector**2, axis=1)).sum() < ALIGNED or modes.degeneracy(wave) > 1:
        return []

    def energy(q: Floats, period: int) -> float:
        """The lowest of the square waves at q, which pass through `period` phases."""
        angles = 2 * np.pi * (np.arange(period) + np.arange(_SHIFTS)[:, None] / _SHIFTS) / period
        waves = np.multiply.outer(np.exp(1j * angles), modes.polarisation(q, rng))
        spins = unit_spins(waves.real, rng).reshape(_SHIFTS, period, -1)
        harmonics = np.fft.fft(spins, axis=1, norm="forward")
        couplings = modes.at(np.outer(np.fft.fftfreq(period, 1 / period), q))
        return float(
            -np.einsum("ska,kab,skb->s", harmonics.conj(), couplings, harmonics).real.max()
        )

    near = [(np.round(wave * period) / period, period) for period in range(1, LONGEST_LOCK + 1)]
    near.sort(key=lambda pair: float(np.abs(pair[0] - wave).sum()))
    energies = np.array([energy(*pair) for pair in near])
    lowest = int(np.argmax(energies < energies.min() + modes.tolerance))
    return [near[lowest][0]] if energies[lowest] < energy(wave, _PHASES) - modes.tolerance else []


def misfits(waves: Floats, shape: tuple[int, ...]) -> Floats:
    """From each wave vector (count, axes) to the box's nearest, in its steps δq. The same shape."""
    steps = waves * shape
    return steps.round() - steps


def worst_misfit(modes: Modes, waves: Floats, shape: tuple[int, ...]) -> Floats | None:
    """The first of the favoured `waves` (count, axes) that a periodic box clearly cannot hold.

    The box need only hold one arm of a star, or some other point of a ring of maxima.
    """
    heights, sizes = modes.heights(waves), np.abs(misfits(waves, shape)).max(axis=1)
    for wave, height in zip(waves, heights, strict=True):
        if sizes[np.abs(heights - height) < modes.tolerance].min() <= MISFITS:
            continue
        if height < heights[0] - modes.tolerance:
            return wave
        grid = cell_coordinates(shape) / shape
        nearest = _climbed(modes, grid[modes.heights(grid).argmax()], 1 / max(shape))
        as_good = modes.heights(wave + FITS * np.eye(len(shape)) / shape).min()
        is_held = np.abs(misfits(nearest, shape)).max() <= MISFITS
        if not (is_held and modes.heights(nearest[None])[0] > as_good - modes.tolerance):
            return wave
    return None


def fitting_shape(
    waves: Floats, cell: Cell, fewest: int, most: int, ratio: float = SIMILAR_SIDES
) -> tuple[int, ...]:
    """The smallest box with sides of similar length that holds some wave vectors (count, axes).

    It has at least `fewest` sites. If none of up to `most` holds them all, it is the best of those.
    No side is more than `ratio` times as long as the shortest.

    >>> square = Cell.at([[1, 0], [0, 1]], [[0, 0]])
    >>> fitting_shape(np.array([[0, 1 / 7]]), square, fewest=100, most=1000)
    (10, 14)
    """
    units = np.linalg.norm(cell.vectors, axis=1)
    # A side along which nothing is modulated is even, in case something alternates after all.
    waves = np.vstack([waves, ~(np.abs(waves - waves.round()) > FITS / most).any(axis=0) / 2])
    length = (fewest / cell.basis * units.prod()) ** (1 / cell.axes)
    tried: list[tuple[float, tuple[int, ...]]] = []
    while True:
        sides, distances = [], []
        for values, unit in zip(waves.T, units, strict=True):
            first = max(THIN, int(np.ceil(round(length / unit, 6))))
            options = np.arange(first, int(ratio * first) + 1)
            steps = np.outer(options, values)
            gaps = np.abs(steps - steps.round()).max(axis=1)
            distance = np.where(gaps <= FITS, 0.0, gaps / options)
            sides.append(int(options[distance.argmin()]))
            distances.append(float(distance.min()))
        if tried and prod(sides) * cell.basis > most:
            return min(tried, key=lambda pair: pair[0])[1]
        if not any(distances):
            return tuple(sides)
        tried.append((max(distances), tuple(sides)))
        length += units.min()
