"""Decide whether a crossing of ξ/L is a continuous transition, first order, or undecided."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from phaselab.criticality import classes, histograms, placing
from phaselab.criticality.coexistence import starts_differ
from phaselab.criticality.crossing import CriticalPoint, crossings
from phaselab.criticality.curves import Curves, measured
from phaselab.criticality.extrapolation import Limit
from phaselab.criticality.runs import scatter
from phaselab.criticality.transition_search import TransitionSearch
from phaselab.criticality.windows import Window
from phaselab.thresholds import (
    BARRIER,
    COMPATIBLE,
    EDGE_LEVEL,
    ORDERED_LEVEL,
    SHARPEST_NU,
    STANDARD_ERRORS,
)
from phaselab.transitions import Transition, TransitionKind


def classify_crossing(
    search: TransitionSearch, found: CriticalPoint | None, windows: Sequence[Window]
) -> Transition:
    """The transition at a crossing, with the evidence for its kind. `docs/scaling.md` has the
    rules.

    Args:
        search: the interval and its runs.
        found: the extrapolated position and exponents, or None if the sizes cannot be compared.
        windows: each size's curves and histograms round the crossing.
    """
    by_quantity = list(zip(*(window.histograms for window in windows), strict=True))
    curves = [window.curves for window in windows]
    shapes = [histograms.described(own) for own in by_quantity]
    deepening = [own for own in by_quantity if histograms.deepening(own)]
    # Chains that are frozen in different defects have several peaks too.
    shortage = search.shortage([window.runs for window in windows])
    has_barrier = not shortage and any(own[-1].barrier > BARRIER for own in deepening)
    common: dict[str, Any] = {"histograms": sum(by_quantity, ()), "curves": curves}
    if found is None or not all(window.resolved for window in windows):
        advice = "Raise scaling.budget." if search.setup.simulator else "Add points there."
        unresolved = f"The points do not resolve a crossing of the sizes' curves. {advice}"
        kind: TransitionKind = "first_order" if has_barrier else "undecided"
        return search.transition(
            kind, _bracket(search), evidence=(*shapes, *shortage, unresolved), **common
        )

    common["crossings"] = crossings(curves, found.position.value, search.path)
    position = found.position
    if not found.is_clear:
        rough = _bracket(search)
        position = rough.widened(min(abs(position.value - rough.value), 2 * rough.error))
    dip, sharp = _binder_dip(search, curves), _too_sharp(search, found, curves)
    # The dip only stands in for two peaks that the histograms cannot resolve.
    dip = [] if any(map(histograms.stays_shallow, by_quantity)) else dip
    landau = _landau(search)
    # A weak first-order transition shows both ways long before its barrier is high.
    if has_barrier or (found.is_clear and sharp and (deepening or dip)):
        evidence = *shapes, *dip, *sharp, *landau, *shortage
        return search.transition("first_order", position, evidence=evidence, **common)

    nu, eta, dimensions = found.nu, found.eta, search.setup.dimensions
    doubts = shortage + _doubts(search, found, windows) + dip + sharp + landau
    if deepening or (dimensions > 2 and any(histograms.has_two_peaks(o[-1]) for o in by_quantity)):
        doubts.append("Those two peaks may be a weak first-order transition. Try larger sizes.")
    crossed = []
    if found.is_clear:
        common |= {"nu": nu.value, "nu_error": nu.error, "eta": eta.value, "eta_error": eta.error}
        common["collapse"] = found.collapse
        crossed.append(
            f"ξ/L is {np.exp(found.level):.3f} on all sizes there. It falls with size on one side "
            f"and grows on the other, by {found.separation:.0f} standard errors or more."
        )
    allowed, by_symmetry = _classes(search, found)
    if doubts:
        evidence = *crossed, *shapes, *doubts, *([by_symmetry] if found.is_clear else [])
        return search.transition("undecided", position, evidence=evidence, **common)
    gradual = f"ν is clearly above ½. A first-order transition would tend to 1/{dimensions}."
    evidence = *crossed, *shapes, gradual, by_symmetry
    return search.transition("continuous", position, classes=allowed, evidence=evidence, **common)


def _classes(search: TransitionSearch, found: CriticalPoint) -> tuple[tuple[str, ...], str]:
    """The classes that both the symmetry and the exponents allow, and a sentence on the two."""
    order, setup = search.order, search.setup
    start = [run for run in setup.scans[-1] if run.position == search.interval.disordered]
    is_whole = all(
        measured(start, number, search.boxes[-1], search.path.thermal).levels[0, 0] < ORDERED_LEVEL
        for number in range(len(setup.orders))
        if number != search.number
    )
    count = order.components
    possible = classes.of_symmetry(setup.dimensions, count, order.cubic, found.nu, is_whole)
    allowed = tuple(one.name for one in classes.within_errors(possible, found.nu, found.eta))
    text = f"The order has {count} component{'s' if count > 1 else ''}"
    if not is_whole:
        return allowed, f"{text}, but it sets in beside another, so fewer may be critical."
    if not (expected := [one for one in possible if one.components]):
        return allowed, f"{text}, and no listed class has that symmetry."
    named = [one for one in expected if one.name in allowed] or expected[:1]
    text += f", as in {' and '.join(one.name for one in named)}."
    if named[0].name in allowed:
        return allowed, text
    return allowed, (
        f"{text} But that has ν = {named[0].nu:.3f} and η = {named[0].eta:.3f}, which these "
        "exponents miss. So the sizes are too small to show the class. Try larger ones."
    )


def _doubts(search: TransitionSearch, found: CriticalPoint, windows: Sequence[Window]) -> list[str]:
    """What speaks against trusting the errors, or the exponents as a critical point's."""
    nu, eta = found.nu, found.eta
    doubts = [
        f"Ordered and disordered starts disagree on L = {box.side:g}. Raise scaling.budget."
        for box, window in zip(search.boxes, windows, strict=True)
        if starts_differ([run for run in window.runs if run.precise], search.number)
    ][-1:]
    if not found.is_clear:
        advice = "Try sizes that differ more, or more samples."
        return [*doubts, f"The curves of ξ/L do not clearly cross. {advice}"]
    if found.inverse_nu.value + COMPATIBLE * found.inverse_nu.error > 1 / SHARPEST_NU:
        doubts.append(
            f"ν = {nu.value:.2f} ± {nu.error:.2f} is not clearly above ½, so a first-order "
            f"transition, which tends to 1/{search.setup.dimensions}, is not ruled out."
        )
    if eta.value < -STANDARD_ERRORS * eta.error:
        doubts.append("η is negative, which no critical point allows. Try larger sizes.")
    return doubts


