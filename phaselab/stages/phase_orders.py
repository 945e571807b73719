"""Train a map's phases against each other, and on the user's clusters against random spins."""

from collections.abc import Sequence
from dataclasses import replace

from phaselab.execution import Workspace, no_progress
from phaselab.learning.training import Group, make_group, thinned
from phaselab.mapping.settings import MapSettings
from phaselab.physics.clusters import Layout
from phaselab.results import Classifier, Phase
from phaselab.stages.classifiers import Method, classify
from phaselab.stages.collecting import Samples, infinite_temperature
from phaselab.stages.curves import distinct_orders
from phaselab.stages.describing import missed_orders
from phaselab.stages.peak_classifiers import classify_at_peaks
from phaselab.survey.findings import Survey, Unbroken
from phaselab.survey.observation import Observation

_DISORDER = "infinite temperature"


def between_phases(
    phases: Sequence[Sequence[Samples]],
    layout: Layout,
    method: Method,
    settings: MapSettings,
    workspace: Workspace,
) -> tuple[Classifier, ...]:
    """The classifiers of each pair of phases, from samples that did not choose the phases."""
    labels = {f"phase {number}": points for number, points in enumerate(phases)}
    if len(labels) < 2:
        return ()
    if layout.cluster.kind == "auto":
        return classify_at_peaks(labels, layout, method, workspace, are_phases=True)
    groups = [_group(name, points, method) for name, points in labels.items()]
    return classify(
        thinned(groups, settings.samples_per_phase), layout, method, workspace, are_phases=True
    )


def with_cluster_orders(
    described: Sequence[Phase],
    phases: Sequence[Sequence[Samples]],
    layout: Layout,
    method: Method,
    settings: MapSettings,
    seed: int,
    workspace: Workspace,
) -> list[Phase]:
    """Give each phase the formulas and names of the user's clusters, if those hold its orders."""
    ranks, found = method.learner.kernel.ranks, list(described)
    wanted = [
        number
        for number, (phase, points) in enumerate(zip(described, phases, strict=True))
        if phase.kind != "disordered" and not missed_orders(points, layout, ranks)
    ]
    for number, phase in enumerate(described):
        if phase.kind == "disordered":
            found[number] = replace(phase, name="disordered")
    if not wanted:
        return found
    with workspace.timing("features"):
        spins = infinite_temperature(layout, ranks, settings.samples_per_phase, seed)
    for number in wanted:
        group = _group("", phases[number], method)
        size = settings.samples_per_phase
        nothing = Observation(
            Survey((), (), Unbroken(), size, size), group.observations[0].symmetry
        )
        pair = thinned([make_group(_DISORDER, [spins], method.criteria, [nothing]), group], size)
        classifiers = classify(
            pair, layout, method, replace(workspace, progress=no_progress), are_phases=True
        )
        orders = tuple(
            order
            for order in distinct_orders([c for c in classifiers if c.labels[0] == _DISORDER])
            if order.weight > 0
            and order.present[1]
            and not order.trivial
            and (order.kind != "scalar" or order.waves)
        )
        if orders:
            name = " + ".join(dict.fromkeys(order.name for order in orders))
            found[number] = replace(described[number], name=name, order_parameters=orders)
    return found


def _group(name: str, points: Sequence[Samples], method: Method) -> Group:
    features = [
        {rank: values[point.unseen(len(values))] for rank, values in point.features.items()}
        for point in points
    ]
    return make_group(
        name, features, method.criteria, [p.observation for p in points if p.observation]
    )
