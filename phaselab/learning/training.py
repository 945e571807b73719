"""Train one pair of labels, and test the result on each stretch of their chains in turn."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM, Backend, Solution, check_feasible
from phaselab.learning.kernel import Kernel
from phaselab.learning.verdicts import Criteria
from phaselab.tensors.forms import QuadraticForm

FEWEST_SAMPLES = 10
_MOST_FOLDS = 5
# A test needs only the accuracy, which more training samples of a label than this do not raise.
_MOST_TRIAL_SAMPLES = 1500


@dataclass(frozen=True)
class Learner:
    """Everything that decides a fit, apart from the samples."""

    kernel: Kernel
    backend: Backend
    svm: SVM


@dataclass(frozen=True, eq=False)
class Group:
    """One label's samples: φ of shape (samples, features) by rank.

    `stretches` (samples,) cuts each point's samples into runs of consecutive ones, numbered
    backwards in time. Each is held out in turn.
    """

    name: str
    features: dict[int, Floats]
    stretches: Ints

    @property
    def held_out(self) -> Bools:
        return self.stretches == 0


@dataclass(frozen=True, eq=False)
class Fit:
    """The solution on all samples of two groups, first group first, and its test.

    `accuracy` is that on held-out samples, of which each group gave `tested`.
    """

    solution: Solution
    accuracy: float
    tested: tuple[int, int]


def make_group(name: str, points: Sequence[dict[int, Floats]], criteria: Criteria) -> Group:
    """Pool the features of some points, each by rank and in time order, under one label."""
    counts = [len(next(iter(point.values()))) for point in points]
    folds = round(1 / criteria.holdout)
    stretches = [np.arange(count)[::-1] * folds // count for count in counts]
    features = points[0]
    if len(points) > 1:
        features = {rank: np.concatenate([point[rank] for point in points]) for rank in features}
    return Group(name, features, np.concatenate(stretches))


def thinned(groups: Sequence[Group], most: int) -> list[Group]:
    """Thin the groups evenly to one size, so that any ν is feasible."""
    size = min(most, *(len(group.stretches) for group in groups))
    found = []
    for group in groups:
        kept = np.arange(size) * len(group.stretches) // size
        features = {rank: values[kept] for rank, values in group.features.items()}
        found.append(replace(group, features=features, stretches=group.stretches[kept]))
    return found


def check_labels(counts: dict[str, list[int]], svm: SVM, criteria: Criteria) -> None:
    """Refuse labels that cannot be trained, given the sample count of each of their points."""
    if len(counts) < 2:
        raise PhaselabError(
            f"All samples have the one label {next(iter(counts))!r}, and a classifier needs two. "
            "Add a point, change `labels`, or add a control group to your own data with "
            "data.control=500."
        )
    totals = {name: sum(sizes) for name, sizes in counts.items()}
    trained = {
        name: totals[name] - sum(map(criteria.held_out, sizes)) for name, sizes in counts.items()
    }
    for name, total in totals.items():
        if total < FEWEST_SAMPLES or trained[name] < FEWEST_SAMPLES // 2:
            raise PhaselabError(
                f"Label {name!r} has {total} samples, {trained[name]} of them to train on. "
                f"It needs at least {FEWEST_SAMPLES}, and at least 2 a point."
            )
    for sizes, stage in ((totals, ""), (trained, " without their held-out samples")):
        small, large = min(sizes, key=sizes.__getitem__), max(sizes, key=sizes.__getitem__)
        check_feasible(svm, sizes[small], sizes[large], f"{small!r} and {large!r}{stage}")


def fit_pair(first: Group, second: Group, learner: Learner, colours: int, rank: int) -> Fit:
    """Fit without each stretch of the chains, for the accuracy, and then on all samples.

    Whole stretches are held out, because single samples have correlated neighbours.
    """
    kernel, backend = learner.kernel, learner.backend
    one, two = (kernel.embed(group.features[rank], colours, rank) for group in (first, second))
    folds = np.union1d(first.stretches, second.stretches)
    correct, tested = np.zeros((2, 2))
    for stretch in folds[:: -(-len(folds) // _MOST_FOLDS)]:
        out = first.stretches == stretch, second.stretches == stretch
        stride = -(-int(min(np.sum(~side) for side in out)) // _MOST_TRIAL_SAMPLES)
        heads, tails = (one[~out[0]][::stride], two[~out[1]][::stride]), (one[out[0]], two[out[1]])
        trial = backend.fit(*heads, kernel.degree, _feasible(learner.svm, heads))
        if trial.degenerate and (wider := _wider_margin(learner.svm, heads)):
            trial = backend.fit(*heads, kernel.degree, wider)
        negative, positive = _decisions(trial, heads, tails, kernel.degree)
        correct += np.sum(negative <= 0), np.sum(positive > 0)
        tested += len(negative), len(positive)
    solution = backend.fit(one, two, kernel.degree, learner.svm)
    return Fit(solution, float(np.mean(correct / tested)), (int(tested[0]), int(tested[1])))


def as_monomials(numbers: Floats) -> Floats:
    """Any numbers (samples, n) as φ (samples, 3n): the rank-1 features of n spins along z.

    That is how a kernel, which knows only monomials, takes amplitudes at a wave vector.
    """
    return np.kron(numbers, [0.0, 0.0, 1.0])


def from_monomials(features: Floats) -> Floats:
    """The inverse of `as_monomials`."""
    return features[:, 2::3]


@dataclass(frozen=True, eq=False)
class Machine:
    """A trained SVM: C, and its support vectors' φ (support, features) and λ·y (support,)."""

    form: QuadraticForm
    support: Floats
    dual: Floats

    @classmethod
    def of(
        cls, kernel: Kernel, sides: Sequence[Floats], dual: Floats, colours: int, rank: int
    ) -> "Machine":
        """From φ of both labels (samples, features), and a solution's `dual` (all samples,)."""
        used = np.split(dual != 0, [len(sides[0])])
        support = np.concatenate([side[rows] for side, rows in zip(sides, used, strict=True)])
        dual = dual[dual != 0]
        return cls(kernel.coefficients(support, dual, colours, rank), support, dual)


