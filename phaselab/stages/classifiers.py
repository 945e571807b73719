"""Train, judge and interpret a classifier for each pair of labels."""

from dataclasses import replace
from itertools import combinations
from typing import Any

from phaselab.execution import Workspace
from phaselab.features.strings import Correlator
from phaselab.interpretation.deviation import deviation
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import Evidence, Method, Reading
from phaselab.interpretation.symmetry import is_trivial
from phaselab.learning.training import Fit, Group, Machine, from_monomials
from phaselab.learning.verdicts import SHORT_RANGE_NOTE, Verdict
from phaselab.order.findings import Sector
from phaselab.phases.comparing import Comparison, LabelPoints
from phaselab.physics.clusters import Layout
from phaselab.records import Classifier
from phaselab.stages.describing import named_orders
from phaselab.stages.fits import train
from phaselab.stages.problems import Labels, Problem, on_clusters, on_findings
from phaselab.tensors.forms import QuadraticForm

__all__ = ["Method", "classify"]


def classify(
    labels: Labels, layout: Layout, method: Method, workspace: Workspace, most: int | None = None
) -> tuple[Classifier, ...]:
    """Return the classifiers of all pairs of labels, rank by rank.

    `most` says that each label is one phase of a map. It is then trained on no more samples than
    that, and on none that decided the phases.
    """
    ranks, share = method.learner.kernel.ranks, workspace.pool.share
    with workspace.timing("features"):
        sides = {
            name: LabelPoints.of(
                [point.observation for point in own if point.observation], bool(most)
            )
            for name, own in labels.items()
        }
        pairs = {
            (a, b): Comparison(sides[a], sides[b], bool(most), ranks)
            for a, b in combinations(labels, 2)
        }
        posed = on_findings if layout.cluster.is_searched else on_clusters
        problems = sorted(posed(labels, pairs, layout, method, most), key=lambda one: one.rank)
    shared: dict[object, Any] = {
        part: share(part) for part in {*sides.values(), *(g for p in problems for g in p.groups)}
    }
    jobs = [(shared[one.groups[0]], shared[one.groups[1]], *one.shape) for one in problems]
    fits = train(jobs, method.learner, workspace)
    with workspace.timing("interpreting"):
        calls = []
        for one, fit in zip(problems, fits, strict=True):
            verdict = one.compared.verdict_with_notes(fit, one.rank, one.holds, method.criteria)
            parts = [[shared[part] for part in own] for own in (one.groups, one.compared.sides)]
            read_on = layout if one.projection is None else None
            calls.append((*parts, fit, *verdict, one.shape, read_on, method))
        found = workspace.map("Interpreting", _classifier, calls)
        return tuple(
            _completed(classifier, one, layout, method)
            for classifier, one in zip(found, problems, strict=True)
        )


def _classifier(
    groups: list[Group],
    sides: list[LabelPoints],
    fit: Fit,
    verdict: Verdict,
    notes: list[str],
    shape: tuple[int, int],
    layout: Layout | None,
    method: Method,
) -> Classifier:
    """Orient a fit so that ρ ≥ 0. With a `layout`, its C is read as that of those clusters."""
    solution, rank = fit.solution, shape[1]
    sign = -1 if solution.rho < 0 else 1
    phi = [group.features[rank] for group in groups]
    machine = Machine.of(method.learner.kernel, phi, sign * solution.dual, *shape)
    short_range, delta = SHORT_RANGE_NOTE in notes, None
    reading = Reading(notes=tuple(notes))
    if layout is not None:
        negative, positive = (side.everyone for side in sides[::sign])
        trained = machine.form, phi[::sign][0], phi[::sign][1], machine.support, machine.dual
        evidence = Evidence(layout, rank, *trained, True, (negative, positive))
        ordered = any(point.survey.orders for point in (*negative, *positive))
        readable = fit.accuracy >= method.criteria.separable and not solution.degenerate
        readable &= verdict != "indistinguishable" and (ordered or short_range)
        evidence = replace(evidence, separable=readable and evidence.exceeds_noise())
        reading, delta = method.read(evidence, reading), deviation(evidence, method.order_group)
    first, second = groups[::sign]
    return Classifier(
        **vars(replace(reading, short_range=short_range)),
        labels=(first.name, second.name),
        rank=rank,
        rho=abs(float(solution.rho)),
        delta=delta,
        holdout_accuracy=fit.accuracy,
        verdict=verdict,
        colours=(),
        support_vectors=len(machine.dual),
        degenerate=solution.degenerate,
        form=machine.form.compressed() if layout else machine.form,
    )


