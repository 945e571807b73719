"""The state of the search for one transition: its runs so far, and the means to make more."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from phaselab.criticality.curves import Box, Curves, measured
from phaselab.criticality.extrapolation import Limit
from phaselab.criticality.intervals import Interval
from phaselab.criticality.orders import Order
from phaselab.criticality.path import Path
from phaselab.criticality.runs import Origin, Run
from phaselab.criticality.sampling import Request, Simulator
from phaselab.execution import Workspace
from phaselab.order.search import DEFAULT_CHAINS
from phaselab.thresholds import FEWEST_INDEPENDENT, ORDERED_LEVEL
from phaselab.transitions import Transition, TransitionKind

# A trial run has this many samples, which give ξ/L to a few per cent, and this share of the budget.
TRIAL_SAMPLES, TRIAL_SHARE = 320, 1 / 80
_MIXED_SAMPLES = 128
_SIDES: tuple[Origin, Origin] = "disordered", "ordered"

# The number of a size, and a position.
Place = tuple[int, float]


@dataclass(frozen=True, eq=False)
class ScalingSetup:
    """A line on lattices of several sizes, the smallest first. Data has no `simulator`.

    Attributes:
        scans: each size's runs along the whole line.
        samples, budget: for each position of the final runs, and for all of them, in seconds.
    """

    path: Path
    boxes: Sequence[Box]
    dimensions: int
    orders: Sequence[Order]
    scans: Sequence[Sequence[Run]]
    workspace: Workspace
    simulator: Simulator | None = None
    samples: int = 0
    budget: float = 0.0


@dataclass(eq=False)
class TransitionSearch:
    """An interval of the line, with the runs that have been made in it on each size.

    Attributes:
        share: its part of the budget.
        notes: the reasons, if what it finds is no transition of this line.
        spent: the nominal seconds of its short runs.
    """

    setup: ScalingSetup
    interval: Interval
    share: float = 1.0
    notes: list[str] = field(default_factory=list)
    spent: float = 0.0

    def __post_init__(self) -> None:
        low, high = self.interval.limits
        self.path, self.boxes, self.sign = self.setup.path, self.setup.boxes, self.interval.sign
        self.sizes = range(len(self.boxes))
        self.sides = np.array([box.side for box in self.boxes])
        self.runs = [[r for r in scan if low <= r.position <= high] for scan in self.setup.scans]

    @property
    def number(self) -> int:
        assert self.interval.order is not None
        return self.interval.order

    @property
    def order(self) -> Order:
        return self.setup.orders[self.number]

    def points(self, size: int, only_precise: bool = False) -> Curves:
        runs = [run for run in self.runs[size] if run.origin != "mixed"]
        runs = self.precise(size) if only_precise else runs
        return measured(runs, self.number, self.boxes[size], self.path.thermal)

    def precise(self, size: int) -> list[Run]:
        return [run for run in self.runs[size] if run.precise]

    def parents(self, size: int) -> tuple[Run, Run]:
        """The scan's runs on either side, the ordered one with only its most ordered state."""
        scan = {run.position: run for run in self.setup.scans[size]}
        disordered, ordered = scan[self.interval.disordered], scan[self.interval.ordered]
        if self.interval.order is not None and ordered.spins is not None:
            # The largest size may have kept a metastable order that this one has lost.
            low, high = self.interval.limits
            beyond = [
                x for x in scan if self.sign * (x - ordered.position) >= 0 and low <= x <= high
            ]
            runs = [scan[x] for x in sorted(beyond)[:: self.sign]]
            levels = measured(runs, self.number, self.boxes[size], self.path.thermal).levels[0]
            ordered = runs[int(np.argmax(levels[:: self.sign] > ORDERED_LEVEL))]
            assert ordered.spins is not None
            best = int(ordered.powers[0, self.number, -ordered.chains :].argmax())
            ordered = replace(ordered, spins=ordered.spins[[best]], key=f"{ordered.key}/{best}")
        return disordered, ordered

    @property
    def can_try(self) -> bool:
        """Whether the short runs have yet to cost half as much as the long ones may."""
        return self.spent < self.setup.budget * self.share / 2

    def try_out(self, places: Iterable[Place]) -> None:
        """Short runs from both sides."""
        self._from_both_sides(
            "Closing in", [(*p, TRIAL_SAMPLES, self._trial, None) for p in places]
        )

    def mix(self, places: Sequence[Place]) -> list[Run]:
        """Short runs that begin with half the lattice in each state."""
        requests = [
            Request(size, position, _MIXED_SAMPLES, self._trial, "mixed", self.parents(size))
            for size, position in places
        ]
        return self._run("Closing in", requests)

    def measure(
        self, places: Sequence[Place], samples: float = 1.0, share: float = 1.0, sweeps: int = 0
    ) -> None:
        """Make the long runs, each once from the ordered and once from the disordered side.

        Args:
            places: for each, the number of a size and a position on the line.
            samples: the share of `ScalingSetup.samples` that each place gets.
            share: the share of this search's budget that they may use together.
            sweeps: the least that a run should last, if the budget allows.
        """
        simulator, wanted = self.setup.simulator, int(self.setup.samples * samples / 2)
        assert simulator is not None
        # Trials that are too short for a slow mode report too short a τ.
        least = -(-sweeps * DEFAULT_CHAINS // max(wanted, 1))
        spacings = [max(least, self._spacing(*place)) for place in places]
        prices = np.array([simulator.prices(size, precise=True) for size, _ in places])
        needs = wanted * (prices[:, 0] * spacings + prices[:, 1])
        # Errors that add in squares are least if the time goes as the root of each one's price.
        budget = self.setup.budget * self.share
        # Short runs that cost more than expected are paid for here.
        budget = float(np.clip(1.25 * budget - self.spent, budget / 2, budget))
        seconds, left = np.zeros(len(places)), budget * share / 2
        cheapest = np.argsort(needs)
        for count, k in enumerate(cheapest):
            fair = left * np.sqrt(needs[k]) / np.sqrt(needs[cheapest[count:]]).sum()
            seconds[k] = min(1.01 * needs[k], fair)
            left -= seconds[k]
        self._from_both_sides(
            "Measuring",
            [(*p, wanted, float(s), n) for p, s, n in zip(places, seconds, spacings, strict=True)],
        )

    def shortage(self, runs: Sequence[Sequence[Run]]) -> list[str]:
        """A sentence if these runs of some size are too few or too alike to trust their errors."""
        counts = [sum(r.count / (2 * r.tau(self.interval.order)) for r in own) for own in runs]
        if min(counts) >= FEWEST_INDEPENDENT:
            return []
        fix = "scaling.budget or sampling.samples" if self.setup.simulator else "their number"
        return [
            f"L = {self.sides[np.argmin(counts)]:g} has only about {min(counts):.0f} independent "
            f"samples there. Raise {fix}."
        ]

    def is_on_line(self, position: Limit) -> bool:
        low, high = self.path.ends
        return low - 2 * position.error <= position.value <= high + 2 * position.error

    def transition(self, kind: TransitionKind, position: Limit, **found: Any) -> Transition:
        """The record, with what was measured within the interval's limits."""
        path, place = self.path, float(np.clip(position.value, *self.path.reach))
        if self.interval.order is not None:
            found |= {"order": self.order.text, "order_latex": self.order.latex}
            smooth = list(found.get("curves", ()))
            is_reweighted = any(one.source == "reweighted" for one in smooth)
            curves = [self.points(size, is_reweighted) for size in self.sizes] + smooth
            found["curves"] = tuple(one.record(self.order.text, path) for one in curves)
        return Transition(
            parameter=path.parameter,
            value=path.value(place),
            error=path.error(place, position.error),
            statistical_error=path.error(place, position.statistical),
            point=path.point(place),
            kind=kind,
            **found,
        )

    @property
    def _trial(self) -> float:
        return self.setup.budget * self.share * TRIAL_SHARE

    def _spacing(self, size: int, position: float) -> int:
        """About the τ, in sweeps, that the nearest trials had."""
        assert self.setup.simulator is not None
        runs = [run for run in self.runs[size] if run.origin != "mixed"]
        nearest = sorted(runs, key=lambda run: abs(run.position - position))[:3]
        tau = np.median([run.tau(self.interval.order) * run.spacing for run in nearest])
        return int(
            np.clip(round(1.5 * tau), 1, self.setup.simulator.simulation.schedule.max_spacing)
        )

    def _from_both_sides(
        self, title: str, rows: Sequence[tuple[int, float, int, float, int | None]]
    ) -> None:
        requests = [
            Request(
                size, position, samples, seconds, origin, (parent,), spacing, self.interval.order
            )
            for size, position, samples, seconds, spacing in rows
            for origin, parent in zip(_SIDES, self.parents(size), strict=True)
        ]
        self._run(title, requests)

    def _run(self, title: str, requests: Sequence[Request]) -> list[Run]:
        assert self.setup.simulator is not None
        runs = self.setup.simulator.run(title, requests, self.setup.workspace)
        for request, run in zip(requests, runs, strict=True):
            sweep, measuring = self.setup.simulator.prices(request.size, run.precise)
            self.spent += 0 if run.precise else run.count * (run.spacing * sweep + measuring)
            # A repeat has the same random numbers, and so is no new evidence.
            place = run.position, run.origin, run.precise
            own = self.runs[request.size]
            own[:] = [r for r in own if (r.position, r.origin, r.precise) != place] + [run]
        return runs
