"""Divide phases into regimes, which no symmetry tells apart: spin liquids and other crossovers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from phaselab.arrays import Bools, Floats, Ints
from phaselab.interpretation.constraints import constraints_of
from phaselab.interpretation.liquids import liquid_name
from phaselab.interpretation.reading import Method
from phaselab.order.local import induced_spins, sharp_charge, watched
from phaselab.phases.geometry import adjacent, distances
from phaselab.phases.graph import Graph
from phaselab.phases.marks import RegimeIndicators
from phaselab.phases.partition import partition
from phaselab.phases.settings import MapSettings
from phaselab.physics.points import Point, describe
from phaselab.records import Phase, Regime
from phaselab.thresholds import CONSTRAINED, POLARISED, VISIBLE_CHANGE

# Of a regime's strings that are not trivial, and again of those that are.
_MOST_LISTED = 32
_MOST_NAMED = 3


@dataclass(frozen=True, eq=False)
class Division:
    """Each point's regime (points,), and whether it lies on the boundary of two (points,)."""

    numbers: Ints
    between: Bools
    regimes: tuple[Regime, ...]
    notes: tuple[str, ...]


def visibly_different(rows: Sequence[Floats]) -> Bools:
    """Which pairs of points (points, points) differ enough in their invariant rows to matter."""
    means = np.array([values.mean(axis=0) for values in rows])
    return cdist(means, means) > VISIBLE_CHANGE


def find_regimes(
    marks: RegimeIndicators,
    rows: Sequence[Floats],
    parameters: Sequence[Point],
    phases: Ints,
    described: Sequence[Phase],
    graph: Graph,
    settings: MapSettings,
    method: Method,
) -> Division:
    """Cut each phase's part of the bias graph. Regimes are numbered from the most disordered.

    Two points are set apart if their descriptions conflict. Where no operator leads at both, the
    SVM also sets apart those whose invariant `rows` differ visibly, unless the phase is ordered:
    an order changes all other quantities as it grows.
    """
    conflicts, is_led = marks.conflicts(), np.any(marks.leading, axis=1)
    unordered = np.array([described[phase].kind == "disordered" for phase in phases])
    by_bias = visibly_different(rows) & unordered & ~(is_led & is_led[:, None]) & ~conflicts
    others = ~np.eye(len(phases), dtype=bool)
    whole = Graph(
        np.where(by_bias, graph.weights, others & ~conflicts),
        np.where(by_bias, graph.trained, others),
        conflicts | (by_bias & graph.transitions),
        [],
    )
    labels = np.zeros(len(phases), dtype=int)
    for phase in range(len(described)):
        members = np.flatnonzero(phases == phase)
        labels[members] = labels.max() + 1
        if (own := whole.among(members)).transitions.any():
            is_described = (is_led | (marks.kinds > 0))[members]
            labels[members] += partition(own, settings.partition, is_described)
    labels, between, notes = _without_peaks(labels, marks, parameters, phases)

    sizes = np.array([np.mean(values**2) for values in rows])
    parts = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    parts.sort(key=lambda part: (phases[part[0]], sizes[part].mean()))
    regimes = []
    for number, part in enumerate(parts):
        phase, labels[part] = int(phases[part[0]]), number
        earlier = [other for other in parts[:number] if phases[other[0]] == phase]
        regime = Regime(phase=phase, name=described[phase].name, points=len(part))
        if marks.points[0].survey.strings:
            regime = _with_strings(regime, part, marks, distances(parameters))
        elif all(sharp_charge(marks.points[k].survey.local) is not None for k in part.tolist()):
            regime = _with_charge(regime, part, marks, described[phase])
        elif described[phase].kind == "disordered":
            regime = _with_operators(regime, part, earlier, marks, method)
        regimes.append(regime)
    return Division(labels, between, tuple(_distinctly_named(regimes)), notes)


def _leaders(part: Ints, marks: RegimeIndicators) -> tuple[int, Ints]:
    """The point where a regime's usual leading operator is largest, and all that lead there."""
    counts = marks.leading[part].sum(axis=0)
    sizes = np.abs(marks.means[part]) * marks.leading[part] * (counts == counts.max(initial=0))
    point = int(part[sizes.max(axis=1, initial=0).argmax()])
    return point, np.flatnonzero(marks.leading[point])


def _without_peaks(
    labels: Ints, marks: RegimeIndicators, parameters: Sequence[Point], phases: Ints
) -> tuple[Ints, Bools, tuple[str, ...]]:
    """Share out each part that is only the peak of a string on the boundary of two others.

    Its strings then reach into both, and theirs leave it no more than one point of its own.
    """
    labels, between, notes = labels.copy(), np.zeros(len(labels), dtype=bool), []
    near, apart = adjacent(parameters), distances(parameters)
    if near is None or apart is None or not marks.strings:
        return labels, between, ()

    def shows(label: int) -> Floats:
        """The largest mean (points,) of a part's strings, in their direction, if it is visible."""
        point, columns = _leaders(np.flatnonzero(labels == label), marks)
        sizes = (marks.means * np.sign(marks.means[point]))[:, columns].max(axis=1, initial=0)
        return np.where(sizes > VISIBLE_CHANGE, sizes, 0)

    for label in sorted(np.unique(labels), key=lambda label: shows(label).max()):
        inside, own = np.flatnonzero(labels == label), shows(label)
        beside = near[inside].any(axis=0) & (labels != label) & (phases == phases[inside[0]])
        sides = np.unique(labels[beside])
        if len(np.unique(labels[beside & (own > 0)])) < 2:
            continue
        sizes = np.array([shows(side)[inside] for side in sides])
        if len(alone := inside[~sizes.any(axis=0)]) > 1:
            continue
        name = _string_name(*_leaders(inside, marks), marks)
        highest = parameters[inside[own[inside].argmax()]]
        notes.append(
            f"{name} peaks on the boundary, at {describe(highest)}. "
            "More points there would show whether it has a regime of its own."
        )
        labels[inside], between[alone] = sides[sizes.argmax(axis=0)], True
        for point in alone:
            settled = np.setdiff1d([*np.flatnonzero(beside), *inside], alone)
            labels[point] = labels[settled[apart[point, settled].argmin()]]
    return labels, between, tuple(notes)


