"""How far the weights are from the optimum, and which samples to work on next.

`slopes`, `order`, `dual` and `lower` have shape (samples,). A group's *mass* is its fixed
Σ (dual − lower), and `masses` has shape (groups,).
"""

import math

import numpy as np
from numba import njit

from phaselab.arrays import Floats, Ints


def ranking(slopes: Floats, edges: Ints) -> Ints:
    """The indices that sort `slopes` within each group, ignoring its last few bits.

    Sorting keys that carry their own index is several times faster than argsort.
    """
    index_mask = (1 << len(slopes).bit_length()) - 1
    keys = _keys(slopes.view(np.int64), index_mask)
    keys[: edges[1]].sort()
    keys[edges[1] :].sort()
    keys &= index_mask
    return keys


@njit(cache=True, nogil=True)
def _keys(bits: Ints, index_mask: int) -> Ints:
    keys = np.empty(len(bits), np.int64)
    for k in range(len(bits)):
        ordered = bits[k] ^ ((bits[k] >> 63) & 0x7FFFFFFFFFFFFFFF)
        keys[k] = (ordered & ~index_mask) | k
    return keys


@njit(cache=True, nogil=True)
def fill(order: Ints, lower: Floats, edges: Ints, masses: Floats) -> Floats:
    """The weights that put each group's mass on its first samples in `order`."""
    dual = np.empty(len(order))
    for group in range(len(masses)):
        for place in range(edges[group], edges[group + 1]):
            k = order[place]
            dual[k] = lower[k] + min(max(masses[group] - (place - edges[group]), 0), 1)
    return dual


@njit(cache=True, nogil=True)
def survey(
    slopes: Floats, order: Ints, dual: Floats, lower: Floats, edges: Ints, masses: Floats
) -> tuple[float, float, float, int, int]:
    """Subtract each group's level from its `slopes`, and sum up the state of the fit.

    Returns:
        The first and the last group's level: where its mass would end on the lowest slopes.
        The violation: the steepest descent that moving weight between two samples offers.
        The number of free samples, and the number at the wrong bound.
    """
    first = level = violation = 0.0
    free = misplaced = 0
    for group in range(len(masses)):
        start, mass = edges[group], masses[group]
        below, above = order[start + math.ceil(mass) - 1], order[start + math.floor(mass)]
        level = (slopes[below] + slopes[above]) / 2
        first = level if group == 0 else first
        highest, lowest = -np.inf, np.inf
        for k in range(np.uint64(start), np.uint64(edges[group + 1])):
            slopes[k] -= level
            can_fall, can_rise = dual[k] > lower[k], dual[k] < lower[k] + 1
            highest = max(highest, slopes[k] if can_fall else -np.inf)
            lowest = min(lowest, slopes[k] if can_rise else np.inf)
            free += can_fall & can_rise
            misplaced += (can_fall != can_rise) & (can_fall == (slopes[k] > 0))
        violation = max(violation, highest - lowest)
    return first, level, violation, free, misplaced


@njit(cache=True, nogil=True)
def choose(
    order: Ints, dual: Floats, lower: Floats, edges: Ints, extra: int, most: int
) -> tuple[Ints, Ints]:
    """Pick from each group its free samples and about `extra` more, but `most` at most.

    The extra ones are by turns the likeliest to rise and the likeliest to fall. Free samples
    compete with them if there is no room for all. Returns the samples, and their groups' edges.
    """
    chosen, taken = np.empty(len(dual), np.int64), np.empty(len(dual), np.bool_)
    ends = np.empty(len(edges), np.int64)
    ends[0] = count = 0
    for group in range(len(edges) - 1):
        start, stop, free = edges[group], edges[group + 1], 0
        for k in range(start, stop):
            taken[k] = (dual[k] > lower[k]) & (dual[k] < lower[k] + 1)
            free += taken[k]
        # Whole SIMD registers.
        end = count + min(16 * ((free + extra + 15) // 16), most, stop - start)
        for k in range(start, stop):
            if taken[k] and 10 * free <= 9 * most:
                chosen[count] = k
                count += 1
            else:
                taken[k] = False
        bottom, top = start, stop - 1
        while count < end:
            while bottom < stop:
                k = order[bottom]
                bottom += 1
                if not taken[k] and dual[k] < lower[k] + 1:
                    chosen[count], taken[k] = k, True
                    count += 1
                    break
            while top >= start and count < end:
                k = order[top]
                top -= 1
                if not taken[k] and dual[k] > lower[k]:
                    chosen[count], taken[k] = k, True
                    count += 1
                    break
        ends[group + 1] = count
    return chosen[:count], ends
