"""The compiled loop that sums monomials of spin components."""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints


@numba.njit(cache=True, nogil=True)
def monomial_sums(components: Floats, coefficients: Floats, factors: Ints) -> Floats:
    """The sum (samples,) of some `Monomials` in each snapshot (samples, 3 × sites)."""
    totals = np.zeros(len(components))
    for sample in range(len(components)):
        total = 0.0
        for row in range(len(coefficients)):
            value = coefficients[row]
            for column in range(factors.shape[1]):
                if factors[row, column] >= 0:
                    value *= components[sample, np.uintp(factors[row, column])]
            total += value
        totals[sample] = total
    return totals
