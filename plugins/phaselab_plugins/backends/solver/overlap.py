"""A shortcut to the proof that two clouds of samples all but coincide.

The main solver starts from few support vectors and adds more, which is slowest exactly when all
samples are alike. Equal weights are then nearly optimal already. So this search minimises
|weights − equal|² + |w|²/softness instead, by conjugate gradients on the multiplier of w. In the
samples' principal axes the products x_i x_j are nearly uncorrelated, and their variances make a
good preconditioner.
"""

import numpy as np
from numba import njit

from phaselab.arrays import Floats
from phaselab_plugins.backends.solver.tiles import quadratic_form, tiled

_STEPS, _PATIENCE = 24, 12
_SOFTNESS = 0.4


def hulls_within(rows: Floats, negatives: int, mass: float, distance: float) -> bool:
    """Look for points closer than `distance` in the reduced hulls of x⊗x. False proves nothing.

    `rows` has shape (samples, features), and each class's weights lie in [0, 1] and sum to `mass`.
    """
    samples = len(rows)
    classes = slice(0, negatives), slice(negatives, samples)
    # The search is only worth trying on classes of similar norms. It copes with more difference in
    # a disordered phase, where the samples scatter little about their mean.
    norms, centre = np.einsum("sf,sf->s", rows, rows), rows.mean(axis=0)
    limit = 1.25 if centre @ centre > 0.95 * norms.mean() else 0.5
    if abs(norms[classes[0]].mean() - norms[classes[1]].mean()) > limit * norms.std():
        return False
    moments, axes = np.linalg.eigh(rows.T @ rows)
    exact = rows @ axes[:, moments > 1e-10 * moments[-1]]
    rotated, tiles = exact.astype(np.float32), tiled(exact, np.arange(samples), 0 * exact[0])
    squares = rotated**2
    curvature = 2 * (squares.T @ squares).astype(np.float64)
    np.fill_diagonal(curvature, samples * squares.var(axis=0))
    softness = _SOFTNESS * samples * distance**2
    curvature += softness

    signs = np.repeat([-1.0, 1.0], [negatives, samples - negatives])
    values, weights = np.zeros(samples), np.empty(samples)
    multiplier, direction, previous = np.zeros((3, *curvature.shape))
    previous_norm = 1.0
    for done in range(_STEPS):
        for part in classes:
            _project(values[part], mass, weights[part])
        w = (rotated.T * (signs * weights).astype(np.float32)) @ rotated
        found = np.linalg.norm(w) / mass
        if found < distance:
            return True
        if done >= _PATIENCE and found > 4 * distance:
            return False
        residual = w - softness * multiplier
        descent = residual / curvature
        norm = np.vdot(descent, residual)
        if norm == 0:
            return False
        direction = descent + max(norm - np.vdot(descent, previous), 0) / previous_norm * direction
        previous, previous_norm = residual, norm
        change = signs * quadratic_form(tiles, direction)[:samples]
        moving = (weights > 0) & (weights < 1)
        stiffness = softness * np.vdot(direction, direction)
        for part in classes:
            moved = change[part][moving[part]]
            stiffness += moved @ moved - moved.sum() ** 2 / max(len(moved), 1)
        length = np.vdot(direction, residual) / stiffness
        multiplier += length * direction
        values -= length * change
    return False


@njit(cache=True, nogil=True)
def _project(values: Floats, mass: float, weights: Floats) -> None:
    """Shift `values` until `weights` = clip(values, 0, 1) sum to `mass`, by guarded Newton."""
    low, high = np.inf, -np.inf
    for value in values:
        low, high = min(low, -value), max(high, 1 - value)
    shift = min(max(0.0, low), high)
    for _ in range(200):
        total, moving = 0.0, 0
        for k in range(len(values)):
            weight = min(max(values[k] + shift, 0.0), 1.0)
            weights[k] = weight
            total += weight
            moving += (weight > 0) & (weight < 1)
        if abs(total - mass) < 1e-9 * mass:
            break
        low, high = (shift, high) if total < mass else (low, shift)
        shift += (mass - total) / max(moving, 1)
        if moving == 0 or not low < shift < high:
            shift = (low + high) / 2
    for k in range(len(values)):
        values[k] += shift
