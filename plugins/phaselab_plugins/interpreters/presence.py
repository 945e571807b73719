"""Measure candidate order parameters on the samples, to tell order from fluctuation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.reading import ABOVE_NOISE, Evidence
from phaselab.thresholds import ROUNDING


def measured(candidates: Sequence[OrderParameter], evidence: Evidence) -> list[OrderParameter]:
    """Keep the candidates whose size differs between the labels beyond noise.

    Each gets its `magnitudes`, and is `present` on the labels that have it spontaneously.
    """
    mean, fluctuations = evidence.disorder
    kept = []
    for order in candidates:
        noise = ABOVE_NOISE * _mean_square(order.amplitudes(fluctuations))
        # Quantities that are constant by construction, such as l·m, differ only by rounding.
        noise += ROUNDING * float(np.sum(order.coordinates() ** 2))
        raw = [order.amplitudes(side) for side in (evidence.negative, evidence.positive)]
        # Planar and Ising spins have even moments without any order.
        baseline = 0.0 if evidence.layout.site.components == 3 else order.amplitudes(mean[None])
        negative, positive = (_mean_square(side - baseline) for side in raw)
        weight = order.weight
        if order.kind == "scalar":
            weight = float(np.copysign(weight, positive - negative))
        if np.sign(weight) * (positive - negative) > noise:
            sizes = _mean_square(raw[0]) ** 0.5, _mean_square(raw[1]) ** 0.5
            kept.append(
                replace(order, weight=weight, magnitudes=sizes, present=evidence.present(order))
            )
    return kept


def _mean_square(amplitudes: Floats) -> float:
    return float(np.mean(np.sum(amplitudes**2, axis=1)))
