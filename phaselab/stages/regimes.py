"""Divide phases into regimes, which no symmetry tells apart: spin liquids and other crossovers."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.interpretation.constraints import (
    Constraint,
    constraints_of,
    same_constraints,
    signature,
)
from phaselab.learning.backend import SVM, Backend
from phaselab.mapping.graph import Graph
from phaselab.mapping.partition import partition
from phaselab.mapping.settings import MapSettings
from phaselab.results import Phase, Regime
from phaselab.survey.local import induced_moment, invariants, sharp_charge
from phaselab.survey.observation import Observation
from phaselab.survey.search import spread
from phaselab.symmetry.group import Symmetry
from phaselab.thresholds import VISIBLE_CHANGE

_ORDERING_SAMPLES = 100


def invariant_rows(point: Observation, common: Symmetry) -> Floats:
    """The symmetric features of the surveyed snapshots, which vanish at infinite temperature."""
    local = point.survey.local
    rows = (
        np.zeros((point.survey.snapshots, 0))
        if local is None
        else invariants(local, point.symmetry, common)
    )
    return rows if rows.shape[1] else np.zeros((len(rows), 1))


def visibly_different(rows: Sequence[Floats]) -> Bools:
    """Which pairs of points (points, points) differ enough in their `invariant_rows` to matter."""
    width = max(values.shape[1] for values in rows)
    means = np.array([np.pad(values.mean(axis=0), (0, width - values.shape[1])) for values in rows])
    return np.linalg.norm(means[:, None] - means, axis=-1) > VISIBLE_CHANGE


def find_regimes(
    points: Sequence[Observation],
    phases: Ints,
    described: Sequence[Phase],
    rows: Sequence[Floats],
    graph: Graph,
    settings: MapSettings,
    backend: Backend,
) -> tuple[Ints, tuple[Regime, ...]]:
    """Each point's regime (points,), and the regimes: phase by phase, from the most disordered.

    Points with different constraints or topology are different regimes. The bias graph may divide
    the rest, wherever their `invariant_rows` differ visibly. An ordered phase is divided by
    topology alone, since its order changes all other quantities as it grows.
    """
    visible = visibly_different(rows)
    numbers = np.zeros(len(points), dtype=int)
    regimes: list[Regime] = []
    for phase, description in enumerate(described):
        members = np.flatnonzero(phases == phase)
        parts = []
        for alike in _by_signature(points, members, description.kind != "disordered"):
            whole = description.kind != "disordered"
            parts += [alike] if whole else _divided(alike, graph, visible, settings)
        parts = by_disorder(parts, rows, backend)
        found = [
            _described([points[k] for k in part], phase, description, rank)
            for rank, part in enumerate(parts)
        ]
        for part, regime in zip(parts, distinctly_named(found), strict=True):
            numbers[part] = len(regimes)
            regimes.append(regime)
    return numbers, tuple(regimes)


def _divided(members: Ints, graph: Graph, visible: Bools, settings: MapSettings) -> list[Ints]:
    """The parts into which the bias graph cuts some points, across `visible` pairs only."""
    block = np.ix_(members, members)
    crossing, others = graph.transitions[block] & visible[block], ~np.eye(len(members), dtype=bool)
    if not crossing.any():
        return [members]
    weights = np.where(visible[block], graph.weights[block], others)
    trained = graph.trained[block] | (others & ~visible[block])
    groups = partition(Graph(weights, trained, crossing, []), settings.partition)
    return [members[groups == group] for group in np.unique(groups)]


def _by_signature(points: Sequence[Observation], members: Ints, ordered: bool) -> list[Ints]:
    """An order brings its own constraints, so in an ordered phase only the topology counts."""
    classes: list[tuple[bool, list[Floats], list[int]]] = []
    for number in members:
        charged = sharp_charge(points[number].survey.local) is not None
        own = [] if ordered or charged else signature(points[number])
        alike = (c[2] for c in classes if c[0] == charged and same_constraints(c[1], own))
        if (known := next(alike, None)) is None:
            classes.append((charged, own, known := []))
        known.append(number)
    return [np.array(numbers) for *_, numbers in classes]


def by_disorder(parts: list[Ints], rows: Sequence[Floats], backend: Backend) -> list[Ints]:
    """ρ is positive where the second of two labels is the less disordered."""
    pooled = [np.concatenate([rows[k] for k in part]) for part in parts]
    count = min(_ORDERING_SAMPLES, *map(len, pooled))
    pooled = [
        values[np.argsort(np.sum(values**2, axis=1))][spread(len(values), count)]
        for values in pooled
    ]
    wins = np.zeros(len(parts))
    for a, b in combinations(range(len(parts)), 2):
        wins[b if backend.fit(pooled[a], pooled[b], 2, SVM()).rho > 0 else a] += 1
    sizes = [np.mean(values**2) for values in pooled]
    return [parts[k] for k in np.lexsort((sizes, wins))]


def _described(points: list[Observation], phase: int, description: Phase, rank: int) -> Regime:
    charges = [sharp_charge(point.survey.local) for point in points]
    regime = Regime(phase=phase, name=description.name, points=len(points))
    if all(values is not None for values in charges):
        name = "skyrmions" if description.kind == "disordered" else description.name
        means = [round(float(np.mean(values)), 2) for values in charges if values is not None]
        return replace(regime, name=name, charge=(min(means), max(means)))
    if description.kind != "disordered":
        return regime
    constraints = constraints_of(points)
    moments = np.array([induced_moment(point.survey.local, point.symmetry) for point in points])
    if constraints:
        return replace(regime, name=_liquid_name(constraints), constraints=constraints)
    if np.linalg.norm(moments, axis=1).mean() > 0.5:
        mean = moments.mean(axis=0)
        backwards = bool(mean[np.abs(mean).argmax()] < -0.5)
        return replace(
            regime, name="polarised" + f" along −{'xyz'[np.abs(mean).argmax()]}" * backwards
        )
    return replace(regime, name=f"correlated {description.name}") if rank else regime


def _liquid_name(constraints: Sequence[Constraint]) -> str:
    """A constraint on each bond leaves no freedom, unless each bond has its own component."""
    axes = {key[-1] for constraint in constraints for key in constraint.terms}
    by_cluster = {
        c.cluster: {key[-1] for d in constraints if d.cluster == c.cluster for key in d.terms}
        for c in constraints
    }
    if all(len(constraint.terms) <= 2 for constraint in constraints):
        aligned = all(sum(constraint.terms.values()) < 1 for constraint in constraints)
        if any(own != axes for own in by_cluster.values()):
            return f"{'' if aligned else 'anti'}ferromagnetic bond-directional spin liquid"
        return f"short-range {'ferromagnet' if aligned else 'antiferromagnet'}"
    if all(min(constraint.terms.values()) < 0 for constraint in constraints):
        return "short-range order"
    if len(axes) == 1 and any(constraint.cluster == "tetrahedron" for constraint in constraints):
        return "spin ice"
    return {1: "easy-axis", 2: "easy-plane", 3: "isotropic"}[len(axes)] + " spin liquid"


def distinctly_named(regimes: list[Regime]) -> list[Regime]:
    names = [regime.name for regime in regimes]
    return [
        replace(regime, name=f"{regime.name} {names[: k + 1].count(regime.name)}")
        if names.count(regime.name) > 1
        else regime
        for k, regime in enumerate(regimes)
    ]
