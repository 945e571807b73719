"""Sort points into phases. A phase is a pattern of spontaneously broken symmetry.

Two points have the same pattern if each has the other's orders, and their unbroken subgroups are
alike. A wave vector that symmetry does not pin may drift within a phase.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import product

import numpy as np
from scipy.cluster.hierarchy import DisjointSet

from phaselab.arrays import Bools, Floats, Ints
from phaselab.order.findings import Sector, Survey
from phaselab.order.local import sharp_charge
from phaselab.order.observation import Observation
from phaselab.physics.reciprocal import is_whole, periods
from phaselab.thresholds import ALIGNED, LONGEST_LOCK, MOST_ATTEMPTS, NEIGHBOURING, SAME_DIRECTION


def is_among(sector: Sector, others: Sequence[Sector], partly: bool = False) -> bool:
    """Whether `others` span the sector or, with `partly`, some direction in it."""
    others = [other for other in others if other.field == sector.field]
    if sector.drifts and any(_drifts_to(sector, other) for other in others):
        return True
    # In an oblong box, domains that the Hamiltonian relates lie in different stars.
    if any(np.allclose(q, other.wave_vector) for q in sector.cousins for other in others):
        return True
    for arm, space in zip(sector.arms, sector.spaces, strict=True):
        spans = [
            other.spaces[number]
            for other in others
            for number in np.flatnonzero(is_whole(other.arms - arm))
        ]
        if spans:
            overlaps = space.conj().T @ np.hstack(spans)
            shares = np.linalg.eigvalsh(overlaps @ overlaps.conj().T)
            if shares[-1 if partly else 0] > SAME_DIRECTION:
                return True
    return False


def _drifts_to(sector: Sector, other: Sector) -> bool:
    """Whether one wave vector lies on the line or plane that the other is free to move in.

    Or the two are equally long. Of a ring of good wave vectors, a box takes those that it has.
    """
    if not other.drifts or sector.peak == other.peak:
        return False
    footprints = sector.footprint, other.footprint
    if np.sum(footprints[0] * footprints[1]) < SAME_DIRECTION * min(
        np.sum(f**2) for f in footprints
    ):
        return False
    if abs(sector.length - other.length) < 1:
        return True
    if _is_locked(sector) or _is_locked(other):
        return False
    zones = np.array(list(product((-1, 0, 1), repeat=sector.arms.shape[1])))
    for fixed, moved in ((sector, other), (other, sector)):
        apart = (moved.arms - fixed.wave_vector)[:, None] + zones
        if np.abs(apart - apart @ fixed.freedom).max(axis=-1).min() < 1e-6:
            return True
    return False


def _is_locked(sector: Sector) -> bool:
    """Whether it is a collinear wave of a short period, which the lattice holds in place.

    A spiral slides freely, but each such period is a phase of its own, as in the ANNNI model.
    """
    is_collinear = sector.field.rank == 1 and np.linalg.eigvalsh(sector.footprint)[-1] > ALIGNED
    longest = (LONGEST_LOCK,) * len(sector.wave_vector)
    return bool(is_collinear and periods(sector.wave_vector[None], longest))


def missing(
    first: Survey, second: Survey, partly: bool = False, leniently: bool = False
) -> list[Sector]:
    """The orders of the `first` survey that the `second` lacks.

    Args:
        partly: whether it is enough that the second has some direction of an order.
        leniently: whether the second's doubtful sectors count as present, and the first's
            marginal ones as absent.
    """
    having = [
        s for s in second.sectors if s.state == "present" or (leniently and s.state == "doubtful")
    ]
    found = {
        number: is_among(sector, having, partly)
        for number, sector in enumerate(first.sectors)
        if sector.is_order
    }
    return [
        sector
        for number, sector in enumerate(first.sectors)
        if sector.is_order
        and not any(found[other] for other in (number, *sector.implied_by))
        and not (leniently and sector.marginal)
    ]


def same_pattern(first: Observation, second: Observation, leniently: bool = False) -> bool:
    """Whether each point has the other's orders, and their structures keep the same symmetry."""
    one, two = first.survey, second.survey
    if not leniently and bool(one.orders) != bool(two.orders):
        return False
    # A topological charge breaks no symmetry, and may be a defect's. But it cannot be missed, so it
    # speaks for a structure that the samples leave unclear.
    are_clear = first.certain and second.certain and len(one.dipoles) == len(two.dipoles) == 1
    charges_differ = (sharp_charge(one.local) is None) != (sharp_charge(two.local) is None)
    if charges_differ and not are_clear and (one.orders or two.orders):
        return False
    if shapes_differ(first, second):
        return False
    # Extra symmetry, as at zero field, gives the same order more directions to point in.
    partly = first.symmetry is not second.symmetry
    return not (missing(one, two, partly, leniently) or missing(two, one, partly, leniently))


