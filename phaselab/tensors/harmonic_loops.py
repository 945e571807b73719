"""The harmonics of many sites at once, compiled."""

import numba
import numpy as np

from phaselab.arrays import Floats

# Sites that are worked on side by side, so that every inner loop fills SIMD registers.
_CHUNK = 128


@numba.njit(cache=True, nogil=True, fastmath=True)
def mixed_harmonics(spins: Floats, directions: Floats, weights: Floats, table: Floats) -> Floats:
    """Σ_d weights[k, d] Y(Σ_c directions[d, c] spins[site, c]), shape (sites, k, 2ℓ + 1).

    `spins` has shape (sites, colours, 3). Row m of `table` holds the coefficients of the polynomial
    in z² that multiplies (x + iy)^m, the highest first.
    """
    momentum = len(table) - 1
    found = np.empty((len(spins), len(weights), 2 * momentum + 1), np.float32)
    given = np.zeros((spins.shape[1], 3, _CHUNK), np.float32)
    sums = np.empty((len(weights), 2 * momentum + 1, _CHUNK), np.float32)
    x, y, z = (
        np.empty(_CHUNK, np.float32),
        np.empty(_CHUNK, np.float32),
        np.empty(_CHUNK, np.float32),
    )
    cosine, sine, height = np.empty_like(x), np.empty_like(x), np.empty_like(x)
    for first in range(0, len(spins), _CHUNK):
        count = min(_CHUNK, len(spins) - first)
        for site in range(count):
            for colour in range(spins.shape[1]):
                for axis in range(3):
                    given[colour, axis, site] = spins[first + site, colour, axis]
        sums[:] = 0
        for d in range(len(directions)):
            for s in range(_CHUNK):
                x[s] = y[s] = z[s] = sine[s] = 0
                cosine[s] = 1
            for colour in range(spins.shape[1]):
                share = directions[d, colour]
                for s in range(_CHUNK):
                    x[s] += share * given[colour, 0, s]
                    y[s] += share * given[colour, 1, s]
                    z[s] += share * given[colour, 2, s]
            for m in range(momentum + 1):
                height[:] = table[m, 0]
                for power in range(1, (momentum - m) // 2 + 1):
                    coefficient = table[m, power]
                    for s in range(_CHUNK):
                        height[s] = height[s] * z[s] * z[s] + coefficient
                if (momentum - m) % 2:
                    for s in range(_CHUNK):
                        height[s] *= z[s]
                for k in range(len(weights)):
                    weight, row = weights[k, d], 2 * (momentum - m)
                    for s in range(_CHUNK):
                        sums[k, row, s] += weight * height[s] * cosine[s]
                    for s in range(_CHUNK if m else 0):
                        sums[k, row + 1, s] += weight * height[s] * sine[s]
                for s in range(_CHUNK):
                    turned = cosine[s] * x[s] - sine[s] * y[s]
                    sine[s] = cosine[s] * y[s] + sine[s] * x[s]
                    cosine[s] = turned
        for site in range(count):
            for k in range(len(weights)):
                for row in range(2 * momentum + 1):
                    found[first + site, k, row] = sums[k, row, site]
    return found
