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
    """One state, with a snapshot of it. The point's own chains come first, and name its start."""

    start: Start
    spins: Floats
    state: State = field(init=False)

    @property
    def own(self) -> bool:
        return self.start == "own"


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
    alive = [_Contender("own", spins) for spins in own] + rivals
    alive = _distinct(restarts, alive, RELAXATION)
    if len(alive) == 1:
        return Outcome()
    if starts:
        alive += [_Contender("neighbour", s) for s in from_neighbours(restarts, own[:1], varied)]

    beaten: list[_Contender] = []
    integrates = can_integrate(restarts, own)
    for sweeps, effort in (RELAXATION, 1), (8 * RELAXATION, 3), (patience(thermalisation), 9):
        alive = _distinct(restarts, alive, sweeps)
        if len(alive) > 1 and integrates:
            # The shortest round may dismiss a rival, but not the point's own chains.
            losers = _losers(restarts, alive, effort, spares_own=effort == 1)
            alive, beaten = [one for one in alive if one not in losers], beaten + losers
        if len(alive) == 1:
            break
    return _outcome(restarts, alive, beaten, settled)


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
        if all(signature.is_apart(other) for other in kept.values()):
            one.spins, one.state = spins, signature.described(one.start, lattice)
            kept[one] = signature
    return list(kept)


def _losers(
    restarts: Restarts, contenders: list[_Contender], effort: int, spares_own: bool
) -> list[_Contender]:
    """Integrate each one's free energy, and return those that are clearly above another's."""
    spins = np.array([one.spins for one in contenders])
    is_own = np.array([one.own for one in contenders])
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
    restarts: Restarts, alive: list[_Contender], beaten: list[_Contender], settled: bool
) -> Outcome:
    """Choose the states to sample.

    The point's own chains go on if none was beaten. Otherwise all states that are left share the
    chains, as they would share the Boltzmann weight. Chains that never settled are a mixture of
    accidents, so then the lowest state stands alone.
    """
    if len(alive) + len(beaten) == 1:
        return Outcome()
    for group in alive, beaten:
        group.sort(key=lambda one: one.state.free_energy or one.state.energy)
    is_kept = getattr(restarts.sampler, "keeps_start", False) or alive[0].state.free_energy is None
    stays = is_kept or (settled and not any(one.own for one in beaten))
    sampled = alive[: restarts.count if settled else 1]
    if stays:
        sampled = [one for one in alive + beaten if one.own]
    states = tuple(
        replace(
            one.state,
            standing="higher" if one in beaten else "undecided" if alive[1:] else "lowest",
            sampled=one in sampled,
        )
        for one in alive + beaten
    )
    restart = None if stays else np.array([one.spins for one in sampled])
    return Outcome(states, restart, len(sampled), _warnings(restarts, states))


def _warnings(restarts: Restarts, states: Sequence[State]) -> tuple[str, ...]:
    """If the samples may not be from the true state."""
    if not any(state.raises_doubt for state in states):
        return ()
    sampled = next(state for state in states if state.sampled)
    missed = [state for state in states if state.standing != "higher" and state is not sampled]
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
