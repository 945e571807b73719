"""A shortcut to the proof that two clouds of samples all but coincide.

The main solver starts from few support vectors and adds more, which is slowest exactly when all
samples are alike. Equal weights are then nearly optimal already. Whether the hulls meet does not
depend on the metric, so the search runs on whitened samples, where conjugate gradients are quick.
"""

import numpy as np

from phaselab.arrays import Floats

_STEPS = 30
# Full whitening would spend the steps on directions that hardly count in the true distance.
_WHITENING = 0.8


def hulls_within(rows: Floats, negatives: int, mass: float, distance: float) -> bool:
    """Look for points closer than `distance` in the reduced hulls of x⊗x. False proves nothing.

    `rows` has shape (samples, features), and each class's weights lie in [0, 1] and sum to `mass`.
    """
    classes = slice(0, negatives), slice(negatives, len(rows))
    norms = np.einsum("sf,sf->s", rows, rows)
    if abs(norms[classes[0]].mean() - norms[classes[1]].mean()) > norms.std():
        return False
    variances, axes = np.linalg.eigh((rows.T @ rows).astype(np.float64))
    kept = variances > 1e-6 * variances[-1]
    stretch = (variances[kept] / variances[-1]) ** (-_WHITENING / 2)
    white = rows @ (axes[:, kept] * stretch / np.sqrt(norms.mean())).astype(rows.dtype)
    true_metric = norms.mean() / np.outer(stretch, stretch)
    signs = np.repeat([-1.0, 1.0], [negatives, len(rows) - negatives])

    def moment(weights: Floats) -> Floats:
        return (white.T * (signs * weights).astype(white.dtype)) @ white

    def project(weights: Floats) -> Floats:
        return np.concatenate([_project(weights[part], mass) for part in classes])

    weights = project(np.zeros(len(rows)))
    gap = moment(weights)
    step, gap_step = np.zeros_like(weights), np.zeros_like(gap)
    rate, history = 0.0, []
    for done in range(_STEPS):
        history.append(np.linalg.norm(gap * true_metric) / mass)
        if history[-1] < distance:
            return True
        if done >= 8 and history[-1] > 0.8 * history[-5]:
            return False
        slopes = signs * np.einsum("sf,sf->s", white @ gap, white)
        for part in classes:
            slopes[part] -= slopes[part].mean()
        if not slopes.any():
            return False
        rate = rate or slopes @ slopes / np.sum(moment(slopes) ** 2)
        descent = project(weights - rate * slopes) - weights
        # The best mix of this descent and the last step, which is conjugate gradients off bounds.
        basis = np.stack([moment(descent).ravel(), gap_step.ravel()], axis=1)
        mix = np.linalg.lstsq(basis, -gap.ravel())[0]
        step = project(weights + mix[0] * descent + mix[1] * step) - weights
        weights += step
        gap_step = moment(step)
        gap += gap_step
    return False


def _project(weights: Floats, mass: float) -> Floats:
    """Nearby weights in [0, 1] that sum to `mass`."""
    weights = np.clip(weights + (mass - weights.sum()) / len(weights), 0, 1)
    total = weights.sum()
    if total >= mass:
        return weights * (mass / total)
    return 1 - (1 - weights) * ((len(weights) - mass) / (len(weights) - total))
