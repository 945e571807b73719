"""Divide the points of a quantum simulator into regimes, by the Pauli strings that lead there."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.learning.backend import Backend
from phaselab.mapping.geometry import adjacent, distances
from phaselab.mapping.graph import Graph
from phaselab.physics.points import Point, describe
from phaselab.results import PointResult, Regime
from phaselab.stages.collecting import Samples
from phaselab.stages.regimes import by_disorder, distinctly_named
from phaselab.survey.strings import Correlator, Strings
from phaselab.survey.tallies import BLOCKS
from phaselab.thresholds import VISIBLE_CHANGE

_FEWEST_BATCHES = 16
# Of the strings that are not trivial, and again of those that are.
_MOST_LISTED = 32
_MOST_NAMED = 3
# Of each regime, the strings that are given at every point, and those of all regimes.
_MOST_FOLLOWED, _MOST_COLUMNS = 4, 12


@dataclass(frozen=True, eq=False)
class Division:
    """Points sorted by their leading strings.

    Attributes:
        classes: each point's number in `leaders`, shape (points,).
        between: which points (points,) lie on a boundary, and show neither side's strings.
    """

    classes: Ints
    leaders: list[list[Correlator]]
    between: Bools
    notes: tuple[str, ...] = ()

    @property
    def strings(self) -> list[Correlator]:
        return list({c.name: c for k in np.unique(self.classes) for c in self.leaders[k]}.values())


def batch_features(points: Sequence[Strings], strings: Sequence[Correlator]) -> list[Floats]:
    """Each point's unbiased estimates (batches, strings), in batches that are as many as can be.

    A string of rank n has the noise 3^(n/2) / √(shots · places). In a batch that is to be half the
    size of each visible one.
    """
    visible = [c for c in strings if abs(c.mean) > VISIBLE_CHANGE]
    needed = max((4 * 3**c.rank / len(c.profile) / c.mean**2 for c in visible), default=1)
    batches, shots = BLOCKS, min(point.shots for point in points)
    while batches > _FEWEST_BATCHES and shots / batches < needed:
        batches //= 2
    rows = []
    for point in points:
        sums = np.zeros((BLOCKS, max(len(strings), 1), 2))
        for number, string in enumerate(strings):
            sums[:, number] = point.blocks(string)
        sums = sums.reshape(-1, batches, *sums.shape[1:]).sum(axis=0)
        rows.append(sums[..., 0] / sums[..., 1].mean(axis=0).clip(1 / batches))
    return rows


def lacks(point: Strings, string: Correlator) -> bool:
    """Whether a point surely has little of another's string, or has it with the other sign."""
    own = point.measured(string)
    small = own.most < VISIBLE_CHANGE * abs(string.mean)
    return small or (own.least > 0 and own.mean * string.mean < 0)


def _shows(point: Strings, strings: Sequence[Correlator]) -> float:
    """The largest mean that a point has of some strings, in their direction, if it is visible."""
    size = max((point.measured(c).mean * np.sign(c.mean) for c in strings), default=0.0)
    return size if size > VISIBLE_CHANGE else 0.0


def divide(
    points: Sequence[Strings], parameters: Sequence[Point], ranks: tuple[int, ...]
) -> Division:
    division = Division(*_by_leading_strings(points, ranks), np.zeros(len(points), dtype=bool))
    for number in reversed(range(len(division.leaders))):
        division = _without_peak(points, parameters, division, number)
    return division


def string_regimes(
    points: Sequence[Strings],
    parameters: Sequence[Point],
    division: Division,
    rows: Sequence[Floats],
    graph: Graph,
    backend: Backend,
) -> tuple[Ints, Bools, tuple[Regime, ...]]:
    """Each point's regime and whether that is uncertain, shapes (points,), and the regimes.

    A point is uncertain if the bias graph of the `rows` sets it apart from no other regime.
    """
    classes, leaders, apart = division.classes, division.leaders, distances(parameters)
    across = graph.trained & (classes[:, None] != classes)
    uncertain = division.between | (across.any(axis=1) & ~(across & graph.transitions).any(axis=1))
    parts: list[Ints] = [np.flatnonzero(classes == number) for number in np.unique(classes)]
    parts = by_disorder(parts, rows, backend)
    numbers = np.zeros(len(points), dtype=int)
    for number, part in enumerate(parts):
        numbers[part] = number
    regimes = []
    for part in parts:
        own = leaders[classes[part[0]]]
        if apart is None or len(parts) == 1:
            depth = [max((c.least for c in points[k].found), default=0) for k in part.tolist()]
        else:
            depth = np.delete(apart[part], part, axis=1).min(axis=1)
        deepest = int(part[np.argmax(depth)])
        listed = _listed(points[deepest], own)
        name = _name(own, leaders) or ("weak strings" if listed else "no significant string")
        regimes.append(
            Regime(phase=0, name=name, points=len(part), correlators=listed, point=deepest)
        )
    return numbers, uncertain, tuple(distinctly_named(regimes))


