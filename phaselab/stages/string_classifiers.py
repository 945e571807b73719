"""A classifier for each pair of labels, on batches' estimates of the Pauli strings that show."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from phaselab.execution import Workspace, no_progress
from phaselab.learning.kernel import Kernel
from phaselab.learning.training import make_group, thinned
from phaselab.learning.verdicts import Difference
from phaselab.results import Classifier
from phaselab.stages.classifiers import Method
from phaselab.stages.fits import train
from phaselab.stages.string_regimes import batch_features, lacks
from phaselab.survey.strings import Correlator, Strings
from phaselab.tensors.forms import QuadraticForm

_MOST_BATCHES, _MOST_STRINGS = 600, 64
_CAVEAT = "One side has a string that the other lacks. A crossover can do that too."
_SHARED = "Different strings lead, but each side has some of the other's."


def classify_strings(
    labels: Mapping[str, Sequence[Strings]], method: Method, workspace: Workspace
) -> tuple[Classifier, ...]:
    quiet = replace(workspace, progress=no_progress)
    return tuple(_classifier(dict(pair), method, quiet) for pair in combinations(labels.items(), 2))


def _classifier(
    labels: Mapping[str, Sequence[Strings]], method: Method, workspace: Workspace
) -> Classifier:
    ranks, sides = method.learner.kernel.ranks, list(labels.values())
    both = [*sides[0], *sides[1]]
    found = [c for p in both for c in p.found if not c.trivial and (not ranks or c.rank in ranks)]
    largest = {c.name: c for c in sorted(found, key=lambda c: c.least)}
    strings = sorted(largest.values(), key=lambda c: -c.least)[:_MOST_STRINGS]
    rank = max((c.rank for c in strings), default=min(ranks, default=1))
    rows = iter(batch_features(both, strings))
    groups = [
        make_group(name, [{rank: next(rows)} for _ in points], method.criteria)
        for name, points in labels.items()
    ]
    groups = thinned(groups, _MOST_BATCHES)
    (fit,) = train(
        groups, [(rank, 0, 1)], replace(method.learner, kernel=Kernel(rank)), 1, workspace
    )
    leading = [max((p.leading(ranks) for p in side), key=_size) for side in sides]
    lacking = any(
        all(lacks(point, string) for point in sides[1 - side])
        for side in (0, 1)
        for string in leading[side]
    )
    shared = bool({c.name for c in leading[0]} & {c.name for c in leading[1]}) or not any(leading)
    rho = abs(float(fit.solution.rho))
    difference = Difference(lacking, certain=lacking or shared, ordered=any(leading))
    verdict, note = method.criteria.judge(rho, fit.accuracy, fit.tested, difference)
    note = _CAVEAT if verdict == "transition" else note if difference.certain else _SHARED
    sign = -1 if fit.solution.rho < 0 else 1
    support = fit.solution.dual != 0
    vectors = np.vstack([group.features[rank] for group in groups])[support]
    negative, positive = list(labels)[::sign]
    return Classifier(
        labels=(negative, positive),
        rank=rank,
        rho=rho,
        delta=None,
        holdout_accuracy=fit.accuracy,
        verdict=verdict,
        colours=("S",),
        support_vectors=int(support.sum()),
        degenerate=fit.solution.degenerate,
        notes=(note,) * bool(note),
        strings=tuple(c.name for c in strings) or ("I",),
        correlators=(tuple(leading[::sign][0]), tuple(leading[::sign][1])),
        form=QuadraticForm(vectors, sign * fit.solution.dual[support]),
    )


def _size(strings: Sequence[Correlator]) -> float:
    return strings[0].least if strings else 0.0