def shapes_differ(first: Observation, second: Observation) -> bool:
    """Whether two ordered states are clearly not images of each other under the group."""
    one, two = first.survey, second.survey
    if not one.orders or not two.orders:
        return False
    if first.symmetry.assumed and {s.orders[0].seen_axes for s in (one, two)} == {"z", "xy"}:
        return True
    if {s.orders[0].long_range for s in (one, two) if s.orders[0].minima} == {True, False}:
        return True
    if first.symmetry is second.symmetry:
        return _clash([first, second])
    own, other = ({found.dimensions for found in survey.dipoles} for survey in (one, two))
    return bool(own and other and not own & other) and first.certain and second.certain


def _clash(points: Sequence[Observation]) -> bool:
    """Whether some element is unbroken at one of these points, and clearly not at another."""
    found = [point.survey.unbroken for point in points if point.certain and point.survey.orders]
    if len({len(unbroken.kept) for unbroken in found}) != 1:
        return False
    kept, lost = np.any([(unbroken.kept, unbroken.lost) for unbroken in found], axis=0)
    return bool(np.any(kept & lost))


def sort_into_phases(
    points: Sequence[Observation], apart: Floats | None = None
) -> tuple[Ints, Bools]:
    """Each point's phase, from the least ordered, and whether it is uncertain. Shapes (points,).

    Every point begins as a set of its own. Pairs are visited from the nearest, so a point that fits
    two phases joins the nearer, and their sets are merged if they have the `same_pattern`:

    1. pairs whose Hamiltonians have the same group;
    2. pairs with different groups. These come later, so that a line of higher symmetry, such as
       zero field, cannot join the phases on its two sides;
    3. sets that have only uncertain points, with each doubt settled in favour of merging.

    Args:
        points: what was found at each.
        apart: their distances in parameter space, shape (points, points), if they have any.
    """
    strengths = np.array([point.strength for point in points])
    gaps = np.abs(strengths[:, None] - strengths)
    pairs = np.argwhere(np.triu(np.ones(gaps.shape, dtype=bool), 1))
    keys = [gaps[tuple(pairs.T)]] + ([] if apart is None else [apart[tuple(pairs.T)].round(9)])
    pairs = pairs[np.lexsort(keys)]
    groups = np.array([id(point.symmetry) for point in points])
    alike = groups[pairs[:, 0]] == groups[pairs[:, 1]]
    certain = np.array([point.certain for point in points])
    sets, torn = _Sets(points), np.zeros(len(points), dtype=bool)

    # In the first two passes, an uncertain point is compared only with its neighbours.
    near = certain[pairs].all(axis=1) | _are_neighbours(pairs, apart)
    for a, b in sets.candidates(pairs[alike & near]):
        if same_pattern(points[a], points[b]) and not sets.clash(a, b):
            sets.merge(a, b)
    for a, b in sets.candidates(pairs[~alike & near]):
        if not same_pattern(points[a], points[b]):
            continue
        if not sets.share_a_group(a, b):
            sets.merge(a, b)
        elif points[a].survey.orders:
            torn[max(a, b, key=lambda k: points[k].symmetry.size)] = True
    # An uncertain point joins a phase on whose boundary it could lie. If no certain point has any
    # sign of its order, there is no such phase, and it stays a phase of its own.
    alone = np.array([not point.certain and _is_unshared(point, points) for point in points])
    for a, b in sets.candidates(np.concatenate([pairs[alike], pairs[~alike]])):
        founded = [certain[sets.members(point)].any() for point in (a, b)]
        lenient = founded[0] != founded[1] and not (alone[a] or alone[b])
        if not all(founded) and same_pattern(points[a], points[b], lenient):
            sets.merge(a, b)

    members = [sorted(subset) for subset in sets.subsets()]
    members.sort(
        key=lambda numbers: _disorder(representative([points[k] for k in numbers]), numbers[0])
    )
    phases = np.zeros(len(points), dtype=int)
    for phase, numbers in enumerate(members):
        phases[numbers] = phase
    return phases, torn | ~certain


