"""Run a sampler at one point: thermalise, choose the spacing, and hand out snapshots."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.flips import flips_of
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.simulation.candidates import Restarts
from phaselab.simulation.competition import Outcome, compete
from phaselab.simulation.sampler import Chains, Sampler
from phaselab.simulation.snapshots import IndependentDraws, randomise
from phaselab.simulation.states import State
from phaselab.simulation.statistics import drift, estimate
from phaselab.simulation.trials import WARM_UP, Measure, Measured, Trials, collect, is_believed
from phaselab.simulation.valleys import COOLING_SWEEPS, VALLEYS, lowest_valleys, within_chains
from phaselab.thresholds import WARNED_DRIFT, WARNED_R_HAT, WARNED_TAU

# A trial run measures each chain this often, and all chains together at least _TRIAL_TOTAL times.
_TRIAL_LENGTH = 32
_TRIAL_TOTAL = 256
# A trial that fails with this many sweeps between measurements asks for costlier updates. From the
# second number on, chains that disagree although each is at rest count as frozen.
_SLOW, _FROZEN = 16, 32


@dataclass(frozen=True)
class Schedule:
    """How long to run. Sweep counts that are None are chosen from the measured autocorrelation."""

    samples: int = 500
    thermalisation: int | None = None
    spacing: int | None = None
    max_thermalisation: int = 20_000
    max_spacing: int = 200

    def __post_init__(self) -> None:
        for name, value in vars(self).items():
            least = 0 if name.endswith("thermalisation") else 1
            if value is not None and value < least:
                raise PhaselabError(f"sampling.{name} must be at least {least}, not {value}.")


@dataclass(frozen=True, eq=False)
class ChainRecord:
    """What happened at one point. `observables` holds series of shape (samples,)."""

    observables: dict[str, Floats]
    chains: int
    thermalisation: int
    spacing: int
    diagnostics: dict[str, float]
    warnings: tuple[str, ...]
    states: tuple[State, ...] = ()


@dataclass(frozen=True)
class _Start:
    """Chains that are ready to be sampled.

    Attributes:
        settled: whether nothing speaks against equilibrium.
        valleys: how many slow coolings they continue, or 0 if they move freely.
        loosened: whether they use their costly updates.
    """

    chains: Chains
    sweeps: int
    spacing: int
    settled: bool = True
    valleys: int = 0
    loosened: bool = False


def run_chains(
    model: Model,
    lattice: Lattice,
    sampler: Sampler,
    schedule: Schedule,
    rng: np.random.Generator,
    consume: Callable[[Floats], None],
    varied: Sequence[str] = ("T",),
) -> ChainRecord:
    """Pass `schedule.samples` snapshots to `consume`, in batches (batch, sites, colours, 3).

    Snapshots come in time order, sample k from chain k % chains, so the last ones are the ends of
    the chains. Each has had a random element of the model's symmetries applied. Rival states
    come, among others, from the neighbours along the `varied` parameters.
    """
    model.check(lattice)
    lattice = model.bonded(lattice)
    if math.isinf(model.T):
        start, outcome = _Start(IndependentDraws(model, lattice, rng), 0, 1), Outcome()
    else:
        start, outcome = _equilibrate(model, lattice, sampler, schedule, rng, varied)
    chains, thermalisation, spacing = start.chains, start.sweeps, start.spacing

    measure = _observer(model, lattice, rng, consume)
    observables = collect(chains, lattice.sites, schedule.samples, spacing, measure)

    warnings = list(getattr(chains, "warnings", tuple)())
    if not start.settled:
        warnings.append(
            f"The chains had not equilibrated after {thermalisation} sweeps. Raise "
            "sampling.max_thermalisation, or try sampler=tempering."
        )
    elif not isinstance(chains, IndependentDraws):
        judged = _within(observables, chains.count) if start.valleys else observables
        warnings += _complaints(judged, chains.count, spacing, schedule)
    warnings += outcome.warnings
    diagnostics = chains.diagnostics() | ({VALLEYS: start.valleys} if start.valleys else {})
    facts = chains.count, thermalisation, spacing, diagnostics
    return ChainRecord(observables, *facts, tuple(warnings), outcome.states)


def _equilibrate(
    model: Model,
    lattice: Lattice,
    sampler: Sampler,
    schedule: Schedule,
    rng: np.random.Generator,
    varied: Sequence[str],
) -> tuple[_Start, Outcome]:
    """Thermalise the sampler's own start, and do so again if a rival state beats it."""
    first = _Start(sampler.start(model, lattice, rng), 0, 0)
    first = _thermalise(model, lattice, sampler, schedule, rng, first)
    if not hasattr(sampler, "resume"):
        return first, Outcome()
    # With a stream of their own, rivals that lose leave no trace in the samples.
    restarts = Restarts(model, lattice, sampler, first.chains.count, first.loosened, *rng.spawn(1))
    outcome = compete(restarts, first.chains, first.sweeps, first.settled, varied)
    if outcome.restart is None:
        return first, outcome
    valleys = outcome.valleys if outcome.valleys > 1 else 0
    again = replace(first, chains=restarts.begin(outcome.restart), valleys=valleys)
    # Frozen chains have used up the limit, and their successors still need some time.
    left = max(schedule.max_thermalisation - first.sweeps, schedule.max_thermalisation // 4)
    shorter = replace(schedule, max_thermalisation=left)
    return _thermalise(model, lattice, None, shorter, rng, again), outcome


def _observer(
    model: Model, lattice: Lattice, rng: np.random.Generator, consume: Callable[[Floats], None]
) -> Measure:
    flips = flips_of([model], lattice)

    def measure(spins: Floats) -> Measured:
        # Left in the chain's own gauge, an observable could relax slowly and mean nothing.
        spins = randomise(model, flips.draw(spins, rng) if flips else spins, rng)
        found = model.observables(flips.most_uniform(spins) if flips else spins, lattice)
        consume(spins)
        return {name: np.asarray(series, float) for name, series in found.items()}

    return measure


def _within(observables: dict[str, Floats], chains: int) -> dict[str, Floats]:
    return {name: within_chains(series, chains) for name, series in observables.items()}


def _thermalise(
    model: Model,
    lattice: Lattice,
    sampler: Sampler | None,
    schedule: Schedule,
    rng: np.random.Generator,
    start: _Start,
) -> _Start:
    """Trial runs double in length until one spans many autocorrelation times, without drift.

    Frozen chains are cooled anew by the `sampler`. Without one they keep their state.
    """
    chains, automatic = start.chains, schedule.thermalisation is None
    done = schedule.thermalisation
    if done is None:
        done = min(WARM_UP, schedule.max_thermalisation)
    chains.advance(done, adapt=True)
    if not automatic and schedule.spacing:
        return replace(start, sweeps=start.sweeps + done, spacing=schedule.spacing)

    length = max(_TRIAL_LENGTH, _TRIAL_TOTAL // chains.count)
    limit = schedule.max_thermalisation + (0 if automatic else done)
    measure = _observer(model, lattice, rng, lambda spins: None)
    trials = Trials(chains, lattice.sites, measure, length, limit - done, adapt=True)
    ordered = getattr(sampler, "starts_ordered", lambda *_: False)(model, lattice)
    may_loosen, may_cool = (
        not start.loosened,
        automatic and hasattr(sampler, "cool") and not ordered,
    )
    spacing, valleys, loosened = schedule.max_spacing, start.valleys, start.loosened

    def passes() -> bool:
        nonlocal spacing
        tau, believed = _longest_tau(trials, within=bool(valleys))
        spacing = min(schedule.max_spacing, round(2 * tau * trials.stride))
        return believed

    def again() -> int:
        nonlocal may_loosen, may_cool, valleys, loosened
        if not automatic and trials.stride >= schedule.max_spacing:
            return 0
        if may_loosen and trials.stride >= _SLOW:
            may_loosen = False
            if loosened := _loosened(trials.chains):
                return trials.affordable(_SLOW // 4)
        affordable = COOLING_SWEEPS + 2 * length * _FROZEN <= trials.left
        if (
            may_cool
            and affordable
            and trials.stride >= _FROZEN
            and _longest_tau(trials, within=True)[1]
        ):
            trials.chains, valleys = _cooled(model, lattice, sampler, length, rng)
            may_cool, trials.left = False, trials.left - COOLING_SWEEPS
            return _SLOW
        if not (stride := trials.longer(2 * trials.stride)):
            trials.chains.advance(int(trials.left), adapt=True)
            trials.left = 0
        return stride

    believed = trials.lengthen(trials.affordable(2), passes, again)
    done, spacing = start.sweeps + limit - int(trials.left), schedule.spacing or spacing
    settled = believed or not automatic
    return _Start(trials.chains, done, spacing, settled, valleys if believed else 0, loosened)


def _longest_tau(trials: Trials, within: bool) -> tuple[float, bool]:
    """The last trial's longest τ, and whether it can be believed, or each chain on its own."""
    chains = trials.chains.count
    series = (_within(trials.last, chains) if within else trials.last).values()
    tau = max(estimate(one, chains).tau for one in series)
    return tau, is_believed(tau, series, chains)


def _loosened(chains: Chains) -> bool:
    return bool(getattr(chains, "loosen", bool)())


def _cooled(
    model: Model, lattice: Lattice, sampler: Any, length: int, rng: np.random.Generator
) -> tuple[Chains, int]:
    """Chains in the lowest valleys, and their number. One that none confirms counts as none."""
    chains = sampler.cool(model, lattice, COOLING_SWEEPS, rng)
    samples = 2 * length * chains.count
    found = collect(chains, lattice.sites, samples, 4, lambda s: {"E": model.energy(s, lattice)})
    lowest = lowest_valleys(found["E"].reshape(-1, chains.count))
    if len(lowest) > 1:
        chains = sampler.resume(model, lattice, chains.spins()[lowest], rng)
    _loosened(chains)
    return chains, len(lowest) * (len(lowest) > 1)


def _complaints(
    observables: dict[str, Floats], chains: int, spacing: int, schedule: Schedule
) -> list[str]:
    """The first sign, if any, that the stored samples are not a fair draw."""
    longer = "sampling.thermalisation"
    wider = "sampling.spacing" if schedule.spacing else "sampling.max_spacing"
    if not schedule.spacing and spacing < schedule.max_spacing:
        wider = f"sampling.spacing above {spacing}"
    for name, series in observables.items():
        if not np.isfinite(series).all():
            return [f"The observable {name} is not finite. Check the model's energy."]
        result = estimate(series, chains)
        if (shift := drift(series, chains)) > WARNED_DRIFT:
            return [
                f"The chains have not equilibrated: {name} drifts by {shift:.0f} standard errors. "
                f"Raise {longer}."
            ]
        # Short chains scatter in R̂ even when they are in equilibrium.
        if result.r_hat > WARNED_R_HAT + 6 / max(1, len(series) // chains):
            return [
                f"The chains have not equilibrated: they disagree on {name} "
                f"(R̂ = {result.r_hat:.2f}). Raise {longer} and {wider}."
            ]
        if result.tau > WARNED_TAU:
            return [
                f"The samples are correlated: {name} has τ = {result.tau:.0f} samples. "
                f"Raise {wider}."
            ]
    return []
