"""The kernel matrix, as far as the solver needs it: products with it, and small blocks of it.

The weights sum to zero, so moving the origin of the feature space changes nothing but ρ. Blocks
are centred, which removes the large constant part of the kernel before single precision can lose
the rest. Everything is in units of `spread`, the mean square distance from that centre.
"""

from typing import Protocol

import numpy as np
from numba import njit
from scipy.linalg.blas import dtrmm, strmm

from phaselab.arrays import Floats, Ints
from phaselab_plugins.backends.solver.overlap import hulls_within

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
        """The centred K[chosen, chosen], as float64 if `precise` and otherwise as float32."""

    def hulls_within(self, distance: float, negatives: int, mass: float) -> bool:
        """True if a quick search shows a ν-SVM's reduced convex hulls to be this close."""
        return False


def from_rows(rows: Floats, degree: int, memory: float) -> KernelMatrix:
    """K = (x·x′)^degree on `rows` (samples, features), stored if that is faster and fits."""
    samples, features = rows.shape
    faster = samples <= (8 * features if degree == 2 else min(8 * features, 1024))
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
        self.diagonal = self.gram.diagonal()[order]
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
    """K = (x·x′)^degree on `rows` (samples, features), which is never formed."""

    def __init__(self, rows: Floats, degree: int, memory: float) -> None:
        self.degree, self.memory = degree, memory
        norms = np.einsum("sf,sf->s", rows, rows)
        self.diagonal = norms**degree
        centre = np.full(len(rows), 1 / len(rows)) @ rows
        distances = self.diagonal - 2 * (rows @ centre) ** degree + (centre @ centre) ** degree
        self.spread = _resolved(distances.mean(), self.diagonal, _DOUBLE)
        scale = (self.spread or 1) ** (-0.5 / degree)
        self.rows, self.centre = rows * scale, centre * scale
        self.single = self.rows.astype(np.float32)
        self.largest_norm = norms.max() * scale**2
        self.rounding = _DOUBLE

    def times(self, dual: Floats, error: float) -> Floats:
        if self.degree == 1:
            return self.rows @ (dual @ self.rows)
        used = np.flatnonzero(dual != 0)
        support, weights = self.rows[used], dual[used]
        if len(used) < len(self.centre) or 16 * len(self.centre) ** 2 > self.memory:
            parts = np.array_split(self.rows, 1 + int(16 * len(dual) * len(used) / self.memory))
            return np.concatenate([(part @ support.T) ** 2 @ weights for part in parts])
        # The terms of this sum nearly cancel, so it needs double precision. What follows does not.
        matrix = (support.T * weights) @ support
        rough = _SINGLE * np.linalg.norm(matrix) * self.largest_norm < error
        rows = self.single if rough else self.rows
        # xᵀMx needs only one triangle of M, at half the work.
        matrix.flat[:: len(matrix) + 1] /= 2
        images = (strmm if rough else dtrmm)(2, matrix.T, rows.T).T
        return np.einsum("sf,sf->s", images, rows).astype(np.float64)

    def block(self, chosen: Ints, precise: bool) -> Floats:
        dtype = np.float64 if precise else np.float32
        centred = self.rows[chosen] - self.centre
        offsets = (centred @ self.centre).astype(dtype)
        centred = centred.astype(dtype)
        products = centred @ centred.T.copy()
        if self.degree == 2:
            _square_about_centre(products, offsets, dtype(self.centre @ self.centre))
        return products

    def hulls_within(self, distance: float, negatives: int, mass: float) -> bool:
        if self.degree == 1 or 16 * len(self.centre) ** 2 > self.memory:
            return False
        return hulls_within(self.single, negatives, mass, distance)


def _resolved(spread: float, diagonal: Floats, rounding: float) -> float:
    """Zero if the samples differ by no more than rounding."""
    return float(spread) if spread > 16 * rounding * diagonal.mean() else 0.0


@njit(cache=True, nogil=True, fastmath=True)
def _square_about_centre(products: Floats, offsets: Floats, norm: float) -> None:
    """Turn z·z′ into (x⊗x − c⊗c)·(x′⊗x′ − c⊗c), given x = c + z, offsets z·c and norm c·c."""
    for row in range(len(offsets)):
        twice = offsets[row] + offsets[row]
        shared = twice + norm + norm
        for k in range(len(offsets)):
            product, offset = products[row, k], offsets[k]
            products[row, k] = product * (product + shared + offset + offset) + twice * offset


@njit(cache=True, nogil=True, fastmath=True)
def _gather(gram: Floats, chosen: Ints, shifts: Floats, scale: float) -> Floats:
    block = np.empty((len(chosen), len(chosen)))
    for row in range(len(chosen)):
        source, shift = np.uint64(chosen[row]), shifts[row]
        for k in range(len(chosen)):
            block[row, k] = (gram[source, np.uint64(chosen[k])] - shift - shifts[k]) * scale
    return block
