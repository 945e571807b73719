"""An active-set method on a working set, whose cost does not depend on the conditioning.

The *members* are the samples allowed to move. A Newton step on them either reaches their optimum,
and then the worst violators join, or stops where a member hits a bound, and then that one leaves.
"""

import itertools

import numpy as np
from numba import njit
from scipy.linalg.lapack import dpotrf, dtrtrs

from phaselab.arrays import Floats, Ints
from phaselab_plugins.backends.solver.cholesky import append, back_substitute, remove

# Violators that join at once. Pricing costs more than a step, and few of them leave again.
_BATCH = 16
# Added to the kernel within a group. Steps keep each group's sum and so do not feel it, but it
# makes the members' matrix regular even if there are more of them than the kernel's rank.
_STIFFNESS = 1.0


def active_set(
    gram: Floats,
    slopes: Floats,
    dual: Floats,
    lower: Floats,
    edges: Ints,
    tolerance: float,
    ridge: float,
) -> None:
    """Improve `dual` (size,) in place, until no violation exceeds `tolerance`.

    `gram` (size, size) has entries of order 1, and `slopes` (size,) is overwritten.
    `ridge` is added to the diagonal to cover the rounding in `gram`. It damps the change of `dual`
    in this call, so it does not move the optimum that repeated calls reach.
    """
    size = len(dual)
    depth = np.minimum(dual - lower, lower + 1 - dual)
    for start, stop in itertools.pairwise(edges):
        # A group's level needs a member to define it.
        if not depth[start:stop].any():
            depth[start + np.abs(slopes[start:stop]).argmin()] = 1
    # Those nearest to a bound come last, where leaving is cheapest.
    members, count = (-depth).argsort(), int(np.count_nonzero(depth))
    factor, sides = np.empty((size, size + 1)), np.empty((size, 3))
    while True:
        matrix = _member_matrix(gram, slopes, members[:count], edges[1], ridge, sides)
        triangle, failed = dpotrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        if not failed:
            break
        ridge *= 10
    factor[:count, :count] = triangle.T
    sides[:count] = dtrtrs(triangle, sides[:count], lower=True)[0]
    _pivot(gram, slopes, dual, lower, edges[1], factor, sides, members, count, tolerance, ridge)


@njit(cache=True, nogil=True)
def _member_matrix(
    gram: Floats, slopes: Floats, members: Ints, split: int, ridge: float, sides: Floats
) -> Floats:
    """Return the upper triangle of the members' matrix, and fill in their right-hand `sides`."""
    count = np.uint64(len(members))
    matrix = np.empty((count, count))
    for row in range(count):
        member = np.uint64(members[row])
        second = members[row] >= split
        for k in range(row, count):
            same = (members[k] >= split) == second
            matrix[row, k] = gram[member, np.uint64(members[k])] + _STIFFNESS * same
        matrix[row, row] += ridge
        sides[row, 0], sides[row, 1], sides[row, 2] = not second, second, slopes[member]
    return matrix


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _pivot(
    gram: Floats,
    slopes: Floats,
    dual: Floats,
    lower: Floats,
    split: int,
    factor: Floats,
    sides: Floats,
    members: Ints,
    count: int,
    tolerance: float,
    ridge: float,
) -> None:
    """The right-hand sides are the two groups' indicators and the members' slopes."""
    size = len(dual)
    step, scratch, priced = np.empty(size), np.empty(size), np.empty(size)
    for k in range(size):
        priced[k] = dual[k]
    seconds = 0
    for k in range(count):
        seconds += members[k] >= split
    for _ in range(10 * size):
        first_level, second_level = _levels(sides, count, split < size)
        for k in range(count):
            scratch[k] = first_level * sides[k, 0] + second_level * sides[k, 1] - sides[k, 2]
            step[k] = scratch[k]
        back_substitute(factor, count, step)

        length, blocked = 1.0, count
        for k in range(count):
            member = members[k]
            if (seconds if member >= split else count - seconds) == 1:
                step[k] = 0  # Anything else is rounding: the group's sum is fixed.
            room = lower[member] + (step[k] > 0) - dual[member]
            if abs(room) < length * abs(step[k]):
                length, blocked = abs(room / step[k]), k
        for k in range(count):
            member = members[k]
            sides[k, 2] += length * scratch[k]
            moved = dual[member] + length * step[k]
            dual[member] = min(max(moved, lower[member]), lower[member] + 1)
        if blocked < count:
            member = members[blocked]
            dual[member] = lower[member] + (step[blocked] > 0)
            seconds -= member >= split
            remove(factor, sides, count, blocked)
            count -= 1
            for k in range(blocked, count):
                members[k] = members[k + 1]
            continue

        for row in range(size):
            change = dual[row] - priced[row]
            if change != 0:
                for k in range(size):
                    slopes[k] += change * gram[row, k]
                slopes[row] += change * ridge
                priced[row] = dual[row]
        violations = step
        for k in range(size):
            excess = slopes[k] - (second_level if k >= split else first_level)
            violations[k] = excess if dual[k] > lower[k] else -excess
        for k in range(count):
            violations[members[k]] = 0
        for joined in range(_BATCH):
            new, worst = -1, tolerance / 2
            for k in range(size):
                if violations[k] > worst:
                    new, worst = k, violations[k]
            if new < 0:
                if joined == 0:
                    return
                break
            violations[new], members[count], second = 0, new, new >= split
            for k in range(count + 1):
                scratch[k] = gram[new, members[k]] + _STIFFNESS * ((members[k] >= split) == second)
            scratch[count] += ridge
            sides[count, 0], sides[count, 1], sides[count, 2] = not second, second, slopes[new]
            append(factor, sides, count, scratch, ridge)
            count += 1
            seconds += second


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _levels(sides: Floats, count: int, two_groups: bool) -> tuple[float, float]:
    """The groups' levels at the members' optimum, from the condition that their sums stay."""
    aa = ab = az = bz = 0.0
    bb = 0.0 if two_groups else 1.0
    for k in range(count):
        a, b, z = sides[k, 0], sides[k, 1], sides[k, 2]
        aa, ab, bb, az, bz = aa + a * a, ab + a * b, bb + b * b, az + a * z, bz + b * z
    determinant = aa * bb - ab * ab
    return (az * bb - bz * ab) / determinant, (bz * aa - az * ab) / determinant
