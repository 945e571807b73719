"""The words and number formats that the terminal and the report share."""

import math
from collections.abc import Sequence
from fractions import Fraction

from phaselab.interpretation.order import OrderParameter
from phaselab.physics.points import describe
from phaselab.results import Classifier, Curve, Result

NO_ORDER = "no order parameter"


def number(value: float | None, digits: int = 5) -> str:
    return "–" if value is None else f"{value:#.{digits}g}".rstrip(".")


def bias(classifier: Classifier) -> str:
    return (
        "w = 0" if classifier.degenerate else number(classifier.rho, 5 if classifier.rho < 2 else 4)
    )


def with_error(mean: float, error: float) -> str:
    """A value to the two leading digits of its error.

    >>> with_error(0.78123, 0.00112)
    '0.7812 ± 0.0011'
    """
    if not 0 < error < math.inf:
        return f"{mean:.5g}"
    decimals = min(8, max(0, 1 - math.floor(math.log10(error))))
    return f"{mean:.{decimals}f} ± {error:.{decimals}f}"


def qualifiers(order: OrderParameter, among: int = 1) -> str:
    """An order's name, with its weight if it is one `among` several, and any caveat."""
    words = [order.name]
    if among > 1 or order.weight < 0:
        words.append(f"weight {order.weight:.2f}")
    if not order.exact:
        words.append(f"±{order.uncertainty:.1g}")
    return ", ".join(words + ["trivial"] * order.trivial)


def no_order(classifier: Classifier) -> str:
    return "trivial: lower ranks explain it" if classifier.trivial else NO_ORDER


def remarks(classifier: Classifier) -> list[str]:
    """Everything worth a sentence about one classifier."""
    notes = list(classifier.notes)
    new = [
        order.name
        for order in classifier.order_parameters
        if order.kind != "scalar" and order.present[0] != order.present[1]
    ]
    if classifier.verdict == "ambiguous" and new:
        notes.append(f"Only one side has the {new[0]} order, which points to a transition.")
    for constraint in classifier.constraints[:4]:
        size = constraint.magnitudes[1]
        notes.append(f"Local constraint: {constraint} ≈ 0 in each cluster (rms length {size:.2g}).")
    if len(classifier.constraints) > 4:
        notes.append(f"There are {len(classifier.constraints)} such constraints in all.")
    return notes


def contraction_ratio(classifier: Classifier) -> str | None:
    """p1/p0 in the paper's terms: the weight of a proper contraction over that of a self one."""
    found = classifier.contractions
    if found is None or len(found.weights) < 2 or not found.weights[1]:
        return None
    ratio = found.weights[0] / found.weights[1]
    simple = Fraction(ratio).limit_denominator(4)
    return f"{ratio:.3f}" + (f" ≈ {simple}" if abs(ratio - simple) < 0.01 * abs(ratio) else "")


def transition(curve: Curve) -> str:
    if curve.transition is None:
        return "no peak"
    return f"{curve.parameter} = {with_error(curve.transition, curve.transition_error or 0.0)}"


def point_rows(result: Result) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of the table of points."""
    names = list(dict.fromkeys(name for point in result.points for name in point.observables))
    rows = []
    for point in result.points:
        estimates = (point.observables[name] for name in names)
        rows.append(
            [describe(point.parameters) if point.parameters else "–", str(point.samples)]
            + [point.label + " (uncertain)" * point.uncertain]
            + [f"{with_error(e.mean, e.error)} (τ {e.tau:.1f})" for e in estimates]
        )
    return ["point", "samples", "label", *names], rows


def curve_rows(curves: Sequence[Curve]) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of a table of curves that share their points."""
    names = [("d of " if curve.kind == "decision" else "‖O‖ of ") + curve.name for curve in curves]
    rows = [
        [f"{position:g}", *(with_error(curve.mean[step], curve.error[step]) for curve in curves)]
        for step, position in enumerate(curves[0].positions)
    ]
    return [curves[0].parameter, *names], rows