def learn_peak(noise: Floats, signal: Floats, learner: Learner) -> Machine | None:
    """Separate amplitudes at a peak from those beside it, both (samples, n), `as_monomials`.

    Snapshots in another domain lack the peak, and give w = 0 if they outnumber what ν lets into
    the margin. So ν then moves half-way to 1, up to three times. None if that does not help.
    """
    kernel, svm, count = learner.kernel, learner.svm, signal.shape[1]
    sides = as_monomials(noise), as_monomials(signal)
    negative, positive = (kernel.embed(side, count, 1) for side in sides)
    for _ in range(4):
        solution = learner.backend.fit(negative, positive, kernel.degree, svm)
        if not solution.degenerate and solution.dual.any():
            return Machine.of(kernel, sides, solution.dual, count, 1)
        svm = SVM(nu=(1 + svm.nu) / 2)
    return None


def _feasible(svm: SVM, sides: tuple[Floats, Floats]) -> SVM:
    """Stretches of unequal length can leave a ν that was only just feasible beyond its limit."""
    limit = 2 * min(map(len, sides)) / sum(map(len, sides))
    return svm if svm.nu < limit else replace(svm, nu=0.99 * limit)


def _wider_margin(svm: SVM, sides: tuple[Floats, Floats]) -> SVM | None:
    """A small ν gives w = 0 for labels that merely overlap. A larger one shows that they differ."""
    nu = min(0.5, 1.8 * min(map(len, sides)) / sum(map(len, sides)))
    return SVM(nu=nu) if svm.kind == "nu" and nu > svm.nu else None


def held_out_accuracy(
    solution: Solution, trained: tuple[Floats, Floats], tested: tuple[Floats, Floats], degree: int
) -> float:
    """The share of correct labels, averaged over the (negative, positive) rows in `tested`."""
    negative, positive = _decisions(solution, trained, tested, degree)
    right = np.count_nonzero(negative <= 0), np.count_nonzero(positive > 0)
    return float(right[0] / len(negative) + right[1] / len(positive)) / 2


def _decisions(
    solution: Solution, trained: tuple[Floats, Floats], tested: tuple[Floats, Floats], degree: int
) -> list[Floats]:
    (used,), negatives = solution.dual.nonzero(), len(trained[0])
    cut, dual = used.searchsorted(negatives), solution.dual[used]
    support = np.concatenate([trained[0][used[:cut]], trained[1][used[cut:] - negatives]])
    if degree == 1:
        decisions = [rows @ (dual @ support) for rows in tested]
    elif support.shape[1] < len(support):
        matrix = (support.T * dual) @ support
        decisions = [(rows @ matrix * rows).sum(axis=1) for rows in tested]
    else:
        decisions = [(rows @ support.T) ** 2 @ dual for rows in tested]
    return [values - solution.rho for values in decisions]
