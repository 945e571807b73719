"""The one test for order: is the structure factor's peak as sharp as the lattice allows?

S(q)/S(q + δq) grows with the number of sites where there is order, and tends to 1 where there is
none, however small the moment and however large the susceptibility.
"""

import numpy as np
from scipy.special import fdtri

from phaselab.arrays import Bools, Complexes, Floats
from phaselab.simulation.statistics import estimate
from phaselab.survey.findings import State
from phaselab.thresholds import ORDERED, SHARP, SHORT_RANGE, SIGNIFICANCE, STANDARD_ERRORS


def scatter(numbers: float, trials: float = 1) -> float:
    """The factor that chance can put between a peak and its two sides, from this many Gaussians."""
    return float(fdtri(numbers, 2 * numbers, 1 - SIGNIFICANCE / trials))


def enough(independent: float) -> bool:
    """Whether a flat structure factor from this many independent snapshots rules out order."""
    return scatter(independent) < ORDERED


def judge(ratio: float, numbers: float, trials: float, rivals: int = 1) -> tuple[State, bool]:
    """The state of a sector, and whether its ratio is within its error of the threshold.

    Args:
        numbers: the independent real amplitudes behind the peak.
        trials: the wave vectors and sectors that it was picked from.
        rivals: the directions from which its own was fitted to the same snapshots.
    """
    error = scatter(numbers)
    # The largest eigenvalue of a noisy covariance is too high by this (Marchenko and Pastur).
    fitted = ratio / (1 + np.sqrt((rivals - 1) / numbers)) ** 2
    if ratio >= ORDERED and fitted > max(scatter(numbers, trials), SHORT_RANGE * error):
        return "present", bool(fitted < ORDERED * error)
    # Whether a flat spectrum means anything is for `enough` to say, once for the whole point.
    return ("doubtful" if ratio > max(SHORT_RANGE, ORDERED / error) else "absent"), False


def peak_over_sides(peak: Floats, sides: Floats, floor: float) -> float:
    """The ratio, from powers at the peak (snapshots, arms) and beside it (snapshots, arms, steps).

    The highest side counts, so that a ridge or a pinch point is no peak. Where domains have
    neighbouring wave vectors, one's peak is another's side. So the sides are also measured in the
    snapshots that have the peak, which changes nothing for Gaussian fluctuations.
    """
    weighted = np.einsum("sa,sak->k", peak, sides) / max(float(peak.sum()), floor)
    return float(peak.mean() / (np.minimum(sides.mean(axis=(0, 1)), weighted).max() + floor))


def is_steady(amplitudes: Complexes | Floats) -> bool:
    """Whether ‖O‖² varies much less than a Gaussian's, for amplitudes (snapshots, components).

    Like Binder's cumulant, it tells order from a large susceptibility without a wave vector.
    """
    parts = np.hstack([amplitudes.real, amplitudes.imag]).astype(float)
    squares, moments = np.sum(parts**2, axis=1), parts.T @ parts / len(parts)
    return bool(squares.var() < SHARP * 2 * np.sum(moments**2))


def is_locked(sizes: Floats, floor: float = 0.0) -> Bools:
    """Whether a size (snapshots, …) stays above `floor` by more than it could stray.

    A quantity that a soft mode carries about is large in some snapshots, but is not locked.
    """
    return sizes.mean(axis=0) - STANDARD_ERRORS * sizes.std(axis=0) > floor


def is_firm(ratio: float, amplitudes: Complexes | Floats) -> bool:
    """Whether a peak is more than a soft Gaussian mode, where its ratio alone cannot say.

    That is so for sites in an unknown order, which have no δq, and for what an order's own soft
    modes shake.
    """
    return ratio >= ORDERED**2 or (ratio >= ORDERED and is_steady(amplitudes))


def independent_snapshots(fluctuations: Complexes, chains: int) -> float:
    """How many independent snapshots some amplitudes (snapshots, numbers) of zero mean are worth.

    The known mean keeps the estimate honest where the series is no longer than its own memory.
    Snapshots that were each turned at random show their memory only in their sizes.
    """
    count = len(fluctuations)
    powers = np.sum(np.abs(fluctuations) ** 2, axis=1).astype(float)
    if count < 2 or not powers.any():
        return float(count)
    series = np.zeros((count + -count % chains, fluctuations.shape[1]), dtype=complex)
    series[:count] = fluctuations
    series = series.view(float).reshape(len(series) // chains, -1)
    times = np.arange(len(series))
    lags = (times[:, None] - times).ravel()
    memory = np.bincount(lags[lags >= 0], (series @ series.T).ravel()[lags >= 0])
    tau = np.minimum.accumulate(memory / memory[0]).clip(0).sum() - 0.5
    return max(1.0, count / (2 * max(float(tau), estimate(powers, chains).tau)))
