"""How chains begin: in a ground state, at random, or by cooling from infinite temperature."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, Literal, Protocol

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.interactions import Bilinear, Extended, Gauged, Interaction, Quartic
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables, random_snapshots, spin_states
from phaselab.physics.sites import ISING
from phaselab.simulation.sampler import Chains

Initial = Literal["auto", "ordered", "annealed", "random"]

_STAGES = 50


class LocalChains(Chains, Protocol):
    """Chains of this package, whose temperature can be changed as they run."""

    def couple(self, terms: Any, /, beta: float) -> None:
        """Set the Hamiltonian: an `Interaction`, or for the general updates a `Model`."""


def fast_form(model: Model, lattice: Lattice) -> Interaction | None:
    """The model's whole energy in a form with fast updates, if there is one.

    There is none if a subclass has changed the energy and left `interaction` behind.
    """
    energy = {"bond_energy", "site_energy", "couplings", "site_couplings"}
    for ancestor in type(model).__mro__:
        if "interaction" in vars(ancestor):
            break
        if energy & vars(ancestor).keys():
            return None
    form, further = model.interaction(lattice), further_tables(model, lattice)
    form, states = form.base if isinstance(form, Extended) else form, spin_states(model, lattice)
    if isinstance(form, Quartic) and model.site == ISING:
        # For Ising spins the quartic terms are constants.
        form = form.bilinear
    if states is None:
        if not further:
            return form
        return Extended(form, further) if isinstance(form, Bilinear | Quartic) else None
    if states.shape[1] != 2 or not np.allclose(states[:, 0], -states[:, 1]):
        return None
    return Extended(form, further, states[:, 0]) if isinstance(form, Bilinear) else None


def ordered_state(model: Model, lattice: Lattice, initial: Initial) -> Floats | None:
    """The ground state (sites, colours, 3), if chains with this setting begin in it."""
    return model.ground_state(model.bonded(lattice)) if initial in ("auto", "ordered") else None


def repeated(spins: Floats, count: int) -> Floats:
    """`count` states, taken in turn from some (states, sites, colours, 3)."""
    return spins[np.arange(count) % len(spins)]


def begin(
    build: Callable[[Floats], LocalChains],
    count: int,
    model: Model,
    form: Interaction | None,
    lattice: Lattice,
    initial: Initial,
    annealing: int,
    rng: np.random.Generator,
    hottest: float | None = None,
) -> LocalChains:
    """Build `count` chains from their first spins, and bring them to the model's temperature.

    Args:
        form: the interaction that the chains run, or None if they run the model's own energy.
        annealing: sweeps spent on cooling, if the start is annealed.
        hottest: where cooling begins. By default, well above the couplings.
    """
    ground = ordered_state(model, lattice, initial)
    if ground is None and initial == "ordered":
        raise PhaselabError(
            f"{type(model).__name__} knows no ordered state for these couplings on this lattice. "
            "Use sampler.initial=auto."
        )
    if ground is None:
        chains = build(random_snapshots(model, lattice, count, rng))
    else:
        chains = build(np.stack([ground] * count))
    if ground is None and initial != "random":
        hottest = hottest or 2 * _energy_scale(model, form, lattice, rng)
        if hottest > model.T:
            for stage, T in enumerate(np.geomspace(hottest, model.T, _STAGES)):
                chains.couple(form or dataclasses.replace(model, T=float(T)), 1 / T)
                chains.advance((annealing + stage) // _STAGES, adapt=True)
    chains.couple(form or model, 1 / model.T)
    return chains


def _energy_scale(
    model: Model, form: Interaction | None, lattice: Lattice, rng: np.random.Generator
) -> float:
    """Roughly the temperature at which neighbours begin to feel each other."""
    if isinstance(form, Extended):
        components = model.site.components if form.axes is None else 1
        mean_field = form.further.strength / components if form.further else 0.0
        return mean_field / 2 + _energy_scale(model, form.base, lattice, rng)
    if isinstance(form, Quartic):
        quartic = 2 * max(float(np.abs(form.biquadratic).max()), abs(form.cubic))
        return max(quartic, _energy_scale(model, form.bilinear, lattice, rng))
    if isinstance(form, Bilinear):
        terms = form.matrices, form.zeeman, form.anisotropy
        # Cooling begins at twice this, which must also lie above the mean-field transition.
        sizes = np.abs(form.matrices).max(axis=(1, 2))[lattice.bond_kinds]
        mean_field = 2 * float(sizes.sum()) / (lattice.sites * model.site.components)
        return max(mean_field / 2, 2 * max(float(np.abs(term).max()) for term in terms))
    if form is not None:
        return float(np.abs(form.J).max()) * (2 if isinstance(form, Gauged) else 1)
    energies = model.energy(random_snapshots(model, lattice, 16, rng), lattice)
    scale = 2 * float(energies.std()) * math.sqrt(lattice.sites)
    # A hard constraint makes random states infinitely costly, and leaves nothing to cool from.
    return scale if math.isfinite(scale) else 0.0


def at_least(least: int, **settings: float | None) -> None:
    for name, value in settings.items():
        if value is not None and not value >= least:
            raise PhaselabError(f"sampler.{name} must be at least {least}, not {value}.")
