"""Find the phases among some points, their regimes, and the classifiers between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.execution import Workspace
from phaselab.learning.kernel import Kernel
from phaselab.learning.training import Learner
from phaselab.mapping.biases import PairTrainer
from phaselab.mapping.geometry import adjacent, boundary_points, choose_pairs, distances
from phaselab.mapping.graph import build_graph, spectrum
from phaselab.mapping.settings import MapSettings
from phaselab.physics.clusters import Layout
from phaselab.physics.points import Point
from phaselab.results import Classifier, GraphSummary, PairTable, Phase, PointResult, Regime
from phaselab.stages.classifiers import Method
from phaselab.stages.collecting import Samples
from phaselab.stages.comparing import Side
from phaselab.stages.describing import describe_phase, listed
from phaselab.stages.phase_orders import between_phases, with_cluster_orders
from phaselab.stages.regimes import find_regimes, invariant_rows, visibly_different
from phaselab.stages.string_regimes import batch_features, divide, string_regimes
from phaselab.survey.local import sharp_charge
from phaselab.survey.observation import Observation, of_features
from phaselab.survey.patterns import sort_into_phases
from phaselab.symmetry.group import Symmetry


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
    regimes: tuple[Regime, ...] = ()


def map_phases(
    samples: Sequence[Samples],
    layout: Layout,
    method: Method,
    settings: MapSettings,
    seed: int,
    workspace: Workspace,
    sample_more: Callable[[Sequence[Point]], list[Samples]],
    common: Symmetry | None = None,
) -> PhaseMap:
    """Phases are numbered from the least ordered. `sample_more` is called to refine the map.

    `common` is the group that all the points have, by default the first one's.
    """
    original, samples, added = len(samples), [], list(samples)
    for round_number in range(settings.refine + 1):
        samples += [
            replace(p, observation=p.observation or of_features(p.features, layout)) for p in added
        ]
        points = [point.parameters for point in samples]
        observations = [point.observation for point in samples if point.observation]
        with workspace.timing("partitioning"):
            phases, uncertain = sort_into_phases(observations, distances(points))
            near = adjacent(points)
        boundaries = [] if near is None else boundary_points(points, phases, near)
        if round_number == settings.refine:
            break
        if not (added := sample_more([point for point in boundaries if point not in points])):
            break

    members = [_core(phases == phase, uncertain) for phase in range(phases.max() + 1)]
    cores = [list(compress(samples, mask)) for mask in members]
    with workspace.timing("interpreting"):
        sides = [Side.of(list(compress(observations, mask)), one_phase=True) for mask in members]
        described = [
            replace(
                describe_phase(side, method.learner.backend),
                label=f"phase {phase}",
                points=int(np.sum(phases == phase)),
            )
            for phase, side in enumerate(sides)
        ]
    between = replace(method, learner=replace(method.learner, svm=settings.svm))
    if layout.cluster.kind != "auto":
        described = with_cluster_orders(
            described, cores, layout, between, settings, seed, workspace
        )

    backend, ranks = method.learner.backend, method.learner.kernel.ranks
    shots = [point.strings for point in samples if point.strings]
    if shots:
        division = divide(shots, points, ranks)
        rows = batch_features(shots, division.strings)
        described = [replace(described[0], notes=division.notes)]
    else:
        rows = [invariant_rows(point, common or observations[0].symmetry) for point in observations]
    table = _pair_table(samples, rows, phases, original, layout, method, settings, workspace)
    with workspace.timing("partitioning"):
        graph = build_graph(table, len(samples), settings, method.criteria)
        if shots:
            regime_of, uncertain, regimes = string_regimes(
                shots, points, division, rows, graph, backend
            )
        else:
            regime_of, regimes = find_regimes(
                observations, phases, described, rows, graph, settings, backend
            )
    weights = graph.weights
    if layout.cluster.kind == "auto":
        weights = np.where(graph.trained, weights, regime_of[:, None] == regime_of) * (
            1 - np.eye(len(weights))
        )
    values, vectors = spectrum(weights)
    return PhaseMap(
        samples=samples,
        points=tuple(
            replace(
                point.summary(f"phase {phase}"),
                phase=int(phase),
                regime=int(regime),
                uncertain=bool(doubt),
            )
            for point, phase, regime, doubt in zip(
                samples, phases, regime_of, uncertain, strict=True
            )
        ),
        classifiers=between_phases(cores, layout, between, settings, workspace),
        phases=tuple(described),
        regimes=regimes,
        warnings=_warnings(samples, observations, uncertain),
        graph=GraphSummary(
            classifiers=table.rho.size,
            rho_c=dict(zip(table.ranks, graph.rho_c, strict=True)),
            spectrum=values[:20].tolist(),
            fiedler=vectors[:, min(1, len(vectors) - 1)].tolist(),
            boundaries=boundaries,
        ),
        pairs=replace(table, weights=graph.weights[tuple(table.pairs.T)]),
    )


def _core(members: Bools, uncertain: Bools) -> Bools:
    """A phase's points without the uncertain ones, unless that would leave none."""
    return members & ~uncertain if (members & ~uncertain).any() else members


def _pair_table(
    samples: Sequence[Samples],
    rows: Sequence[Floats],
    phases: Ints,
    original: int,
    layout: Layout,
    method: Method,
    settings: MapSettings,
    workspace: Workspace,
) -> PairTable:
    """The biases of the user's own features for every pair, or else of the invariant ones.

    Those only divide a phase into regimes, so just the pairs that could do that are trained.
    """
    pairs = choose_pairs([point.parameters for point in samples], settings, original)
    learner, features = method.learner, [point.features for point in samples]
    if layout.cluster.kind == "auto":
        learner, features = Learner(Kernel(2), learner.backend, learner.svm), [{2: r} for r in rows]
        first, second = pairs.T
        ordered = np.array([bool(p.observation and p.observation.survey.orders) for p in samples])
        pairs = pairs[
            (phases[first] == phases[second])
            & ~ordered[first]
            & visibly_different(rows)[first, second]
        ]
    trainer = PairTrainer(learner, method.criteria, len(layout.colours), workspace)
    trainer.add(features)
    # The first points' pairs go by themselves, so that refining a map finds them in the cache.
    is_new = pairs[:, 1] >= original
    table = trainer.train(pairs[~is_new])
    return table.joined(trainer.train(pairs[is_new])) if is_new.any() else table


def _warnings(
    samples: Sequence[Samples], points: Sequence[Observation], uncertain: Bools
) -> tuple[str, ...]:
    found, named = [], list(zip((sample.name for sample in samples), points, strict=True))
    if few := [name for name, point in named if not point.enough]:
        found.append(
            f"There is too little evidence to rule out order at {listed(few)}: the snapshots are "
            "too few, or too alike. Take more, further apart."
        )
    # Skyrmions that form no perfect crystal are a regime, which says so.
    plain = [(name, p) for name, p in named if sharp_charge(p.survey.local) is None]
    if ridges := [name for name, point in plain if point.survey.has_ridge]:
        found.append(
            f"At {listed(ridges)}, correlations span the lattice in some directions only. That is "
            "no order. Away from a boundary it may be one with frozen defects, which slower "
            "cooling would remove."
        )
    if uncertain.mean() > 0.5 and not found:
        found.append(
            "Over half of the map's points are uncertain. Widen the range, or use a larger lattice."
        )
    return tuple(found)
