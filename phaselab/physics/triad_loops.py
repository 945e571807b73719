"""The compiled loops that every stored snapshot of triads passes through.

`spins` has shape (samples, sites, 3, 3).
"""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.lanes import WIDTH, Lanes, Vectors, load_vectors, split, spread, store

# Bonds that are summed in single precision, before the sum is added to one in double.
_RUN = 64


@numba.njit(cache=True, nogil=True, fastmath=True)
def mix_colours(spins: Floats, group: Floats, chosen: Ints) -> None:
    """Multiply each triad, in place, by the element of `group` that `chosen` names for it."""
    for sample in range(spins.shape[0]):
        for site in range(spins.shape[1]):
            g = chosen[sample, site]
            for axis in range(3):
                x = spins[sample, site, 0, axis]
                y = spins[sample, site, 1, axis]
                z = spins[sample, site, 2, axis]
                for colour in range(3):
                    spins[sample, site, colour, axis] = (
                        group[g, colour, 0] * x + group[g, colour, 1] * y + group[g, colour, 2] * z
                    )


@numba.njit(cache=True, nogil=True)
def bond_moments(spins: Floats, bonds: Ints) -> tuple[Floats, Floats]:
    """The bond averages of (n_i·n_j)² and of Σ_αβ (S_i^α·S_j^β)⁴, each of shape (samples,)."""
    samples, sites = spins.shape[:2]
    flat, sums = spins.reshape(samples, sites, 9), np.zeros((2, samples + WIDTH))
    # The axes l and n of one snapshot in each lane.
    axes, run = np.zeros((sites, 6, WIDTH), np.float32), np.empty((2, WIDTH), np.float32)
    for first in range(0, samples, WIDTH):
        for site in range(np.uintp(sites)):
            for lane in range(WIDTH):
                sample = np.uintp(min(first + lane, samples - 1))
                for axis in range(3):
                    axes[site, axis, lane] = flat[sample, site, axis]
                    axes[site, 3 + axis, lane] = flat[sample, site, 6 + axis]
        for start in range(0, len(bonds), _RUN):
            squares = quartics = spread(0.0)
            for bond in range(np.uintp(start), np.uintp(min(start + _RUN, len(bonds)))):
                i, j = 2 * bonds[bond, 0], 2 * bonds[bond, 1]
                li, ni = load_vectors(axes, i), load_vectors(axes, i + 1)
                lj, nj = load_vectors(axes, j), load_vectors(axes, j + 1)
                # Each row and column of the squared overlaps sums to 1, so four give the rest.
                ll, ln = _squared_overlap(li, lj), _squared_overlap(li, nj)
                nl, nn = _squared_overlap(ni, lj), _squared_overlap(ni, nj)
                lm, nm, ml, mn = 1.0 - ll - ln, 1.0 - nl - nn, 1.0 - ll - nl, 1.0 - ln - nn
                mm = 1.0 - ml - mn
                squares += nn
                quartics += ll * ll + lm * lm + ln * ln + ml * ml + mm * mm + mn * mn
                quartics += nl * nl + nm * nm + nn * nn
            store(run, 0, squares)
            store(run, 1, quartics)
            for lane in range(WIDTH):
                sums[0, first + lane] += run[0, lane] / len(bonds)
                sums[1, first + lane] += run[1, lane] / len(bonds)
    return sums[0, :samples], sums[1, :samples]


@numba.njit(forceinline=True)
def _squared_overlap(a: Vectors, b: Vectors) -> Lanes:
    x, y, z = split(a * b)
    return (x + y + z) * (x + y + z)
