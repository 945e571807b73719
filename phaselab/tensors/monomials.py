"""The feature map φ: monomials of a cluster's spin components, averaged over clusters.

There is one feature per distinct monomial, times the square root of its multiplicity. That leaves
φ·φ′ as it would be with every ordering of the indices listed, at a fraction of the size.
"""

from functools import cache
from math import comb

import numba
import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.tensors.symmetric import multiplicities, positions, sorted_indices

# Clusters per matrix product, so that the table of monomials stays in cache.
_CHUNK = 512


def feature_count(colours: int, rank: int) -> int:
    """The number of features for clusters of `colours` spins.

    >>> feature_count(3, 6)
    3003
    """
    return comb(3 * colours + rank - 1, rank)


def features(spins: Floats, rank: int) -> Floats:
    """Map spins of shape (samples, clusters, colours, 3) to φ, of shape (samples, features).

    Columns follow the non-decreasing multi-indices (index = 3·colour + component) in
    lexicographic order.
    """
    samples, clusters, colours, _ = spins.shape
    dtype: type[np.floating] = np.float32 if spins.dtype == np.float32 else np.float64
    flat = np.ascontiguousarray(spins, dtype=dtype).reshape(samples, clusters, 3 * colours)
    chunks = -(-clusters // _CHUNK)
    sums = _monomial_sums(flat, -(-clusters // chunks), *_plan(3 * colours, rank))
    sums *= np.sqrt(multiplicities(3 * colours, rank)) / clusters
    return sums


@cache
def _plan(size: int, rank: int) -> tuple[Ints, Ints, Ints, Ints, Ints]:
    """Index tables that build monomials up to half the rank, and pick φ from their products."""
    low, high = rank // 2, rank - rank // 2
    starts = np.cumsum([0] + [len(sorted_indices(size, degree)) for degree in range(high + 1)])
    parents: list[Ints] = [np.zeros(1, np.int64)]
    factors: list[Ints] = [np.zeros(1, np.int64)]
    for degree in range(1, high + 1):
        indices = sorted_indices(size, degree)
        parents.append(starts[degree - 1] + positions(indices[:, :-1], size))
        factors.append(1 + indices[:, -1])
    indices = sorted_indices(size, rank)
    return (
        np.concatenate(parents),
        np.concatenate(factors),
        np.array([starts[low], starts[low + 1], starts[high]]),
        positions(indices[:, :low], size),
        positions(indices[:, low:], size),
    )


@numba.njit(cache=True, nogil=True)
def _monomial_sums(
    spins: Floats, chunk: int, parents: Ints, factors: Ints, bounds: Ints, rows: Ints, columns: Ints
) -> Floats:
    samples, clusters, size = spins.shape
    sums = np.zeros((samples, len(rows)))
    table = np.empty((len(parents), chunk))
    low, high = table[bounds[0] : bounds[1]], table[bounds[2] :]
    product = np.empty((len(low), len(high)))
    for sample in range(samples):
        for first in range(0, clusters, chunk):
            filled = min(chunk, clusters - first)
            for cluster in range(filled):
                table[0, cluster] = 1.0
                for index in range(size):
                    table[1 + index, cluster] = spins[sample, first + cluster, index]
            for cluster in range(filled, chunk):
                for index in range(size + 1):
                    table[index, cluster] = 0.0
            for row in range(size + 1, len(parents)):
                target, parent, factor = table[row], table[parents[row]], table[factors[row]]
                for cluster in range(chunk):
                    target[cluster] = parent[cluster] * factor[cluster]
            np.dot(low, high.T, product)
            for feature in range(len(rows)):
                sums[sample, feature] += product[rows[feature], columns[feature]]
    return sums
