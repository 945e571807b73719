"""The textbook baseline."""

from dataclasses import dataclass
from functools import partial
from typing import ClassVar

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.interactions import Gauged
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.sites import TRIAD
from phaselab.simulation.sampler import Chains
from phaselab_plugins.samplers.starts import (
    Initial,
    LocalChains,
    at_least,
    begin,
    fast_form,
    ordered_state,
    repeated,
)


@dataclass(frozen=True)
class Metropolis:
    """Uniform single-site proposals in float64, with the gauge fields as explicit variables.

    It shares no update with the default sampler, which makes it a check on that one. For
    anything else, prefer the default.
    """

    chains: int = 4
    initial: Initial = "auto"
    annealing: int = 1000

    cost: ClassVar[float] = 5.0

    def __post_init__(self) -> None:
        at_least(1, chains=self.chains)
        at_least(0, annealing=self.annealing)

    def start(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> Chains:
        lattice = model.bonded(lattice)
        gauged = _gauged(model, lattice)
        build = partial(_chains, model, gauged, lattice, rng)
        return begin(build, self.chains, model, gauged, lattice, self.initial, self.annealing, rng)

    def resume(
        self, model: Model, lattice: Lattice, spins: Floats, rng: np.random.Generator
    ) -> Chains:
        lattice = model.bonded(lattice)
        gauged = _gauged(model, lattice)
        chains = _chains(model, gauged, lattice, rng, repeated(spins, self.chains))
        chains.couple(gauged or model, 1 / model.T)
        if gauged:
            chains.draw_links()  # type: ignore[attr-defined]
        return chains

    @property
    def keeps_start(self) -> bool:
        return self.initial != "auto"

    def starts_ordered(self, model: Model, lattice: Lattice) -> bool:
        return ordered_state(model, lattice, self.initial) is not None


def _gauged(model: Model, lattice: Lattice) -> Gauged | None:
    form = fast_form(model, lattice)
    return form if isinstance(form, Gauged) else None


def _chains(
    model: Model, gauged: Gauged | None, lattice: Lattice, rng: np.random.Generator, spins: Floats
) -> LocalChains:
    from phaselab_plugins.samplers.scalar_chains import ExplicitGaugeChains, GeneralChains

    if gauged:
        return ExplicitGaugeChains(lattice, spins, model.site == TRIAD, rng)
    return GeneralChains(lattice, spins, False, rng)