def _with_strings(
    regime: Regime, part: Ints, marks: RegimeIndicators, apart: Floats | None
) -> Regime:
    """Name it by its leading strings, and list those of its point farthest from the others."""
    strongest, columns = _leaders(part, marks)
    point = strongest
    if apart is not None and len(part) < len(apart):
        point = int(part[np.delete(apart[part], part, axis=1).min(axis=1).argmax()])
    shots, names = marks.points[point].survey.strings, {marks.strings[k].name for k in columns}
    assert shots is not None
    found = sorted(shots.found, key=lambda c: c.name not in names)
    new, trivial = (
        [c for c in found if c.trivial == kind][:_MOST_LISTED] for kind in (False, True)
    )
    name = _string_name(strongest, columns, marks)
    name = name or ("weak strings" if found else "no significant string")
    return replace(regime, name=name, correlators=(*new, *trivial), point=point)


def _string_name(point: int, columns: Ints, marks: RegimeIndicators) -> str:
    """The leading strings, with a sign where they lead elsewhere with the other one."""
    names = []
    for column in sorted(columns, key=lambda k: (marks.strings[k].rank, marks.strings[k].name)):
        string, means = marks.strings[column], marks.means[:, column]
        if np.any(marks.leading[:, column] & (means * means[point] < 0)):
            sign = ">" if means[point] > 0 else "<"
            string = replace(string, operator=f"{string.operator} {sign} 0")
        period = string.sites[0]
        name = f"{string.operator} with period {period}" if period.isdigit() else string.name
        names += [name] if name not in names else []
    return ", ".join(names if len(names) <= _MOST_NAMED else [*names[:_MOST_NAMED], "…"])


def _with_charge(regime: Regime, part: Ints, marks: RegimeIndicators, phase: Phase) -> Regime:
    charges = (sharp_charge(marks.points[k].survey.local) for k in part)
    means = [round(float(np.mean(values)), 2) for values in charges if values is not None]
    name = "skyrmions" if phase.kind == "disordered" else phase.name
    return replace(regime, name=name, charge=(min(means), max(means)))


def _with_operators(
    regime: Regime, part: Ints, earlier: Sequence[Ints], marks: RegimeIndicators, method: Method
) -> Regime:
    """Describe it by its constraints, else by its product, else by what sets it apart."""
    points, kinds = [marks.points[k] for k in part], marks.kinds[part]
    usual = [
        p for p, kind in zip(points, kinds, strict=True) if kind == np.bincount(kinds).argmax()
    ]
    if constraints := constraints_of(usual):
        name = liquid_name(constraints, usual, method.names)
        return replace(regime, name=name, constraints=constraints)
    point, columns = _leaders(part, marks)
    column = columns[0] if len(columns) else None
    if column is None and earlier:
        gaps = marks.means[part] - marks.means[earlier[0]].mean(axis=0)
        row, column = np.unravel_index(np.abs(gaps).round(6).argmax(), gaps.shape)
        point = int(part[row])
    # An operator without a formula describes nothing.
    if column is not None and (correlators := tuple(marks.correlators(column, [point], method))):
        first = watched(points[0].symmetry)[0]
        is_moment = first.rank == 1 and column < first.size
        name = "partly polarised" if is_moment else f"correlated {regime.name}"
        regime = replace(regime, name=name, correlators=correlators, point=point)
    is_pinned = len(columns) and 1 - marks.means[point, column] ** 2 < CONSTRAINED
    if is_pinned and (product := marks.product(columns[0], point, method)) is not None:
        return replace(regime, name=f"{product.cluster} constraint", constraints=(product,))
    moments = np.mean([induced_spins(p.survey.local, p.symmetry, np.inf) for p in points], axis=1)
    if np.linalg.norm(moments, axis=1).mean() <= POLARISED:
        return regime
    axis = np.abs(mean := moments.mean(axis=0)).argmax()
    return replace(
        regime, name=f"polarised along −{'xyz'[axis]}" if mean[axis] < -POLARISED else "polarised"
    )


def _distinctly_named(regimes: list[Regime]) -> list[Regime]:
    keys = [(regime.phase, regime.name) for regime in regimes]
    return [
        replace(regime, name=f"{regime.name} {keys[: k + 1].count(key)}")
        if keys.count(key) > 1
        else regime
        for k, (regime, key) in enumerate(zip(regimes, keys, strict=True))
    ]
