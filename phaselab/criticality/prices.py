"""What sweeps and measurements cost, in nominal seconds that are the same on every machine."""

from dataclasses import replace

from phaselab.criticality.path import Path
from phaselab.physics.interactions import Gauged
from phaselab.physics.lattice import Lattice
from phaselab.simulation.schedule import Schedule
from phaselab.stages.samples import Simulation

# For one bond of one chain: in a sweep with fast updates, and in one energy. A gauge group adds to
# both for each element, and general updates evaluate energies as they sweep.
_SWEEP, _ENERGY = 12e-9, 35e-9
_SWEEP_OF_ELEMENT, _ENERGY_OF_ELEMENT = 2e-9, 18e-9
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
    if isinstance(form, Gauged):
        sweep += _SWEEP_OF_ELEMENT * len(form.group)
        energy += _ENERGY_OF_ELEMENT * len(form.group)
    # Ising chains share no SIMD instructions.
    sweep = 2 * sweep if model.site.components == 1 else sweep
    sweep = 3 * energy if form is None else sweep
    sweep *= getattr(simulation.sampler, "cost", 1)
    bonds = len(lattice.bonds) + _OVERHEAD
    return sweep * bonds, energy * bonds


def learning_schedule(
    simulation: Simulation, path: Path, lattice: Lattice, budget: float
) -> Schedule:
    """The user's schedule for the map of the line, cut to what the budget allows."""
    schedule, chains = simulation.schedule, 8
    affordable = budget * _LEARNING_SHARE / (chains * prices(simulation, path, lattice)[0])
    sweeps = max(_FEWEST_SWEEPS, int(affordable))
    return replace(
        schedule,
        samples=_LEARNING_SAMPLES,
        max_thermalisation=min(schedule.max_thermalisation, sweeps),
        max_spacing=min(schedule.max_spacing, sweeps * chains // _LEARNING_SAMPLES),
    )
