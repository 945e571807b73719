"""The words and number formats that the terminal and the report share."""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np

from phaselab.features.strings import Correlator
from phaselab.interpretation.notation import wave_vector_text
from phaselab.interpretation.order import OrderParameter
from phaselab.phases.geometry import adjacent
from phaselab.physics.points import describe, varying
from phaselab.physics.sites import QUBIT
from phaselab.records import Classifier, Curve, Phase, PointResult, Record, Regime
from phaselab.transitions import Scan, Transition

NONE_FOUND = "none found"
NO_ORDER = "no order parameter found"
# Characters of a formula in the terminal, which is three lines.
_LONGEST = 260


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
    if order.moment is not None:
        words.append(f"moment {order.moment:.2f}")
    elif among > 1 or order.weight < 0:
        words.append(f"weight {order.weight:.2f}")
    if not order.exact:
        words.append(f"±{order.uncertainty:.1g}")
    return ", ".join(
        words
        + ([] if order.long_range else ["quasi-long-range"])
        + (["trivial"] if order.trivial else [])
    )


def no_order(classifier: Classifier) -> str:
    if any(classifier.correlators):
        sides = (", ".join(map(string_text, own[:3])) or "none" for own in classifier.correlators)
        return " against ".join(sides)
    return "trivial: lower ranks explain it" if classifier.trivial else NO_ORDER


def string_text(string: Correlator) -> str:
    """A string with its mean, and its place if it has nearly all its weight at one."""
    sizes = np.abs(string.profile) * (np.sign(string.profile) == np.sign(string.mean))
    alone = len(sizes) > 1 and string.sites == "all" and sizes.max() > 0.8 * sizes.sum()
    words = ["trivial"] if string.trivial else []
    if alone:
        words.append(f"at place {sizes.argmax()} only")
    mean = with_error(string.mean, string.error).replace("-", "−")
    return f"{string.name} = {mean}" + (f" ({', '.join(words)})" if words else "")


def is_of_qubits(result: Record) -> bool:
    return result.layout.site == QUBIT


def shows_phases(result: Record) -> bool:
    """Qubits that break no symmetry have only regimes to show."""
    return not is_of_qubits(result) or any(p.kind != "disordered" for p in result.phases)


def point_name(point: PointResult) -> str:
    return describe(point.parameters) if point.parameters else point.name or "–"


def string_rows(result: Record, most: int | None = None) -> list[list[str]]:
    """For each regime of qubits: its name, its range, one point, and the strings there.

    `most` limits the trivial strings, and the others.
    """

    def shown(regime: Regime) -> list[Correlator]:
        kinds = ([c for c in regime.correlators if c.trivial == kind] for kind in (False, True))
        return [string for own in kinds for string in own[:most]]

    return [
        [
            regime.name,
            regime_extent(number, result),
            point_name(result.points[regime.point or 0]),
            "\n".join(map(string_text, shown(regime))) or "none",
        ]
        for number, regime in enumerate(result.regimes)
    ]


def remarks(classifier: Classifier) -> list[str]:
    """Everything worth a sentence about one classifier."""
    notes = list(classifier.notes)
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


