"""The compiled loops that form monomials, and finish their Fourier transform."""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints


@numba.njit(cache=True, nogil=True, fastmath=True)
def products(spins: Floats, copies: Ints, axes: tuple[int, ...]) -> Floats:
    """Every product of one component from each site of each copy of a motif.

    `spins` (samples, sites, 3), `copies` (count, n) and d of the `axes` give (samples, count, dⁿ),
    with the first site's component slowest. The length of a tuple is known when this is compiled,
    so the loops over it are unrolled.
    """
    d, n = len(axes), copies.shape[1]
    found = np.empty((len(spins), len(copies), d**n), np.float32)
    head, pair = np.empty(d ** (n - 2), np.float32), np.empty(d * d, np.float32)
    flat, place = found.ravel(), np.uintp(0)
    for own in spins:
        for copy in range(len(copies)):
            head[0], length = 1.0, 1
            for k in range(n - 3, -1, -1):
                site = np.uintp(copies[copy, k])
                for a in range(d - 1, -1, -1):
                    factor = own[site, np.uintp(axes[0] + a)]
                    for j in range(length):
                        head[np.uintp(a * length + j)] = factor * head[np.uintp(j)]
                length *= d
            first, second = np.uintp(copies[copy, n - 2]), np.uintp(copies[copy, n - 1])
            for a in range(d):
                for b in range(d):
                    factor = own[first, np.uintp(axes[0] + a)]
                    pair[a * d + b] = factor * own[second, np.uintp(axes[0] + b)]
            for factor in head:
                for j in range(d * d):
                    flat[place + np.uintp(j)] = factor * pair[j]
                place += np.uintp(d * d)
    return found


@numba.njit(cache=True, nogil=True, fastmath=True)
def mix_rows(values: Floats, rows: Ints, weights: Floats, mixed: Floats) -> None:
    """mixed[s, q] = Σ_k weights[k] values[s, rows[q, k]], for arrays (samples, cells, numbers)."""
    for sample in range(len(values)):
        for q in range(len(rows)):
            target = mixed[sample, q]
            target[:] = 0
            for k in range(len(weights)):
                source, weight = values[sample, rows[q, k]], weights[k]
                for number in range(len(target)):
                    target[number] += weight * source[number]
