"""Compare the broken symmetries of two labels, which is what their verdict rests on."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import compress

import numpy as np

from phaselab.learning.training import Fit
from phaselab.learning.verdicts import Criteria, Difference, Verdict
from phaselab.order.findings import Sector
from phaselab.order.local import watched
from phaselab.order.observation import Observation
from phaselab.phases.marks import RegimeIndicators
from phaselab.phases.patterns import (
    is_among,
    missing,
    representative,
    same_pattern,
    shapes_differ,
    sort_into_phases,
)
from phaselab.symmetry.representation import representation

_LACKING = "One side has a string that the other lacks. A crossover can do that too."
_SHARED = "Different strings lead, but each side has some of the other's."


@dataclass(frozen=True, eq=False)
class LabelPoints:
    """One label: the points of its most common phase, and the one that shows it best.

    Attributes:
        everyone: all of its points.
        independent: the share of its samples that are independent.
    """

    points: Sequence[Observation]
    lead: Observation
    everyone: Sequence[Observation]
    independent: float

    @classmethod
    def of(cls, points: Sequence[Observation], one_phase: bool = False) -> "LabelPoints":
        members = list(points)
        if len(points) > 1 and not one_phase:
            phases = sort_into_phases(points)[0]
            members = list(compress(points, phases == np.bincount(phases).argmax()))
        share = np.mean([point.survey.independent / point.survey.snapshots for point in points])
        return cls(members, representative(members), points, float(share))

    @property
    def symmetry(self) -> str | None:
        """The unbroken spin group. Planar and Ising spins single out an axis, and get no name."""
        named = self.lead.symmetry.site.components == 3
        return self.lead.survey.unbroken.name if named else None


class Comparison:
    """Two labels. `distinct` says that they are already known to be two phases.

    `ranks` are those that the user chose, if any.
    """

    def __init__(
        self,
        first: LabelPoints,
        second: LabelPoints,
        distinct: bool = False,
        ranks: tuple[int, ...] = (),
    ) -> None:
        self.ranks = ranks
        self.sides, self.leads = (first, second), (first.lead, second.lead)
        self.differs = distinct or not same_pattern(*self.leads)

    @cached_property
    def marks(self) -> RegimeIndicators:
        return RegimeIndicators(self.leads, self.ranks)

    @cached_property
    def explaining(self) -> int | None:
        """The column of `marks` that differs most, if neither side has an order."""
        if self.differs or self.leads[0].survey.orders:
            return None
        changes = self.marks.changes(0, 1)
        return int(changes.round(6).argmax()) if changes.any() else None

    def only_in(self, side: int) -> list[Sector]:
        """What is present on one side and not on the other, be it trivial or not."""
        own, other = self.leads[side].survey, self.leads[1 - side].survey
        return [s for s in own.present if not is_among(s, other.present)] if self.differs else []

    def new_in(self, side: int) -> list[Sector]:
        """The orders that make one side another phase. Of different shapes, that is all of them."""
        own, other = self.leads[side].survey, self.leads[1 - side].survey
        if not self.differs:
            return []
        return missing(own, other) or ([] if missing(other, own) else own.orders)

    def difference(self, rank: int, holds: Callable[[Sector], bool]) -> Difference:
        """For features of this rank, which `holds` some sectors."""
        if self.leads[0].survey.strings and not self.differs:
            # A symmetry that protects a phase of qubits is not broken, but its strings differ.
            lacking, leading = bool(self.marks.lacking().any()), self.marks.leading
            is_shared = bool(leading.all(axis=0).any()) or not leading.any()
            return Difference(lacking, certain=lacking or is_shared, ordered=bool(leading.any()))
        differing = [sector for side in (0, 1) for sector in self.only_in(side) + self.new_in(side)]
        enough = all(lead.enough for lead in self.leads)
        if self.differs:
            certain = enough and (shapes_differ(*self.leads) or not self._in_doubt())
        else:
            certain = all(lead.certain for lead in self.leads) or self._share_their_doubts()
        return Difference(
            differs=self.differs,
            visible=any(map(holds, differing)),
            certain=certain,
            enough=enough,
            pure=all(len(side.points) == len(side.everyone) for side in self.sides),
            ordered=any(lead.survey.orders for lead in self.leads),
            induced=any(_induces(lead, rank) for lead in self.leads),
            explained=self.explaining is not None,
        )

    def _in_doubt(self) -> bool:
        """Whether every order that one side lacks might be there after all."""
        lacking = [
            (missing(a.survey, b.survey), b.survey) for a, b in (self.leads, self.leads[::-1])
        ]
        doubted = [
            is_among(sector, [s for s in other.sectors if s.state != "absent"])
            for sectors, other in lacking
            for sector in sectors
        ]
        return bool(doubted) and all(doubted)

    def _share_their_doubts(self) -> bool:
        """An order that is only just present on one side, and present on the other, is on both."""
        return all(lead.enough for lead in self.leads) and all(
            sector.state == "present" for lead in self.leads for sector in lead.survey.doubts()
        )

    def verdict_with_notes(
        self, fit: Fit, rank: int, holds: Callable[[Sector], bool], criteria: Criteria
    ) -> tuple[Verdict, list[str]]:
        """The verdict on a fit of the two labels in this order, and the notes that go with it."""
        first, second = (
            n * side.independent for n, side in zip(fit.tested, self.sides, strict=True)
        )
        solution, difference = fit.solution, self.difference(rank, holds)
        verdict, reason = criteria.verdict(
            abs(solution.rho), fit.accuracy, (first, second), difference
        )
        if self.leads[0].survey.strings and not self.differs:
            reason = (
                _LACKING if verdict == "transition" else reason if difference.certain else _SHARED
            )
        if solution.degenerate and difference.differs and verdict != "indistinguishable":
            reason = "The labels overlap too much for this ν, so C and ρ are noise. Raise svm.nu."
        notes = [reason] if reason else []
        if not solution.converged and verdict != "indistinguishable":
            notes.append("The solver stopped at its iteration limit, so ρ is approximate.")
        return verdict, notes


def _induces(point: Observation, rank: int) -> bool:
    """Whether a known Hamiltonian gives single sites a multipole of this rank or a lower one."""
    symmetry = point.symmetry
    fields = (field for field in watched(symmetry) if field.on_sites and field.rank <= rank)
    return not symmetry.assumed and any(representation(f, symmetry).invariant.size for f in fields)
