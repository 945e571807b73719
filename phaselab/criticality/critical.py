"""Judge a stretch in which the curves of all sizes are expected to cross."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phaselab.criticality import classes, histograms, placing
from phaselab.criticality.coexistence import starts_differ
from phaselab.criticality.crossing import Critical, critical_point, crossings
from phaselab.criticality.curves import GRID, Curves, fitted, joined
from phaselab.criticality.extrapolation import Limit
from phaselab.criticality.focus import Focus
from phaselab.criticality.reweighting import Ensemble, overlap
from phaselab.criticality.rules import BARRIER, COMPATIBLE, SHARPEST_NU, SIGMAS, WINDOW
from phaselab.criticality.runs import Run, by_position, replicas
from phaselab.transitions import Histogram, Transition, TransitionKind


@dataclass(frozen=True, eq=False)
class View:
    """One size round the crossing. `other` joins its points in another way, to see what that does."""

    runs: Sequence[Run]
    curves: Curves
    other: Curves
    histogram: Histogram
    resolved: bool


def examine(focus: Focus) -> tuple[Critical | None, list[View]]:
    """Measure the window round the crossing, if more can be measured, and analyse it."""
    level = placing.crossing_level(placing.profiles(focus), focus.sign)
    for attempt in range(2):
        if focus.bench.simulator:
            places = placing.across_window(focus, level)
            focus.measure(places, 3 * len(focus.sizes) / len(places), 0.5 if attempt else 1.0)
        with focus.bench.workspace.timing("scaling"):
            views = [_view(focus, size, level) for size in focus.sizes]
            found, other = (
                critical_point(curves, focus.sign, level, focus.bench.dimensions)
                for curves in ([v.curves for v in views], [v.other for v in views])
            )
        # The trials may have misplaced the window.
        if found is None or abs(found.level - level) < 0.6 * WINDOW:
            break
        level = found.level
    return found.widened(other) if found and other else found, views


def _view(focus: Focus, size: int, level: float) -> View:
    box, runs = focus.boxes[size], focus.precise(size)
    centre = float(placing.profiles(focus)[size].where(level))
    if runs and overlap(runs):
        ensemble = Ensemble(runs)
        curves = ensemble.curves(focus.number, box, focus.path.thermal)
        energies = np.concatenate([run.energies for run in ensemble.runs]) / box.sites
        name = "energy" if focus.path.thermal else f"d(E/T)/d{focus.path.parameter}"
        shape = histograms.histogram(energies, ensemble.weights(centre), box, name, tilts=True)
        return View(runs, curves, curves, shape, resolved=True)

    points = focus.points(size)
    heights = placing.Profile.of_levels(points, focus.sign).heights[:: focus.sign]
    inside = np.flatnonzero(np.abs(heights - level) < 2 * WINDOW)
    # The points next to the window hold the curve's ends.
    ends = [*inside, np.abs(points.positions - centre).argmin()]
    points = points.part(slice(max(0, min(ends) - 1), max(ends) + 2))
    count, grid = len(points.positions), np.linspace(*points.positions[[0, -1]], GRID)
    curves = fitted(points, min(3, count - 1))
    other = fitted(points, 4) if count > 5 else joined(points, grid)
    near = {x: own for x, own in by_position(focus.runs[size]).items() if x in points.positions}
    shapes = [
        histograms.histogram(
            np.sqrt(np.concatenate([run.powers[0, focus.number] for run in own])),
            replicas(np.concatenate([run.groups for run in own])),
            box,
            "order parameter",
            tilts=False,
        )
        for own in sorted(near.values(), key=lambda own: abs(own[0].position - centre))[:5]
    ]
    shape = max(shapes, key=lambda one: histograms.has_two_peaks(one) * one.barrier)
    used = [run for own in near.values() for run in own]
    return View(used, curves, other, shape, resolved=len(inside) > 1)


def judge(focus: Focus, found: Critical | None, views: Sequence[View]) -> Transition:
    shapes, curves = [view.histogram for view in views], [view.curves for view in views]
    evidence = [histograms.described(shapes)]
    has_deepened = histograms.deepening(shapes) and shapes[-1].barrier > BARRIER
    common = {"histograms": tuple(shapes), "curves": curves}
    if found is None or not all(view.resolved for view in views):
        evidence.append(
            "The order sets in between neighbouring points, so the curves' crossing is not "
            "resolved. "
            + ("Raise scaling.budget." if focus.bench.simulator else "Add points there.")
        )
        kind: TransitionKind = "first_order" if has_deepened else "undecided"
        return focus.transition(kind, _bracket(focus), evidence=tuple(evidence), **common)

    nu, eta, dimensions = found.nu, found.eta, focus.bench.dimensions
    common["crossings"] = crossings(curves, found.position.value, focus.path)
    if found.is_clear:
        evidence.insert(
            0,
            f"ξ/L is {np.exp(found.level):.3f} on all sizes there. It falls with size on one side "
            f"and grows on the other, by {found.separation:.0f} standard errors or more.",
        )
    if has_deepened:
        evidence.append(
            f"The curves sharpen with ν = {nu.value:.2f} ± {nu.error:.2f}, which tends to "
            f"1/{dimensions} at a first-order transition."
        )
        return focus.transition("first_order", found.position, evidence=tuple(evidence), **common)

    doubts = _doubts(focus, found, views)
    allowed = [] if doubts else classes.allowed(dimensions, nu, eta, focus.order.components)
    if not doubts:
        evidence.append(
            f"ν is {(nu.value - 1 / dimensions) / nu.error:.0f} errors above the 1/{dimensions} of "
            "a first-order transition."
        )
        count = focus.order.components
        if fitting := [one.name for one in allowed if one.components == count]:
            evidence.append(
                f"The order has {count} component{'s' * (count > 1)}, as in {' and '.join(fitting)}."
            )
    if found.is_clear:
        common |= {"nu": nu.value, "nu_error": nu.error, "eta": eta.value, "eta_error": eta.error}
        common["collapse"] = found.collapse
    # Without a clear crossing, the position is known only to lie in the window.
    position = found.position.widened(0 if found.is_clear else np.ptp(curves[-1].positions) / 2)
    return focus.transition(
        "undecided" if doubts else "continuous",
        position,
        classes=tuple(one.name for one in allowed),
        evidence=(*evidence, *doubts),
        **common,
    )


def _doubts(focus: Focus, found: Critical, views: Sequence[View]) -> list[str]:
    """Whatever speaks against a continuous transition, or against trusting the errors."""
    nu, eta, dimensions = found.nu, found.eta, focus.bench.dimensions
    doubts = focus.shortage([view.runs for view in views])
    doubts += [
        f"Ordered and disordered starts disagree on L = {box.side:g}. Raise scaling.budget."
        for box, view in zip(focus.boxes, views, strict=True)
        if starts_differ([run for run in view.runs if run.precise], focus.number)
    ][-1:]
    if not found.is_clear:
        return [*doubts, "The curves of ξ/L do not clearly cross. Try sizes that differ more."]
    if histograms.has_two_peaks(last := views[-1].histogram) and (
        dimensions > 2 or histograms.deepening([view.histogram for view in views])
    ):
        doubts.append(f"Two peaks at L = {last.size:g} may be a weak first-order transition.")
    if found.sharpening.value + COMPATIBLE * found.sharpening.error > 1 / SHARPEST_NU:
        doubts.append(
            f"ν = {nu.value:.2f} ± {nu.error:.2f} is not clearly above ½, so a first-order "
            f"transition, which tends to 1/{dimensions}, is not ruled out."
        )
    if eta.value < -SIGMAS * eta.error:
        doubts.append(
            "η is negative, which no critical point allows: these sizes do not scale yet."
        )
    if focus.order.cubic and dimensions > 2:
        doubts.append(
            "The symmetry allows a term of third order in the order parameter, which in three "
            "dimensions makes a transition first order. Larger sizes would show it."
        )
    return doubts


def _bracket(focus: Focus) -> Limit:
    """The middle of the largest size's steepest step, which may lie anywhere within it."""
    profile = placing.profiles(focus)[-1]
    step = int(np.diff(profile.heights).argmax())
    ends = profile.positions[step : step + 2]
    return Limit(float(ends.mean()), 0.0, float(np.ptp(ends)) / 2)
