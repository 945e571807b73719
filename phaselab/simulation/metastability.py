"""The opposite start: disorder for chains that began ordered, and order for the others."""

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.model import random_snapshots
from phaselab.simulation.candidates import Restarts
from phaselab.simulation.sampler import Chains
from phaselab.thresholds import DEFECTS, PATIENCE, RELAXATION, ROUNDING, STILL_CLOSING

DISAGREE = "starts disagree"

# Two sets of this many energies from one distribution are disjoint once in 12,870 times.
_ENERGIES = 8


def keep_apart(
    lower: Floats,
    upper: Floats,
    margin: float,
    strays: float = 0.0,
    earlier: tuple[Floats, Floats] | None = None,
) -> bool:
    """Whether two sets of chains keep to different energies, each of shape (rounds, chains).

    Args:
        margin: what must lie between the chains' means.
        strays: the share of each set's chains that may have gone over to the other.
        earlier: the energies of both after half the time. The gap must have lasted since then.
    """
    gap = np.quantile(upper.mean(axis=0), strays) - np.quantile(lower.mean(axis=0), 1 - strays)
    before = abs(np.median(earlier[1]) - np.median(earlier[0])) if earlier else 0.0
    lasts = np.median(upper) - np.median(lower) >= STILL_CLOSING * before
    return bool(gap > max(margin, ROUNDING * np.abs(lower).max()) and lasts)


def patience(thermalisation: int) -> int:
    """The sweeps that a rival gets to fall into the state which took `thermalisation` sweeps."""
    return int(np.clip(thermalisation, *PATIENCE))


def starts_ordered(restarts: Restarts) -> bool:
    asked = getattr(restarts.sampler, "starts_ordered", None)
    return bool(asked and asked(restarts.model, restarts.lattice))


def lasting_opposite(restarts: Restarts, own: Floats, thermalisation: int) -> Floats:
    """One state (1, sites, colours, 3) from the opposite start, or none if that does not last.

    It lasts if its chains settle at another energy than the states `own` have. They stop as soon as
    one of them arrives, which away from a first-order transition takes a few dozen sweeps.
    """
    model, lattice, was_ordered = restarts.model, restarts.lattice, starts_ordered(restarts)
    if was_ordered:
        spins = random_snapshots(model, lattice, restarts.count, restarts.rng)
    elif (ground := model.ground_state(lattice)) is not None:
        spins = ground[None]
    elif not len(spins := restarts.quenched(RELAXATION, own)):
        return own[:0]
    # With this sign the rivals come from above.
    sign = 1 if was_ordered else -1
    ours = sign * _energies(restarts, restarts.begin(own))
    margin = DEFECTS * (sign * model.energy(spins[:1], lattice)[0] - ours.mean())
    rivals, done, theirs = restarts.begin(spins), 0, ours
    while done < patience(thermalisation):
        rivals.advance(done or 16, adapt=True)
        done += done or 16
        earlier, theirs = theirs, sign * _energies(restarts, rivals)
        if not keep_apart(ours, theirs, margin):
            return own[:0]
    return rivals.spins()[:1] if keep_apart(ours, theirs, margin, 0, (ours, earlier)) else own[:0]


def _energies(restarts: Restarts, chains: Chains) -> Floats:
    """Shape (1, energies): so few cannot be averaged, and each counts as a chain."""
    found = [restarts.model.energy(chains.spins(), restarts.lattice)]
    while len(found) * chains.count < _ENERGIES:
        chains.advance(4)
        found.append(restarts.model.energy(chains.spins(), restarts.lattice))
    return np.concatenate(found)[None]
