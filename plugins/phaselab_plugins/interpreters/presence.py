"""Measure candidate order parameters on the samples, to tell order from fluctuation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import ABOVE_NOISE, Evidence

# `_breadth` is 1 for a paramagnet, 0 for perfect order, and about 0.3 at a critical point.
_SHARP = 0.6
# Quantities that are constant by construction, such as l·m, differ only by rounding.
_ROUNDING = 1e-5


def measured(candidates: Sequence[OrderParameter], evidence: Evidence) -> list[OrderParameter]:
    """Keep those of one sector's candidates whose size differs between the labels beyond noise.

    Each gets its `magnitudes`, and is `present` on a label if it is above the noise there and
    nearly the same in every sample. A paramagnet near its transition has a large ‖O‖ too, but one
    that varies as that of a Gaussian does.
    """
    mean, fluctuations = evidence.disorder
    kept, amplitudes, large = [], [], []
    for order in candidates:
        noise = ABOVE_NOISE * _mean_square(order.amplitudes(fluctuations))
        noise += _ROUNDING * float(np.sum(order.coordinates() ** 2))
        raw = [order.amplitudes(side) for side in (evidence.negative, evidence.positive)]
        # Planar and Ising spins have even moments without any order.
        baseline = 0.0 if evidence.layout.site.components == 3 else order.amplitudes(mean[None])
        negative, positive = (_mean_square(side - baseline) for side in raw)
        weight = order.weight
        if order.kind == "scalar":
            weight = float(np.copysign(weight, positive - negative))
        if np.sign(weight) * (positive - negative) > noise:
            sizes = _mean_square(raw[0]) ** 0.5, _mean_square(raw[1]) ** 0.5
            kept.append(replace(order, weight=weight, magnitudes=sizes))
            amplitudes.append([side - baseline for side in raw])
            large.append((negative > noise, positive > noise))
    if not kept:
        return []
    sharp = []
    for side in zip(*amplitudes, strict=True):
        own = [_breadth(values) < _SHARP for values in side]
        # Where samples fall into domains, each has one of the orders, and only the total is steady.
        sharp.append(own if any(own) else [_breadth(np.hstack(side)) < _SHARP] * len(own))
    return [
        replace(order, present=(above[0] and sharp[0][k], above[1] and sharp[1][k]))
        for k, (order, above) in enumerate(zip(kept, large, strict=True))
    ]


def _mean_square(amplitudes: Floats) -> float:
    return float(np.mean(np.sum(amplitudes**2, axis=1)))


def _breadth(amplitudes: Floats) -> float:
    """How much ‖O‖² varies, relative to a Gaussian with as many components. Like Binder's cumulant.

    `amplitudes` has shape (samples, components). Samples are compared with nearby ones, since a
    label may pool points that are ordered to different degrees.
    """
    squares = np.sum(amplitudes**2, axis=1) + 1e-30
    lag = max(1, len(squares) // 100)
    contrast = (squares[lag:] - squares[:-lag]) / (squares[lag:] + squares[:-lag])
    moments = amplitudes.T @ amplitudes
    components = np.trace(moments) ** 2 / (np.sum(moments**2) or 1.0)
    return float(np.mean(contrast**2) * (components + 1))
