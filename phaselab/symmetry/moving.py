"""The compiled loop that applies a group element to each snapshot."""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints


@numba.njit(cache=True, nogil=True, fastmath=True)
def move(
    spins: Floats,
    chosen: Ints,
    maps: Ints,
    coordinates: Ints,
    shape: Ints,
    steps: Ints,
    matrices: Floats,
    moved: Floats,
) -> None:
    """Send each site through `maps[chosen]`, shift it by `steps`, and turn it by `matrices`.

    `spins` and `moved` have shape (samples, sites, colours, 3), and `coordinates` (cells, axes).
    """
    cells, axes = coordinates.shape
    basis = spins.shape[1] // cells
    shifted = np.empty(spins.shape[1], np.int64)
    for sample in range(len(spins)):
        for cell in range(cells):
            number = 0
            for axis in range(axes - 1, -1, -1):
                place = coordinates[cell, axis] + steps[sample, axis]
                number = number * shape[axis] + place - shape[axis] * (place >= shape[axis])
            for sublattice in range(basis):
                shifted[cell * basis + sublattice] = number * basis + sublattice
        for site in range(spins.shape[1]):
            target = shifted[maps[chosen[sample], site]]
            for colour in range(spins.shape[2]):
                x = spins[sample, site, colour, 0]
                y = spins[sample, site, colour, 1]
                z = spins[sample, site, colour, 2]
                for axis in range(3):
                    moved[sample, target, colour, axis] = (
                        matrices[sample, axis, 0] * x
                        + matrices[sample, axis, 1] * y
                        + matrices[sample, axis, 2] * z
                    )
