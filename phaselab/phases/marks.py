"""What tells points apart where no symmetry does: the means of operators that the group keeps."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy.linalg import block_diag
from scipy.special import stdtrit

from phaselab.arrays import Bools, Floats
from phaselab.features.strings import Correlator, Strings, batch_means
from phaselab.interpretation import notation
from phaselab.interpretation.constraints import Constraint, same_constraints, signature
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.product_orders import motif_name, product_orders
from phaselab.interpretation.reading import Method
from phaselab.order.local import induced_means, sharp_charge, watched
from phaselab.order.observation import Observation
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import representation
from phaselab.thresholds import ROUNDING, SIGNIFICANCE, STANDARD_ERRORS, VISIBLE_CHANGE


class RegimeIndicators:
    """The invariant operators of some points, side by side.

    The columns are the entries of the `local.watched` fields and then the products that the SVM
    proposed, or for qubits the Pauli strings of these `ranks` (by default any) that lead somewhere.

    Attributes:
        rows: for each point, the columns' values in each snapshot or batch (samples, columns).
        leading: which columns (points, columns) are a point's largest and shortest operators,
            among the products or strings.
    """

    def __init__(self, points: Sequence[Observation], ranks: tuple[int, ...] = ()) -> None:
        self.points, self.strings = points, list[Correlator]()
        if shots := [point.survey.strings for point in points if point.survey.strings]:
            self._measure_strings(shots, ranks)
        else:
            self._measure_spins()

    def _measure_strings(self, shots: Sequence[Strings], ranks: tuple[int, ...]) -> None:
        leaders = [{c.name: c for c in own.leading(ranks)} for own in shots]
        self.strings = list({name: c for own in leaders for name, c in own.items()}.values())
        self.rows = batch_means(shots, self.strings)
        measured = [[own.measured(c) for c in self.strings] for own in shots]
        self.means = np.array([[c.mean for c in own] for own in measured])
        self.errors = np.array([[c.error for c in own] for own in measured])
        self.leading = np.array([[c.name in own for c in self.strings] for own in leaders], bool)

    def _measure_spins(self) -> None:
        surveys = [point.survey for point in self.points]
        self.rows = [_columns(point) for point in self.points]
        self.means = np.array([rows.mean(axis=0) for rows in self.rows])
        counts = np.array([survey.independent for survey in surveys])[:, None]
        self.errors = np.array([rows.std(axis=0) for rows in self.rows]) / np.sqrt(counts)
        self.leading = np.zeros(self.means.shape, dtype=bool)
        if products := len(surveys[0].invariants):
            self.leading[:, -products:] = [[p.is_own for p in own.invariants] for own in surveys]

    def changes(self, first: int, others: int | slice = slice(None)) -> Floats:
        """How much each column differs between points (…, columns), or 0 within chance."""
        gaps = np.abs(self.means[first] - self.means[others])
        fewest = min(point.survey.independent for point in self.points)
        needed = -stdtrit(fewest, SIGNIFICANCE / 2 / max(1, self.means.shape[1]))
        errors = np.hypot(self.errors[first], self.errors[others])
        return np.where(gaps > needed * errors + ROUNDING, gaps, 0.0)

    @cached_property
    def significant(self) -> Bools:
        """Which pairs (points, points) differ in some column."""
        return np.array([self.changes(k).any(axis=1) for k in range(len(self.points))])

    def invariant_rows(self, common: Symmetry) -> list[Floats]:
        """`rows` in an orthonormal basis of what a group keeps. They vanish at T = ∞."""
        if self.points[0].survey.local is None:
            return [rows if rows.shape[1] else np.zeros((len(rows), 1)) for rows in self.rows]
        bases = [
            representation(f, common).invariant / len(f.motifs) ** 0.5 for f in watched(common)
        ]
        basis = block_diag(*bases, np.eye(len(self.points[0].survey.invariants)))
        return [rows @ (basis if basis.size else np.zeros((len(basis), 1))) for rows in self.rows]

    def lacking(self) -> Bools:
        """Whether the second point surely has little of an operator that leads at the first, or
        has it with the other sign. Shape (points, points)."""
        sizes, margins = np.abs(self.means), STANDARD_ERRORS * self.errors
        found = np.zeros((len(sizes), len(sizes)), dtype=bool)
        for point, column in np.argwhere(self.leading):
            size, margin, mean = sizes[:, column], margins[:, column], self.means[:, column]
            is_opposite = (size > margin) & (mean * mean[point] < 0)
            found[point] |= is_opposite | (size + margin < VISIBLE_CHANGE * size[point])
        return found

    def conflicts(self) -> Bools:
        """Which pairs (points, points) are described in different ways, beyond chance.

        They are if their constraints or their topology differ, if one lacks what leads at the
        other, or if each is led by an operator that is smaller at the other, and does not lead
        there. An order brings its own constraints, so between ordered points only topology counts.
        """
        sizes, losing = np.abs(self.means), np.zeros(self.significant.shape, dtype=bool)
        for point in np.flatnonzero(self.leading.any(axis=1)).tolist():
            smaller = (self.changes(point) > 0) & (sizes < sizes[point])
            is_apart = ~np.any(self.leading & self.leading[point], axis=1)
            losing[point] = is_apart & np.any(smaller & self.leading[point], axis=1)
        lacking, unordered = self.lacking(), np.array([not p.survey.orders for p in self.points])
        led = (lacking | lacking.T | (losing & losing.T)) & unordered & unordered[:, None]
        return led | ((self.kinds[:, None] != self.kinds) & self.significant)

    @cached_property
    def kinds(self) -> np.ndarray:
        """For each point (points,), a number for its topology and constraints, or 0 without any."""
        known: list[tuple[bool, list[Floats]]] = [(False, [])]
        numbers = []
        for point in self.points:
            charged = sharp_charge(point.survey.local) is not None
            own = [] if charged or point.survey.orders else signature(point)
            alike = (
                k for k, (c, s) in enumerate(known) if c == charged and same_constraints(s, own)
            )
            numbers.append(next(alike, len(known)))
            if numbers[-1] == len(known):
                known.append((charged, own))
        return np.array(numbers)

    def correlators(self, column: int, points: Sequence[int], method: Method) -> list[Correlator]:
        """A column with its formula, at some points. There are none if the SVM gave no formula."""
        symmetry = self.points[0].symmetry
        names = [
            entry.text
            for field in watched(symmetry)
            for entry in notation.entry_formulas(field, symmetry.lattice)
        ]
        if column < len(names):
            name, series = names[column], [self.rows[k][:, column] for k in points]
        elif found := self._formula(column, points, method):
            name, series = found[0].text, found[1]
        else:
            return []
        counts = (self.points[k].survey.independent for k in points)
        return [
            Correlator(name, float(values.mean()), float(values.std() / np.sqrt(count)))
            for values, count in zip(series, counts, strict=True)
        ]

    def product(self, column: int, point: int, method: Method) -> Constraint | None:
        """One of the products, as what it is near at a point."""
        if not (found := self._formula(column, [point], method)):
            return None
        (order, (series,), norm), symmetry = found, self.points[point].symmetry
        proposal = self.points[point].survey.invariants[column - self.means.shape[1]].proposal
        value = float(series.mean())
        return Constraint(
            terms=order.terms,
            text=order.text,
            latex=order.latex,
            cluster=motif_name(proposal.field.motifs[proposal.motif], symmetry),
            value=value,
            mean_square=max(0.0, value**2 / self.means[point, column] ** 2 - value**2),
            uncorrelated=norm**2 / symmetry.site.components**order.rank,
        )

    def _formula(
        self, column: int, points: Sequence[int], method: Method
    ) -> tuple[OrderParameter, list[Floats], float] | None:
        """A product's formula where it is largest, its series at some points, and its norm."""
        peaks = [p.survey.invariants[column - self.means.shape[1]].peak for p in self.points]
        best = int(np.abs(self.means[:, column]).argmax())
        for order in product_orders(peaks[best], self.points[best].symmetry, method):
            assert order.waves is not None and order.moment is not None
            norm = order.magnitudes[1] / order.moment
            row = norm * np.array(order.waves.spin[0][0])
            return order, [peaks[k].signal.real @ row for k in points], norm
        return None


def _columns(point: Observation) -> Floats:
    survey, symmetry = point.survey, point.symmetry
    if survey.local is None:
        return np.zeros((survey.snapshots, 0))
    products = (product.means for product in survey.invariants)
    # Under a group that is only assumed, any mean may be induced.
    means = survey.local.means if symmetry.assumed else induced_means(survey.local, symmetry)
    return np.column_stack([means, *products])
