"""Take a quantity from some sizes to the infinite lattice, with an error that covers its drift."""

from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.runs import scatter
from phaselab.criticality.settings import FEWEST_SIZES
from phaselab.thresholds import COMPATIBLE, UNSEEN_BEND, UNSEEN_SHIFT


@dataclass(frozen=True)
class Limit:
    """A value, its error from resampling, and that from the drift with size or from a method."""

    value: float
    statistical: float
    systematic: float = 0.0

    @property
    def error(self) -> float:
        return float(np.hypot(self.statistical, self.systematic))

    def widened(self, *doubts: float) -> "Limit":
        return replace(self, systematic=float(np.linalg.norm([self.systematic, *doubts])))


def extrapolate(
    values: Floats, wanted: Floats, other: Floats, corrections: Floats, unseen: float = UNSEEN_SHIFT
) -> Limit:
    """The coefficient a in values = a·wanted + c·other + b·corrections.

    `values` has shape (1 + GROUPS, sizes), and the rest (sizes,). The fit with b = 0 is precise
    but biased, and the full one is unbiased but noisy. The value moves from the first to the second
    as far as b is significant, and known to better than its usual size, `unseen`. The error holds
    the noise of that correction and half of its size, since its power of L is not known. A b that
    is lost in noise counts as `unseen`.
    """
    errors = scatter(values) + 1e-12 * np.abs(values).max() + 1e-300
    design = np.array([wanted, other, corrections]).T / errors[:, None]
    plain, full = (_first_coefficient(design[:, :columns]) / errors for columns in (2, 3))
    shifts = values @ (full - plain)
    shift, noise = float(shifts[0]), float(scatter(shifts))
    share = 1 - (COMPATIBLE * noise / shift) ** 2 if abs(shift) > COMPATIBLE * noise else 0.0
    # A fit too noisy to see a usual correction finds a huge one more often by chance than not.
    usual = unseen * abs(float(corrections @ plain))
    share *= usual**2 / (usual**2 + noise**2 + 1e-300)
    # Two errors always reach the corrected value.
    largest = max(usual, abs(shift) / 2, abs(shift) - noise)
    found = Limit(
        float(values[0] @ plain) + share * shift,
        float(scatter(values @ plain)),
        min(float(np.hypot(noise, shift / 2)), largest),
    )
    if len(wanted) == FEWEST_SIZES:
        return found
    # A lattice too small for one correction shows in what happens without it.
    larger = extrapolate(values[:, 1:], wanted[1:], other[1:], corrections[1:], unseen)
    if abs(larger.value - found.value) > COMPATIBLE * larger.statistical:
        return larger
    return found.widened((larger.value - found.value) / 2)


def exponent(logarithms: Floats, sides: Floats) -> Limit:
    """The power of L in a quantity, from its logarithms (1 + GROUPS, sizes)."""
    return extrapolate(logarithms, np.log(sides), np.ones(len(sides)), 1 / sides, UNSEEN_BEND)


def _first_coefficient(design: Floats) -> Floats:
    """The row (sizes,) that takes weighted values to the coefficient of the first column."""
    scales = np.linalg.norm(design, axis=0)
    return np.linalg.pinv(design / scales)[0] / scales[0]
