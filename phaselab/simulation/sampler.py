"""The interface of `sampler` plugins."""

from typing import Protocol

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model


class Chains(Protocol):
    """Independent Markov chains that advance together.

    They may also offer:

    - `warnings() -> list[str]`, which is asked once, after the run.
    - `loosen() -> bool`, which turns on costly updates if it has any, when the trial runs are slow.
    - `tether(pulls) -> bool`, after which each chain's weight has the further factor
      exp(Σ_i pulls_i·S_i), with `pulls` of shape (count, sites, 3). Free energies need it.

    The last two return whether they did so.
    """

    @property
    def count(self) -> int: ...

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        """Sweep every chain. Step sizes may change only while `adapt` is set."""

    def spins(self) -> Floats:
        """The present configurations, shape (count, sites, colours, 3)."""

    def diagnostics(self) -> dict[str, float]:
        """Acceptance rates, swap rates and the like."""


class Sampler(Protocol):
    """A `sampler` plugin.

    It may also offer these methods, with which metastable states are found out and left:

    - `resume(model, lattice, spins, rng) -> Chains` begins the chains, in turn, from the states
      `spins` (states, sites, colours, 3).
    - `starts_ordered(model, lattice) -> bool` says whether `start` begins in an ordered state.
    - `cool(model, lattice, sweeps, rng) -> Chains` begins them anew, by cooling for that long.

    An attribute `cost` says how many of the default sampler's sweeps one of its own is worth. If
    `keeps_start` is true, a rival state with a lower free energy is reported and not taken.
    """

    def start(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> Chains: ...