def _binder_dip(search: TransitionSearch, curves: Sequence[Curves]) -> list[str]:
    """A sentence if Binder's cumulant dips below its Gaussian value, more deeply with size.

    For n components that value is 1 − (1 + 2/n)/3. A mixture of two phases falls below it.
    """
    gaussian = 1 - (1 + 2 / search.order.components) / 3
    # A critical point may have a dip too, of one depth on all sizes at the same ξ/L.
    bottom = max(one.levels[0].min() for one in (curves[0], curves[-1]))
    tables = [one.of("binder")[:, one.levels[0] >= bottom] for one in (curves[0], curves[-1])]
    if not all(table.size for table in tables):
        return []
    small, large = (table[:, table[0].argmin()] for table in tables)
    depth = np.minimum(small, gaussian) - large
    if depth[0] <= STANDARD_ERRORS * scatter(depth) or curves[-1].source != "reweighted":
        return []
    return [
        f"Binder's cumulant dips below the {gaussian:.3f} of a disordered phase, further with "
        f"size: to {large[0]:.3f} ± {scatter(large):.3f} at L = {search.sides[-1]:g}."
    ]


def _too_sharp(
    search: TransitionSearch, found: CriticalPoint, curves: Sequence[Curves]
) -> list[str]:
    """Sentences on growth with size that no critical point has: ν < ½, or χ faster than L².

    In two dimensions a first-order transition has ν = ½ and χ ∝ L², so neither can tell.
    """
    dimensions, signs = search.setup.dimensions, []
    if dimensions < 3:
        return []
    if found.inverse_nu.value - STANDARD_ERRORS * found.inverse_nu.statistical > 1 / SHARPEST_NU:
        signs.append(
            f"The curves sharpen with ν = {found.nu.value:.2f}, below the ½ of any known critical "
            f"point. A first-order transition tends to 1/{dimensions}."
        )
    tables = [one.of("susceptibility") for one in curves[-2:]]
    peaks = [int(table[0].argmax()) for table in tables]
    growth = tables[1][:, peaks[1]] - tables[0][:, peaks[0]]
    power = growth / np.log(search.sides[-1] / search.sides[-2])
    is_inside = 0 < peaks[0] < tables[0].shape[1] - 1
    # η ≥ 0 bounds a critical point's power by 2. No correction takes it half-way to d.
    if is_inside and power[0] - scatter(power) > max(
        1 + dimensions / 2, 2 + STANDARD_ERRORS * scatter(power)
    ):
        signs.append(
            f"The susceptibility's peak grows as L^({power[0]:.1f} ± {scatter(power):.1f}). A "
            f"critical point allows 2 at most, and a first-order transition gives {dimensions}."
        )
    return signs


def _landau(search: TransitionSearch) -> list[str]:
    if not search.order.cubic or search.setup.dimensions < 3:
        return []
    return [
        "The symmetry allows a term of third order in the order parameter, so in three dimensions "
        "a first-order transition is expected."
    ]


def _bracket(search: TransitionSearch) -> Limit:
    """The points between which ξ/L rises to what a critical point has, and their drift."""
    ends = []
    for curve in placing.rising_curves(search)[-2:]:
        first, last = np.searchsorted(curve.heights, [EDGE_LEVEL, 0.0])
        count = len(curve.positions)
        ends.append(
            curve.positions[[np.clip(first - 1, 0, count - 2), np.clip(last, 1, count - 1)]]
        )
    found = Limit(float(ends[1].mean()), 0.0, float(np.ptp(ends[1])) / 2)
    # What is left of a drift as slow as 1/L.
    lever = max(1.0, search.sides[-2] / (search.sides[-1] - search.sides[-2]))
    return found.widened(lever * (float(ends[0].mean()) - found.value))
