"""Means of correlated series."""

from dataclasses import dataclass

from phaselab.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """A mean with its standard error, autocorrelation time τ and R̂.

    τ is in units of stored samples of one chain, and is 0.5 for independent samples.
    """

    mean: float
    error: float
    tau: float
    r_hat: float


def estimate(series: Floats, chains: int = 1) -> Estimate:
    """Estimate the mean of `series`, shape (samples,); sample k is from chain k % chains."""
    raise NotImplementedError
