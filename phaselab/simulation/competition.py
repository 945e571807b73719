"""Let the state that a point's chains have reached compete with others, by free energy.

Chains that agree with each other may all be in one metastable state. So rival chains begin in other
states. Those that do not fall into the first have their free energies compared, in rounds that grow
longer until one state is left.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.simulation.candidates import Restarts, from_modes, from_neighbours
from phaselab.simulation.free_energy import can_integrate, free_energies
from phaselab.simulation.metastability import DISAGREE, lasting_opposite, patience, starts_ordered
from phaselab.simulation.sampler import Chains
from phaselab.simulation.states import Signature, Start, State
from phaselab.thresholds import RELAXATION, STANDARD_ERRORS

# Snapshots in a chain's signature, from the second half of a round.
_SNAPSHOTS = 8


@dataclass(frozen=True, eq=False)
class Outcome:
    """The states that lasted, the lowest first, or none if there was only one.

    Attributes:
        restart: the spins (states, sites, colours, 3) to go on from, unless the chains may stay.
        valleys: how many different states those are in.
    """

    states: tuple[State, ...] = ()
    restart: Floats | None = None
    valleys: int = 0
    warnings: tuple[str, ...] = ()


@dataclass(eq=False)
class _Contender:
    """One state: a snapshot of it, and the point's `own` chains that are in it, by number."""

    start: Start
    spins: Floats
    own: list[int] = field(default_factory=list)
    state: State = field(init=False)


def compete(
    restarts: Restarts, chains: Chains, thermalisation: int, settled: bool, varied: Sequence[str]
) -> Outcome:
    """Start rivals to a point's own `chains`, which are left as they are.

    Args:
        settled: whether those passed for equilibrium, after `thermalisation` sweeps.
        varied: the parameters along which the point has neighbours.
    """
    own = chains.spins()
    rivals = [_Contender("opposite", s) for s in lasting_opposite(restarts, own, thermalisation)]
    if starts := from_modes(restarts):
        rivals += [_Contender("mode", spins) for spins in starts[0]]
        rivals += [_Contender("minimum", spins) for spins in starts[1]]
    if not rivals:
        return Outcome()
    alive = [_Contender("own", spins, [k]) for k, spins in enumerate(own)] + rivals
    alive = _distinct(restarts, alive, RELAXATION)
    if len(alive) == 1:
        return Outcome()
    if starts:
        alive += [_Contender("neighbour", s) for s in from_neighbours(restarts, own[:1], varied)]

    beaten: list[_Contender] = []
    integrates = can_integrate(restarts, own)
    for sweeps, effort in (RELAXATION, 1), (8 * RELAXATION, 4), (patience(thermalisation), 16):
        alive = _distinct(restarts, alive, sweeps)
        if len(alive) > 1 and integrates:
            # The shortest round may dismiss a rival, but not the point's own chains.
            losers = _losers(restarts, alive, effort, spares_own=effort == 1)
            alive, beaten = [one for one in alive if one not in losers], beaten + losers
        if len(alive) == 1:
            break
    return _outcome(restarts, alive, beaten, own, settled)


