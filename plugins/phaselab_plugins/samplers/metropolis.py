"""The textbook baseline."""

from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.interactions import Gauged
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.physics.sites import TRIAD
from phaselab.simulation.sampler import Chains
from phaselab_plugins.samplers.starts import Initial, LocalChains, at_least, begin, fast_form


@dataclass(frozen=True)
class Metropolis:
    """Uniform single-site proposals in float64, with the gauge fields as explicit variables.

    It shares no update with the default sampler, which makes it a check on that one. For
    anything else, prefer the default.
    """

    chains: int = 4
    initial: Initial = "auto"
    annealing: int = 1000

    def __post_init__(self) -> None:
        at_least(1, chains=self.chains)
        at_least(0, annealing=self.annealing)

    def start(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> Chains:
        from phaselab_plugins.samplers.scalar_chains import ExplicitGaugeChains, GeneralChains

        lattice = model.bonded(lattice)
        form = fast_form(model, lattice)
        gauged = form if isinstance(form, Gauged) else None

        def build(spins: Floats) -> LocalChains:
            if gauged:
                return ExplicitGaugeChains(lattice, spins, model.site == TRIAD, rng)
            return GeneralChains(lattice, spins, False, rng)

        return begin(build, self.chains, model, gauged, lattice, self.initial, self.annealing, rng)
