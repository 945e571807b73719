"""A Cholesky factor A = RᵀR that follows A as rows and columns come and go.

`factor` holds the upper triangle R in its first `count` rows and columns. `sides`, of shape
(capacity, 3), holds R⁻ᵀB for three right-hand sides B, and is kept in step. Indices are unsigned,
because Numba's check for negative ones keeps a loop from vectorising.
"""

import numpy as np
from numba import njit

from phaselab.arrays import Floats

_ONE = np.uint64(1)


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def append(factor: Floats, sides: Floats, count: int, column: Floats, least: float) -> bool:
    """Add `column` (count + 1,), which is overwritten, and whose row of B is in `sides[count]`.

    Returns False, with nothing added, if its pivot is below `least`.
    """
    new = np.uint64(count)
    pivot = column[new]
    for row in range(new):
        value = column[row] / factor[row, row]
        factor[row, new] = value
        pivot -= value * value
        for side in range(3):
            sides[new, side] -= value * sides[row, side]
        for k in range(row + _ONE, new):
            column[k] -= value * factor[row, k]
    if pivot < least:
        return False
    factor[new, new] = np.sqrt(pivot)
    for side in range(3):
        sides[new, side] /= factor[new, new]
    return True


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def remove(factor: Floats, sides: Floats, count: int, place: int) -> None:
    """Delete row and column `place`, and restore the triangle with Givens rotations."""
    first, last = np.uint64(place), np.uint64(count - 1)
    for row in range(first + _ONE):
        for k in range(first, last):
            factor[row, k] = factor[row, k + _ONE]
    for row in range(first, last):
        below = row + _ONE
        x, y = factor[row, row], factor[below, below]
        norm = np.sqrt(x * x + y * y)
        cos, sin = x / norm, y / norm
        factor[row, row] = norm
        for k in range(below, last):
            x, y = factor[row, k], factor[below, k + _ONE]
            factor[row, k], factor[below, k] = cos * x + sin * y, cos * y - sin * x
        for side in range(3):
            x, y = sides[row, side], sides[below, side]
            sides[row, side], sides[below, side] = cos * x + sin * y, cos * y - sin * x


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def back_substitute(factor: Floats, count: int, vector: Floats) -> None:
    """Overwrite `vector` (count,) with R⁻¹ `vector`."""
    stop = np.uint64(count)
    for done in range(stop):
        row = stop - _ONE - done
        total = vector[row]
        for k in range(row + _ONE, stop):
            total -= factor[row, k] * vector[k]
        vector[row] = total / factor[row, row]
