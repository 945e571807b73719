"""Follow each stretch of a line to its transition, or to the reason why it has none."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from phaselab.criticality import coexistence, critical, placing, plateau, stretches
from phaselab.criticality.curves import joined, measured
from phaselab.criticality.focus import Bench, Focus
from phaselab.criticality.orders import Order
from phaselab.criticality.runs import Run, scatter
from phaselab.criticality.views import examine
from phaselab.thresholds import DISORDERED_LEVEL, LOWEST_LEVEL, ORDERED_LEVEL, STANDARD_ERRORS
from phaselab.transitions import Scan, Transition


@dataclass(frozen=True)
class Findings:
    transitions: tuple[Transition, ...]
    scan: Scan
    notes: tuple[str, ...]


def analyse(bench: Bench) -> Findings:
    path, found = bench.path, []
    for number in range(len(bench.orders)):
        scans = [
            measured(runs, number, box, path.thermal)
            for runs, box in zip(bench.scans, bench.boxes, strict=True)
        ]
        found += stretches.of_order(number, scans, path.reach)
    focuses = [Focus(bench, stretch) for stretch in found]
    focuses = [focus for focus in focuses if not _is_one_sided(focus)]
    jumps = []
    if bench.simulator and bench.simulator.resumes and bench.dimensions > 1:
        steps = stretches.of_energy(bench.scans[-1], [focus.stretch for focus in focuses])
        steps = steps or ([] if bench.orders else stretches.of_peak(bench.scans[-1]))
        jumps = [Focus(bench, stretch, share=1 / len(steps)) for stretch in steps]
    transitions = []
    for focus in focuses:
        focus.share = 1 / len(focuses)
        transitions += _follow(focus)
    for focus in jumps:
        jump = coexistence.first_order(focus, focus.parents(-1))
        transitions += [jump] if jump and not focus.notes else []
    notes = tuple(note for focus in focuses + jumps for note in focus.notes)
    return Findings(merged(transitions, bench.orders), _scan(bench, focuses), notes)


def _can_last(focus: Focus) -> bool:
    """Whether the order may survive on the infinite lattice (Mermin and Wagner)."""
    dimensions = focus.bench.dimensions
    return dimensions > 2 or (dimensions == 2 and not focus.order.rotations)


def _is_one_sided(focus: Focus) -> bool:
    """Whether ξ/L still falls with size at the stretch's ordered end, or grows at the other."""
    small, large = focus.points(0), focus.points(-1)
    if min(len(small.positions), len(large.positions)) < 2:
        return False
    if not _can_last(focus):
        return False
    for position, sign in ((focus.stretch.ordered, -1), (focus.stretch.disordered, 1)):
        if not small.positions[0] <= position <= small.positions[-1]:
            continue
        levels = [joined(one, np.array([position])).levels[:, 0] for one in (small, large)]
        gap = sign * (levels[1] - levels[0])
        is_unsure = levels[1][0] < ORDERED_LEVEL if sign < 0 else levels[1][0] > LOWEST_LEVEL
        # Without a known symmetry, this may be a crossover.
        if (
            is_unsure
            and gap[0] > STANDARD_ERRORS * scatter(gap)
            and not (sign < 0 and _may_fade(focus))
        ):
            return True
    return False


def _may_fade(focus: Focus) -> bool:
    return focus.bench.dimensions == 2 and focus.order.rotations is None


def _follow(focus: Focus) -> list[Transition]:
    if (
        min(len(focus.points(size).positions) if focus.runs[size] else 0 for size in focus.sizes)
        < 2
    ):
        return [_unseen(focus)]
    simulator, dimensions = focus.bench.simulator, focus.bench.dimensions
    if simulator:
        can_jump = simulator.resumes and dimensions > 1

        def has_jumped() -> bool:
            return can_jump and bool(coexistence.witness(focus))

        if can_jump:
            placing.seek_jump(focus, has_jumped)
        placing.close_in(focus, has_jumped, not _can_last(focus))
        if can_jump and (phases := coexistence.witness(focus)):
            if jump := coexistence.first_order(focus, phases):
                return [] if focus.notes else [jump]
            placing.close_in(focus, lambda: False, not _can_last(focus))
    if not _can_last(focus):
        return _without_order(focus)

    if dimensions == 2 and not simulator:
        if plateau.has_plateau(focus) and focus.order.components > 1:
            return plateau.bkt(focus)
        if _may_fade(focus) and plateau.keeps_falling(focus):
            return plateau.crossover(focus, "The symmetry is not known, so this rests on the data.")
    found, views = examine(focus)
    may_wind = dimensions == 2 and focus.order.components > 1
    if may_wind and simulator and not (found and found.is_clear) and _finds_plateau(focus):
        return plateau.bkt(focus)
    if found and not focus.is_on_line(found.position) and _stays_on_one_side(focus):
        if found.is_clear:
            focus.notes.append(
                f"The curves of {focus.order.text} cross beyond the line, near "
                f"{focus.path.text(found.position.value)}."
            )
        return []
    return [critical.judge(focus, found, views)]


def _finds_plateau(focus: Focus) -> bool:
    """Look on a copy, since the runs for a plateau would not fit those for a crossing."""
    other = Focus(focus.bench, focus.stretch, focus.share / 2)
    plateau.measure(other)
    if found := plateau.has_plateau(other):
        focus.runs = other.runs
    return found


def _stays_on_one_side(focus: Focus) -> bool:
    """Whether the largest size does not go all the way from disorder to order within the line."""
    points = focus.points(-1)
    inside = points.levels[0, points.positions.clip(*focus.path.ends) == points.positions]
    return bool(inside.max() < ORDERED_LEVEL or inside.min() > DISORDERED_LEVEL)


def _without_order(focus: Focus) -> list[Transition]:
    if focus.bench.dimensions == 1:
        return plateau.crossover(focus, "A chain with short-range couplings cannot order at T > 0.")
    if focus.bench.simulator:
        plateau.measure(focus)
    if focus.order.rotations == 1:
        return plateau.bkt(focus)
    return plateau.crossover(
        focus,
        "Rotations that do not commute turn the order, and in two dimensions their spin waves "
        "leave not even quasi-order.",
    )


def _unseen(focus: Focus) -> Transition:
    stretch, path = focus.stretch, focus.path
    return Transition(
        parameter=path.parameter,
        value=path.value(stretch.middle),
        error=path.error(stretch.middle, abs(stretch.ordered - stretch.disordered) / 2),
        kind="undecided",
        point=path.point(stretch.middle),
        order=focus.order.text,
        order_latex=focus.order.latex,
        evidence=("The order sets in on the largest size, but some size has no points there.",),
    )


def merged(transitions: Sequence[Transition], orders: Sequence[Order]) -> tuple[Transition, ...]:
    """In rising order. Where two orders change at one place, and in one way, that is one."""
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


def _scan(bench: Bench, focuses: Sequence[Focus]) -> Scan:
    runs: list[list[Run]] = []
    for size, scan in enumerate(bench.scans):
        own = [*scan, *(run for focus in focuses for run in focus.runs[size])]
        runs.append([run for run in dict.fromkeys(own) if run.origin != "mixed"])
    curves = [
        measured(own, number, box, bench.path.thermal).record(order.text, bench.path)
        for number, order in enumerate(bench.orders)
        for own, box in zip(runs, bench.boxes, strict=True)
    ]
    return Scan(
        parameter=bench.path.parameter,
        sizes=tuple(box.side for box in bench.boxes),
        dimensions=bench.dimensions,
        samples=sum(run.count for own in runs for run in own),
        curves=tuple(curves),
    )
