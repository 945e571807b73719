"""What the shipped backends share: input checks, and the meaning of a degenerate pair."""

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM, Solution, check_feasible


def stack(negative: Floats, positive: Floats, degree: int, svm: SVM) -> tuple[Floats, Floats]:
    """Check two classes of shape (samples, features). Return all rows, and their ±1 signs."""
    check_pair(negative, positive, degree, svm)
    rows = np.concatenate([negative, positive], dtype=np.float64)
    check_finite(rows)
    return rows, np.repeat([-1.0, 1.0], [len(negative), len(positive)])


def check_pair(negative: Floats, positive: Floats, degree: int, svm: SVM) -> None:
    """Refuse shapes, a degree or a ν that make no problem."""
    if degree not in (1, 2):
        raise PhaselabError(f"The kernel's degree must be 1 or 2, not {degree}.")
    if negative.ndim != 2 or negative.shape[1:] != positive.shape[1:]:
        raise PhaselabError(
            "Both labels need rows of shape (samples, features) with the same features, "
            f"not {negative.shape} and {positive.shape}."
        )
    _check_sizes(svm, len(negative), len(positive))


def check_gram(gram: Floats, signs: Floats, svm: SVM) -> None:
    """Refuse a kernel matrix (samples, samples) and `signs` (samples,) that do not belong."""
    if signs.ndim != 1 or gram.shape != (len(signs), len(signs)):
        raise PhaselabError(
            "A Gram matrix has shape (samples, samples) and its signs (samples,), "
            f"not {gram.shape} and {signs.shape}."
        )
    if not np.all(np.abs(signs) == 1):
        raise PhaselabError("The signs of a Gram matrix must all be −1 or +1.")
    _check_sizes(svm, int(np.sum(signs < 0)), int(np.sum(signs > 0)))
    check_finite(gram.sum(axis=0, dtype=np.float64))


def check_finite(values: Floats) -> None:
    if not np.isfinite(np.vdot(values, values)):
        raise PhaselabError(
            "The training data hold NaN, infinite or huge values. Remove those samples."
        )


def check_positive(**settings: float) -> None:
    """Refuse a backend's setting that is not a positive number."""
    for name, value in settings.items():
        if not 0 < value < float("inf"):
            raise PhaselabError(f"backend.{name} must be positive and finite, not {value}.")


def _check_sizes(svm: SVM, negative: int, positive: int) -> None:
    if min(negative, positive) == 0:
        raise PhaselabError("A classifier needs samples of both labels, and one has none.")
    check_feasible(svm, negative, positive)


def no_solution(samples: int) -> Solution:
    """The optimum w = 0."""
    return Solution(np.zeros(samples), 0.0, degenerate=True)


def is_flat(values: Floats, dual: Floats, norm: float) -> bool:
    """Whether a C-SVM found w = 0, given `norm` = dualᵀ K dual with K of order 1.

    A small C alone also makes the decision `values` (samples,) nearly equal, but then the weights
    do not cancel.
    """
    return bool(np.ptp(values) < 0.01 and norm <= (1e-4 * np.abs(dual).sum()) ** 2)


def gram_matrix(rows: Floats, degree: int, memory_mb: float) -> Floats:
    """K for `rows` (samples, features), if it fits."""
    if (needed := gram_megabytes(len(rows))) > memory_mb:
        raise PhaselabError(
            f"The Gram matrix of {len(rows):,} samples needs {needed:,.0f} MB. "
            "Raise backend.memory_mb, or use backend.mode=poly."
        )
    gram = rows @ rows.T
    gram **= degree
    return gram


def gram_megabytes(samples: int) -> float:
    return 8 * samples**2 / 2**20


def kernel_times(rows: Floats, degree: int, weights: Floats) -> Floats:
    """K @ weights for `rows` (samples, features), without forming K."""
    support, weights = rows[weights != 0], weights[weights != 0]
    if degree == 1:
        return rows @ (weights @ support)
    if rows.shape[1] < len(support):
        return np.einsum("sf,sf->s", rows @ ((support.T * weights) @ support), rows)
    blocks = np.array_split(rows, 1 + len(rows) // 1024)
    return np.concatenate([(block @ support.T) ** 2 @ weights for block in blocks])


def hull_gap(values: Floats, signs: Floats, nu: float) -> float:
    """The distance between the classes' reduced convex hulls along w, in the units of `values`.

    `values` (samples,) are w·x. Each hull ends at the mean of the ν·samples/2 values of its class
    that lie furthest towards the other. A positive gap proves that the optimum is not w = 0.
    """
    mass = nu * len(signs) / 2
    sides = (np.sort(sign * values[signs == sign]) for sign in (-1, 1))
    return float(sum(side @ np.clip(mass - np.arange(len(side)), 0, 1) for side in sides) / mass)
