"""The compiled loop that applies a group element to each snapshot."""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints

_Y, _Z = np.uintp(1), np.uintp(2)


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
    basis, size = spins.shape[1] // cells, 3 * spins.shape[2]
    shifted = np.empty(spins.shape[1], np.int64)
    for sample in range(len(spins)):
        for cell in range(cells):
            number = 0
            for axis in range(axes - 1, -1, -1):
                place = coordinates[cell, axis] + steps[sample, axis]
                number = number * shape[axis] + place - shape[axis] * (place >= shape[axis])
            for sublattice in range(basis):
                shifted[cell * basis + sublattice] = number * basis + sublattice
        # Read first, since the compiler must assume that a write could change the matrix.
        xx, xy, xz = matrices[sample, 0]
        yx, yy, yz = matrices[sample, 1]
        zx, zy, zz = matrices[sample, 2]
        images, source, target = maps[chosen[sample]], spins[sample].ravel(), moved[sample].ravel()
        for site in range(spins.shape[1]):
            here, there = site * size, shifted[np.uintp(images[site])] * size
            for colour in range(0, size, 3):
                i, j = np.uintp(here + colour), np.uintp(there + colour)
                x, y, z = source[i], source[i + _Y], source[i + _Z]
                target[j] = xx * x + xy * y + xz * z
                target[j + _Y] = yx * x + yy * y + yz * z
                target[j + _Z] = zx * x + zy * y + zz * z
