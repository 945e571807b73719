"""Train, judge and interpret a classifier for each pair of labels at each rank."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from phaselab.arrays import Floats
from phaselab.execution import Workspace
from phaselab.interpretation.deviation import deviation
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import Evidence, Interpreter, Reading
from phaselab.interpretation.symmetry import unbroken_symmetry
from phaselab.learning.backend import Solution
from phaselab.learning.training import Fit, Group, Learner, fit_pair
from phaselab.learning.verdicts import Criteria
from phaselab.physics.clusters import Layout
from phaselab.results import Classifier
from phaselab.storage.cache import Cache, Entry
from phaselab.storage.keys import digest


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
) -> tuple[Classifier, ...]:
    """Return classifiers for `pairs` of positions in `groups`, all by default, rank by rank."""
    pairs = list(combinations(range(len(groups)), 2)) if pairs is None else pairs
    jobs = [(rank, *pair) for rank in method.learner.kernel.ranks for pair in pairs]
    shared = [workspace.pool.share(group) for group in groups]
    colours = len(layout.colours)
    with workspace.timing("learning"):
        calls = [
            (shared[first], shared[second], method.learner, colours, rank, workspace.cache)
            for rank, first, second in jobs
        ]
        entries = workspace.map("Training", _cached_fit, calls)
    workspace.reused["fits"] += sum(entry.reused for entry in entries)
    with workspace.timing("interpreting"):
        readings = [
            (shared[first], shared[second], _fit_of(entry), layout, rank, method)
            for (rank, first, second), entry in zip(jobs, entries, strict=True)
        ]
        classifiers = workspace.map("Interpreting", _interpret, readings)
        return _across_ranks(classifiers, groups, layout)


def _cached_fit(
    first: Group, second: Group, learner: Learner, colours: int, rank: int, cache: Cache
) -> Entry:
    def compute() -> Entry:
        fit = fit_pair(first, second, learner, colours, rank)
        facts = {
            "rho": float(fit.solution.rho),
            "degenerate": bool(fit.solution.degenerate),
            "converged": bool(fit.solution.converged),
        }
        test = {"accuracy": np.array(fit.accuracy), "tested": np.array(fit.tested)}
        return Entry({"dual": fit.solution.dual, **test}, facts)

    key = digest(learner, [(group.features[rank], group.stretches) for group in (first, second)])
    return cache.fetch("fits", key, f"{first.name} / {second.name}, rank {rank}", compute)


def _fit_of(entry: Entry) -> Fit:
    solution = Solution(entry.arrays["dual"], **entry.facts)
    return Fit(solution, float(entry.arrays["accuracy"]), tuple(entry.arrays["tested"].tolist()))


def _interpret(
    negative: Group, positive: Group, fit: Fit, layout: Layout, rank: int, method: Method
) -> Classifier:
    solution = fit.solution
    used = solution.dual != 0
    sides = zip((negative, positive), np.split(used, [len(negative.stretches)]), strict=True)
    support = np.concatenate([group.features[rank][rows] for group, rows in sides])
    dual, rho = solution.dual[used], solution.rho
    if rho < 0:
        negative, positive, dual, rho = positive, negative, -dual, -rho
    form = method.learner.kernel.coefficients(support, dual, len(layout.colours), rank)
    evidence = Evidence(
        layout, rank, form, negative.features[rank], positive.features[rank], support, dual
    )

    verdict, reason = method.criteria.judge(rho, fit.accuracy, fit.tested)
    separable = verdict != "indistinguishable" and fit.accuracy >= method.criteria.separable
    if verdict != "indistinguishable" and solution.degenerate:
        verdict, separable = "ambiguous", False
        reason = "The labels overlap too much for this ν, so C and ρ are noise. Raise svm.nu."
    elif separable and not evidence.exceeds_noise():
        verdict, separable = "ambiguous", False
        reason = "The labels differ only in the size of their fluctuations, which is no order."
    notes = [reason] if reason else []
    if separable and not solution.converged:
        notes.append("The solver stopped at its iteration limit, so ρ is approximate.")

    evidence = replace(evidence, separable=separable)
    reading = Reading(notes=tuple(notes))
    for interpreter in method.interpreters:
        reading = interpreter.read(evidence, reading)
    if reading.short_range:
        verdict = "ambiguous" if verdict == "transition" else verdict
        note = "The labels differ in short-range correlations, which break no symmetry."
        reading = replace(
            reading, notes=(*(text for text in reading.notes if text != reason), note)
        )
    return Classifier(
        **vars(reading),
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


def _across_ranks(
    classifiers: Sequence[Classifier], groups: Sequence[Group], layout: Layout
) -> tuple[Classifier, ...]:
    """Pool each label's orders over all its pairs, to mark trivial ones and name its symmetry."""
    symmetries: dict[str, str | None] = {}
    lowest_rank: dict[str, int] = {}
    trivial: set[tuple[str, int]] = set()
    for group in groups:
        orders = [
            order
            for classifier in classifiers
            if group.name in classifier.labels
            for order in classifier.order_parameters
            if order.kind != "scalar" and order.present[classifier.labels.index(group.name)]
        ]
        if orders:
            symmetries[group.name], marks = unbroken_symmetry(orders, group.features, layout)
            lowest_rank[group.name] = min(order.rank for order in orders)
            trivial |= {(group.name, id(o)) for o, mark in zip(orders, marks, strict=True) if mark}

    def marked(order: OrderParameter, labels: tuple[str, str]) -> OrderParameter:
        return replace(order, trivial=(labels[order.weight > 0], id(order)) in trivial)

    related = []
    for classifier in classifiers:
        label = classifier.labels[1]
        found = tuple(marked(order, classifier.labels) for order in classifier.order_parameters)
        # `residual` is set once a separable C has been searched for order parameters.
        searched = classifier.residual is not None and not classifier.short_range
        has_lower = lowest_rank.get(label, classifier.rank) < classifier.rank
        related.append(
            replace(
                classifier,
                order_parameters=found,
                symmetry=symmetries.get(label) if searched else None,
                trivial=searched and has_lower and all(order.trivial for order in found),
            )
        )
    return tuple(related)
