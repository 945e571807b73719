"""The compiled loops that every stored snapshot of triads passes through.

`spins` has shape (samples, sites, 3, 3).
"""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints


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


@numba.njit(cache=True, nogil=True, fastmath=True)
def bond_moments(spins: Floats, bonds: Ints) -> tuple[Floats, Floats]:
    """The bond averages of (n_i·n_j)² and of Σ_αβ (S_i^α·S_j^β)⁴, each of shape (samples,)."""
    samples, sites = spins.shape[:2]
    flat = spins.reshape(samples, sites, 9)
    squares, quartics = np.empty(samples), np.empty(samples)
    for sample in range(samples):
        s = flat[sample]
        square_sum = quartic_sum = 0.0
        for bond in range(len(bonds)):
            i, j = np.uintp(bonds[bond, 0]), np.uintp(bonds[bond, 1])
            # Each row and column of the squared overlaps sums to 1, so four of them give the rest.
            ll = (s[i, 0] * s[j, 0] + s[i, 1] * s[j, 1] + s[i, 2] * s[j, 2]) ** 2
            ln = (s[i, 0] * s[j, 6] + s[i, 1] * s[j, 7] + s[i, 2] * s[j, 8]) ** 2
            nl = (s[i, 6] * s[j, 0] + s[i, 7] * s[j, 1] + s[i, 8] * s[j, 2]) ** 2
            nn = (s[i, 6] * s[j, 6] + s[i, 7] * s[j, 7] + s[i, 8] * s[j, 8]) ** 2
            one = np.float32(1)
            lm, nm, ml, mn = one - ll - ln, one - nl - nn, one - ll - nl, one - ln - nn
            mm = one - ml - mn
            square_sum += nn
            quartic_sum += ll**2 + lm**2 + ln**2 + ml**2 + mm**2 + mn**2 + nl**2 + nm**2 + nn**2
        squares[sample] = square_sum / max(len(bonds), 1)
        quartics[sample] = quartic_sum / max(len(bonds), 1)
    return squares, quartics
