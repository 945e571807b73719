"""The sampler that picks the fastest exact updates that a model allows."""

from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.flips import flips_of
from phaselab.physics.interactions import (
    Bilinear,
    Extended,
    Gauged,
    Interaction,
    Quadrupolar,
    Quartic,
)
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables, spin_states
from phaselab.physics.sites import ISING
from phaselab_plugins.samplers.starts import (
    Initial,
    LocalChains,
    at_least,
    begin,
    fast_form,
    ordered_state,
    repeated,
)

CHAINS = 8


@dataclass(frozen=True)
class Default:
    """Eight chains, with heat bath, over-relaxation or clusters where the model offers a form.

    Any other model gets Metropolis steps that are tuned during thermalisation.

    Attributes:
        initial: `auto` is `ordered` if the model knows its ground state, and else `annealed`.
            Any other choice is kept, even where a rival state has a lower free energy.
        annealing: sweeps spent on cooling, in an annealed start.
        over_relaxations: passes at constant energy in each sweep. None chooses by the model.
    """

    initial: Initial = "auto"
    annealing: int = 1000
    over_relaxations: int | None = None

    def __post_init__(self) -> None:
        at_least(0, annealing=self.annealing, over_relaxations=self.over_relaxations)

    def start(self, model: Model, lattice: Lattice, rng: np.random.Generator) -> LocalChains:
        return start_fast(model, lattice, self, rng)

    def resume(
        self, model: Model, lattice: Lattice, spins: Floats, rng: np.random.Generator
    ) -> LocalChains:
        lattice = model.bonded(lattice)
        form = fast_form(model, lattice)
        chains = _chains(model, form, lattice, repeated(spins, CHAINS), self.over_relaxations, rng)
        chains.couple(form or model, 1 / model.T)
        return chains

    def cool(
        self, model: Model, lattice: Lattice, sweeps: int, rng: np.random.Generator
    ) -> LocalChains:
        settings = replace(self, initial="annealed", annealing=max(sweeps, self.annealing))
        return start_fast(model, lattice, settings, rng)

    @property
    def keeps_start(self) -> bool:
        return self.initial != "auto"

    def starts_ordered(self, model: Model, lattice: Lattice) -> bool:
        return ordered_state(model, lattice, self.initial) is not None


def start_fast(
    model: Model,
    lattice: Lattice,
    settings: Default,
    rng: np.random.Generator,
    hottest: float | None = None,
) -> LocalChains:
    lattice = model.bonded(lattice)
    form = fast_form(model, lattice)

    def build(spins: Floats) -> LocalChains:
        return _chains(model, form, lattice, spins, settings.over_relaxations, rng)

    return begin(
        build, CHAINS, model, form, lattice, settings.initial, settings.annealing, rng, hottest
    )


def _chains(
    model: Model,
    form: Interaction | None,
    lattice: Lattice,
    spins: Floats,
    passes: int | None,
    rng: np.random.Generator,
) -> LocalChains:
    from phaselab_plugins.samplers import ising_chains, lane_chains, scalar_chains, state_chains

    base = form.base if isinstance(form, Extended) else form
    if passes is None:
        passes = {Bilinear: 4, Quartic: 1}.get(type(base), 0)
    if isinstance(form, Gauged) and form.factorises:
        return lane_chains.SignGaugeChains(lattice, spins, passes, rng)
    if isinstance(form, Gauged):
        return lane_chains.GaugeChains(lattice, spins, passes, rng)
    if isinstance(form, Quadrupolar):
        return lane_chains.QuadrupolarChains(lattice, spins, passes, rng)
    states = spin_states(model, lattice)
    if form is not None and (model.site == ISING or states is not None):
        return ising_chains.IsingChains(lattice, spins, flips_of([model], lattice), rng)
    if form is not None:
        return lane_chains.VectorChains(lattice, spins, model.site.components, passes, rng)
    if states is not None and np.all(states == states[0]) and not further_tables(model, lattice):
        return state_chains.StateChains(lattice, spins, states, rng)
    return scalar_chains.GeneralChains(lattice, spins, True, rng)
