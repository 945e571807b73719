"""Judge a stretch in which the curves of all sizes are expected to cross."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from phaselab.criticality import classes, histograms, placing
from phaselab.criticality.coexistence import starts_differ
from phaselab.criticality.crossing import Critical, crossings
from phaselab.criticality.curves import Curves, measured
from phaselab.criticality.extrapolation import Limit
from phaselab.criticality.focus import Focus
from phaselab.criticality.runs import scatter
from phaselab.criticality.views import View
from phaselab.thresholds import (
    BARRIER,
    COMPATIBLE,
    EDGE_LEVEL,
    ORDERED_LEVEL,
    SHARPEST_NU,
    STANDARD_ERRORS,
)
from phaselab.transitions import Transition, TransitionKind


def judge(focus: Focus, found: Critical | None, views: Sequence[View]) -> Transition:
    by_quantity = list(zip(*(view.histograms for view in views), strict=True))
    curves = [view.curves for view in views]
    shapes = [histograms.described(own) for own in by_quantity]
    deepening = [own for own in by_quantity if histograms.deepening(own)]
    # Chains that are frozen in different defects have several peaks too.
    shortage = focus.shortage([view.runs for view in views])
    has_barrier = not shortage and any(own[-1].barrier > BARRIER for own in deepening)
    common: dict[str, Any] = {"histograms": sum(by_quantity, ()), "curves": curves}
    if found is None or not all(view.resolved for view in views):
        advice = "Raise scaling.budget." if focus.bench.simulator else "Add points there."
        unresolved = f"The points do not resolve a crossing of the sizes' curves. {advice}"
        kind: TransitionKind = "first_order" if has_barrier else "undecided"
        return focus.transition(
            kind, _bracket(focus), evidence=(*shapes, *shortage, unresolved), **common
        )

    common["crossings"] = crossings(curves, found.position.value, focus.path)
    position = found.position
    if not found.is_clear:
        rough = _bracket(focus)
        position = rough.widened(min(abs(position.value - rough.value), 2 * rough.error))
    dip, sharp = _binder_dip(focus, curves), _too_sharp(focus, found, curves)
    landau = _landau(focus)
    # A weak first-order transition shows both ways long before its barrier is high.
    if has_barrier or (found.is_clear and sharp and (deepening or dip)):
        evidence = *shapes, *dip, *sharp, *landau, *shortage
        return focus.transition("first_order", position, evidence=evidence, **common)

    nu, eta, dimensions = found.nu, found.eta, focus.bench.dimensions
    doubts = shortage + _doubts(focus, found, views) + dip + sharp + landau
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
    allowed, by_symmetry = _classes(focus, found)
    if doubts:
        evidence = *crossed, *shapes, *doubts, *([by_symmetry] if found.is_clear else [])
        return focus.transition("undecided", position, evidence=evidence, **common)
    gradual = f"ν is clearly above the 1/{dimensions} of a first-order transition."
    evidence = *crossed, *shapes, gradual, by_symmetry
    return focus.transition("continuous", position, classes=allowed, evidence=evidence, **common)


def _classes(focus: Focus, found: Critical) -> tuple[tuple[str, ...], str]:
    """The classes that both the symmetry and the exponents allow, and a sentence on the two."""
    order, bench = focus.order, focus.bench
    start = [run for run in bench.scans[-1] if run.position == focus.stretch.disordered]
    is_whole = all(
        measured(start, number, focus.boxes[-1], focus.path.thermal).levels[0, 0] < ORDERED_LEVEL
        for number in range(len(bench.orders))
        if number != focus.number
    )
    count = order.components
    possible = classes.of_symmetry(bench.dimensions, count, order.cubic, found.nu, is_whole)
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


def _doubts(focus: Focus, found: Critical, views: Sequence[View]) -> list[str]:
    """What speaks against trusting the errors, or the exponents as a critical point's."""
    nu, eta = found.nu, found.eta
    doubts = [
        f"Ordered and disordered starts disagree on L = {box.side:g}. Raise scaling.budget."
        for box, view in zip(focus.boxes, views, strict=True)
        if starts_differ([run for run in view.runs if run.precise], focus.number)
    ][-1:]
    if not found.is_clear:
        advice = "Try sizes that differ more, or more samples."
        return [*doubts, f"The curves of ξ/L do not clearly cross. {advice}"]
    if found.sharpening.value + COMPATIBLE * found.sharpening.error > 1 / SHARPEST_NU:
        doubts.append(
            f"ν = {nu.value:.2f} ± {nu.error:.2f} is not clearly above ½, so a first-order "
            f"transition, which tends to 1/{focus.bench.dimensions}, is not ruled out."
        )
    if eta.value < -STANDARD_ERRORS * eta.error:
        doubts.append("η is negative, which no critical point allows. Try larger sizes.")
    return doubts


def _binder_dip(focus: Focus, curves: Sequence[Curves]) -> list[str]:
    """A mixture of two phases scatters more than a Gaussian does, and ever more with size."""
    gaussian = 1 - (1 + 2 / focus.order.components) / 3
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
        f"size: to {large[0]:.3f} ± {scatter(large):.3f} at L = {focus.sides[-1]:g}."
    ]


def _too_sharp(focus: Focus, found: Critical, curves: Sequence[Curves]) -> list[str]:
    """Growth with size that no critical point has. In a plane the two kinds are too alike."""
    dimensions, signs = focus.bench.dimensions, []
    if dimensions < 3:
        return []
    if found.sharpening.value - STANDARD_ERRORS * found.sharpening.statistical > 1 / SHARPEST_NU:
        signs.append(
            f"The curves sharpen with ν = {found.nu.value:.2f}, below the ½ of any known critical "
            f"point. A first-order transition tends to 1/{dimensions}."
        )
    tables = [one.of("susceptibility") for one in curves[-2:]]
    peaks = [int(table[0].argmax()) for table in tables]
    growth = tables[1][:, peaks[1]] - tables[0][:, peaks[0]]
    power = growth / np.log(focus.sides[-1] / focus.sides[-2])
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


def _landau(focus: Focus) -> list[str]:
    if not focus.order.cubic or focus.bench.dimensions < 3:
        return []
    return [
        "The symmetry allows a term of third order in the order parameter, so in three dimensions "
        "a first-order transition is expected."
    ]


def _bracket(focus: Focus) -> Limit:
    """The points between which ξ/L rises to what a critical point has, and their drift."""
    ends = []
    for profile in placing.profiles(focus)[-2:]:
        first, last = np.searchsorted(profile.heights, [EDGE_LEVEL, 0.0])
        count = len(profile.positions)
        ends.append(
            profile.positions[[np.clip(first - 1, 0, count - 2), np.clip(last, 1, count - 1)]]
        )
    found = Limit(float(ends[1].mean()), 0.0, float(np.ptp(ends[1])) / 2)
    # What is left of a drift as slow as 1/L.
    lever = max(1.0, focus.sides[-2] / (focus.sides[-1] - focus.sides[-2]))
    return found.widened(lever * (float(ends[0].mean()) - found.value))
