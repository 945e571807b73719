"""How far one group is from its optimum, and which of its samples to work on next.

All arrays have shape (samples in the group,), and `order` sorts `slopes`.
"""

import math

import numpy as np
from numba import njit

from phaselab.arrays import Floats, Ints


@njit(cache=True, nogil=True)
def survey(
    slopes: Floats, order: Ints, dual: Floats, lower: Floats, mass: float
) -> tuple[float, float, int, int]:
    """Subtract the level from `slopes`, and return it, the violation, and two counts.

    The level is where the group's `mass`, Σ (dual − lower), would end if it filled the lowest
    slopes. The violation is the steepest descent that moving weight between two samples offers.
    The counts are of free samples, and of samples at the wrong bound.
    """
    level = (slopes[order[math.ceil(mass) - 1]] + slopes[order[math.floor(mass)]]) / 2
    highest, lowest, free, misplaced = -np.inf, np.inf, 0, 0
    for k in range(len(dual)):
        slopes[k] -= level
        can_fall, can_rise = dual[k] > lower[k], dual[k] < lower[k] + 1
        if can_fall:
            highest = max(highest, slopes[k])
        if can_rise:
            lowest = min(lowest, slopes[k])
        if can_fall and can_rise:
            free += 1
        elif slopes[k] > 0 if can_fall else slopes[k] < 0:
            misplaced += 1
    return level, highest - lowest, free, misplaced


@njit(cache=True, nogil=True)
def choose(order: Ints, dual: Floats, lower: Floats, size: int, all_free: bool) -> Ints:
    """Pick `size` samples: the free ones if `all_free`, then those likeliest to rise or fall."""
    samples = len(dual)
    chosen, taken = np.empty(size, np.int64), np.empty(samples, np.bool_)
    count = 0
    for k in range(samples):
        taken[k] = all_free and count < size and lower[k] < dual[k] < lower[k] + 1
        if taken[k]:
            chosen[count] = k
            count += 1
    bottom, top = 0, samples - 1
    while count < size:
        while bottom < samples:
            k = order[bottom]
            bottom += 1
            if not taken[k] and dual[k] < lower[k] + 1:
                chosen[count], taken[k] = k, True
                count += 1
                break
        while top >= 0 and count < size:
            k = order[top]
            top -= 1
            if not taken[k] and dual[k] > lower[k]:
                chosen[count], taken[k] = k, True
                count += 1
                break
    return chosen
