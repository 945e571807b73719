"""Close in on the place where ξ/L is the same on every size."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.curves import Curves, measured
from phaselab.criticality.transition_search import Place, TransitionSearch
from phaselab.thresholds import EDGE_LEVEL, HIGHEST_LEVEL, LOWEST_LEVEL, OVERLAP, WINDOW

MOST_ROUNDS = 12
_MOST_POSITIONS = 9


@dataclass(frozen=True, eq=False)
class RisingCurve:
    """A rough quantity that rises along `positions` (points,), which may themselves fall."""

    positions: Floats
    heights: Floats

    @classmethod
    def of(cls, positions: Floats, heights: Floats, sign: int) -> "RisingCurve":
        # A tenth of every command's start would go to these parts of SciPy.
        from scipy.optimize import isotonic_regression

        rising = isotonic_regression(heights[::sign]).x
        return cls(positions[::sign], rising + 1e-9 * np.arange(len(rising)))

    @classmethod
    def of_levels(cls, points: Curves, sign: int) -> "RisingCurve":
        return cls.of(points.positions, points.levels[0], sign)

    def where(self, heights: Floats | float) -> Floats:
        return np.asarray(np.interp(heights, self.heights, self.positions))

    def next_try(self, height: float, step: float, limits: tuple[float, float]) -> float | None:
        """Where to look for `height`, or None if points at most `step` apart enclose it."""
        above = int(np.searchsorted(self.heights, height))
        if np.abs(self.heights - height).min() < step / 8:
            return None
        if above in (0, len(self.heights)):
            end, other = (0, -1) if above == 0 else (-1, 0)
            span = self.positions[end] - self.positions[other]
            needed = abs(height - self.heights[end]) / max(np.ptp(self.heights), step / 8)
            beyond = float(np.clip(self.positions[end] + span * np.clip(needed, 0.1, 2), *limits))
            return None if np.isclose(beyond, self.positions[end], 1e-9, 0) else beyond
        (low, high), (start, stop) = (
            v[above - 1 : above + 1] for v in (self.heights, self.positions)
        )
        if high - low <= step:
            return None
        # Quarters halve the gap at least every other round, and let several heights share a try.
        share = np.clip(round(4 * (height - low) / (high - low)), 1, 3) / 4
        return float(start + share * (stop - start))


def rising_curves(search: TransitionSearch) -> list[RisingCurve]:
    return [RisingCurve.of_levels(search.points(size), search.sign) for size in search.sizes]


def crossing_level(found: Sequence[RisingCurve], sign: int) -> float:
    """The ln ξ/L below which the largest size lags the smallest, and above which it leads."""
    low = max(LOWEST_LEVEL, *(profile.heights[0] for profile in (found[0], found[-1])))
    high = min(HIGHEST_LEVEL, *(profile.heights[-1] for profile in (found[0], found[-1])))
    if low >= high:
        return EDGE_LEVEL
    levels = np.linspace(low, high, 60)
    lags = np.sign(sign * (found[-1].where(levels) - found[0].where(levels)))
    return float(levels[np.cumsum(lags).argmax()])


def close_in(
    search: TransitionSearch, has_jumped: Callable[[], bool], edge_only: bool = False
) -> None:
    """Try positions until each size is resolved round the crossing, or round ξ = L/2."""
    for _ in range(MOST_ROUNDS):
        found = rising_curves(search)
        heights = [EDGE_LEVEL] if edge_only else crossing_level(found, search.sign) + _offsets()
        tries = _tries(search, dict(enumerate(found)), heights)
        if not tries or not search.can_try or has_jumped():
            return
        search.try_out(tries)


def seek_jump(search: TransitionSearch, has_jumped: Callable[[], bool]) -> None:
    """Try positions until it is resolved where a disordered start orders, on the largest size.

    At a first-order transition the ordered start lasts there too. With both starts counted, the
    search would end where the ordered one melts, and the two would never be seen apart.
    """
    size = len(search.boxes) - 1
    for _ in range(MOST_ROUNDS // 3):
        runs = [run for run in search.runs[size] if run.origin in ("own", "disordered")]
        points = measured(runs, search.number, search.boxes[size], search.path.thermal)
        tries = _tries(search, {size: RisingCurve.of_levels(points, search.sign)}, [EDGE_LEVEL])
        if not tries or not search.can_try or has_jumped():
            return
        search.try_out(tries)
    # No disordered start has ordered, so the scan's own order may be metastable. Look beyond it.
    anchor, scanned = search.interval.ordered, [run.position for run in runs if run.origin == "own"]
    beyond = sorted(x for x in scanned if search.sign * (x - anchor) > 0)[:: search.sign]
    if beyond and search.can_try and not has_jumped():
        search.try_out([(size, x) for x in beyond[:2]])


def _tries(
    search: TransitionSearch, found: dict[int, RisingCurve], heights: Sequence[float] | Floats
) -> list[Place]:
    places = {
        (size, position)
        for size, profile in found.items()
        for height in heights
        if (position := profile.next_try(height, 1.5 * WINDOW, search.interval.limits)) is not None
    }
    return sorted(places)


def across_window(search: TransitionSearch, level: float) -> list[Place]:
    """Where the final runs go: the window's ends and middle, and between if those are far apart."""
    places = []
    for size, profile in enumerate(rising_curves(search)):
        marks = profile.where(level + _offsets())
        nearest = min(search.runs[size], key=lambda run: abs(run.position - marks[1]))
        widths = np.ptp(marks) * nearest.energies.std()
        count = int(np.clip(np.ceil(widths / (OVERLAP / 2)) + 1, 3, _MOST_POSITIONS))
        positions = np.interp(np.linspace(0, 2, count), [0, 1, 2], marks)
        places += [(size, position) for position in np.unique(positions).tolist()]
    return places


def _offsets() -> Floats:
    return WINDOW * np.array([-1.0, 0.0, 1.0])
