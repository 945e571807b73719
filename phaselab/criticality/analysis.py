"""Follow each interval of a line to its transition, or to the reason why it has none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.criticality import coexistence, intervals, kinds, placing, plateau
from phaselab.criticality.curves import joined, measured
from phaselab.criticality.orders import Order
from phaselab.criticality.runs import Run, scatter
from phaselab.criticality.transition_search import ScalingSetup, TransitionSearch
from phaselab.criticality.windows import measure_crossing
from phaselab.thresholds import DISORDERED_LEVEL, LOWEST_LEVEL, ORDERED_LEVEL, STANDARD_ERRORS
from phaselab.transitions import Scan, Transition


@dataclass(frozen=True)
class Findings:
    transitions: tuple[Transition, ...]
    scan: Scan
    notes: tuple[str, ...]


def analyse(setup: ScalingSetup) -> Findings:
    """Find every transition of a line that has been scanned on all sizes.

    An interval is searched wherever ξ/L of an order goes from small to large, and wherever the
    energy jumps although no order changes. The searches share the budget equally.
    """
    path, found = setup.path, []
    for number in range(len(setup.orders)):
        scans = [
            measured(runs, number, box, path.thermal)
            for runs, box in zip(setup.scans, setup.boxes, strict=True)
        ]
        found += intervals.of_order(number, scans, path.reach)
    searches = [TransitionSearch(setup, interval) for interval in found]
    searches = [search for search in searches if not _is_one_sided(search)]
    jumps, steps = [], []
    if setup.simulator and setup.simulator.resumes and setup.dimensions > 1:
        steps = intervals.of_energy(setup.scans[-1], [search.interval for search in searches])
        places = steps or ([] if setup.orders else intervals.of_peak(setup.scans[-1]))
        jumps = [TransitionSearch(setup, interval, share=1 / len(places)) for interval in places]
    transitions = []
    for search in searches:
        search.share = 1 / len(searches)
        transitions += _follow(search)
    for search in jumps:
        jump = coexistence.first_order(search, search.parents(-1))
        if search.notes:
            continue
        if jump:
            transitions.append(jump)
        elif steps:
            search.notes.append(
                f"The energy changes near {path.text(search.interval.middle)} by more than its "
                "fluctuations explain, but two coexisting phases were not found. If the chains are "
                "metastable there, a first-order transition may lie elsewhere on the line."
            )
    notes = tuple(note for search in searches + jumps for note in search.notes)
    return Findings(merged(transitions, setup.orders), _scan(setup, searches), notes)


def _can_last(search: TransitionSearch) -> bool:
    """Whether the order may survive on the infinite lattice (Mermin and Wagner)."""
    dimensions = search.setup.dimensions
    return dimensions > 2 or (dimensions == 2 and not search.order.rotations)


def _is_one_sided(search: TransitionSearch) -> bool:
    """Whether ξ/L still falls with size at the interval's ordered end, or grows at the other."""
    small, large = search.points(0), search.points(-1)
    if min(len(small.positions), len(large.positions)) < 2:
        return False
    if not _can_last(search):
        return False
    for position, sign in ((search.interval.ordered, -1), (search.interval.disordered, 1)):
        if not small.positions[0] <= position <= small.positions[-1]:
            continue
        levels = [joined(one, np.array([position])).levels[:, 0] for one in (small, large)]
        gap = sign * (levels[1] - levels[0])
        is_unsure = levels[1][0] < ORDERED_LEVEL if sign < 0 else levels[1][0] > LOWEST_LEVEL
        # Without a known symmetry, this may be a crossover.
        if (
            is_unsure
            and gap[0] > STANDARD_ERRORS * scatter(gap)
            and not (sign < 0 and _may_fade(search))
        ):
            return True
    return False


def _may_fade(search: TransitionSearch) -> bool:
    """Whether the order may be a continuous one in a plane, since the symmetry is unknown."""
    return search.setup.dimensions == 2 and search.order.rotations is None


def _follow(search: TransitionSearch) -> list[Transition]:
    """Search one interval, and return the transitions in it.

    The kinds are tried in turn: first order, if an ordered and a disordered start stay apart; a
    crossover or a BKT transition, if the order cannot be long-ranged; and else a crossing of ξ/L.
    """
    if (
        min(len(search.points(size).positions) if search.runs[size] else 0 for size in search.sizes)
        < 2
    ):
        return [_unseen(search)]
    simulator, dimensions = search.setup.simulator, search.setup.dimensions
    if simulator:
        can_jump = simulator.resumes and dimensions > 1

        def has_jumped() -> bool:
            return can_jump and bool(coexistence.starts_that_stay_apart(search))

        if can_jump:
            placing.seek_jump(search, has_jumped)
        placing.close_in(search, has_jumped, not _can_last(search))
        if can_jump and (phases := coexistence.starts_that_stay_apart(search)):
            if jump := coexistence.first_order(search, phases):
                return [] if search.notes else [jump]
            placing.close_in(search, lambda: False, not _can_last(search))
    if not _can_last(search):
        return _without_order(search)

    if dimensions == 2 and not simulator:
        if plateau.has_plateau(search) and search.order.components > 1:
            return plateau.bkt(search)
        if _may_fade(search) and plateau.keeps_falling(search):
            return plateau.crossover(
                search, "The symmetry is not known, so this rests on the data."
            )
    found, windows = measure_crossing(search)
    may_wind = dimensions == 2 and search.order.components > 1
    if may_wind and simulator and not (found and found.is_clear) and _finds_plateau(search):
        return plateau.bkt(search)
    if found and not search.is_on_line(found.position) and _stays_on_one_side(search):
        if found.is_clear:
            search.notes.append(
                f"The curves of {search.order.text} cross beyond the line, near "
                f"{search.path.text(found.position.value)}."
            )
        return []
    return [kinds.classify_crossing(search, found, windows)]


