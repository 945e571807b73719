"""An active-set method on a working set, whose cost does not depend on the conditioning.

The *members* are the samples allowed to move. A Newton step on them either reaches their optimum,
and then the worst violators join, or stops where a member hits a bound, and then that one leaves.
"""

import itertools

import numpy as np
from numba import njit
from scipy.linalg.lapack import get_lapack_funcs

from phaselab.arrays import Floats, Ints
from phaselab_plugins.backends.solver.cholesky import append, back_substitute, remove

# Violators that join at once. Pricing costs more than a step, and few of them leave again.
_BATCH = 16
# Added to the kernel within a group. Steps keep each group's sum and so do not feel it, but it
# makes the members' matrix regular even if there are more of them than the kernel's rank.
_STIFFNESS = 1.0
_RIDGES = 12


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
    `ridge` is added to the diagonal to cover the rounding in `gram`, and grows if it does not. It
    damps the change of `dual` in this call, so it does not move the optimum of repeated calls.
    """
    size, split = len(dual), edges[1]
    # The factor has the precision of `gram`. In single precision it mostly stays in the cache.
    factor, sides = np.empty((size, size + 1), gram.dtype), np.empty((size, 3))
    potrf, trtrs = get_lapack_funcs(("potrf", "trtrs"), dtype=gram.dtype)
    for _ in range(_RIDGES):
        members, count = _starting_members(slopes, dual, lower, edges)
        matrix = _member_matrix(gram, slopes, members[:count], split, ridge, sides)
        triangle, failed = potrf(matrix.T, lower=True, clean=False, overwrite_a=True)
        if not failed:
            factor[:count, :count] = triangle.T
            sides[:count] = trtrs(triangle, sides[:count], lower=True)[0]
            if _pivot(
                gram, slopes, dual, lower, split, factor, sides, members, count, tolerance, ridge
            ):
                return
        ridge *= 10


def _starting_members(slopes: Floats, dual: Floats, lower: Floats, edges: Ints) -> tuple[Ints, int]:
    """All samples with the members first, and the number of members."""
    depth = np.minimum(dual - lower, lower + 1 - dual)
    for start, stop in itertools.pairwise(edges):
        # A group's level needs a member to define it.
        if not depth[start:stop].any():
            depth[start + np.abs(slopes[start:stop]).argmin()] = 1
    # Those nearest to a bound come last, where leaving is cheapest.
    return (-depth).argsort(), int(np.count_nonzero(depth))


@njit(cache=True, nogil=True)
def _member_matrix(
    gram: Floats, slopes: Floats, members: Ints, split: int, ridge: float, sides: Floats
) -> Floats:
    """Return the upper triangle of the members' matrix, and fill in their right-hand `sides`."""
    count = np.uint64(len(members))
    matrix = np.empty((count, count), gram.dtype)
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
) -> bool:
    """Return False, with `slopes` up to date, if `ridge` proves too small.

    The right-hand sides are the two groups' indicators and the members' slopes.
    """
    size = len(dual)
    step, gain, priced = np.empty(size), np.empty(size), np.empty(size)
    scratch = np.empty(size, gram.dtype)
    for k in range(size):
        priced[k] = dual[k]
    for _ in range(10 * size):
        first_level, second_level = _levels(sides, count, split < size)
        for k in range(count):
            gain[k] = first_level * sides[k, 0] + second_level * sides[k, 1] - sides[k, 2]
            scratch[k] = gain[k]
        back_substitute(factor, count, scratch)
        for k in range(count):
            step[k] = scratch[k]
        _balance(step, members, count, split)

        length, blocked = 1.0, count
        for k in range(count):
            member = members[k]
            room = lower[member] + (step[k] > 0) - dual[member]
            if abs(room) < length * abs(step[k]):
                length, blocked = abs(room / step[k]), k
        for k in range(count):
            member = members[k]
            sides[k, 2] += length * gain[k]
            moved = dual[member] + length * step[k]
            dual[member] = min(max(moved, lower[member]), lower[member] + 1)
        if blocked < count:
            member = members[blocked]
            dual[member] = lower[member] + (step[blocked] > 0)
            remove(factor, sides, count, blocked)
            count -= 1
            for k in range(blocked, count):
                members[k] = members[k + 1]
            continue

        for k in range(size):
            scratch[k] = 0
        for row in range(size):
            change = dual[row] - priced[row]
            if change != 0:
                rounded = gram.dtype.type(change)
                for k in range(size):
                    scratch[k] += rounded * gram[row, k]
                slopes[row] += change * ridge
                priced[row] = dual[row]
        violations = step
        for k in range(size):
            slopes[k] += scratch[k]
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
                    return True
                break
            violations[new], members[count], second = 0, new, new >= split
            for k in range(count + 1):
                scratch[k] = gram[new, members[k]] + _STIFFNESS * ((members[k] >= split) == second)
            scratch[count] += ridge
            sides[count, 0], sides[count, 1], sides[count, 2] = not second, second, slopes[new]
            if not append(factor, sides, count, scratch, ridge / 2):
                return False
            count += 1
    return True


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


@njit(cache=True, nogil=True, error_model="numpy")
def _balance(step: Floats, members: Ints, count: int, split: int) -> None:
    """Take the rounding out of each group's sum. A group's last member then never moves."""
    for second in (False, True):
        total = length = 0.0
        for k in range(count):
            own = step[k] if (members[k] >= split) == second else 0.0
            total, length = total + own, length + abs(own)
        excess = total / length if length > 0 else 0.0
        for k in range(count):
            step[k] -= excess * abs(step[k]) if (members[k] >= split) == second else 0.0
