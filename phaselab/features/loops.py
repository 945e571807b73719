"""The compiled loops that form monomials, and finish their Fourier transform."""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints


@numba.njit(cache=True, nogil=True, fastmath=True)
def products(spins: Floats, copies: Ints) -> Floats:
    """Every product of one component from each site of each copy of a motif.

    `spins` (samples, sites, d) and `copies` (count, n) give (samples, count, dⁿ), with the first
    site's component slowest.
    """
    d, n = spins.shape[2], copies.shape[1]
    found = np.empty((len(spins), len(copies), d**n), np.float32)
    tail = np.empty(d ** (n - 1), np.float32)
    for sample in range(len(spins)):
        own = spins[sample]
        for copy in range(len(copies)):
            tail[0], length = 1.0, 1
            for k in range(n - 1, 0, -1):
                site = np.uintp(copies[copy, k])
                for component in range(d - 1, -1, -1):
                    factor, first = own[site, component], np.uintp(component * length)
                    for j in range(np.uintp(length)):
                        tail[first + j] = factor * tail[j]
                length *= d
            site, row = np.uintp(copies[copy, 0]), found[sample, copy]
            for component in range(d):
                factor, first = own[site, component], np.uintp(component * length)
                for j in range(np.uintp(length)):
                    row[first + j] = factor * tail[j]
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
