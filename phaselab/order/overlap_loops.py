"""The compiled loop that compares an order with its images under many group elements."""

import numba
import numpy as np

from phaselab.arrays import Complexes, Floats, Ints


@numba.njit(cache=True, nogil=True, fastmath=True)
def overlaps(
    products: Complexes, images: Ints, phases: Complexes, turning: Floats, turns: Ints
) -> Floats:
    """Re Σ_ak phases[e, a] products[images[e], a, k] turning[turns[e], k], shape (elements,)."""
    found = np.zeros(len(images))
    for element in range(len(images)):
        weights = turning[turns[element]]
        for arm in range(products.shape[1]):
            row, real, imaginary = products[images[element], arm], 0.0, 0.0
            for k in range(len(weights)):
                real += row[k].real * weights[k]
                imaginary += row[k].imag * weights[k]
            phase = phases[element, arm]
            found[element] += phase.real * real - phase.imag * imaginary
    return found
