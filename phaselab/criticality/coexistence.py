"""First-order transitions that chains cannot cross: find where neither phase swallows the other."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality import histograms
from phaselab.criticality.extrapolation import Limit
from phaselab.criticality.placing import RisingCurve
from phaselab.criticality.runs import Run, by_position, replicas, scatter
from phaselab.criticality.transition_search import TransitionSearch
from phaselab.simulation.metastability import keep_apart
from phaselab.thresholds import (
    APART,
    BALANCED,
    BARRIER,
    LASTING_GAP,
    SMOOTH_GROWTH,
    STANDARD_ERRORS,
)
from phaselab.transitions import Transition

_FEWEST_STEPS, _MOST_STEPS = 6, 14
# Two phases are told apart by far fewer samples than exponents need.
_SAMPLES, _BUDGET, _SWEEPS = 0.05, 0.25, 4000

Pair = tuple[Run, Run]
# A series (samples,) of a run.
Quantity = Callable[[Run], Floats]


def pairs(runs: Sequence[Run]) -> list[Pair]:
    """The runs from the disordered and the ordered side that share a position."""
    found = []
    for own in by_position(runs).values():
        latest = {run.origin: run for run in own}
        if "disordered" in latest and "ordered" in latest:
            found.append((latest["disordered"], latest["ordered"]))
    return found


def _energy(run: Run) -> Floats:
    return run.energies


def _quantities(search: TransitionSearch) -> list[Quantity]:
    """What two phases may differ in. Their energies can be equal, as in the Blume-Capel model."""
    if search.interval.order is None:
        return [_energy]
    # With the power beside the peak, a wall between domains does not pass for disorder.
    return [_energy, lambda run: np.sqrt(run.powers[:, search.number].sum(axis=0))]


def are_apart(pair: Pair, lasting: bool = False, quantity: Quantity = _energy) -> bool:
    """Whether three quarters of each start's chains keep to a value of their own."""
    lower, upper = sorted((run.by_chain(quantity(run)) for run in pair), key=np.median)
    width = float(np.mean([np.median(table.std(axis=0)) for table in (lower, upper)]))
    first, second = (np.array_split(quantity(run), 2)[0] for run in pair)
    return keep_apart(
        lower, upper, APART * width, BALANCED[0], (first, second) if lasting else None
    )


def starts_differ(runs: Sequence[Run], order: int) -> bool:
    """Whether the ordered starts stay significantly more ordered, over all positions."""
    scores = []
    for pair in pairs(runs):
        first, second = (r.powers[0, order].reshape(-1, r.chains).mean(axis=0) for r in pair)
        if len(first) > 1:
            error = np.sqrt((first.var(ddof=1) + second.var(ddof=1)) / len(first))
            scores.append((second.mean() - first.mean()) / (error + 1e-300))
    # One more error, since so few chains measure their own scatter poorly.
    return bool(scores) and sum(scores) / np.sqrt(len(scores)) > STANDARD_ERRORS + 1


def starts_that_stay_apart(search: TransitionSearch) -> Pair | None:
    """Two starts that stay in different phases on the largest size."""
    found = pairs(search.runs[-1])
    return next((p for q in _quantities(search) for p in found if are_apart(p, quantity=q)), None)


def first_order(search: TransitionSearch, phases: Pair) -> Transition | None:
    """Balance two `phases` of the largest size on every size. None if they turn out to be one."""
    has_order = search.interval.order is not None

    def signal(run: Run, size: int) -> Floats:
        if has_order:
            return np.sqrt(run.powers[0, search.number])
        return run.energies / search.boxes[size].sites

    below, above = (float(np.median(signal(run, -1))) for run in phases)

    def ordered_share(run: Run, size: int) -> float:
        return float(np.mean((run.by_chain(signal(run, size)) - below) / (above - below) > 0.5))

    latent = abs(phases[0].energies.mean() - phases[1].energies.mean()) / search.boxes[-1].sites
    balances = _balance(search, ordered_share, latent)
    places = [(size, balance.value) for size, balance in enumerate(balances)]
    search.measure(places, _SAMPLES, _BUDGET, _SWEEPS)
    final = [pairs(search.precise(size))[0] for size in search.sizes]
    # These runs are too short for exponents, should the crossing be looked at after all.
    for own in search.runs:
        own[:] = [replace(run, precise=False) if run.precise else run for run in own]
    return _verdict(search, final, balances)