def _are_neighbours(pairs: Ints, apart: Floats | None) -> Bools:
    """Which pairs (count, 2) are at most a diagonal step apart. Without distances, all."""
    if apart is None or not len(pairs):
        return np.ones(len(pairs), dtype=bool)
    steps = np.where(apart > 0, apart, np.inf).min(axis=1)
    return apart[tuple(pairs.T)] <= NEIGHBOURING * steps[pairs].max(axis=1)


def _is_unshared(point: Observation, points: Sequence[Observation]) -> bool:
    """Whether it has orders, and every certain point lacks them and its doubtful sectors."""
    return bool(point.survey.orders) and not any(
        is_among(sector, [s for s in other.survey.sectors if s.state != "absent"], partly=True)
        for other in points
        if other.certain
        for sector in (*point.survey.orders, *point.survey.doubts())
    )


def _disorder(point: Observation, first: int) -> tuple[bool, int, int]:
    orders = point.survey.orders
    return any(sector.long_range for sector in orders), len(orders), first


class _Sets:
    """Disjoint sets of points, which give up on two sets after some failures to join them."""

    def __init__(self, points: Sequence[Observation]) -> None:
        self.points, self.sets = points, DisjointSet(range(len(points)))
        self.merge, self.subsets = self.sets.merge, self.sets.subsets

    def members(self, point: int) -> list[int]:
        return list(self.sets.subset(point))

    def candidates(self, pairs: Ints) -> Iterator[tuple[int, int]]:
        attempts: Counter[frozenset[int]] = Counter()
        for a, b in pairs.tolist():
            roots = frozenset((self.sets[a], self.sets[b]))
            if len(roots) == 2 and attempts[roots] < MOST_ATTEMPTS:
                attempts[roots] += 1
                yield a, b

    def clash(self, a: int, b: int) -> bool:
        """Whether points without a clear shape would join two that have different ones."""
        return _clash([self.points[k] for k in self.members(a) + self.members(b)])

    def share_a_group(self, a: int, b: int) -> bool:
        """Whether the sets have certain points of one group, which were then found to differ."""
        one, two = (
            {id(self.points[k].symmetry) for k in self.members(point) if self.points[k].certain}
            for point in (a, b)
        )
        return bool(one & two)


def representative(points: Sequence[Observation]) -> Observation:
    """The point that shows its phase best: certain, of the usual group, clear and most ordered."""
    usual = Counter(id(point.symmetry) for point in points)

    def merit(point: Observation) -> tuple[object, ...]:
        clear = sum(point.survey.unbroken.kept) + sum(point.survey.unbroken.lost)
        generic = usual[id(point.symmetry)], tuple(-size for size in point.symmetry.size)
        return (
            point.certain,
            generic,
            clear,
            -len(point.survey.dipoles),
            point.strength,
            point.survey.independent,
        )

    return max(points, key=merit)
