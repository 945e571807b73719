"""The kernel matrix, as far as the solver needs it: products with it, and small blocks of it.

The weights sum to zero, so moving the origin of the feature space changes nothing but ρ. Blocks
are centred, which removes the large constant part of the kernel before single precision can lose
the rest. Everything is in units of `spread`, the mean square distance from that centre.
"""

import math
from typing import Protocol

import numpy as np
from numba import njit

from phaselab.arrays import Floats, Ints
from phaselab_plugins.backends.solver.overlap import hulls_within
from phaselab_plugins.backends.solver.tiles import centred_gram, quadratic_form, tiled

_SINGLE = float(np.finfo(np.float32).eps)
_DOUBLE = float(np.finfo(np.float64).eps)


class KernelMatrix(Protocol):
    """`diagonal` has shape (samples,). `rounding` is the error of an entry of a precise block."""

    diagonal: Floats
    spread: float
    rounding: float

    def times(self, dual: Floats, error: float) -> Floats:
        """K @ dual, within about `error` if double precision allows it."""

    def block(self, chosen: Ints, precise: bool) -> Floats:
        """The centred K[chosen, chosen]: float64 if `precise`, else float32 and perhaps padded."""

    def hulls_within(self, distance: float, negatives: int, mass: float) -> bool:
        """True if a quick search shows a ν-SVM's reduced convex hulls to be this close."""
        return False


def from_rows(rows: Floats, degree: int, memory: float) -> KernelMatrix:
    """K = (x·x′)^degree on `rows` (samples, features), stored if that is faster and fits."""
    samples, features = rows.shape
    faster = samples <= (4 * features if degree == 2 else features)
    if not faster or 8 * samples**2 > memory:
        return Polynomial(rows, degree, memory)
    gram = rows @ rows.T
    gram **= degree
    return Stored(gram, np.arange(samples))


class Stored(KernelMatrix):
    """`gram` (samples, samples), with its samples taken in `order` (samples,)."""

    def __init__(self, gram: Floats, order: Ints) -> None:
        rounding = _SINGLE if gram.dtype == np.float32 else _DOUBLE
        self.gram, self.order = np.ascontiguousarray(gram, dtype=np.float64), order
        self.diagonal = self.gram[order, order]
        means = self.gram.mean(axis=1)[order]
        self.shifts = means - means.mean() / 2
        self.spread = _resolved(self.diagonal.mean() - means.mean(), self.diagonal, rounding)
        self.rounding = rounding * self.diagonal.mean() / (self.spread or 1)

    def times(self, dual: Floats, error: float) -> Floats:
        unsorted = np.empty_like(dual)
        unsorted[self.order] = dual
        return (self.gram @ unsorted)[self.order] / self.spread

    def block(self, chosen: Ints, precise: bool) -> Floats:
        block = _gather(self.gram, self.order[chosen], self.shifts[chosen], 1 / self.spread)
        return block if precise else block.astype(np.float32)


class Polynomial(KernelMatrix):
    """K = (x·x′)^degree on `rows` (samples, features), which is never formed. Rescales `rows`."""

    def __init__(self, rows: Floats, degree: int, memory: float) -> None:
        self.degree, self.memory = degree, memory
        self.diagonal, centre, spread, largest = _extent(rows, degree)
        self.spread = _resolved(spread, self.diagonal, _DOUBLE)
        scale = (self.spread or 1) ** (-0.5 / degree)
        rows *= scale
        self.rows, self.centre = rows, centre * scale
        self.largest_norm = largest * scale**2
        self.rounding = _DOUBLE * self.largest_norm**degree
        features = len(centre)
        # Forming w = Σ dual x⊗x pays while it is smaller than a working set's kernel rows.
        self.explicit = degree == 2 and features <= 1000 and 32 * features**2 <= memory
        if self.explicit:
            self.tiles = tiled(self.rows, np.arange(len(rows)), np.zeros(features))
        # Most weights stay as they are from one product to the next, so only changes are added.
        self.dual: Floats = np.zeros(len(rows))
        self.sum = np.zeros((features, features) if self.explicit else len(rows))

    def times(self, dual: Floats, error: float) -> Floats:
        if self.degree == 1:
            return self.rows @ (dual @ self.rows)
        (changed,) = (dual != self.dual).nonzero()
        rows, changes = self.rows.take(changed, axis=0), dual[changed] - self.dual[changed]
        self.dual = dual.copy()
        if not self.explicit:
            parts = np.array_split(self.rows, 1 + int(16 * len(dual) * len(rows) / self.memory))
            self.sum += np.concatenate([(part @ rows.T) ** 2 @ changes for part in parts])
            return self.sum.copy()
        # The terms of w nearly cancel, so it needs double precision. What follows seldom does.
        self.sum += (rows.T * changes) @ rows
        if _SINGLE * math.sqrt(np.vdot(self.sum, self.sum)) * self.largest_norm < error:
            return quadratic_form(self.tiles, self.sum)[: len(dual)].astype(np.float64)
        return np.einsum("sf,sf->s", self.rows @ self.sum, self.rows)

    def block(self, chosen: Ints, precise: bool) -> Floats:
        if not precise:
            return centred_gram(tiled(self.rows, chosen, self.centre), self.centre, self.degree)
        rows = self.rows[chosen]
        block, shifts = rows @ rows.T, (rows @ self.centre) ** self.degree
        shifts -= (self.centre @ self.centre) ** self.degree / 2
        block **= self.degree
        block -= shifts
        block -= shifts[:, None]
        return block

    def hulls_within(self, distance: float, negatives: int, mass: float) -> bool:
        # Few samples span too little of the feature space for their hulls to meet.
        is_dense = len(self.rows) > 8 * self.rows.shape[1]
        return self.explicit and is_dense and hulls_within(self.rows, negatives, mass, distance)


def _resolved(spread: float, diagonal: Floats, rounding: float) -> float:
    """Zero if the samples differ by no more than rounding."""
    return float(spread) if spread > 16 * rounding * diagonal.mean() else 0.0


@njit(cache=True, nogil=True, fastmath=True)
def _extent(rows: Floats, degree: int) -> tuple[Floats, Floats, float, float]:
    """K's diagonal, the mean row c, the mean square distance from φ(c), and the largest x·x."""
    samples, features = rows.shape
    diagonal, centre = np.empty(samples), np.zeros(features)
    for sample in range(samples):
        for feature in range(features):
            centre[feature] += rows[sample, feature] / samples
    spread = largest = own = 0.0
    for feature in range(features):
        own += centre[feature] * centre[feature]
    for sample in range(samples):
        norm = along = 0.0
        for feature in range(features):
            norm += rows[sample, feature] * rows[sample, feature]
            along += rows[sample, feature] * centre[feature]
        largest = max(largest, norm)
        diagonal[sample] = norm if degree == 1 else norm * norm
        spread += diagonal[sample] - (2 * along - own if degree == 1 else 2 * along**2 - own**2)
    return diagonal, centre, spread / samples, largest


@njit(cache=True, nogil=True, fastmath=True)
def _gather(gram: Floats, chosen: Ints, shifts: Floats, scale: float) -> Floats:
    block = np.empty((len(chosen), len(chosen)))
    for row in range(len(chosen)):
        source, shift = np.uint64(chosen[row]), shifts[row]
        for k in range(len(chosen)):
            block[row, k] = (gram[source, np.uint64(chosen[k])] - shift - shifts[k]) * scale
    return block