def _by_leading_strings(
    points: Sequence[Strings], ranks: tuple[int, ...]
) -> tuple[Ints, list[list[Correlator]]]:
    """Each point's class (points,), and each class's strings: those of its strongest point."""
    leading = [point.leading(ranks) for point in points]
    classes, leaders = np.zeros(len(points), dtype=int), list[list[Correlator]]()
    for k in np.argsort([-own[0].least if own else 0 for own in leading], kind="stable"):
        top = {_signed(c) for c in leading[k][:1]}
        fitting = [
            number
            for number, strings in enumerate(leaders)
            if (top & set(map(_signed, strings)) or not (top or strings))
            and not any(lacks(points[k], c) for c in strings)
        ]
        classes[k] = fitting[0] if fitting else len(leaders)
        leaders += [leading[k]] * (not fitting)
    return classes, leaders


def _signed(string: Correlator) -> tuple[str, bool]:
    return string.name, string.mean > 0


def _without_peak(
    points: Sequence[Strings], parameters: Sequence[Point], division: Division, number: int
) -> Division:
    """Share out a class that is only the peak of a string at the boundary of two others.

    Its strings then reach into both, and theirs leave it no more than one point of its own.
    """
    near, apart = adjacent(parameters), distances(parameters)
    if near is None or apart is None:
        return division
    classes, leaders, between = division.classes.copy(), division.leaders, division.between.copy()
    inside = np.flatnonzero(classes == number).tolist()
    beside = np.flatnonzero(near[inside].any(axis=0) & (classes != number)).tolist()
    sides = np.unique(classes[beside])
    reached = {classes[k] for k in beside if _shows(points[k], leaders[number])}
    sizes = np.array([[_shows(points[k], leaders[side]) for side in sides] for k in inside])
    if len(reached) < 2 or np.sum(~sizes.any(axis=1)) > 1:
        return division
    classes[inside], between[inside] = sides[sizes.argmax(axis=1)], ~sizes.any(axis=1)
    for k in np.compress(between[inside], inside):
        settled = [other for other in beside + inside if other != k]
        classes[k] = classes[settled[apart[k, settled].argmin()]]
    top = max(inside, key=lambda k: _shows(points[k], leaders[number]))
    note = (
        f"{_name(leaders[number], leaders)} peaks on the boundary, at {describe(parameters[top])}. "
        "More points there would show whether it has a regime of its own."
    )
    return Division(classes, leaders, between, (*division.notes, note))


def _listed(point: Strings, leading: list[Correlator]) -> tuple[Correlator, ...]:
    names = {c.name for c in leading}
    found = sorted(point.found, key=lambda c: c.name not in names)
    new, trivial = ([c for c in found if c.trivial == wanted] for wanted in (False, True))
    return tuple(new[:_MOST_LISTED] + trivial[:_MOST_LISTED])


def _name(strings: list[Correlator], leaders: list[list[Correlator]]) -> str:
    """The leading strings, with a sign where another class has the other one."""
    signs = {_signed(c) for own in leaders for c in own}
    names = [
        replace(c, operator=f"{c.operator} {'>' if c.mean > 0 else '<'} 0").name
        if (c.name, c.mean < 0) in signs
        else c.name
        for c in sorted(strings, key=lambda c: (c.rank, c.name))
    ]
    return ", ".join(names[:_MOST_NAMED] + ["…"] * (len(names) > _MOST_NAMED))


def with_correlators(
    points: Sequence[PointResult], samples: Sequence[Samples], regimes: Sequence[Regime]
) -> tuple[PointResult, ...]:
    """Give every point of qubits the same strings: the visible ones of each regime, or point."""
    shots = [sample.strings for sample in samples if sample.strings]
    if not shots:
        return tuple(points)
    lists = [regime.correlators for regime in regimes] or [point.found for point in shots]
    largest = [sorted(own, key=lambda c: -c.least)[:_MOST_FOLLOWED] for own in lists]
    wanted = [c for point in shots for c in point.leading()[:1]]
    wanted += [c for own in largest for c in own if c is own[0] or c.least > VISIBLE_CHANGE]
    columns = list({c.name: c for c in wanted}.values())[:_MOST_COLUMNS]
    return tuple(
        replace(point, correlators=tuple(map(own.measured, columns)))
        for point, own in zip(points, shots, strict=True)
    )