def _balance(
    search: TransitionSearch, share_of: Callable[[Run, int], float], latent: float
) -> list[Limit]:
    """Bisect each size, from starts that are half of each phase, for where they end up so too."""
    interval, tried = search.interval, [dict[float, float]() for _ in search.sizes]
    stride = interval.ordered - interval.disordered

    def profile(size: int) -> RisingCurve:
        positions = np.array(sorted(tried[size]))
        return RisingCurve.of(positions, np.array([tried[size][x] for x in positions]), search.sign)

    def next_try(size: int) -> float | None:
        if not tried[size]:
            return interval.middle
        known = profile(size)
        # One phase can outlast its rival far beyond where the scan saw it jump.
        for end, is_open in (
            (0, known.heights[0] > BALANCED[0]),
            (-1, known.heights[-1] < BALANCED[1]),
        ):
            step = max(abs(stride) / 2, float(np.ptp(known.positions)))
            step *= search.sign * (1 if end else -1)
            position = float(np.clip(known.positions[end] + step, *interval.limits))
            if is_open and position not in tried[size]:
                return position
        first = max(0, int(np.searchsorted(known.heights, BALANCED[0])) - 1)
        last = int(np.searchsorted(known.heights, BALANCED[1]))
        unclear = known.positions[first : last + 1]
        gaps = np.abs(np.diff(unclear))
        # The weights of the phases change by a factor e over 1/(sites × latent heat).
        if not 0 < len(gaps) < 4 or gaps.sum() * latent * search.boxes[size].sites < 1:
            return None
        return float(unclear[gaps.argmax() : gaps.argmax() + 2].mean())

    for _ in range(_MOST_STEPS):
        places = [(size, x) for size in search.sizes if (x := next_try(size)) is not None]
        for (size, position), run in zip(places, search.mix(places), strict=True):
            tried[size][position] = share_of(run, size)
        if search.spent > search.setup.budget * search.share and len(tried[-1]) >= _FEWEST_STEPS:
            break
    marks = [
        profile(size).where(np.array([BALANCED[0], 0.5, BALANCED[1]])) for size in search.sizes
    ]
    return [Limit(float(mark[1]), float(np.ptp(mark)) / 2) for mark in marks]


def _verdict(
    search: TransitionSearch, final: Sequence[Pair], balances: Sequence[Limit]
) -> Transition | None:
    name = search.path.conjugate
    shapes, responses, gaps = [], [], {}
    differing = next((q for q in _quantities(search) if are_apart(final[-1], True, q)), _energy)
    for box, pair in zip(search.boxes, final, strict=True):
        values = np.concatenate([run.energies for run in pair]) / box.sites
        weights = replicas(np.concatenate([run.groups for run in pair]))
        shapes.append(histograms.histogram(values, weights, box, name, tilts=False))
        squares = (values - values.mean()) ** 2
        responses.append(np.log(box.sites * weights @ squares / weights.sum(axis=1) + 1e-300))
        if are_apart(pair, True, differing):
            gap = float(np.ptp([np.median(differing(run)) for run in pair]))
            gaps[box.side] = gap / box.sites if differing is _energy else gap
    position, last = _limit(search, balances), shapes[-1]
    split = [shape.gap for shape in shapes if histograms.has_two_peaks(shape)]
    evidence, is_first_order = [], False
    if search.sides[-1] in gaps:
        listed = ", ".join(f"{gap:.3g} at L = {side:g}" for side, gap in gaps.items())
        what = f"{name} per site" if differing is _energy else "order parameter"
        evidence.append(
            f"Ordered and disordered starts disagree there. The {what} differs by {listed}."
        )
        is_first_order = gaps[search.sides[-1]] > LASTING_GAP * next(iter(gaps.values()))
        if not is_first_order:
            evidence.append("That shrinks with size, as the energy of a frozen defect would.")
    elif histograms.has_two_peaks(last) and last.barrier > BARRIER:
        evidence.append(histograms.described(shapes))
        # An empty valley cannot deepen any more.
        is_empty = last.barrier > APART * BARRIER and last.gap > LASTING_GAP * split[0]
        is_first_order = is_empty or histograms.deepening(shapes)
    if not is_first_order and search.interval.order is not None:
        return None
    if not evidence:
        growth = responses[-1] - responses[0]
        if growth[0] - STANDARD_ERRORS * scatter(growth) < np.log(SMOOTH_GROWTH):
            return None
        evidence.append(
            f"No learned order changes here, but the variance of the {name} per site grows "
            f"{np.exp(growth[0]):.1f} times from L = {search.sides[0]:g} to {search.sides[-1]:g}, "
            "where a smooth change would leave it alone."
        )
    listed = ", ".join(
        f"{search.path.value(balance.value):.5g} at L = {side:g}"
        for balance, side in zip(balances, search.sides, strict=True)
    )
    evidence.append(f"A lattice that starts half in each state ends in either equally at {listed}.")
    if any(np.isclose(balances[-1].value, limit) for limit in search.interval.limits):
        is_first_order = False
        position = position.widened(search.interval.middle - balances[-1].value)
        evidence.append("One state wins up to the end of the line. Extend the line.")
    if not is_first_order:
        # Only two phases balance at a point. Anything else is somewhere within its peak.
        position = position.widened((search.interval.ordered - search.interval.disordered) / 4)
    if not search.is_on_line(position):
        search.notes.append(
            f"The jump near {search.path.text(search.interval.middle)} is where a metastable state "
            f"decays. The phases balance beyond the line, at {search.path.text(position.value)}."
        )
    return search.transition(
        "first_order" if is_first_order else "undecided",
        position,
        evidence=tuple(evidence),
        histograms=tuple(shapes),
    )


def _limit(search: TransitionSearch, balances: Sequence[Limit]) -> Limit:
    """The last two sizes, extrapolated in 1/sites. Walls may add a drift as slow as 1/L²."""
    previous, last = balances[-2:]
    step = last.value - previous.value
    lever = 1 / (search.boxes[-1].sites / search.boxes[-2].sites - 1)
    statistical = float(np.hypot((1 + lever) * last.error, lever * previous.error))
    slowest = abs(step) / ((search.sides[-1] / search.sides[-2]) ** 2 - 1)
    return Limit(last.value + lever * step, statistical, float(slowest))
