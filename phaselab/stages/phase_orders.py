"""Give a map's phases the formulas of a user's clusters, by training them against random spins."""

from collections.abc import Sequence
from dataclasses import replace

from phaselab.execution import Workspace, no_progress
from phaselab.interpretation.reading import Method
from phaselab.order.findings import Survey, Unbroken
from phaselab.order.observation import Observation
from phaselab.physics.clusters import Layout
from phaselab.records import Phase
from phaselab.stages.caveats import missed_orders
from phaselab.stages.classifiers import classify
from phaselab.stages.collecting import Samples, infinite_temperature
from phaselab.stages.curves import distinct_orders

_DISORDER = "infinite temperature"


def with_cluster_orders(
    described: Sequence[Phase],
    phases: Sequence[Sequence[Samples]],
    layout: Layout,
    method: Method,
    count: int,
    seed: int,
    workspace: Workspace,
) -> list[Phase]:
    """Where the clusters hold a phase's orders, use their formulas, from `count` samples a side."""
    ranks, found, disorder = method.learner.kernel.ranks, [], None
    for phase, points in zip(described, phases, strict=True):
        found.append(replace(phase, name="disordered") if phase.kind == "disordered" else phase)
        has_product = any(order.kind == "product" for order in phase.order_parameters)
        if phase.kind == "disordered" or has_product or missed_orders(points, layout, ranks):
            continue
        if disorder is None:
            assert points[0].observation is not None
            nothing = Survey((), (), Unbroken(), count, count)
            with workspace.timing("features"):
                features = infinite_temperature(layout, ranks, count, seed)
            observation = Observation(nothing, points[0].observation.symmetry)
            disorder = Samples({}, _DISORDER, count, features, observation=observation)
        labels, quiet = (
            {_DISORDER: [disorder], "": points},
            replace(workspace, progress=no_progress),
        )
        classifiers = classify(labels, layout, method, quiet, count)
        orders = tuple(
            order
            for order in distinct_orders([c for c in classifiers if c.labels[0] == _DISORDER])
            if order.weight > 0 and order.present[1] and not order.trivial
            if order.kind != "scalar" or order.waves
        )
        if orders:
            name = " + ".join(dict.fromkeys(order.name for order in orders))
            found[-1] = replace(phase, name=name, order_parameters=orders)
    return found
