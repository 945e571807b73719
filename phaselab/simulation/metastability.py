"""Find out whether chains that agree with each other would agree with chains begun elsewhere."""

from dataclasses import replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.sites import random_spins
from phaselab.simulation.sampler import Chains, Sampler

DISAGREE = "Ordered and disordered starts disagree"

# Two sets of this many energies from one distribution are disjoint once in 12,870 times.
_ENERGIES = 8
# The rival chains get as many sweeps as the first took to thermalise, within these bounds.
_PATIENCE = 512, 4096
# What is left of the gap between the starts once both are in one phase, but for a few defects.
_DEFECTS = 0.03
# Growing domains lose their excess energy as 1/√time or faster, which is 0.71 for each doubling.
_STILL_CLOSING = 0.8
# Without a known ground state, order is made by this many sweeps at this share of T.
_QUENCH_SWEEPS, _QUENCH_DEPTH = 64, 0.4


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
    lasts = np.median(upper) - np.median(lower) >= _STILL_CLOSING * before
    # Rounding in float32 is no gap.
    return bool(gap > max(margin, 1e-5 * np.abs(lower).max()) and lasts)


def disagreement(
    model: Model,
    lattice: Lattice,
    sampler: Sampler,
    chains: Chains,
    thermalisation: int,
    rng: np.random.Generator,
) -> list[str]:
    """A warning if chains from the opposite start settle at another energy than `chains` have.

    The rivals stop as soon as one of them arrives, which away from a first-order transition takes
    a few dozen sweeps. A sampler without `resume` cannot be checked.
    """
    resume = getattr(sampler, "resume", None)
    if resume is None:
        return []
    was_ordered = getattr(sampler, "starts_ordered", lambda *_: False)(model, lattice)
    if was_ordered:
        spins = random_spins(model.site, (chains.count, lattice.sites), rng)
    elif (ground := model.ground_state(lattice)) is not None:
        spins = ground[None]
    else:
        try:
            cold = resume(replace(model, T=_QUENCH_DEPTH * model.T), lattice, chains.spins(), rng)
        except PhaselabError:
            # The sampler cannot go any colder.
            return []
        cold.advance(_QUENCH_SWEEPS, adapt=True)
        spins = cold.spins()
    # With this sign the rivals come from above.
    sign = 1 if was_ordered else -1
    own = sign * _energies(model, lattice, chains)
    margin = _DEFECTS * (sign * model.energy(spins[:1], lattice)[0] - own.mean())
    rivals, done, theirs = resume(model, lattice, spins, rng), 0, own
    while done < np.clip(thermalisation, *_PATIENCE):
        rivals.advance(done or 16, adapt=True)
        done += done or 16
        earlier, theirs = theirs, sign * _energies(model, lattice, rivals)
        if not keep_apart(own, theirs, margin):
            return []
    if not keep_apart(own, theirs, margin, earlier=(own, earlier)):
        return []
    ordered, disordered = sorted([sign * own.mean(), sign * theirs.mean()])
    return [
        f"{DISAGREE}: after {done} sweeps the energy per site is {ordered:.4g} from the ordered "
        f"one and {disordered:.4g} from the disordered one. These samples, from the "
        f"{'ordered' if was_ordered else 'disordered'} start, may be metastable, as near a "
        "first-order transition, which scaling can locate."
    ]


def _energies(model: Model, lattice: Lattice, chains: Chains) -> Floats:
    """Shape (1, energies): so few cannot be averaged, and each counts as a chain."""
    found = [model.energy(chains.spins(), lattice)]
    while len(found) * chains.count < _ENERGIES:
        chains.advance(4)
        found.append(model.energy(chains.spins(), lattice))
    return np.concatenate(found)[None]
