"""Run a sampler at one point: thermalise, choose the spacing, and hand out snapshots."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.simulation.sampler import Sampler


@dataclass(frozen=True)
class Schedule:
    """How long to run. Sweep counts that are None are chosen from the measured autocorrelation."""

    samples: int = 500
    thermalisation: int | None = None
    spacing: int | None = None
    max_thermalisation: int = 20_000
    max_spacing: int = 200


@dataclass(frozen=True, eq=False)
class ChainRecord:
    """What happened at one point. `observables` holds series of shape (samples,)."""

    observables: dict[str, Floats]
    chains: int
    thermalisation: int
    spacing: int
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]


def run_chains(
    model: Model,
    lattice: Lattice,
    sampler: Sampler,
    schedule: Schedule,
    rng: np.random.Generator,
    consume: Callable[[Floats], None],
) -> ChainRecord:
    """Pass `schedule.samples` snapshots to `consume`, in batches (batch, sites, colours, 3).

    Snapshots come in time order, sample k from chain k % chains, so the last ones are the ends of
    the chains. Each has had a random element of the model's symmetries applied.
    """
    raise NotImplementedError
