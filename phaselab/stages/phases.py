"""Find the phases among some points, then relabel the samples and learn each phase's orders."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.execution import Workspace
from phaselab.mapping.biases import PairTable, PairTrainer
from phaselab.mapping.geometry import adjacent, boundary_points, choose_pairs
from phaselab.mapping.graph import build_graph, spectrum
from phaselab.mapping.partition import partition, uncertain_points
from phaselab.mapping.settings import MapSettings
from phaselab.physics.clusters import Layout
from phaselab.physics.points import Point
from phaselab.results import Classifier, GraphSummary, Phase, PointResult
from phaselab.stages.classifiers import Method
from phaselab.stages.phase_orders import PhaseLearner, checked_by_orders, cores
from phaselab.stages.samples import Samples


@dataclass(frozen=True, eq=False)
class PhaseMap:
    """The samples, including any that refinement added, and what was found in them."""

    samples: list[Samples]
    points: tuple[PointResult, ...]
    classifiers: tuple[Classifier, ...] = ()
    phases: tuple[Phase, ...] = ()
    graph: GraphSummary | None = None
    pairs: PairTable | None = None
    warnings: tuple[str, ...] = ()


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
    learner = PhaseLearner(layout, method, settings, seed, workspace)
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
        with workspace.progress("Checking the phases", 1) as advance:
            phases = checked_by_orders(samples, phases, graph, near, learner)
            advance()
        boundaries = [] if near is None else boundary_points(points, phases, near)
        if round_number == settings.refine:
            break
        if not (added := sample_more([point for point in boundaries if point not in points])):
            break
    assert table is not None

    order = [sum(float(np.mean(phi**2)) for phi in point.features.values()) for point in samples]
    by_order = np.argsort(np.bincount(phases, order) / np.bincount(phases))
    phases = np.argsort(by_order)[phases]
    uncertain = uncertain_points(graph, phases, near)
    members = cores(samples, phases, graph, near)
    warnings = []
    if uncertain.mean() > 0.5:
        warnings.append(
            "Over half of the map's points are uncertain. Widen the range, use a larger lattice, "
            "or leave map.rho_c and map.neighbours at null."
        )

    values, vectors = spectrum(graph.weights)
    return PhaseMap(
        samples=samples,
        points=tuple(
            replace(point.summary(f"phase {phase}"), phase=int(phase), uncertain=bool(doubt))
            for point, phase, doubt in zip(samples, phases, uncertain, strict=True)
        ),
        classifiers=learner.between(members),
        phases=tuple(
            replace(
                learner.describe(core), label=f"phase {phase}", points=int(np.sum(phases == phase))
            )
            for phase, core in enumerate(members)
        ),
        warnings=tuple(warnings),
        graph=GraphSummary(
            classifiers=table.rho.size,
            rho_c=dict(zip(table.ranks, graph.rho_c, strict=True)),
            spectrum=values[:20].tolist(),
            fiedler=vectors[:, 1].tolist(),
            boundaries=boundaries,
        ),
        pairs=replace(table, weights=graph.weights[tuple(table.pairs.T)]),
    )
