"""The compiled sum behind every nematicity."""

import numba
import numpy as np

from phaselab.arrays import Floats


@numba.njit(cache=True, nogil=True, fastmath={"reassoc", "contract"}, error_model="numpy")
def second_moments(directions: Floats) -> Floats:
    """⟨u⊗u⟩ (samples, 3, 3) of vectors (samples, count, 3)."""
    moments, count = np.empty((len(directions), 3, 3)), directions.shape[1]
    for sample in range(len(directions)):
        xx = yy = zz = xy = yz = zx = 0.0
        for site in range(count):
            x = np.float64(directions[sample, site, 0])
            y = np.float64(directions[sample, site, 1])
            z = np.float64(directions[sample, site, 2])
            xx, yy, zz = xx + x * x, yy + y * y, zz + z * z
            xy, yz, zx = xy + x * y, yz + y * z, zx + z * x
        for place, total in enumerate((xx, xy, zx, xy, yy, yz, zx, yz, zz)):
            moments[sample, place // 3, place % 3] = total / count
    return moments
