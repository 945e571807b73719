"""Find the phases among some points, their regimes, and the classifiers between them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.execution import Workspace
from phaselab.interpretation.reading import Method
from phaselab.interpretation.structures import Structure, describe_structure
from phaselab.learning.training import as_monomials
from phaselab.order.local import sharp_charge
from phaselab.order.observation import Observation
from phaselab.phases.biases import PairTrainer
from phaselab.phases.comparing import LabelPoints
from phaselab.phases.geometry import adjacent, boundary_points, choose_pairs, distances
from phaselab.phases.graph import Graph, build_graph, spectrum
from phaselab.phases.marks import RegimeIndicators
from phaselab.phases.patterns import sort_into_phases
from phaselab.phases.regimes import find_regimes, visibly_different
from phaselab.phases.settings import MapSettings
from phaselab.physics.clusters import Layout
from phaselab.physics.points import Point
from phaselab.records import Classifier, GraphSummary, PairTable, Phase, PointResult, Regime
from phaselab.stages.caveats import listed
from phaselab.stages.classifiers import classify
from phaselab.stages.collecting import Samples
from phaselab.stages.describing import describe_phase, distinctly_named
from phaselab.stages.phase_orders import with_cluster_orders
from phaselab.stages.searching import share_proposals
from phaselab.symmetry.group import Symmetry

# The rank under which the biases of the invariant operators are listed. Most are of two spins.
_INVARIANTS = 2
_NO_SPECTRUM = np.zeros(0), np.zeros((0, 2))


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
    notes: tuple[str, ...] = ()


def map_phases(
    samples: Sequence[Samples],
    layout: Layout,
    method: Method,
    settings: MapSettings,
    seed: int,
    workspace: Workspace,
    sample_more: Callable[[Sequence[Point]], list[Samples]],
    common: Symmetry,
) -> PhaseMap:
    """Phases are numbered from the least ordered. `sample_more` is called to refine the map.

    `common` is the group that all the points have.
    """
    original, added = len(samples), list(samples)
    samples = []
    for round_number in range(settings.refine + 1):
        samples = share_proposals([*samples, *added], workspace)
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

    cores = [
        list(compress(samples, _core(phases == k, uncertain))) for k in range(phases.max() + 1)
    ]
    between = replace(method, learner=replace(method.learner, svm=settings.svm))
    with workspace.timing("interpreting"):
        sides = [
            LabelPoints.of([p.observation for p in own if p.observation], True) for own in cores
        ]
        structures = {point: describe_structure(point, method.names) for point in observations}
        described = [
            replace(
                describe_phase(side, structures[side.lead], between),
                label=f"phase {k}",
                points=int(np.sum(phases == k)),
            )
            for k, side in enumerate(sides)
        ]
    count, marks = (
        settings.samples_per_phase,
        RegimeIndicators(observations, method.learner.kernel.ranks),
    )
    rows, pairs = marks.invariant_rows(common), choose_pairs(points, settings, original)
    if layout.cluster.is_searched:
        # The invariant operators only divide a phase, so just the pairs that could are trained.
        unordered = np.array([described[phase].kind == "disordered" for phase in phases])
        dividing = (phases[:, None] == phases) & unordered & visibly_different(rows)
        trained = pairs if marks.strings else pairs[dividing[tuple(pairs.T)]]
        phi = {_INVARIANTS: [(as_monomials(own), own.shape[1], 1) for own in rows]}
    else:
        described = with_cluster_orders(described, cores, layout, between, count, seed, workspace)
        trained, ranks = pairs, method.learner.kernel.ranks
        phi = {n: [(p.features[n], len(layout.colours), n) for p in samples] for n in ranks}
    described = _with_doubts(
        distinctly_named(described), samples, phases, list(structures.values())
    )
    table = _pair_table(phi if len(trained) else {}, trained, original, method, workspace)
    with workspace.timing("partitioning"):
        graph = build_graph(table, len(samples), settings, method.criteria)
        divided = find_regimes(marks, rows, points, phases, described, graph, settings, between)
    described[0] = replace(described[0], notes=described[0].notes + divided.notes)
    # A graph with edges that were never computed has no spectrum.
    values, vectors = spectrum(graph.weights) if len(trained) == len(pairs) > 0 else _NO_SPECTRUM
    labels = {phase.label: own for phase, own in zip(described, cores, strict=True)}
    contested = np.array([any(state.raises_doubt for state in point.states) for point in samples])
    return PhaseMap(
        samples=samples,
        points=tuple(
            replace(point.summary(f"phase {k}", found), phase=k, regime=regime, uncertain=doubt)
            for point, found, k, regime, doubt in zip(
                samples,
                structures.values(),
                phases.tolist(),
                divided.numbers.tolist(),
                (uncertain | divided.between | contested).tolist(),
                strict=True,
            )
        ),
        classifiers=classify(labels, layout, between, workspace, count) if len(labels) > 1 else (),
        phases=tuple(described),
        regimes=divided.regimes,
        warnings=_warnings(samples, observations, uncertain),
        notes=_unexplained(samples, phases, graph, marks),
        graph=GraphSummary(
            classifiers=table.rho.size,
            rho_c=dict(zip(table.ranks, graph.rho_c, strict=True)),
            spectrum=values[:20].tolist(),
            fiedler=vectors[:, 1].tolist(),
            boundaries=boundaries,
        ),
        pairs=replace(table, weights=graph.weights[tuple(table.pairs.T)]),
    )


def _core(members: Bools, uncertain: Bools) -> Bools:
    """A phase's points without the uncertain ones, unless that would leave none."""
    return members & ~uncertain if (members & ~uncertain).any() else members


