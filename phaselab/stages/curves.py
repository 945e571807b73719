"""Measure observables, decision functions and order parameters along a line of points."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.order import OrderParameter
from phaselab.physics.points import Point, varying
from phaselab.records import Classifier, Curve
from phaselab.simulation.statistics import estimate
from phaselab.stages.collecting import Samples
from phaselab.thresholds import STANDARD_ERRORS


def distinct_orders(classifiers: Sequence[Classifier]) -> list[OrderParameter]:
    """The non-trivial order parameters of some classifiers, each formula once, or else all."""
    orders = [order for classifier in classifiers for order in classifier.order_parameters]
    return list(
        {order.text: order for order in [o for o in orders if not o.trivial] or orders}.values()
    )


def line_parameter(points: Sequence[Point]) -> str | None:
    """The first parameter that tells all points apart, so that a curve against it has a meaning."""
    distinct = (name for name in varying(points) if len({p[name] for p in points}) == len(points))
    return next(distinct, None)


def measure(
    samples: Sequence[Samples],
    classifiers: Sequence[Classifier],
    sites: int,
    shape: tuple[int, ...] | None = None,
) -> tuple[Curve, ...]:
    """Return curves against `line_parameter`, or else against the points' numbers.

    The model's order parameter and its square come first, where the samples were simulated. What
    was learned at a peak is measured on the points' `snapshots`, of `shape` cells.
    """
    line = _Line(samples, line_parameter([point.parameters for point in samples]), sites)
    curves = []
    square = None
    for name in [n for n in samples[0].observables if all(n in p.observables for p in samples)][:1]:
        series = [point.observables[name] for point in line.points]
        square = line.curve(f"{name}²", "observable", [values**2 for values in series], series)
        curves += [line.curve(name, "observable", series, series), square]
    for classifier in classifiers:
        shifted = [classifier.form(_features(point, classifier, shape)) for point in line.points]
        curves.append(_decision_curve(classifier, shifted, line, square))
    for order in distinct_orders(classifiers):
        if order.waves is None or (order.is_cluster_average and order.rank in samples[0].features):
            if order.waves is not None and len(order.colours) != len(classifiers[0].colours):
                continue
            amplitudes = (order.amplitudes(point.features[order.rank]) for point in line.points)
            series = [np.linalg.norm(values, axis=1) for values in amplitudes]
        else:
            kept = [point.snapshots for point in line.points]
            series = [order.measure(spins, shape) for spins in kept if spins is not None]
        curves += [line.curve(order.text, "order", series, series)] if series else []
    return tuple(curves)


def _features(point: Samples, classifier: Classifier, shape: tuple[int, ...] | None) -> Floats:
    if not classifier.waves:
        return point.features[classifier.rank]
    assert point.snapshots is not None
    return classifier.features(point.snapshots, shape)


class _Line:
    def __init__(self, samples: Sequence[Samples], parameter: str | None, sites: int) -> None:
        positions = [
            point.parameters[parameter] if parameter else float(number)
            for number, point in enumerate(samples)
        ]
        self.points = [samples[number] for number in np.argsort(positions, kind="stable")]
        self.positions, self.parameter, self.sites = sorted(positions), parameter or "point", sites

    def curve(
        self,
        name: str,
        kind: Literal["observable", "decision", "order"],
        values: Sequence[Floats],
        magnitudes: Sequence[Floats],
    ) -> Curve:
        """Both `values` and `magnitudes` hold one series of shape (samples,) a point."""
        means, variances = [], []
        for point, value, magnitude in zip(self.points, values, magnitudes, strict=True):
            means.append(estimate(value, point.chains))
            variances.append(
                estimate(self.sites * (magnitude - magnitude.mean()) ** 2, point.chains)
            )
        heights = np.array([variance.mean for variance in variances])
        errors = np.array([variance.error for variance in variances])
        transition, transition_error = peak(np.array(self.positions), heights, errors)
        if self.parameter == "point":
            transition = transition_error = None
        return Curve(
            name=name,
            kind=kind,
            parameter=self.parameter,
            positions=self.positions,
            mean=[mean.mean for mean in means],
            error=[mean.error for mean in means],
            susceptibility=heights.tolist(),
            susceptibility_error=errors.tolist(),
            transition=transition,
            transition_error=transition_error,
        )


def _decision_curve(
    classifier: Classifier, shifted: Sequence[Floats], line: _Line, square: Curve | None
) -> Curve:
    means = np.array([series.mean() for series in shifted])
    scale, mismatch = 1.0, None
    if square is not None and means.any():
        scale = float(means @ square.mean / (means @ means))
        mismatch = float(np.abs(scale * means - square.mean).max() / (max(square.mean) or 1.0))
    magnitudes = [np.sqrt(np.maximum(abs(scale) * series, 0)) for series in shifted]
    raw = [series - classifier.rho for series in shifted]
    curve = line.curve(classifier.name, "decision", raw, magnitudes)
    if classifier.verdict == "indistinguishable":
        # Noise responds to order too, by accident, and its peak would be no measurement.
        curve = replace(curve, transition=None, transition_error=None)
    return replace(curve, shift=classifier.rho, scale=scale, mismatch=mismatch)


def peak(positions: Floats, heights: Floats, errors: Floats) -> tuple[float | None, float | None]:
    """Locate a maximum that stands clear of both ends, by a parabola through three points.

    All arguments have shape (points,). The error returned is half the spacing of the points; the
    shift of the peak with system size is not included.
    """
    top = int(np.argmax(heights))
    ends = [0, -1]
    if np.any(
        heights[top] - heights[ends] <= STANDARD_ERRORS * np.hypot(errors[top], errors[ends])
    ):
        return None, None
    x, y = positions[top - 1 : top + 2], heights[top - 1 : top + 2]
    if len(set(x)) < 3 or not np.isfinite(x).all():
        return None, None
    curvature, slope, _ = np.polyfit(x - x[1], y, 2)
    return float(x[1] - slope / (2 * curvature)), float(x[2] - x[0]) / 4
