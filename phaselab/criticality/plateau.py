"""Tell a Berezinskii-Kosterlitz-Thouless (BKT) transition from a crossover, in two dimensions.

Below such a transition ξ/L is the same on every size, while ⟨m²⟩ falls as L^(−η) with an η that
changes along the line. Past a crossover ξ/L keeps falling with size, however large it has become.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.curves import Curves, joined
from phaselab.criticality.extrapolation import Limit
from phaselab.criticality.placing import MOST_ROUNDS, RisingCurve, rising_curves
from phaselab.criticality.runs import scatter
from phaselab.criticality.transition_search import TransitionSearch
from phaselab.thresholds import (
    BKT_CONSTANTS,
    BKT_ETA,
    COLD_ETA,
    COMPATIBLE,
    EDGE_LEVEL,
    PINNED_ETA,
    PLATEAU,
    STANDARD_ERRORS,
)
from phaselab.transitions import Transition

# The final runs lie this far in η on each side of the transition.
_BESIDE = 0.03
_BKT = "Berezinskii-Kosterlitz-Thouless"


@dataclass(frozen=True, eq=False)
class SizePair:
    """How two sizes differ at the positions (points,) that both have, from the ordered side on.

    `eta` and `drift` = d ln(ξ/L)/d ln L have shape (1 + GROUPS, points).
    """

    positions: Floats
    eta: Floats
    drift: Floats
    side: float

    @classmethod
    def between(cls, small: Curves, large: Curves, sign: int) -> "SizePair":
        shared = large.positions.clip(*small.positions[[0, -1]]) == large.positions
        if np.sum(same := np.isin(large.positions, small.positions)) > len(same) / 2:
            shared = same
        large = large.part(shared)
        small, growth = joined(small, large.positions), np.log(large.box.side / small.box.side)
        return cls(
            large.positions[::-sign],
            (small.of("square") - large.of("square"))[:, ::-sign] / growth,
            (large.levels - small.levels)[:, ::-sign] / growth,
            float(np.sqrt(small.box.side * large.box.side)),
        )

    @property
    def profile(self) -> RisingCurve:
        return RisingCurve.of(self.positions, self.eta[0], 1)

    def target(self, constant: float = BKT_CONSTANTS[1], minima: int | None = None) -> float:
        """The η that these sizes show where vortices unbind, or where `minima` pin the angle."""
        correction = 1 / (2 * (np.log(self.side) + constant))
        return 4 / minima**2 * (1 + correction) if minima else BKT_ETA * (1 - correction)

    def where(self, eta: float) -> Floats:
        """Shape (1 + GROUPS,). 1/η, the stiffness, is nearly straight along the line."""
        rows = -1 / np.maximum(self.eta, 1e-3)
        return np.array([RisingCurve.of(self.positions, row, 1).where(-1 / eta) for row in rows])

    def softening(self, low: float, high: float) -> Limit | None:
        """The mean of drift/η over the points whose η lies between these."""
        chosen = (low < self.eta[0]) & (self.eta[0] < high)
        if not chosen.any():
            return None
        shares = self.drift[:, chosen] / self.eta[:, chosen]
        mean = np.average(shares, axis=1, weights=1 / (scatter(shares) + 1e-12) ** 2)
        return Limit(float(mean[0]), float(scatter(mean)))


def _size_pair(search: TransitionSearch, small: int = 0, large: int = -1) -> SizePair:
    return SizePair.between(search.points(small), search.points(large), search.sign)


def measure(search: TransitionSearch) -> None:
    """Close in on where η passes ¼, and run every size there and well inside the ordered side."""
    low, high = search.interval.limits
    # The line's ends may lie within an error of the transition, so a line in T is followed beyond.
    for _ in range(MOST_ROUNDS // 2):
        pair = _size_pair(search)
        tries = {pair.profile.next_try(eta, 2 * _BESIDE, (low, high)) for eta in _marks(pair)[1:]}
        if not (wanted := sorted(x for x in tries if x is not None)):
            break
        search.try_out([(size, x) for x in wanted for size in search.sizes])
    pair = _size_pair(search)
    marks = _marks(pair)
    if minima := search.order.minima:
        marks += [pair.target(minima=minima) * share for share in (0.7, 1.0)]
    positions = np.unique([pair.where(eta)[0] for eta in marks]).tolist()
    near = sorted(pair.where(pair.target() + 1.5 * step)[0] for step in (-_BESIDE, _BESIDE))
    search.measure([(size, x) for size in search.sizes for x in positions], samples=0.5, share=0.75)
    # Among the final runs, the trials would only add their noise.
    for own in search.runs:
        own[:] = [run for run in own if run.precise or not near[0] < run.position < near[1]]


def _marks(pair: SizePair) -> list[float]:
    return [COLD_ETA, pair.target() - _BESIDE, pair.target(), pair.target() + _BESIDE]


def has_plateau(search: TransitionSearch) -> bool:
    """Whether ξ/L is seen to stay, where order would make it grow and a crossover fall."""
    pair = _size_pair(search)
    cold = pair.softening(PINNED_ETA, pair.target())
    return cold is not None and _stays(cold, search)


def _stays(cold: Limit, search: TransitionSearch) -> bool:
    """Whether drift/η is zero, precisely enough to exclude what else the symmetry allows."""
    commutes = search.order.rotations is not None or search.order.field.site.components < 3
    is_zero = abs(cold.value) < max(PLATEAU, COMPATIBLE * cold.error) and cold.error < PLATEAU
    return is_zero and (commutes or cold.value - COMPATIBLE * cold.error > -2 * PLATEAU)


def keeps_falling(search: TransitionSearch) -> Limit | None:
    """drift/η where correlations span every lattice, if it is clearly that of a crossover."""
    cold = _size_pair(search).softening(0.0, COLD_ETA + _BESIDE)
    is_clear = (
        cold and cold.value < min(-STANDARD_ERRORS * cold.error, -PLATEAU) and cold.value > -1
    )
    return cold if is_clear else None


def _largest_pair(search: TransitionSearch) -> SizePair:
    """Of the largest pair that differs enough in size for η to be more than noise."""
    return _size_pair(search, max([0, *np.flatnonzero(search.sides < search.sides[-1] / 1.4)]))


def _passing(search: TransitionSearch, minima: int | None = None) -> tuple[Limit, float] | None:
    """Where η passes `SizePair.target`, and the distance between the points round that."""
    pair, first = _largest_pair(search), _size_pair(search, 0, 1)
    target = pair.target(minima=minima)
    if not pair.profile.heights[0] < target < pair.profile.heights[-1]:
        return None
    places = pair.where(target)
    spread = np.ptp([pair.where(pair.target(c, minima))[0] for c in BKT_CONSTANTS]) / 2
    gap = np.abs(np.diff(pair.positions))[np.searchsorted(pair.profile.heights, target) - 1]
    position = Limit(float(places[0]), float(scatter(places))).widened(
        spread, places[0] - first.where(first.target(minima=minima))[0], gap / 4
    )
    return (position, float(gap)) if search.is_on_line(position) else None


def bkt(search: TransitionSearch) -> list[Transition]:
    """The transition into quasi-order, if the line holds it, and any into true order after it."""
    whole, pair = _size_pair(search), _largest_pair(search)
    if (place := _passing(search)) is None:
        return _pinning(search, whole) if search.order.minima else []
    position, gap = place

    cold = whole.softening(PINNED_ETA, whole.target() - _BESIDE / 2)
    cold = cold or whole.softening(0.0, whole.target() + _BESIDE)
    near = [
        [run for run in own if abs(run.position - position.value) <= 1.01 * gap] or own
        for own in search.runs
    ]
    evidence = [
        f"⟨m²⟩ falls as L^(−{pair.target():.3f}) there. That is η = ¼ with its logarithmic "
        "correction, and is what places the transition."
    ]
    doubts = search.shortage(near)
    is_planar = search.order.rotations == 1
    if cold is None:
        doubts.append("No point lies close enough to it on the ordered side. Add some.")
    elif _stays(cold, search):
        evidence.append(
            f"On the ordered side ξ/L does not change with size, while η does along the line: "
            f"d ln(ξ/L)/d ln L is ({cold.value:.3f} ± {cold.error:.3f}) η, against −η/4 or less "
            "past a crossover."
        )
    else:
        doubts.append(
            f"On the ordered side d ln(ξ/L)/d ln L is ({cold.value:.2f} ± {cold.error:.2f}) η, "
            "where quasi-order has 0. Try larger sizes."
        )
    if is_planar:
        evidence.append("One continuous rotation turns the order, in two dimensions.")
    elif search.order.rotations == 0 and search.order.components == 1:
        doubts.append("An order with one component has no phase that could wind.")
    found = search.transition(
        "undecided" if doubts else "bkt",
        position,
        eta=None if doubts else float(pair.target()),
        eta_error=None if doubts else float(BKT_ETA - pair.target()),
        classes=() if doubts else (_BKT,),
        evidence=(*evidence, *doubts),
    )
    return [found, *([] if doubts or is_planar else _pinning(search, whole))]


def _pinning(search: TransitionSearch, pair: SizePair) -> list[Transition]:
    """Where a quasi-order becomes true order, as in a clock model."""
    grows = pair.drift[0] > np.maximum(STANDARD_ERRORS * scatter(pair.drift), PLATEAU * BKT_ETA)
    grows &= pair.eta[0] < PINNED_ETA
    if not grows.any():
        return []
    if (minima := search.order.minima) and (place := _passing(search, minima)):
        eta, limit = float(_largest_pair(search).target(minima=minima)), 4 / minima**2
        reasons = (
            f"⟨m²⟩ falls as L^(−{eta:.3f}) there. That is η = 4/{minima}² with its logarithmic "
            f"correction, below which the order's {minima} minima pin its angle.",
            "On the ordered side ξ/L grows with size, so quasi-order turns into true order.",
        )
        facts = {"eta": eta, "eta_error": eta - limit, "classes": (_BKT,), "evidence": reasons}
        return [search.transition("bkt", place[0], **facts)]
    ends = np.array([pair.positions[np.flatnonzero(grows)[-1]], pair.where(COLD_ETA)[0]])
    evidence = (
        "ξ/L grows with size on one side and stays on the other, so quasi-order turns into true "
        "order. That is expected to be a second Berezinskii-Kosterlitz-Thouless transition.",
    )
    position = Limit(float(ends.mean()), 0.0, float(np.ptp(ends)) / 2)
    return [search.transition("undecided", position, evidence=evidence)]


def crossover(search: TransitionSearch, reason: str) -> list[Transition]:
    """Where ξ = L/2 on the largest size that reaches it, with its drift as the error."""
    low, high = search.path.ends
    edges = {
        side: float(profile.where(EDGE_LEVEL))
        for side, profile in zip(search.sides, rising_curves(search), strict=True)
        if profile.heights[0] < EDGE_LEVEL < profile.heights[-1]
    }
    inside = [position for position in edges.values() if low <= position <= high]
    if not inside:
        return []
    listed = ", ".join(f"{search.path.value(x):.4g} at L = {side:g}" for side, x in edges.items())
    evidence = [f"ξ reaches L/2 at {search.path.parameter} = {listed}.", reason]
    pair = _size_pair(search)
    spanning = _spanning(search, pair)
    rises = pair.drift[0, spanning] > np.maximum(
        STANDARD_ERRORS * scatter(pair.drift)[spanning], PLATEAU * BKT_ETA
    )
    if rises.any():
        evidence.append("Yet ξ/L grows with size at some points, as it does in an ordered phase.")
    elif search.setup.dimensions == 2 and (cold := pair.softening(0.0, 1.0)):
        evidence.append(
            f"ξ/L falls with size even where correlations span the lattices: d ln(ξ/L)/d ln L is "
            f"({cold.value:.2f} ± {cold.error:.2f}) η, where quasi-order has 0."
            if cold.value < -STANDARD_ERRORS * cold.error
            else "The samples are too few to show that ξ/L keeps falling with size."
        )
    drift = np.ptp(list(edges.values())) or abs(
        search.interval.ordered - search.interval.disordered
    )
    kind = "undecided" if rises.any() or _is_flat(search, pair) else "crossover"
    position = Limit(inside[-1], 0.0, float(drift))
    return [search.transition(kind, position, evidence=tuple(evidence))]  # type: ignore[arg-type]


def _spanning(search: TransitionSearch, pair: SizePair) -> Sequence[int]:
    """The points at which the smallest size is ordered, and not frozen solid."""
    points = search.points(0)
    levels = np.interp(pair.positions, points.positions, points.levels[0])
    return np.flatnonzero((levels > EDGE_LEVEL) & (levels < 1)).tolist()


def _is_flat(search: TransitionSearch, pair: SizePair) -> bool:
    """Whether the samples show a plateau, against what the symmetry leads one to expect."""
    cold = pair.softening(PINNED_ETA, pair.target()) if search.setup.dimensions == 2 else None
    return cold is not None and abs(cold.value) + STANDARD_ERRORS * cold.error < PLATEAU
