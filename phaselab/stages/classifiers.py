"""A classifier for each pair of labels at each rank, on the user's own clusters."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import numpy as np

from phaselab.arrays import Floats
from phaselab.execution import Workspace
from phaselab.interpretation.deviation import deviation
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import Evidence, Interpreter, Reading
from phaselab.interpretation.symmetry import is_trivial
from phaselab.learning.training import Fit, Group, Learner
from phaselab.learning.verdicts import SHORT_RANGE_NOTE, Criteria, Verdict
from phaselab.physics.clusters import Layout
from phaselab.results import Classifier
from phaselab.stages.comparing import Comparison, Side
from phaselab.stages.describing import named_orders
from phaselab.stages.fits import train
from phaselab.survey.observation import is_held, of_features


@dataclass(frozen=True, eq=False)
class Method:
    """How samples become interpreted classifiers.

    `order_group` is the model's (see `Model.order_group`). It gives δ, and no interpreter sees it.
    """

    learner: Learner
    criteria: Criteria
    interpreters: tuple[Interpreter, ...]
    order_group: Floats | None = None


def classify(
    groups: Sequence[Group],
    layout: Layout,
    method: Method,
    workspace: Workspace,
    pairs: Sequence[tuple[int, int]] | None = None,
    are_phases: bool = False,
) -> tuple[Classifier, ...]:
    """Return classifiers for `pairs` of positions in `groups`, all by default, rank by rank.

    `are_phases` says that each group is one phase of a map, and no two are the same.
    """
    pairs = list(combinations(range(len(groups)), 2)) if pairs is None else pairs
    jobs = [(rank, *pair) for rank in method.learner.kernel.ranks for pair in pairs]
    fits = train(groups, jobs, method.learner, len(layout.colours), workspace)
    with workspace.timing("interpreting"):
        groups = [
            replace(
                group, observations=group.observations or (of_features(group.features, layout),)
            )
            for group in groups
        ]
        sides = [Side.of(group.observations, are_phases) for group in groups]
        compared = {(a, b): Comparison(sides[a], sides[b], are_phases) for a, b in pairs}
        shared = [workspace.pool.share(group) for group in groups]
        calls = []
        for (rank, a, b), fit in zip(jobs, fits, strict=True):
            holds = partial(is_held, layout=layout, rank=rank)
            judged = compared[a, b].judge(fit, rank, holds, method.criteria)
            calls.append((shared[a], shared[b], fit, *judged, layout, rank, method))
        found = workspace.map("Interpreting", _interpret, calls)
        return tuple(
            _related(classifier, compared[a, b], fit.solution.rho < 0, layout, method)
            for classifier, (_, a, b), fit in zip(found, jobs, fits, strict=True)
        )


def _interpret(
    negative: Group,
    positive: Group,
    fit: Fit,
    verdict: Verdict,
    notes: list[str],
    layout: Layout,
    rank: int,
    method: Method,
) -> Classifier:
    solution = fit.solution
    used = solution.dual != 0
    sides = zip((negative, positive), np.split(used, [len(negative.stretches)]), strict=True)
    support = np.concatenate([group.features[rank][rows] for group, rows in sides])
    dual, rho = solution.dual[used], solution.rho
    if rho < 0:
        negative, positive, dual, rho = positive, negative, -dual, -rho
    form = method.learner.kernel.coefficients(support, dual, len(layout.colours), rank)
    observations = negative.observations, positive.observations
    evidence = Evidence(
        layout,
        rank,
        form,
        negative.features[rank],
        positive.features[rank],
        support,
        dual,
        True,
        observations,
    )
    ordered = any(point.survey.orders for side in observations for point in side)
    short_range = SHORT_RANGE_NOTE in notes
    readable = fit.accuracy >= method.criteria.separable and not solution.degenerate
    readable &= verdict != "indistinguishable" and (ordered or short_range)
    evidence = replace(evidence, separable=readable and evidence.exceeds_noise())
    reading = Reading(notes=tuple(notes))
    for interpreter in method.interpreters:
        reading = interpreter.read(evidence, reading)
    return Classifier(
        **vars(replace(reading, short_range=short_range)),
        labels=(negative.name, positive.name),
        rank=rank,
        rho=float(rho),
        delta=deviation(evidence, method.order_group),
        holdout_accuracy=fit.accuracy,
        verdict=verdict,
        colours=layout.colours,
        support_vectors=len(dual),
        degenerate=solution.degenerate,
        form=form.compressed(),
    )


def _related(
    classifier: Classifier, compared: Comparison, swapped: bool, layout: Layout, method: Method
) -> Classifier:
    """Mark the trivial orders, name the unbroken group, and add a new order that C hides."""
    negative, positive = compared.sides[:: -1 if swapped else 1]

    def marked(order: OrderParameter) -> OrderParameter:
        side = positive if order.weight > 0 else negative
        return replace(order, trivial=is_trivial(order, side.lead.survey, layout))

    found = tuple(map(marked, classifier.order_parameters))
    shows_news = any(
        o.kind != "scalar" and not o.trivial and o.present[0] != o.present[1] for o in found
    )
    if classifier.verdict == "transition" and method.interpreters and not shows_news:
        found += _hidden_orders(classifier, compared, swapped, layout, method)
    # `residual` is set once a separable C has been searched for order parameters.
    orders = positive.lead.survey.orders
    searched = bool(orders) and (classifier.residual is not None or bool(found))
    has_lower = any(sector.field.rank < classifier.rank for sector in orders)
    return replace(
        classifier,
        order_parameters=found,
        symmetry=positive.symmetry if searched else None,
        trivial=searched and has_lower and all(order.trivial for order in found),
    )


def _hidden_orders(
    classifier: Classifier, compared: Comparison, swapped: bool, layout: Layout, method: Method
) -> tuple[OrderParameter, ...]:
    """The orders of this rank that make the transition, each learned in its own sector."""
    known = {order.text for order in classifier.order_parameters}
    found = []
    for number, side in enumerate(compared.sides):
        new = [s for s in compared.new_in(number) if s.field.rank == classifier.rank]
        new = [
            s for s in new if s in compared.only_in(number) and is_held(s, layout, classifier.rank)
        ]
        orders = named_orders(new, side.lead, side.points, method.learner.backend)[0]
        found += [on_side(order, positive=number != swapped) for order in orders]
    return tuple(order for order in found if order.text not in known)


def on_side(order: OrderParameter, positive: bool, both: bool = False) -> OrderParameter:
    """An order that was learned by itself, as one of a classifier's."""
    if positive:
        return replace(order, present=(both, True))
    return replace(
        order, weight=-order.weight, present=(True, both), magnitudes=order.magnitudes[::-1]
    )
