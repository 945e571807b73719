"""Each size's curves and distributions round the crossing, reweighted where that is possible."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality import placing
from phaselab.criticality.crossing import CriticalPoint, critical_point
from phaselab.criticality.curves import GRID, Box, Curves, fitted, joined
from phaselab.criticality.histograms import MOMENT, has_two_peaks, histogram
from phaselab.criticality.reweighting import Ensemble, overlap
from phaselab.criticality.runs import Run, by_position, replicas
from phaselab.criticality.transition_search import TransitionSearch
from phaselab.thresholds import WINDOW
from phaselab.transitions import Histogram

# Positions round the susceptibility's peak at which two peaks of the order are looked for.
_TRIED = 5


@dataclass(frozen=True, eq=False)
class Window:
    """One size round the crossing.

    Attributes:
        other: the same points joined in another way, for the error of joining them.
        histograms: of the order, and for reweighted runs of the energy.
        resolved: whether the window holds more than one point.
    """

    runs: Sequence[Run]
    curves: Curves
    other: Curves
    histograms: Sequence[Histogram]
    resolved: bool = True


def measure_crossing(search: TransitionSearch) -> tuple[CriticalPoint | None, list[Window]]:
    """Measure the window round the crossing, if more can be measured, and analyse it."""
    level = placing.crossing_level(placing.rising_curves(search), search.sign)
    for attempt in range(2):
        if search.setup.simulator:
            places = placing.across_window(search, level)
            search.measure(places, 3 * len(search.sizes) / len(places), 0.5 if attempt else 1.0)
        with search.setup.workspace.timing("scaling"):
            can_reweight = all(overlap(search.precise(size)) for size in search.sizes)
            windows = [
                _reweighted(search, size) if can_reweight else _interpolated(search, size, level)
                for size in search.sizes
            ]
            found, other = (
                critical_point(curves, search.sign, level, search.setup.dimensions)
                for curves in ([v.curves for v in windows], [v.other for v in windows])
            )
        # The trials may have misplaced the window.
        if found is None or abs(found.level - level) < 0.6 * WINDOW:
            break
        level = found.level
    return found.widened(other) if found and other else found, windows


def _reweighted(search: TransitionSearch, size: int) -> Window:
    box, ensemble = search.boxes[size], Ensemble(search.precise(size))
    curves = ensemble.curves(search.number, box, search.path.thermal)
    peak = int(curves.of("susceptibility")[0].argmax())
    tried = np.unique((peak + 3 * (np.arange(_TRIED) - _TRIED // 2)).clip(0, GRID - 1))
    moments = _moments(ensemble.runs, search.number)
    order = _most_split(((moments, ensemble.weights(x)) for x in curves.positions[tried]), box)
    energies = np.concatenate([run.energies for run in ensemble.runs]) / box.sites
    weights = ensemble.weights(curves.positions[peak])
    energy = histogram(energies, weights, box, search.path.conjugate, tilts=True)
    return Window(ensemble.runs, curves, curves, (order, energy))


def _interpolated(search: TransitionSearch, size: int, level: float) -> Window:
    points = search.points(size)
    heights = placing.RisingCurve.of_levels(points, search.sign).heights[:: search.sign]
    inside = np.flatnonzero(np.abs(heights - level) < 2 * WINDOW)
    # The points next to the window hold the curve's ends.
    ends = [*inside, np.abs(heights - level).argmin()]
    points = points.part(slice(max(0, min(ends) - 1), max(ends) + 2))
    count = len(points.positions)
    grid = np.linspace(points.positions[0], points.positions[-1], GRID)
    curves = fitted(points, min(3, count - 1))
    other = fitted(points, 4) if count > 5 else joined(points, grid)
    runs = by_position([run for run in search.runs[size] if run.origin != "mixed"])
    strongest = points.positions[np.argsort(-points.of("susceptibility")[0])]
    samples = (
        (_moments(runs[x], search.number), replicas(np.concatenate([r.groups for r in runs[x]])))
        for x in strongest[:_TRIED]
    )
    used = [run for position in points.positions for run in runs[position]]
    return Window(used, curves, other, (_most_split(samples, points.box),), len(inside) > 1)


def _moments(runs: Sequence[Run], order: int) -> Floats:
    return np.sqrt(np.concatenate([run.powers[0, order] for run in runs]))


def _most_split(samples: Iterable[tuple[Floats, Floats]], box: Box) -> Histogram:
    """Of some sets of moments and weights, the one with the deepest valley, or else the middle."""
    found = [histogram(moments, weights, box, MOMENT, tilts=False) for moments, weights in samples]
    split = [one for one in found if has_two_peaks(one)]
    return max(split, key=lambda one: one.barrier, default=found[len(found) // 2])
