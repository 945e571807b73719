"""Judge a stretch without a crossing: a Berezinskii-Kosterlitz-Thouless transition, or a crossover.

Below such a transition ξ/L is the same on every size, while ⟨m²⟩ falls as L^(−η) with an η that
changes along the line. Past a crossover ξ/L keeps falling with size, however large it has become.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.curves import Curves, joined
from phaselab.criticality.extrapolation import Limit
from phaselab.criticality.focus import Focus
from phaselab.criticality.placing import MOST_ROUNDS, Profile, profiles
from phaselab.criticality.runs import scatter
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
class Flow:
    """How two sizes differ at the positions (points,) that both have, from the ordered side on.

    `eta` and `drift` = d ln(ξ/L)/d ln L have shape (1 + GROUPS, points).
    """

    positions: Floats
    eta: Floats
    drift: Floats
    side: float

    @classmethod
    def between(cls, small: Curves, large: Curves, sign: int) -> "Flow":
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
    def profile(self) -> Profile:
        return Profile.of(self.positions, self.eta[0], 1)

    def target(self, constant: float = BKT_CONSTANTS[1], minima: int | None = None) -> float:
        """The η that these sizes show where vortices unbind, or where `minima` pin the angle."""
        correction = 1 / (2 * (np.log(self.side) + constant))
        return 4 / minima**2 * (1 + correction) if minima else BKT_ETA * (1 - correction)

    def where(self, eta: float) -> Floats:
        """Shape (1 + GROUPS,). 1/η, the stiffness, is nearly straight along the line."""
        rows = -1 / np.maximum(self.eta, 1e-3)
        return np.array([Profile.of(self.positions, row, 1).where(-1 / eta) for row in rows])

    def softening(self, low: float, high: float) -> Limit | None:
        """The mean of drift/η over the points whose η lies between these."""
        chosen = (low < self.eta[0]) & (self.eta[0] < high)
        if not chosen.any():
            return None
        shares = self.drift[:, chosen] / self.eta[:, chosen]
        mean = np.average(shares, axis=1, weights=1 / (scatter(shares) + 1e-12) ** 2)
        return Limit(float(mean[0]), float(scatter(mean)))


def _flow(focus: Focus, small: int = 0, large: int = -1) -> Flow:
    return Flow.between(focus.points(small), focus.points(large), focus.sign)


def measure(focus: Focus) -> None:
    """Close in on where η passes ¼, and run every size there and well inside the ordered side."""
    low, high = focus.stretch.limits
    # The line's ends may lie within an error of the transition, so a line in T is followed beyond.
    for _ in range(MOST_ROUNDS // 2):
        flow = _flow(focus)
        tries = {flow.profile.next_try(eta, 2 * _BESIDE, (low, high)) for eta in _marks(flow)[1:]}
        if not (wanted := sorted(x for x in tries if x is not None)):
            break
        focus.try_out([(size, x) for x in wanted for size in focus.sizes])
    flow = _flow(focus)
    marks = _marks(flow)
    if minima := focus.order.minima:
        marks += [flow.target(minima=minima) * share for share in (0.7, 1.0)]
    positions = np.unique([flow.where(eta)[0] for eta in marks]).tolist()
    near = sorted(flow.where(flow.target() + 1.5 * step)[0] for step in (-_BESIDE, _BESIDE))
    focus.measure([(size, x) for size in focus.sizes for x in positions], samples=0.5, share=0.75)
    # Among the final runs, the trials would only add their noise.
    for own in focus.runs:
        own[:] = [run for run in own if run.precise or not near[0] < run.position < near[1]]


def _marks(flow: Flow) -> list[float]:
    return [COLD_ETA, flow.target() - _BESIDE, flow.target(), flow.target() + _BESIDE]


def has_plateau(focus: Focus) -> bool:
    """Whether ξ/L is seen to stay, where order would make it grow and a crossover fall."""
    flow = _flow(focus)
    cold = flow.softening(PINNED_ETA, flow.target())
    return cold is not None and _stays(cold, focus)


def _stays(cold: Limit, focus: Focus) -> bool:
    """Whether drift/η is zero, precisely enough to exclude what else the symmetry allows."""
    commutes = focus.order.rotations is not None or focus.order.field.site.components < 3
    is_zero = abs(cold.value) < max(PLATEAU, COMPATIBLE * cold.error) and cold.error < PLATEAU
    return is_zero and (commutes or cold.value - COMPATIBLE * cold.error > -2 * PLATEAU)


def keeps_falling(focus: Focus) -> Limit | None:
    """drift/η where correlations span every lattice, if it is clearly that of a crossover."""
    cold = _flow(focus).softening(0.0, COLD_ETA + _BESIDE)
    is_clear = (
        cold and cold.value < min(-STANDARD_ERRORS * cold.error, -PLATEAU) and cold.value > -1
    )
    return cold if is_clear else None


def _last_flow(focus: Focus) -> Flow:
    """Of the largest pair that differs enough in size for η to be more than noise."""
    return _flow(focus, max([0, *np.flatnonzero(focus.sides < focus.sides[-1] / 1.4)]))


def _passing(focus: Focus, minima: int | None = None) -> tuple[Limit, float] | None:
    """Where on the line η passes `Flow.target`, and the distance between the points round it."""
    flow, first = _last_flow(focus), _flow(focus, 0, 1)
    target = flow.target(minima=minima)
    if not flow.profile.heights[0] < target < flow.profile.heights[-1]:
        return None
    places = flow.where(target)
    spread = np.ptp([flow.where(flow.target(c, minima))[0] for c in BKT_CONSTANTS]) / 2
    gap = np.abs(np.diff(flow.positions))[np.searchsorted(flow.profile.heights, target) - 1]
    position = Limit(float(places[0]), float(scatter(places))).widened(
        spread, places[0] - first.where(first.target(minima=minima))[0], gap / 4
    )
    return (position, float(gap)) if focus.is_on_line(position) else None


def bkt(focus: Focus) -> list[Transition]:
    """The transition into quasi-order, if the line holds it, and any into true order after it."""
    whole, flow = _flow(focus), _last_flow(focus)
    if (place := _passing(focus)) is None:
        return _pinning(focus, whole) if focus.order.minima else []
    position, gap = place

    cold = whole.softening(PINNED_ETA, whole.target() - _BESIDE / 2)
    cold = cold or whole.softening(0.0, whole.target() + _BESIDE)
    near = [
        [run for run in own if abs(run.position - position.value) <= 1.01 * gap] or own
        for own in focus.runs
    ]
    evidence = [
        f"⟨m²⟩ falls as L^(−{flow.target():.3f}) there. That is η = ¼ with its logarithmic "
        "correction, and is what places the transition."
    ]
    doubts = focus.shortage(near)
    is_planar = focus.order.rotations == 1
    if cold is None:
        doubts.append("No point lies close enough to it on the ordered side. Add some.")
    elif _stays(cold, focus):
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
    elif focus.order.rotations == 0 and focus.order.components == 1:
        doubts.append("An order with one component has no phase that could wind.")
    found = focus.transition(
        "undecided" if doubts else "bkt",
        position,
        eta=None if doubts else float(flow.target()),
        eta_error=None if doubts else float(BKT_ETA - flow.target()),
        classes=() if doubts else (_BKT,),
        evidence=(*evidence, *doubts),
    )
    return [found, *([] if doubts or is_planar else _pinning(focus, whole))]


def _pinning(focus: Focus, flow: Flow) -> list[Transition]:
    """Where a quasi-order becomes true order, as in a clock model."""
    grows = flow.drift[0] > np.maximum(STANDARD_ERRORS * scatter(flow.drift), PLATEAU * BKT_ETA)
    grows &= flow.eta[0] < PINNED_ETA
    if not grows.any():
        return []
    if (minima := focus.order.minima) and (place := _passing(focus, minima)):
        eta, limit = float(_last_flow(focus).target(minima=minima)), 4 / minima**2
        reasons = (
            f"⟨m²⟩ falls as L^(−{eta:.3f}) there. That is η = 4/{minima}² with its logarithmic "
            f"correction, below which the order's {minima} minima pin its angle.",
            "On the ordered side ξ/L grows with size, so quasi-order turns into true order.",
        )
        facts = {"eta": eta, "eta_error": eta - limit, "classes": (_BKT,), "evidence": reasons}
        return [focus.transition("bkt", place[0], **facts)]
    ends = np.array([flow.positions[np.flatnonzero(grows)[-1]], flow.where(COLD_ETA)[0]])
    evidence = (
        "ξ/L grows with size on one side and stays on the other, so quasi-order turns into true "
        "order. That is expected to be a second Berezinskii-Kosterlitz-Thouless transition.",
    )
    position = Limit(float(ends.mean()), 0.0, float(np.ptp(ends)) / 2)
    return [focus.transition("undecided", position, evidence=evidence)]


def crossover(focus: Focus, reason: str) -> list[Transition]:
    """Where ξ = L/2 on the largest size that reaches it, with its drift as the error."""
    low, high = focus.path.ends
    edges = {
        side: float(profile.where(EDGE_LEVEL))
        for side, profile in zip(focus.sides, profiles(focus), strict=True)
        if profile.heights[0] < EDGE_LEVEL < profile.heights[-1]
    }
    inside = [position for position in edges.values() if low <= position <= high]
    if not inside:
        return []
    listed = ", ".join(f"{focus.path.value(x):.4g} at L = {side:g}" for side, x in edges.items())
    evidence = [f"ξ reaches L/2 at {focus.path.parameter} = {listed}.", reason]
    flow = _flow(focus)
    spanning = _spanning(focus, flow)
    rises = flow.drift[0, spanning] > np.maximum(
        STANDARD_ERRORS * scatter(flow.drift)[spanning], PLATEAU * BKT_ETA
    )
    if rises.any():
        evidence.append("Yet ξ/L grows with size at some points, as it does in an ordered phase.")
    elif focus.bench.dimensions == 2 and (cold := flow.softening(0.0, 1.0)):
        evidence.append(
            f"ξ/L falls with size even where correlations span the lattices: d ln(ξ/L)/d ln L is "
            f"({cold.value:.2f} ± {cold.error:.2f}) η, where quasi-order has 0."
            if cold.value < -STANDARD_ERRORS * cold.error
            else "The samples are too few to show that ξ/L keeps falling with size."
        )
    drift = np.ptp(list(edges.values())) or abs(focus.stretch.ordered - focus.stretch.disordered)
    kind = "undecided" if rises.any() or _is_flat(focus, flow) else "crossover"
    position = Limit(inside[-1], 0.0, float(drift))
    return [focus.transition(kind, position, evidence=tuple(evidence))]  # type: ignore[arg-type]


def _spanning(focus: Focus, flow: Flow) -> Sequence[int]:
    """The points at which the smallest size is ordered, and not frozen solid."""
    points = focus.points(0)
    levels = np.interp(flow.positions, points.positions, points.levels[0])
    return np.flatnonzero((levels > EDGE_LEVEL) & (levels < 1)).tolist()


def _is_flat(focus: Focus, flow: Flow) -> bool:
    """Whether the samples show a plateau, against what the symmetry leads one to expect."""
    cold = flow.softening(PINNED_ETA, flow.target()) if focus.bench.dimensions == 2 else None
    return cold is not None and abs(cold.value) + STANDARD_ERRORS * cold.error < PLATEAU