def _with_doubts(
    described: list[Phase],
    samples: Sequence[Samples],
    phases: Ints,
    structures: Sequence[Structure | None],
) -> list[Phase]:
    """Note the points of each phase at which the samples do not choose a structure."""
    found = []
    for number, phase in enumerate(described):
        own = compress(zip(samples, structures, strict=True), phases == number)
        doubts = {point.name: one.candidates for point, one in own if one and one.candidates}
        names = "; ".join(dict.fromkeys(name for some in doubts.values() for name in some))
        note = f"At {listed(list(doubts))}, the structure is unresolved between: {names}."
        found.append(replace(phase, notes=(*phase.notes, note)) if doubts else phase)
    return found


def _pair_table(
    phi: dict[int, list[tuple[Floats, int, int]]],
    pairs: Ints,
    original: int,
    method: Method,
    workspace: Workspace,
) -> PairTable:
    """Train pairs (pairs, 2) on each point's (features, colours, rank), listed by rank."""
    embed = method.learner.kernel.embed
    rows = {rank: [embed(*point) for point in points] for rank, points in phi.items()}
    trainer = PairTrainer(rows, method.learner, method.criteria, workspace)
    # The first points' pairs go by themselves, so that refining a map finds them in the cache.
    is_new = pairs[:, 1] >= original
    table = trainer.train(pairs[~is_new])
    return table.joined(trainer.train(pairs[is_new])) if is_new.any() else table


def _unexplained(
    samples: Sequence[Samples], phases: Ints, graph: Graph, marks: RegimeIndicators
) -> tuple[str, ...]:
    """A note on points without order that the SVM sets apart, and no invariant operator does."""
    plain = np.array([not point.survey.orders and point.certain for point in marks.points])
    alike = (phases[:, None] == phases) & plain & plain[:, None]
    pairs = np.argwhere(np.triu(graph.transitions & alike & ~marks.significant))
    if not len(pairs):
        return ()
    names = [f"{samples[a].name} from {samples[b].name}" for a, b in pairs]
    return (f"The SVM separates {listed(names)}, and nothing that was searched explains why.",)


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