def _distinct(restarts: Restarts, contenders: list[_Contender], sweeps: int) -> list[_Contender]:
    """Run each for so many sweeps, and keep the first of those that end in one state."""
    model, lattice, signatures = restarts.model, restarts.lattice, []
    for batch in restarts.batches(np.array([one.spins for one in contenders])):
        chains, snapshots = restarts.begin(batch), []
        chains.advance(sweeps // 2, adapt=True)
        for _ in range(_SNAPSHOTS):
            chains.advance(sweeps // 2 // _SNAPSHOTS)
            snapshots.append(chains.spins()[: len(batch)])
        for series in np.stack(snapshots, axis=1):
            signatures.append((series[-1], Signature.of(series, model, lattice)))
    kept: dict[_Contender, Signature] = {}
    for one, (spins, signature) in zip(contenders, signatures, strict=True):
        twin = next((other for other in kept if not signature.is_apart(kept[other])), None)
        if twin is not None:
            twin.own += one.own
        else:
            one.spins, one.state = spins, signature.described(one.start, lattice)
            kept[one] = signature
    return list(kept)


def _losers(
    restarts: Restarts, contenders: list[_Contender], effort: int, spares_own: bool
) -> list[_Contender]:
    """Integrate each one's free energy, and return those that are clearly above another's."""
    spins = np.array([one.spins for one in contenders])
    is_own = np.array([bool(one.own) for one in contenders])
    values, errors = free_energies(restarts, spins, effort)
    # A tether holds one domain, and a state may have about as many as there are sites.
    margin = restarts.model.T * np.log(spins.shape[1]) / spins.shape[1]

    def are_above(others: Floats, doubts: Floats) -> np.ndarray:
        needed = margin + STANDARD_ERRORS * np.hypot(errors[:, None], doubts)
        return np.any(values[:, None] - others > needed, axis=1)

    lost = are_above(values, errors)
    if not spares_own and is_own.any() and not lost[~is_own].all():
        # A liquid that the updates cannot stir has an entropy that a tether would miss.
        cooled, doubt = free_energies(restarts, spins[is_own][:1], effort, tethered=False)
        if (is_liquid := is_own & are_above(cooled, doubt))[is_own].all():
            values[is_liquid], errors[is_liquid] = cooled[0], doubt[0]
            lost = are_above(values, errors)
    for one, value, error in zip(contenders, values.tolist(), errors.tolist(), strict=True):
        one.state = replace(one.state, free_energy=value, error=error)
    return [contenders[k] for k in np.flatnonzero(lost & ~(is_own & spares_own))]


def _outcome(
    restarts: Restarts,
    alive: list[_Contender],
    beaten: list[_Contender],
    own: Floats,
    settled: bool,
) -> Outcome:
    """Samples come from settled own chains that were not beaten, or else from the lowest state."""
    if len(alive) + len(beaten) == 1:
        return Outcome()
    for group in alive, beaten:
        group.sort(key=lambda one: one.state.free_energy or one.state.energy)
    if getattr(restarts.sampler, "keeps_start", False):
        sampled = [one for one in alive + beaten if one.own]
    else:
        is_ranked = alive[0].state.free_energy is not None
        sampled = [one for one in alive if one.own and (settled or not is_ranked)] or alive[:1]
    states = tuple(
        replace(
            one.state,
            standing="higher" if one in beaten else "undecided" if alive[1:] else "lowest",
            sampled=one in sampled,
        )
        for one in alive + beaten
    )
    stay = sorted(number for one in sampled for number in one.own)
    restart = None if len(stay) == len(own) else own[stay] if stay else sampled[0].spins[None]
    return Outcome(states, restart, len(sampled), _warnings(restarts, states))


def _warnings(restarts: Restarts, states: Sequence[State]) -> tuple[str, ...]:
    """If a state that may be the true one is not among the samples."""
    if not (missed := [state for state in states if state.is_missed]):
        return ()
    sampled = next(state for state in states if state.sampled)
    # Of states that differ only in their defects, the lowest stands for all.
    kinds = {(state.wave_vector, state.arms): state for state in reversed(missed)}
    rivals = "; or ".join(str(state) for state in missed if state in kinds.values())
    if missed[0].standing == "lowest":
        verdict = f"The free energy is lower for: {rivals}. Use sampler.initial=auto."
    elif sampled.free_energy is None:
        verdict = f"This sampler and model give no free energy to decide against: {rivals}."
    else:
        verdict = f"The free energies do not rule out: {rivals}."
    if missed[0].start != "opposite":
        return (f"Rival {DISAGREE}. These samples may be metastable: {sampled}. {verdict}",)
    side = "ordered" if starts_ordered(restarts) else "disordered"
    return (
        f"Ordered and disordered {DISAGREE}. These samples, from the {side} start, may be "
        f"metastable: {sampled}. {verdict} Scaling can locate a first-order transition.",
    )