def _finds_plateau(search: TransitionSearch) -> bool:
    """Look on a copy, since the runs for a plateau would not fit those for a crossing."""
    other = TransitionSearch(search.setup, search.interval, search.share / 2)
    plateau.measure(other)
    if found := plateau.has_plateau(other):
        search.runs = other.runs
    return found


def _stays_on_one_side(search: TransitionSearch) -> bool:
    """Whether the largest size does not go all the way from disorder to order within the line."""
    points = search.points(-1)
    inside = points.levels[0, points.positions.clip(*search.path.ends) == points.positions]
    return bool(inside.max() < ORDERED_LEVEL or inside.min() > DISORDERED_LEVEL)


def _without_order(search: TransitionSearch) -> list[Transition]:
    """The crossover or BKT transition of an order that cannot be long-ranged at T > 0."""
    if search.setup.dimensions == 1:
        return plateau.crossover(
            search, "A chain with short-range couplings cannot order at T > 0."
        )
    if search.setup.simulator:
        plateau.measure(search)
    if search.order.rotations == 1:
        return plateau.bkt(search)
    return plateau.crossover(
        search,
        "Rotations that do not commute turn the order, and in two dimensions their spin waves "
        "leave not even quasi-order.",
    )


def _unseen(search: TransitionSearch) -> Transition:
    """An undecided transition, for an interval in which some size has too few points."""
    interval, path = search.interval, search.path
    return Transition(
        parameter=path.parameter,
        value=path.value(interval.middle),
        error=path.error(interval.middle, abs(interval.ordered - interval.disordered) / 2),
        kind="undecided",
        point=path.point(interval.middle),
        order=search.order.text,
        order_latex=search.order.latex,
        evidence=("The order sets in on the largest size, but some size has no points there.",),
    )


def merged(transitions: Sequence[Transition], orders: Sequence[Order]) -> tuple[Transition, ...]:
    """Sort transitions by position, and join those of one kind that agree within two errors."""
    found: list[Transition] = []
    ranks: dict[str | None, int] = {order.text: order.field.rank for order in orders}
    for new in sorted(transitions, key=lambda one: one.value):
        last = found[-1] if found else None
        jumps = "first_order" in (new.kind, last and last.kind)
        if (
            last is None
            or new.value - last.value > 2 * np.hypot(new.error, last.error)
            or len({new.kind, last.kind} - {"undecided"}) > 1
            or (new.order is not None and new.order == last.order)
            # A vague one, whose curves do not cross, would swallow whatever lies near it.
            or (new.kind != last.kind and not jumps and None in (new.nu, last.nu))
        ):
            found.append(new)
            continue
        # A jump in either order settles the kind. Otherwise a doubt about either stands.
        kept, other = sorted(
            [last, new],
            key=lambda t: ((t.kind == "undecided") == jumps, ranks.get(t.order, 0), t.error),
        )
        if other.order and not any(text.startswith(other.order) for text in kept.evidence):
            remark = f"{other.order} changes at the same place, within {other.error:.2g}."
            kept = replace(kept, evidence=(*kept.evidence, remark))
        found[-1] = kept
    return tuple(found)


def _scan(setup: ScalingSetup, searches: Sequence[TransitionSearch]) -> Scan:
    runs: list[list[Run]] = []
    for size, scan in enumerate(setup.scans):
        own = [*scan, *(run for search in searches for run in search.runs[size])]
        runs.append([run for run in dict.fromkeys(own) if run.origin != "mixed"])
    curves = [
        measured(own, number, box, setup.path.thermal).record(order.text, setup.path)
        for number, order in enumerate(setup.orders)
        for own, box in zip(runs, setup.boxes, strict=True)
    ]
    sweeps = sum(run.count * run.spacing for own in runs for run in own)
    return Scan(
        parameter=setup.path.parameter,
        sizes=tuple(box.side for box in setup.boxes),
        dimensions=setup.dimensions,
        samples=sum(run.count for own in runs for run in own),
        sites=tuple(box.sites for box in setup.boxes),
        sweeps=sweeps if setup.simulator else None,
        curves=tuple(curves),
    )
