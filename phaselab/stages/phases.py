"""Find the phases among some points, then relabel the samples and learn each phase's orders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.execution import Workspace
from phaselab.learning.training import Group, make_group
from phaselab.mapping.biases import PairTable, PairTrainer
from phaselab.mapping.geometry import adjacent, boundary_points, choose_pairs
from phaselab.mapping.graph import build_graph, spectrum
from phaselab.mapping.partition import partition, uncertain_points
from phaselab.mapping.settings import MapSettings
from phaselab.physics.clusters import Layout
from phaselab.physics.points import Point
from phaselab.results import Classifier, GraphSummary, Phase, PointResult
from phaselab.stages.classifiers import Method, classify
from phaselab.stages.curves import distinct_orders
from phaselab.stages.samples import Samples, infinite_temperature

_DISORDER = "infinite temperature"


@dataclass(frozen=True, eq=False)
class PhaseMap:
    """The samples, including any that refinement added, and what was found in them."""

    samples: list[Samples]
    points: tuple[PointResult, ...]
    classifiers: tuple[Classifier, ...] = ()
    phases: tuple[Phase, ...] = ()
    graph: GraphSummary | None = None
    pairs: PairTable | None = None


def map_phases(
    samples: Sequence[Samples],
    layout: Layout,
    method: Method,
    settings: MapSettings,
    seed: int,
    workspace: Workspace,
    sample_more: Callable[[Sequence[Point]], list[Samples]],
) -> PhaseMap:
    """Phases are numbered from the least ordered. `sample_more` is called to refine the map."""
    trainer = PairTrainer(method.learner, method.criteria, len(layout.colours), workspace)
    original, added = len(samples), list(samples)
    samples, table = [], None
    for round_number in range(settings.refine + 1):
        known = len(samples)
        samples += added
        points = [point.parameters for point in samples]
        trainer.add([point.features for point in added])
        pairs = choose_pairs(points, settings, original)
        new = trainer.train(pairs[pairs[:, 1] >= known])
        table = new if table is None else table.joined(new)
        with workspace.timing("partitioning"):
            graph = build_graph(table, len(samples), settings, method.criteria)
            phases, near = partition(graph, settings.partition), adjacent(points)
            uncertain = uncertain_points(graph, phases, near)
            boundaries = [] if near is None else boundary_points(points, phases, near)
        if round_number == settings.refine:
            break
        if not (added := sample_more([point for point in boundaries if point not in points])):
            break
    assert table is not None

    order = [sum(float(np.mean(phi**2)) for phi in point.features.values()) for point in samples]
    by_order = np.argsort(np.bincount(phases, order) / np.bincount(phases))
    phases = np.argsort(by_order)[phases]
    groups = []
    for phase in range(len(by_order)):
        members = phases == phase
        chosen = members & ~uncertain if (members & ~uncertain).any() else members
        features = [samples[number].features for number in np.flatnonzero(chosen)]
        groups.append(make_group(f"phase {phase}", features, method.criteria))
    classifiers, against_disorder = _learn_phases(groups, layout, method, settings, seed, workspace)

    values, vectors = spectrum(graph.weights)
    return PhaseMap(
        samples=samples,
        points=tuple(
            replace(point.summary(f"phase {phase}"), phase=int(phase), uncertain=bool(doubt))
            for point, phase, doubt in zip(samples, phases, uncertain, strict=True)
        ),
        classifiers=classifiers,
        phases=tuple(
            _describe(group.name, int(np.sum(phases == phase)), against_disorder, layout)
            for phase, group in enumerate(groups)
        ),
        graph=GraphSummary(
            classifiers=table.rho.size,
            rho_c=dict(zip(table.ranks, graph.rho_c, strict=True)),
            spectrum=values[:20].tolist(),
            fiedler=vectors[:, 1].tolist(),
            boundaries=boundaries,
        ),
        pairs=replace(table, weights=graph.weights[tuple(table.pairs.T)]),
    )


def _learn_phases(
    groups: list[Group],
    layout: Layout,
    method: Method,
    settings: MapSettings,
    seed: int,
    workspace: Workspace,
) -> tuple[tuple[Classifier, ...], list[Classifier]]:
    """Train the phases against each other, and against random spins.

    The latter show an order that all the phases share, which no pair of them could.
    """
    count = min(settings.samples_per_phase, *(len(group.held_out) for group in groups))
    with workspace.timing("features"):
        disorder = infinite_temperature(layout, method.learner.kernel.ranks, count, seed)
    groups = [make_group(_DISORDER, [disorder], method.criteria), *groups]
    held_out = min(int(group.held_out.sum()) for group in groups)
    trained = min(int((~group.held_out).sum()) for group in groups)
    groups = [_thinned(group, trained, held_out) for group in groups]
    method = replace(method, learner=replace(method.learner, svm=settings.svm))
    classifiers = classify(groups, layout, method, workspace)
    between = tuple(found for found in classifiers if _DISORDER not in found.labels)
    return between, [found for found in classifiers if found.labels[0] == _DISORDER]


def _thinned(group: Group, trained: int, held_out: int) -> Group:
    """Evenly spaced samples, as many for each phase, so that any ν is feasible."""
    parts = (np.flatnonzero(~group.held_out), trained), (np.flatnonzero(group.held_out), held_out)
    kept = np.concatenate([rows[np.arange(count) * len(rows) // count] for rows, count in parts])
    features = {rank: values[kept] for rank, values in group.features.items()}
    return Group(group.name, features, group.stretches[kept])


def _describe(label: str, points: int, against_disorder: list[Classifier], layout: Layout) -> Phase:
    own = [
        classifier
        for classifier in against_disorder
        if classifier.labels[1] == label and classifier.verdict == "transition"
    ]
    orders = tuple(
        order for order in distinct_orders(own) if order.weight > 0 and order.kind != "scalar"
    )
    unbroken = "O(3)" if layout.site.components == 3 else None
    return Phase(
        label=label,
        name=" + ".join(dict.fromkeys(order.name for order in orders)) or "disordered",
        points=points,
        symmetry=own[0].symmetry if orders else unbroken,
        order_parameters=orders,
    )
