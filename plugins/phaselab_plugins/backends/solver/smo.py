"""Sequential minimal optimisation on a working set, in single precision and SIMD.

Pairs are chosen by the second-order rule of Fan, Chen and Lin, JMLR 6, 1889 (2005). Indices are
unsigned, because Numba's check for negative ones keeps a loop from vectorising.
"""

import numpy as np
from numba import njit

from phaselab.arrays import Floats, Ints

# Compilers vectorise an integer maximum but not an argmax, so a candidate's index travels in the
# low bits of its score.
LARGEST_SET = 1 << 13
_INDEX = np.int32(LARGEST_SET - 1)
_SCORE = np.int32(-LARGEST_SET)

_ZERO = np.float32(0)
_BARRED = np.float32(1e30)
# The least curvature and the largest slope, which keep a gain within single precision.
_FLAT = np.float32(1e-12)
_STEEP = 1e12


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def smo(
    gram: Floats,
    slopes: Floats,
    dual: Floats,
    lower: Floats,
    edges: Ints,
    tolerance: float,
    steps: int,
) -> bool:
    """Improve `dual` (size,) in place, and say whether `steps` sufficed for `tolerance`.

    `gram` (size, size) is float32 with entries of order 1. `slopes` (size,) is measured from each
    group's level, so that single precision resolves the small differences that matter.
    """
    size = np.uint32(len(dual))
    gradient, half_diagonal = np.empty(size, np.float32), np.empty(size, np.float32)
    no_rise, no_fall = np.empty(size, np.float32), np.empty(size, np.float32)
    for k in range(size):
        gradient[k] = min(max(slopes[k], -_STEEP), _STEEP)
        half_diagonal[k] = gram[k, k] / 2
        no_rise[k] = _BARRED if dual[k] >= lower[k] + 1 else _ZERO
        no_fall[k] = _BARRED if dual[k] <= lower[k] else _ZERO
    groups, group, settled = len(edges) - 1, 0, 0
    least = np.float32(min(tolerance, _STEEP / 2))
    for _ in range(steps):
        group = group + 1 if group + 1 < groups else 0
        start, stop = np.uint32(edges[group]), np.uint32(edges[group + 1])

        lowest = np.int32(2**31 - 1)
        for k in range(start, stop):
            bits = np.float32(gradient[k] + no_rise[k]).view(np.int32)
            ordered = np.int32(bits ^ ((bits >> 31) & 0x7FFFFFFF))
            lowest = min(lowest, np.int32((ordered & _SCORE) | np.int32(k)))
        i = np.uint32(lowest & _INDEX)

        floor, own = gradient[i] + no_rise[i], half_diagonal[i]
        best = np.int32(0)
        for k in range(start, stop):
            drop = gradient[k] - no_fall[k] - floor
            drop = drop if drop > least else _ZERO
            gain = np.float32(drop * drop / max(own + half_diagonal[k] - gram[i, k], _FLAT))
            best = max(best, np.int32((gain.view(np.int32) & _SCORE) | np.int32(k)))
        settled = settled + 1 if best <= _INDEX else 0
        if settled == groups:
            return True
        if settled:
            continue
        j = np.uint32(best & _INDEX)

        curvature = 2 * max(own + half_diagonal[j] - gram[i, j], _FLAT)
        rise, fall = lower[i] + 1 - dual[i], dual[j] - lower[j]
        move = min((gradient[j] - floor) / curvature, rise, fall)
        dual[i] = lower[i] + 1 if move == rise else dual[i] + move
        dual[j] = lower[j] if move == fall else dual[j] - move
        no_rise[i], no_fall[i] = _BARRED if move == rise else _ZERO, _ZERO
        no_fall[j], no_rise[j] = _BARRED if move == fall else _ZERO, _ZERO
        length = np.float32(move)
        for k in range(size):
            gradient[k] += length * (gram[i, k] - gram[j, k])
    return False
