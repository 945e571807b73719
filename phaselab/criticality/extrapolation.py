"""Take a quantity from some sizes to the infinite lattice, with an error that covers its drift."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from phaselab.arrays import Floats
from phaselab.criticality.runs import scatter
from phaselab.thresholds import POOR_FIT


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


def extrapolate(values: Floats, wanted: Floats, other: Floats, correction: Floats) -> Limit:
    """The coefficient a in values = a·wanted + c·other + b·correction, by weighted least squares.

    `values` has shape (1 + GROUPS, sizes), and the rest (sizes,), the smallest first. Let a₁ be the
    fit with b = 0 to the larger half of the sizes, a₂ that to all with b free, and σ the
    jackknife's error. The power of L in the correction is not known, so half of what it changes,
    δ = (a₂ − a₁)/2, is an error.

    If χ² accepts b = 0 on all sizes, the result is a₁, with error² = σ²(a₁) + δ² + σ²(a₂ − a₁). The
    last term stands for a correction that the noise hides. If not, the result is a₂, with
    error² = σ²(a₂) + δ². A smallest size that spoils even a₂ is left out.
    """
    columns, half = np.array([wanted, other, correction]), len(wanted) // 2
    larger = fit(values[:, half:], columns[:2, half:])[0]
    corrected, is_cured = fit(values, columns)
    drifts = (corrected - larger) / 2
    if fit(values, columns[:2])[1]:
        drift = np.hypot(drifts[0], scatter(corrected - larger))
        return Limit(float(larger[0]), float(scatter(larger)), float(drift))
    if not is_cured:
        return extrapolate(values[:, 1:], *columns[:, 1:])
    return Limit(float(corrected[0]), float(scatter(corrected)), float(abs(drifts[0])))


def exponent(logarithms: Floats, sides: Floats) -> Limit:
    """The power of L in a quantity, from its logarithms (1 + GROUPS, sizes)."""
    return extrapolate(logarithms, np.log(sides), np.ones(len(sides)), 1 / sides)


def fit(values: Floats, columns: Floats) -> tuple[Floats, bool]:
    """Each resample's coefficient of the first of `columns` (count, sizes), and if χ² accepts."""
    errors = scatter(values) + 1e-12 * np.abs(values).max() + 1e-300
    design = columns.T / errors[:, None]
    scales = np.linalg.norm(design, axis=0)
    coefficients = (values / errors) @ np.linalg.pinv(design / scales).T / scales
    misfit = np.sum((values[0] / errors - design @ coefficients[0]) ** 2)
    freedom = len(errors) - len(columns)
    return coefficients[:, 0], bool(freedom < 1 or misfit < chdtri(freedom, POOR_FIT))
