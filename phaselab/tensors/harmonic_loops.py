"""The harmonics of many sites at once, compiled."""

import numba
import numpy as np

from phaselab.arrays import Floats
from phaselab.lanes import WIDTH, load_vectors, split, spread, store, vector


@numba.njit(cache=True, nogil=True)
def mixed_harmonics(spins: Floats, directions: Floats, weights: Floats, table: Floats) -> Floats:
    """Σ_d weights[k, d] Y(Σ_c directions[d, c] spins[site, c]), shape (sites, k, 2ℓ + 1).

    `spins` has shape (sites, colours, 3). Row m of `table` holds the coefficients of the polynomial
    in z² that multiplies (x + iy)^m, the highest first.
    """
    sites, colours, _ = spins.shape
    momentum, count = len(table) - 1, len(directions)
    flat, rows = spins.reshape(sites, 3 * colours), 2 * momentum + 1
    found = np.empty((sites, len(weights) * rows), np.float32)
    # Each lane holds a site, and each `Vectors` of `values` three consecutive harmonics. One
    # more row takes the sine of m = 0.
    triples = (rows + 3) // 3
    given = np.empty((3 * colours, WIDTH), np.float32)
    values = np.zeros((count, 3 * triples, WIDTH), np.float32)
    sums = np.empty((len(weights), 3 * triples, WIDTH), np.float32)
    for first in range(0, sites, WIDTH):
        for lane in range(WIDTH):
            site = np.uintp(min(first + lane, sites - 1))
            for k in range(np.uintp(3 * colours)):
                given[k, lane] = flat[site, k]
        for d in range(np.uintp(count)):
            direction = vector(0, 0, 0)
            for colour in range(colours):
                direction += load_vectors(given, colour) * directions[d, colour]
            x, y, z = split(direction)
            cosine, sine, square = spread(1), spread(0), z * z
            for m in range(momentum + 1):
                height = spread(table[m, 0])
                for power in range(1, (momentum - m) // 2 + 1):
                    height = height * square + table[m, power]
                if (momentum - m) & 1:
                    height *= z
                row = 3 * triples * np.intp(d) + 2 * (momentum - m)
                store(values, row, height * cosine)
                store(values, row + 1, height * sine)
                cosine, sine = cosine * x - sine * y, sine * x + cosine * y
        for k in range(np.uintp(len(weights))):
            for triple in range(triples):
                total = vector(0, 0, 0)
                for d in range(np.uintp(count)):
                    total += load_vectors(values, triples * np.intp(d) + triple) * weights[k, d]
                store(sums, triples * np.intp(k) + triple, total)
        for lane in range(np.uintp(min(WIDTH, sites - first))):
            site = np.uintp(first) + lane
            for k in range(np.uintp(len(weights))):
                for place in range(np.uintp(rows)):
                    found[site, k * np.uintp(rows) + np.uintp(place)] = sums[k, place, lane]
    return found.reshape(sites, len(weights), rows)
