"""Simulate runs on the pool, through the cache, at a cost that is known beforehand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import isinf

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.orders import Order, OrderMeter
from phaselab.criticality.path import Action
from phaselab.criticality.prices import prices
from phaselab.criticality.runs import Origin, Run
from phaselab.execution import Workspace
from phaselab.physics.flips import flips_of
from phaselab.physics.lattice import Lattice, LatticeBuilder, cell_coordinates, cell_numbers
from phaselab.simulation.candidates import Restarts
from phaselab.simulation.competition import compete
from phaselab.simulation.sampler import Chains
from phaselab.simulation.snapshots import IndependentDraws
from phaselab.simulation.trials import WARM_UP, Measured, Trials, is_believed
from phaselab.stages.samples import Simulation
from phaselab.storage.cache import Cache, Entry
from phaselab.storage.keys import code_version, digest

_FEWEST_ROUNDS = 16
# Whatever the budget, a run may take this many sweeps to forget its start.
_PATIENCE = 1000
# A long run is thermalised for this many spacings, which are about τ each, and has as many samples
# in each chain as this before its spacing is kept.
_BURN_IN, _LONG = 20, 200


@dataclass(frozen=True, eq=False)
class Request:
    """A run of up to `samples` that may take about `seconds`, on the lattice number `size`.

    Attributes:
        parents: the runs from whose last states it begins. Of two, it takes half the sites each.
        spacing: makes it a precise run. Otherwise it doubles from 2 until the run decorrelates.
        order: the one whose τ counts, or None for all.
    """

    size: int
    position: float
    samples: int
    seconds: float
    origin: Origin = "own"
    parents: tuple[Run, ...] = ()
    spacing: int | None = None
    order: int | None = None


@dataclass(frozen=True, eq=False)
class Simulator:
    """Everything that decides a run, besides its request."""

    simulation: Simulation
    builders: Sequence[LatticeBuilder]
    lattices: Sequence[Lattice]
    axes: tuple[int, ...]
    action: Action
    orders: Sequence[Order]
    seed: int

    @property
    def resumes(self) -> bool:
        return hasattr(self.simulation.sampler, "resume")

    def prices(self, size: int, precise: bool) -> tuple[float, float]:
        """The nominal seconds of one chain's sweep, and of measuring one snapshot."""
        sweep, energy = prices(self.simulation, self.action.path, self.lattices[size])
        # An order's amplitudes cost about a third of an energy.
        return sweep, energy * (self.action.count(precise) + len(self.orders) / 3)

    def enlarged(self, run: Run, size: int) -> Run:
        """A run of the smallest lattice, with its last states repeated to fill another."""
        assert run.spins is not None
        small, large = self.lattices[0], self.lattices[size]
        cells = cell_numbers(cell_coordinates(large.shape), small.shape)
        sites = (small.basis * cells[:, None] + np.arange(small.basis)).ravel()
        return replace(run, spins=run.spins[:, sites])

    def run(self, title: str, requests: Sequence[Request], workspace: Workspace) -> list[Run]:
        # The dearest go first, so that no worker is left with one at the end.
        order = sorted(range(len(requests)), key=lambda k: -requests[k].size)
        calls = [(self._for_size(requests[k].size), requests[k], workspace.cache) for k in order]
        with workspace.timing("sampling"):
            done = dict(zip(order, workspace.map(title, _fetch, calls), strict=True))
        workspace.reused["points"] += sum(reused for _, reused in done.values())
        return [done[k][0] for k in range(len(requests))]

    def _for_size(self, size: int) -> "Simulator":
        """A copy with one lattice, which is all that has to travel to a worker."""
        return replace(self, builders=[self.builders[size]], lattices=[self.lattices[size]])


def _fetch(simulator: Simulator, request: Request, cache: Cache) -> tuple[Run, bool]:
    simulation, path = simulator.simulation, simulator.action.path
    point, shape = path.point(request.position), simulator.lattices[0].shape
    # As elsewhere, the random numbers depend on the seed and the run's own place only.
    entropy = digest(simulator.seed, "scaling", shape, point, request.origin, request.spacing)
    key = digest(
        entropy,
        (simulation.model, simulator.builders[0], simulation.sampler, simulation.schedule),
        (path, simulator.axes, [(o.field, o.wave_vectors, o.rows) for o in simulator.orders]),
        (request.samples, request.seconds, request.order, [run.key for run in request.parents]),
        code_version("phaselab"),
    )
    title = f"scaling: {simulation.model.at(point)}, {simulator.lattices[0].sites} sites"
    rng = np.random.default_rng(int(entropy, 16))
    entry = cache.fetch("scaling", key, title, lambda: _simulate(simulator, request, rng))
    run = Run(
        request.position,
        entry.arrays["powers"],
        entry.arrays["action"],
        origin=request.origin,
        precise=request.spacing is not None,
        spins=entry.arrays["spins"],
        key=key,
        **entry.facts,
    )
    return run, entry.reused