def point_rows(result: Record) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of the table of points."""
    names = list(dict.fromkeys(name for point in result.points for name in point.observables))
    rows, surveyed = [], any(point.peaks for point in result.points)
    for point in result.points:
        estimates = (point.observables.get(name) for name in names)
        in_regime = point.regime is not None and is_of_qubits(result)
        label = result.regimes[point.regime or 0].name if in_regime else point.label
        rows.append(
            [
                point_name(point),
                str(point.samples),
                label + (" (uncertain)" if point.uncertain else ""),
            ]
            + [with_error(string.mean, string.error) for string in point.correlators]
            + ([peak_text(point)] if surveyed else [])
            + [f"{with_error(e.mean, e.error)} (τ {e.tau:.1f})" if e else "–" for e in estimates]
        )
    strings = [string.name for string in result.points[0].correlators]
    peak = ["strongest peak"] if surveyed else []
    return ["point", "samples", "label", *strings, *peak, *names], rows


def curve_rows(curves: Sequence[Curve]) -> tuple[list[str], list[list[str]]]:
    """The headings and rows of a table of curves that share their points."""
    names = [("d of " if curve.kind == "decision" else "‖O‖ of ") + curve.name for curve in curves]
    rows = [
        [f"{position:g}", *(with_error(curve.mean[step], curve.error[step]) for curve in curves)]
        for step, position in enumerate(curves[0].positions)
    ]
    return [curves[0].parameter, *names], rows


def peak_text(point: PointResult) -> str:
    return "".join(
        f"{peak.quantity} at {wave_vector_text(peak.wave_vector)}: {peak.moment:.2f}, "
        + _peak_ratio(peak.correlation_ratio)
        for peak in point.peaks[:1]
    )


def _peak_ratio(correlation_ratio: float) -> str:
    """R = S(q)/S(q + δq), which the test for order compares with its threshold."""
    return "R > 1000" if correlation_ratio > 0.999 else f"R = {1 / (1 - correlation_ratio):.3g}"


def kind(phase: Phase) -> str:
    return (phase.kind or "").replace("_", "-")


def extent(points: Sequence[PointResult], result: Record) -> str:
    """The range of each varying parameter over some points, or else their number."""
    parts = []
    for name in varying([point.parameters for point in result.points]):
        low, high = (pick(point.parameters[name] for point in points) for pick in (min, max))
        parts.append(f"{name} = {low:.3g}" if low == high else f"{name} {low:.3g} to {high:.3g}")
    names = [point.name for point in points if point.name]
    return (
        ", ".join(parts or names[:3] + (["…"] if len(names) > 3 else []))
        or f"{len(points)} point(s)"
    )


def phase_extent(number: int, result: Record) -> str:
    return extent([point for point in result.points if point.phase == number], result)


def regime_extent(number: int, result: Record) -> str:
    return extent([point for point in result.points if point.regime == number], result)


def wave_vectors(phase: Phase) -> str:
    """The leading order's wave vector, its star's name and arms, and its conventional form."""
    orders = [order for order in phase.order_parameters if order.wave_vectors and not order.trivial]
    stars = {order.wave_vectors[0]: len(order.domains) for order in orders}
    stars = stars or dict.fromkeys(phase.wave_vectors[:1], 1)
    first = next((q for q in stars if any(q)), next(iter(stars), ()))
    parts = []
    if first:
        arms = f" ×{stars[first]}" if stars[first] > 1 else ""
        parts.append(wave_vector_text(first) + arms)
    parts += [name for name in phase.wave_vector_names if name != "Γ"][:1]
    listed = {q for order in orders for q in order.wave_vectors}
    if orders and set(phase.wave_vectors) - listed:
        parts.append("drifting")
    usual = next((q for q in phase.conventional_wave_vectors if any(q)), None)
    if usual and not any(np.allclose(usual, q) for q in phase.wave_vectors[:1]):
        return f"{' '.join(parts)}, or {wave_vector_text(usual)} in the conventional cell"
    return " ".join(parts)


def structure_lines(phase: Phase) -> list[tuple[str, str]]:
    """What a phase's structure is, and its spins, each with a heading."""
    if (found := phase.structure) is None or phase.kind == "disordered":
        return []
    facts = [found.description] if found.description not in phase.name else []
    if found.magnetisation >= 0.005:
        facts.append(f"magnetisation {found.magnetisation:.2f}")
    if found.charge:
        facts.append(f"topological charge {found.charge:.0f}".replace("-", "−"))
    if found.space_group:
        facts.append(f"magnetic space group {found.space_group}")
    values = [f"{letter} = {size:.2f}" for letter, size in found.sizes.items()]
    if waves := found.wave_vectors:
        listed = ", ".join(map(wave_vector_text, waves))
        values.append(f"q = {listed}" if len(waves) == 1 else f"q₁, q₂, … = {listed}")
    lines = [("structure", "; ".join(facts)), ("spins", f"{found.text}\nwith {', '.join(values)}")]
    return [line for line in lines if line[1]]


def phase_lines(phase: Phase) -> list[tuple[str, str]]:
    """All that the terminal says of a phase, each line with a heading."""
    orders = [order for order in phase.order_parameters if not order.trivial]
    lines = [("q", wave_vectors(phase))] + ([] if orders else [("order", NONE_FOUND)])
    for order in orders:
        size = f", of size {order.moment:.2f}" if order.moment else ""
        outlasts = order.long_range and order.rank > orders[0].rank and not orders[0].long_range
        lines.append(("remnant" if outlasts else "order", order.text + size))
        lines.append(("where", order.where or ""))
    lines += structure_lines(phase)
    lines.append(("keeps", f"the spin group {phase.symmetry}" if phase.symmetry else ""))
    lines.append(("domains", str(phase.domains) if (phase.domains or 0) > 1 else ""))
    lines = [
        (k, text if len(text) <= _LONGEST else "is in the report") for k, text in lines if text
    ]
    return lines + [("note", note) for note in phase.notes]


def regime_facts(regime: Regime) -> list[str]:
    """Its constraints, cluster by cluster, or else the operators that mark it, and its charge."""
    facts = [
        f"{c.text} ≈ {f'{c.value:.2g}'.replace('-', '−')} on each {c.cluster}"
        for c in regime.constraints
    ] or list(map(string_text, regime.correlators))
    if regime.charge:
        low, high = (f"{value:.0f}".replace("-", "−") for value in regime.charge)
        facts.append(
            f"topological charge {low}" + (f" to {high}" if low != high else "") + " in a snapshot"
        )
    return facts


