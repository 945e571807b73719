"""Find the intervals of a line that may hold a transition, from a coarse scan of every size."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.curves import Curves
from phaselab.criticality.runs import Run
from phaselab.thresholds import (
    APART,
    DISORDERED_LEVEL,
    EDGE_LEVEL,
    ORDERED_LEVEL,
    SLOPE_PEAK,
    STEEPER,
)


@dataclass(frozen=True)
class Interval:
    """A part of the line in which an order sets in, or the energy jumps.

    Attributes:
        order: the number of the order, or None if only the energy jumps.
        disordered, ordered: the positions of the scan on either side.
        limits: the positions between which no other interval of that order lies.
    """

    order: int | None
    disordered: float
    ordered: float
    limits: tuple[float, float]

    @property
    def sign(self) -> int:
        """+1 if the order grows with the position."""
        return 1 if self.ordered > self.disordered else -1

    @property
    def middle(self) -> float:
        return (self.ordered + self.disordered) / 2


def of_order(order: int, scans: Sequence[Curves], reach: tuple[float, float]) -> list[Interval]:
    """Where ξ/L passes from small to large, in the `scans` of each size, the smallest first."""
    positions, levels = scans[-1].positions, scans[-1].levels[0]
    smallest = np.interp(positions, scans[0].positions, scans[0].levels[0])
    states = 1 * (levels > ORDERED_LEVEL) - 1 * (
        (levels < DISORDERED_LEVEL) & (smallest < EDGE_LEVEL)
    )
    anchors = _anchors(states, levels)
    sides = [[k for k, _ in run] for _, run in groupby(anchors.items(), lambda item: item[1])]
    middles = [float(positions[side[len(side) // 2]]) for side in sides[1:-1]]
    bounds = [reach[0], *middles, reach[1]]
    found = []
    for number, (before, after) in enumerate(pairwise(sides)):
        ends = positions[[before[-1], after[0]]][:: anchors[after[0]]].tolist()
        found.append(Interval(order, ends[0], ends[1], (bounds[number], bounds[number + 1])))
    return found


def _anchors(states: np.ndarray, levels: Floats) -> dict[int, int]:
    """The numbers of the points that are ordered (+1) or disordered (−1), along the line.

    Unclear points between two disordered ones may hide an ordered phase, and the other way round.
    The most extreme of them then stands for that phase.

    Args:
        states: +1, −1, or 0 if unclear, shape (points,).
        levels: ln ξ/L on the largest size, shape (points,).
    """
    found = {k: int(state) for k, state in enumerate(states) if state}
    if not found:
        return dict(sorted({int(levels.argmin()): -1, int(levels.argmax()): 1}.items()))
    for is_clear, run in groupby(range(len(states)), lambda k: bool(states[k])):
        members = list(run)
        beside = [states[k] for k in (members[0] - 1, members[-1] + 1) if 0 <= k < len(states)]
        if is_clear or len(set(beside)) > 1:
            continue
        hidden = -int(beside[0])
        extreme = members[int(np.argmax(hidden * levels[members]))]
        # Inside the line, noise alone makes shallow humps and dips.
        if len(beside) == 1 or hidden * (levels[extreme] - (EDGE_LEVEL if hidden > 0 else 0.0)) > 0:
            found[extreme] = hidden
    return dict(sorted(found.items()))


def of_energy(scan: Sequence[Run], known: Sequence[Interval]) -> list[Interval]:
    """Steps in the energy of one size that its fluctuations do not explain, nor a `known` interval.

    In equilibrium the slope of the mean is the variance. A transition that breaks no symmetry shows
    only as a steeper change. The runs at an interval's ends supply its two phases, so a step
    reaches on past every run whose chains are still on their way from one phase to the other.
    """
    runs = sorted(scan, key=lambda run: run.position)
    is_free = [
        not any(
            min(s.ordered, s.disordered) <= after.position
            and before.position <= max(s.ordered, s.disordered)
            for s in known
        )
        for before, after in pairwise(runs)
    ]
    # Gap k lies between the runs k and k + 1.
    in_step = np.zeros(len(is_free), dtype=bool)
    for gap in np.flatnonzero(is_free).tolist():
        if _is_step(runs[gap], runs[gap + 1]):
            in_step[_gaps_of_step(runs, gap, is_free)] = True
    edges = np.flatnonzero(np.diff(in_step, prepend=False, append=False)).reshape(-1, 2)
    limits = runs[0].position, runs[-1].position
    return [Interval(None, runs[a].position, runs[b].position, limits) for a, b in edges]


def _gaps_of_step(runs: Sequence[Run], gap: int, is_free: Sequence[bool]) -> slice:
    """Widen a step over free gaps, until the chains at both of its ends agree among themselves."""
    first, last = gap, gap + 1
    while True:
        settled = abs(runs[last].energies.mean() - runs[first].energies.mean()) / APART
        if first > 0 and is_free[first - 1] and runs[first].disagreement > settled:
            first -= 1
        elif last < len(is_free) and is_free[last] and runs[last].disagreement > settled:
            last += 1
        else:
            return slice(first, last)


def _is_step(before: Run, after: Run) -> bool:
    change = abs(after.energies.mean() - before.energies.mean())
    width = min(before.width, after.width)
    slope = min(run.width**2 + run.stiffening for run in (before, after))
    return bool(change > max(APART * width, STEEPER * slope * (after.position - before.position)))


def of_peak(scan: Sequence[Run]) -> list[Interval]:
    """The top of the highest peak in the slope of the energy, if it lies inside the line.

    Where no order is known, this is all that a continuous or weak transition shows.
    """
    runs = sorted(scan, key=lambda run: run.position)
    positions = [run.position for run in runs]
    slopes = np.abs(np.diff([run.energies.mean() for run in runs]) / np.diff(positions))
    top, low = int(slopes.argmax()), np.flatnonzero(slopes < slopes.max() / SLOPE_PEAK)
    if not (low < top).any() or not (low > top).any():
        return []
    first, last = low[low < top][-1] + 1, low[low > top][0]
    return [Interval(None, positions[first], positions[last], (positions[0], positions[-1]))]
