"""Chains that each rest in a valley of their own, as skyrmions and frozen defects leave them.

No update carries such chains into each other. They are cooled again, slowly, and those that end at
the lowest energy stand for the state, as the domains of an ordered phase do.
"""

import numpy as np

from phaselab.arrays import Floats, Ints

COOLING_SWEEPS = 8000
# The key in a point's diagnostics that counts the independent coolings behind its samples.
VALLEYS = "valleys"


def within_chains(series: Floats, chains: int) -> Floats:
    """A series (samples,) without each chain's own mean. Sample k is from chain k % chains."""
    owners = np.arange(len(series)) % chains
    means = np.bincount(owners, series) / np.bincount(owners)
    return series - means[owners] + series.mean()


def lowest_valleys(energies: Floats) -> Ints:
    """The chains, of `energies` (measurements, chains), within a fluctuation of the lowest."""
    means = energies.mean(axis=0)
    fluctuation = np.sqrt(energies.var(axis=0).mean()) + 1e-6 * abs(means.min())
    return np.flatnonzero(means <= means.min() + fluctuation)
