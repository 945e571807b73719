"""What is kept of the snapshots at one position on one lattice, and how it is resampled."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.simulation.statistics import estimate
from phaselab.thresholds import APART, WITHOUT_WALL

# The jackknife leaves out one of this many groups of whole chains: eight from each of two starts.
GROUPS = 16

# The sampler's own start, the state on either side of a transition, or half of each.
Origin = Literal["own", "disordered", "ordered", "mixed"]


@dataclass(frozen=True, eq=False)
class Run:
    """Series in time order, sample k from chain k % chains.

    Attributes:
        powers: m² of each order at its peak and beside it, shape (2, orders, samples).
        action: the coefficients of `Action`, shape (4, samples). Data has none.
        precise: whether it is a long run, from which results are quoted.
        spins: the chains' last states, shape (chains, sites, colours, 3).
    """

    position: float
    powers: Floats
    action: Floats | None = None
    chains: int = 1
    spacing: int = 1
    origin: Origin = "own"
    precise: bool = False
    spins: Floats | None = field(default=None, repr=False)
    key: str = ""

    @property
    def count(self) -> int:
        return self.powers.shape[2]

    @property
    def energies(self) -> Floats:
        """What the position couples to: the energy on a line in T. Shape (samples,)."""
        assert self.action is not None
        return self.action[1]

    @property
    def width(self) -> float:
        """The spread of `energies` within a chain. Chains in different phases do not add to it."""
        return float(np.median(self.energies.reshape(-1, self.chains).std(axis=0)))

    @property
    def disagreement(self) -> float:
        """The range of the mean `energies` of each chain's earlier and later half."""
        halves = np.array_split(self.energies.reshape(-1, self.chains), 2)
        return float(np.ptp([half.mean(axis=0) for half in halves]))

    @property
    def stiffening(self) -> float:
        """What the mean of `energies` changes by for a unit of position, besides their variance."""
        assert self.action is not None
        return abs(2 * float(self.action[2].mean()))

    @property
    def groups(self) -> Ints:
        """Each sample's group. Too few chains are cut into stretches of time."""
        paired = self.origin in ("disordered", "ordered")
        share, samples = GROUPS // 2 if paired else GROUPS, np.arange(self.count)
        stretches = samples * -(-share // self.chains) // self.count
        own = (samples % self.chains + self.chains * stretches) % share
        return own + share * (self.origin == "ordered")

    def tau(self, order: int | None) -> float:
        """The longest autocorrelation time, in samples, of the energy and one order or all."""
        series = list(self.powers[0] if order is None else self.powers[0, order : order + 1])
        series += [] if self.action is None else [self.energies]
        return max(estimate(values, self.chains).tau for values in series)

    def by_chain(self, series: Floats) -> Floats:
        """The later half of a series (samples,), shape (rounds, chains)."""
        table = series.reshape(-1, self.chains)
        return table[len(table) // 2 :]


def by_position(runs: Sequence[Run]) -> dict[float, list[Run]]:
    """The runs at each position, in rising order."""
    found: dict[float, list[Run]] = {}
    for run in sorted(runs, key=lambda run: run.position):
        found.setdefault(run.position, []).append(run)
    return found


def unfrozen(runs: Sequence[Run], order: int) -> list[Run]:
    """The runs at one position, without the chains that are stuck far below the most ordered.

    A wall between domains can outlast a run, and would pass for a short correlation length.
    """
    tables = [run.by_chain(run.powers[0, order]) for run in runs]
    best = max((column for table in tables for column in table.T), key=np.mean)
    floor = min(best.mean() - APART * best.std(), WITHOUT_WALL * best.mean())
    found = []
    for run, table in zip(runs, tables, strict=True):
        if (kept := table.mean(axis=0) >= floor).any():
            rows = np.tile(kept, run.count // run.chains)
            action = None if run.action is None else run.action[:, rows]
            found.append(
                replace(run, powers=run.powers[..., rows], action=action, chains=int(kept.sum()))
            )
    return found


def replicas(groups: Ints) -> Floats:
    """Weights (1 + GROUPS, samples): all the samples, and then all but each group."""
    return (groups != np.arange(-1, GROUPS)[:, None]).astype(float)


def scatter(values: Floats) -> Floats:
    """The jackknife's standard error of values (1 + GROUPS, …)."""
    return np.sqrt(GROUPS - 1) * values[1:].std(axis=0)