def _begin(simulator: Simulator, request: Request, rng: np.random.Generator) -> Chains:
    model = simulator.simulation.model.at(simulator.action.path.point(request.position))
    lattice, sampler = simulator.lattices[0], simulator.simulation.sampler
    model.check(lattice)
    lattice = model.bonded(lattice)
    if isinf(model.T):
        return IndependentDraws(model, lattice, rng)
    if not simulator.resumes:
        return sampler.start(model, lattice, rng)
    if not request.parents:
        chains = sampler.start(model, lattice, rng)
        chains.advance(WARM_UP, adapt=True)
        restarts = Restarts(model, lattice, sampler, chains.count, False, rng)
        better = compete(restarts, chains, WARM_UP, True, ("T",)).restart
        return chains if better is None else restarts.begin(better)
    first, last = request.parents[0].spins, request.parents[-1].spins
    assert first is not None and last is not None
    # Sites are numbered along the last axis slowest, so each half is a slab.
    half, last = lattice.sites // 2, last[np.arange(len(first)) % len(last)]
    spins = np.concatenate([first[:, :half], last[:, half:]], axis=1)
    return sampler.resume(model, lattice, spins, rng)  # type: ignore[attr-defined]


def _simulate(simulator: Simulator, request: Request, rng: np.random.Generator) -> Entry:
    lattice, schedule = simulator.lattices[0], simulator.simulation.schedule
    path, model = simulator.action.path, simulator.simulation.model
    flips = flips_of([model.at(path.start), model.at(path.stop)], lattice)
    meter = OrderMeter(simulator.orders, lattice.shape, lattice.periodic, simulator.axes, flips)
    chains, precise = _begin(simulator, request, rng), request.spacing is not None
    sweep, measuring = (chains.count * price for price in simulator.prices(0, precise))
    # A wall between two phases needs time to cross the lattice.
    least = 2 * max(lattice.shape) if request.origin == "mixed" else 2
    spacing = schedule.spacing or request.spacing or least
    rounds = max(_FEWEST_ROUNDS, request.samples // chains.count)

    def affordable(spacing: int) -> int:
        return int(request.seconds / (spacing * sweep + measuring))

    def measure(spins: Floats) -> Measured:
        action = simulator.action.coefficients(request.position, spins, lattice, precise)
        return {"powers": meter(spins), "action": action}

    if precise and not schedule.spacing:
        # Below this spacing, more of the time would go into measuring than into moving.
        least = min(spacing, int(np.ceil(measuring / sweep)))
        spacing = int(np.clip((request.seconds / _LONG - measuring) / sweep, least, spacing))
    rounds = max(_FEWEST_ROUNDS, min(rounds, affordable(spacing)))
    if request.spacing and not schedule.spacing:
        spacing = max(spacing, min(request.spacing, _PATIENCE // rounds))
    warm_up = min(_BURN_IN * (request.spacing or 0), rounds * spacing // 2)
    chains.advance(max(WARM_UP, warm_up, schedule.thermalisation or 0), adapt=True)
    trials = Trials(chains, lattice.sites, measure, rounds, max(request.seconds / sweep, _PATIENCE))

    def passes() -> bool:
        if precise or schedule.spacing:
            return True
        run = Run(request.position, trials.last["powers"], trials.last["action"], chains.count)
        if request.origin == "mixed":
            return _have_fallen(run)
        return is_believed(run.tau(request.order), [run.energies], run.chains)

    def again() -> int:
        wanted = max(4 * trials.stride, int(measuring / sweep))
        if stride := trials.longer(min(schedule.max_spacing, wanted)):
            # A trial that passes is kept, so the steps are tuned between trials only.
            chains.advance(trials.stride, adapt=True)
        return stride

    trials.lengthen(spacing, passes, again)
    arrays = trials.last | {"spins": chains.spins().astype(np.float32)}
    return Entry(arrays, {"chains": int(chains.count), "spacing": int(trials.stride)})


def _have_fallen(run: Run) -> bool:
    """Chains that fall to different sides never decorrelate, and need only have come to rest."""
    early, late = np.array_split(run.energies.reshape(-1, run.chains), 2)
    return bool(np.all(np.abs(early.mean(axis=0) - late.mean(axis=0)) <= late.std(axis=0)))