def telling_regimes(result: Record) -> list[tuple[int, Regime]]:
    """Those that say more than their phase does, with their numbers."""
    return [
        (number, regime)
        for number, regime in enumerate(result.regimes)
        if regime.points < result.phases[regime.phase].points or regime_facts(regime)
    ]


def links(result: Record) -> dict[tuple[int, int], list[tuple[int, int]]]:
    """For each pair of phases that touch, the pairs of neighbouring points at which they do.

    For qubits, regimes stand in for phases.
    """
    parts = [(p.regime if is_of_qubits(result) else p.phase) or 0 for p in result.points]
    points = [point.parameters for point in result.points]
    near = adjacent(points) if len(points) > 1 and result.phases else None
    found: dict[tuple[int, int], list[tuple[int, int]]] = {}
    for first, second in np.argwhere(np.triu(near)).tolist() if near is not None else ():
        a, b = parts[first], parts[second]
        if a != b:
            found.setdefault((min(a, b), max(a, b)), []).append((first, second))
    return dict(sorted(found.items()))


def boundaries(result: Record) -> list[tuple[str, str]]:
    """Each pair of phases that touch, and between which parameters they do."""
    points = [point.parameters for point in result.points]
    names = phase_names(result)
    if is_of_qubits(result):
        names = [
            regime.name
            + (f" in {names[regime.phase]}" if result.phases[regime.phase].broken else "")
            for regime in result.regimes
        ]
    rows = []
    for (a, b), steps in links(result).items():
        ends = [[result.points[k] for k in link] for link in steps]
        if len(varying(points)) == 1:
            (name,) = varying(points)
            ranges = (extent(pair, result).removeprefix(f"{name} ") for pair in ends[:3])
            where = "between " + "; ".join(f"{name} = {r.replace(' to ', ' and ')}" for r in ranges)
        else:
            where = "within " + extent([point for pair in ends for point in pair], result)
        rows.append((f"{names[a]} | {names[b]}", where))
    return rows


def phase_names(result: Record) -> list[str]:
    """The phases' names with their doubts. An older run may need numbers to tell two apart."""
    names = [phase.name for phase in result.phases]
    return [
        name
        + (f" ({k})" if names.count(name) > 1 else "")
        + (" (unresolved)" if is_unresolved(phase) else "")
        for k, (name, phase) in enumerate(zip(names, result.phases, strict=True))
    ]


def is_unresolved(phase: Phase) -> bool:
    """Whether it is named after only one of the structures that it may have."""
    return phase.structure is not None and phase.structure.name in phase.structure.candidates


def phase_facts(phase: Phase) -> list[str]:
    """Sentences on what a phase breaks and keeps."""
    facts = [f"It breaks {', '.join(phase.broken)}."] if phase.broken else []
    if phase.symmetry:
        facts.append(f"The spins keep the group {phase.symmetry}.")
    if phase.domains and phase.domains > 1:
        facts.append(f"It has {phase.domains} domains in all.")
    if phase.cell:
        facts.append(f"All of them repeat within {' × '.join(map(str, phase.cell))} cells.")
    return [*facts, *phase.notes]


def pair_name(classifier: Classifier, result: Record) -> str:
    """A classifier's labels, which for a map are the phases' names."""
    names = dict(zip((phase.label for phase in result.phases), phase_names(result), strict=True))
    return " / ".join(names.get(label, label) for label in classifier.labels)


TRANSITION_HEADINGS = ("at", "kind", "ν", "η", "classes allowed", "order parameter")


def transition_kind(found: Transition) -> str:
    return {"first_order": "first order", "bkt": "BKT"}.get(found.kind, found.kind)


def transition_row(found: Transition) -> list[str]:
    """The cells under `TRANSITION_HEADINGS`. Exponents that hold at these sizes only say so."""
    exponents = [
        "–" if value is None else with_error(value, error or 0.0)
        for value, error in ((found.nu, found.nu_error), (found.eta, found.eta_error))
    ]
    if found.kind == "undecided":
        exponents = [text if text == "–" else f"{text} (effective)" for text in exponents]
    classes = ", ".join(found.classes) or ("none listed" if found.kind == "continuous" else "–")
    place = f"{found.parameter} = {with_error(found.value, found.error)}"
    return [place, transition_kind(found), *exponents, classes, found.order or "none"]


def scan_summary(scan: Scan) -> str:
    sizes = ", ".join(f"{size:.4g}" for size in scan.sizes)
    return (
        f"From {scan.samples:,} samples on L = {sizes}. Errors are one standard error, and include "
        "the drift with size."
    )
