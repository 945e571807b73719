"""Means of correlated series."""

import math
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError

# What rounding may leave of a sum of spins in single precision, relative to its size.
_FLOAT32 = 1e-6


@dataclass(frozen=True)
class Estimate:
    """A mean with its standard error, autocorrelation time τ and R̂.

    τ is in units of stored samples of one chain, and is 0.5 for independent samples.
    """

    mean: float
    error: float
    tau: float
    r_hat: float

    def __str__(self) -> str:
        return f"{self.mean:.6g} ± {self.error:.2g} (τ = {self.tau:.2g}, R̂ = {self.r_hat:.3f})"


def estimate(series: Floats, chains: int = 1) -> Estimate:
    """Estimate the mean of `series`, shape (samples,); sample k is from chain k % chains.

    Correlations are taken about the mean of all chains, so chains that disagree raise τ and the
    error. τ is never put below 0.5. One sample has no error bar, and gets NaN.

    >>> print(estimate(np.tile([1.0, 1.0, 3.0, 3.0], 25)))
    2 ± 0.1 (τ = 0.51, R̂ = 1.000)
    """
    values = np.asarray(series, dtype=float)
    if values.ndim != 1 or not len(values) or chains < 1:
        raise PhaselabError("An estimate needs a series of shape (samples,), and a chain or more.")
    mean = float(values.mean())
    if len(values) == 1:
        return Estimate(mean, math.nan, 0.5, 1.0)
    # Domains of one frozen state give the same number, but for rounding.
    if not np.ptp(values) > _FLOAT32 * abs(mean):
        return Estimate(mean, 0.0 * mean, 0.5, 1.0)
    deviations, count = values - mean, len(values)
    tau = _autocorrelation_time(deviations, chains)
    error = math.sqrt(2 * tau * _squares(deviations) / (count - 1) / count)
    return Estimate(mean, error, tau, _r_hat(deviations, chains))


def drift(series: Floats, chains: int = 1) -> float:
    """By how many standard errors the two halves of a run differ."""
    half = len(series) // chains // 2 * chains
    if half < 4 * chains:
        return 0.0
    early, late = estimate(series[:half], chains), estimate(series[-half:], chains)
    # Rounding noise in a float32 quantity that does not vary is no drift.
    error = math.hypot(early.error, late.error, _FLOAT32 * late.mean)
    return abs(early.mean - late.mean) / error if error else 0.0


def _autocorrelation_time(deviations: Floats, chains: int) -> float:
    """Geyer's initial monotone sequence: add pairs of lags for as long as they are positive."""
    length = -(-len(deviations) // chains)
    table = np.zeros((2 * length, chains))
    table.ravel()[: len(deviations)] = deviations
    power = (np.abs(np.fft.rfft(table, axis=0)) ** 2).sum(axis=1)
    covariance = np.fft.irfft(power)[: length + length % 2]
    pairs = covariance.reshape(-1, 2).sum(axis=1) / covariance[0]
    return max(0.5, float(np.minimum.accumulate(pairs).clip(0).sum()) - 0.5)


def _r_hat(deviations: Floats, chains: int) -> float:
    """Gelman and Rubin's ratio of the total spread to that within each half of each chain."""
    half = len(deviations) // chains // 2
    if half < 2:
        return 1.0
    pieces = deviations[: 2 * half * chains].reshape(2, half, chains)
    means = pieces.sum(axis=1, keepdims=True) / half
    within = _squares(pieces - means) / (2 * chains * (half - 1))
    between = _squares(means - means.sum() / means.size) / (2 * chains - 1)
    # The floor keeps R̂ finite when each chain is stuck at a value of its own.
    floor = 1e-12 * _squares(deviations) / len(deviations)
    return math.sqrt(max(1.0, 1 - 1 / half + between / max(within, floor)))


def _squares(values: Floats) -> float:
    return float(np.vdot(values, values))
