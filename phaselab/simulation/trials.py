"""Measure chains in batches, and lengthen trial runs until one can be believed."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field

import numpy as np

from phaselab.arrays import Floats
from phaselab.simulation.sampler import Chains
from phaselab.simulation.statistics import drift
from phaselab.thresholds import TRUSTED_DRIFT, TRUSTED_TAU

# Sweeps before the first trial.
WARM_UP = 32
# Sites in one batch of snapshots: enough to hide Python's overhead, and few enough for the cache.
_BATCH_SITES = 32_768

# By name, with the samples along the last axis. Sample k is from chain k % chains.
Measured = dict[str, Floats]
Measure = Callable[[Floats], Measured]


def collect(
    chains: Chains, sites: int, samples: int, spacing: int, measure: Measure, adapt: bool = False
) -> Measured:
    """Join what `measure` finds in batches (batch, sites, colours, 3) of snapshots."""
    batch, parts = chains.count * max(1, _BATCH_SITES // (chains.count * sites)), []
    for first in range(0, samples, batch):
        wanted, snapshots = min(batch, samples - first), []
        for _ in range(0, wanted, chains.count):
            chains.advance(spacing, adapt)
            snapshots.append(chains.spins())
        parts.append(measure(np.concatenate(snapshots)[:wanted]))
    return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}


def is_believed(tau: float, steady: Collection[Floats], chains: int) -> bool:
    """Whether a run spans many times `tau`, and none of the series `steady` drifts."""
    # No run can show a τ that is not well below its own length.
    trusted = min(TRUSTED_TAU, min(map(len, steady)) / chains / 16)
    return tau <= trusted and all(drift(series, chains) < TRUSTED_DRIFT for series in steady)


@dataclass
class Trials:
    """Runs that measure each chain `length` times. One that fails thermalises the next.

    Attributes:
        left: the sweeps that may still be spent.
        stride, last: the sweeps between the latest trial's measurements, and what it found.
    """

    chains: Chains
    sites: int
    measure: Measure
    length: int
    left: float
    adapt: bool = False
    stride: int = 0
    last: Measured = field(default_factory=dict)

    def lengthen(self, stride: int, passes: Callable[[], bool], again: Callable[[], int]) -> bool:
        """Whether some trial `passes`. After a failure, `again` gives a stride, or 0 to give up."""
        while stride:
            samples = self.length * self.chains.count
            self.last = collect(self.chains, self.sites, samples, stride, self.measure, self.adapt)
            self.stride, self.left = stride, self.left - self.length * stride
            if passes():
                return True
            stride = again()
        return False

    def affordable(self, stride: int) -> int:
        return min(stride, int(self.left / self.length))

    def longer(self, stride: int) -> int:
        """Up to `stride`, or 0 if that is not twice the last, and so would say nothing new."""
        stride = self.affordable(stride)
        return stride if stride >= 2 * self.stride else 0
