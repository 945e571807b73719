"""What sweeps and measurements cost, in nominal seconds that are the same on every machine."""

from dataclasses import replace

import numpy as np

from phaselab.criticality.path import Path
from phaselab.order.search import DEFAULT_CHAINS
from phaselab.physics.interactions import Gauged
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import further_tables, spin_states
from phaselab.simulation.schedule import Schedule
from phaselab.stages.samples import Simulation

# For one bond of one chain: in a sweep with fast updates, and in one energy. A gauge group adds to
# both for each element, and general updates evaluate energies as they sweep.
_SWEEP, _ENERGY = 12e-9, 35e-9
_SWEEP_OF_ELEMENT, _ENERGY_OF_ELEMENT = 2e-9, 18e-9
# In a fast sweep, for one of a site's partners in a further term that is isotropic.
_SWEEP_OF_PARTNER = 1e-9
# Calling compiled code costs as much as this many bonds.
_OVERHEAD = 200

# Orders are learned from this many snapshots a point, as in `discover`. One point may take this
# share of the budget to thermalise, and need not do so next to a transition.
_LEARNING_SAMPLES, _LEARNING_SHARE = 200, 1 / 40
_FEWEST_SWEEPS = 1000


def prices(simulation: Simulation, path: Path, lattice: Lattice) -> tuple[float, float]:
    """Of one chain's sweep, and of one snapshot's energy."""
    model = simulation.model.at(path.point(sum(path.ends) / 2))
    lattice = model.bonded(lattice)
    form, sweep, energy = model.interaction(lattice), _SWEEP, _ENERGY
    further, is_discrete = further_tables(model, lattice), spin_states(model, lattice) is not None
    if isinstance(form, Gauged):
        sweep += _SWEEP_OF_ELEMENT * len(form.group)
        energy += _ENERGY_OF_ELEMENT * len(form.group)
    # Ising chains share no SIMD instructions.
    sweep = 2 * sweep if model.site.components == 1 else sweep
    if form is None:
        sweep = energy if is_discrete and not further else 3 * energy
    bonds = len(lattice.bonds) + _OVERHEAD
    sweep, energy = sweep * bonds, energy * bonds
    if further:
        factors = np.count_nonzero(further.monomials.factors >= 0)
        is_matrix = bool(further.pairs) and further.partners.couplings.ndim > 1
        steps = further.partner_count * (3 if is_matrix else 1) + 4 * factors
        sweep += steps * (_ENERGY / 3 if form is None else _SWEEP_OF_PARTNER)
        energy += _SWEEP_OF_PARTNER * factors + _ENERGY * 2 * lattice.sites * bool(further.pairs)
    return sweep * getattr(simulation.sampler, "cost", 1), energy


def _learning_sweeps(simulation: Simulation, path: Path, lattice: Lattice, budget: float) -> int:
    return int(budget * _LEARNING_SHARE / (DEFAULT_CHAINS * prices(simulation, path, lattice)[0]))


def can_learn_on(simulation: Simulation, path: Path, lattice: Lattice, budget: float) -> bool:
    """Whether the budget pays for the fewest sweeps that a map of the line needs."""
    return _learning_sweeps(simulation, path, lattice, budget) >= _FEWEST_SWEEPS


def learning_schedule(
    simulation: Simulation, path: Path, lattice: Lattice, budget: float
) -> Schedule:
    """The user's schedule for the map of the line, cut to what the budget allows."""
    schedule = simulation.schedule
    sweeps = max(_FEWEST_SWEEPS, _learning_sweeps(simulation, path, lattice, budget))
    return replace(
        schedule,
        samples=_LEARNING_SAMPLES,
        max_thermalisation=min(schedule.max_thermalisation, sweeps),
        max_spacing=min(schedule.max_spacing, sweeps * DEFAULT_CHAINS // _LEARNING_SAMPLES),
    )