def _completed(found: Classifier, problem: Problem, layout: Layout, method: Method) -> Classifier:
    """Add what the two labels' surveys say: the trivial orders, hidden ones, and the group."""
    compared, order = problem.compared, (0, 1)
    if found.labels[0] != problem.groups[0].name:
        order = 1, 0
    negative, positive = (compared.sides[side] for side in order)
    found = replace(found, rank=problem.rank, colours=layout.colours, **problem.stored)
    if problem.projection is not None:
        form = QuadraticForm(from_monomials(found.form.vectors), found.form.weights).compressed()
        found = replace(found, form=replace(form, vectors=form.vectors @ problem.projection))
    found = replace(found, correlators=_correlators(compared, order, found.verdict, method))

    def marked(one: OrderParameter) -> OrderParameter:
        side = positive if one.weight > 0 else negative
        return replace(one, trivial=is_trivial(one, side.lead.survey, layout))

    orders = {one.text: one for one in map(marked, found.order_parameters)}
    for side in order[::-1]:
        sectors = _unwritten(found, list(orders.values()), problem, side)
        both = not any(sector in compared.only_in(side) for sector in sectors)
        for one in named_orders(sectors, compared.sides[side], method):
            orders.setdefault(one.text, _on_side(one, side == order[1], both))
    # `residual` is set once a separable C has been searched for order parameters.
    known = positive.lead.survey.orders
    searched = bool(known) and (found.residual is not None or bool(orders))
    has_lower = any(sector.field.rank < found.rank for sector in known)
    return replace(
        found,
        order_parameters=tuple(orders.values()),
        symmetry=positive.symmetry if searched else None,
        trivial=searched and has_lower and all(one.trivial for one in orders.values()),
    )


def _correlators(
    compared: Comparison, order: tuple[int, int], verdict: Verdict, method: Method
) -> tuple[tuple[Correlator, ...], ...]:
    """For the sides in this order, their leading strings, or the operator in which they differ."""
    if shots := [own for side in order if (own := compared.sides[side].lead.survey.strings)]:
        return tuple(tuple(own.leading(compared.ranks)) for own in shots)
    if compared.explaining is None or verdict == "indistinguishable":
        return ()
    means = compared.marks.correlators(compared.explaining, order, method)
    return tuple((mean,) for mean in means)


def _unwritten(
    found: Classifier, written: list[OrderParameter], problem: Problem, side: int
) -> list[Sector]:
    """One label's sectors that the features hold, and whose formulas come from their own peaks.

    On a user's clusters those are new orders that a larger one hides in C, and products, which C
    gives only as a multipole.
    """
    if found.verdict == "indistinguishable":
        return []
    if problem.projection is not None:
        return [sector for sector in problem.sectors[side] if sector.state == "present"]
    shows_news = any(
        one.kind != "scalar" and not one.trivial and one.present[0] != one.present[1]
        for one in written
    )
    return [
        sector
        for sector in problem.compared.new_in(side)
        if found.verdict == "transition" and (sector.field.is_product or not shows_news)
        if sector in problem.compared.only_in(side)
        if sector.field.rank == found.rank and problem.holds(sector)
    ]


def _on_side(order: OrderParameter, positive: bool, both: bool) -> OrderParameter:
    """An order that was learned by itself, as one of a classifier's."""
    if positive:
        return replace(order, present=(both, True))
    return replace(
        order, weight=-order.weight, present=(True, both), magnitudes=order.magnitudes[::-1]
    )
