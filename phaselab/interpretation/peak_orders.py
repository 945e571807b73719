"""Learn the formula of the order at a peak of a structure factor.

The SVM separates the amplitudes at the peak from those beside it, where no order is. It is trained
on one set of spin components at a time. The interpreters read its C, averaged over the group.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phaselab.arrays import Complexes, Floats
from phaselab.features.fields import Field
from phaselab.features.waves import real_numbers
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.product_orders import product_orders
from phaselab.interpretation.reading import Basis, Method
from phaselab.interpretation.sector_formulas import factors, sector_order, spin_rows, support
from phaselab.interpretation.separation import Direction
from phaselab.order.findings import Sector, have_peak, spin_footprint
from phaselab.order.observation import Observation
from phaselab.order.presence import FLOOR, squared_lengths
from phaselab.symmetry.representation import representation, star_of
from phaselab.tensors.harmonics import cartesian
from phaselab.tensors.sectors import sector as tensor_sector
from phaselab.tensors.symmetric import antisymmetric_basis
from phaselab.thresholds import NAMED, RESOLVED, SAME_DIRECTION, SHORT_RANGE, UNBROKEN

_MOST_SAMPLES = 400


def orders_at_peak(
    sectors: Sequence[Sector], lead: Observation, points: Sequence[Observation], method: Method
) -> list[OrderParameter]:
    """The order parameters of some of `lead`'s sectors at one peak, learned from all `points`."""
    first = sectors[0]
    if first.field.is_product:
        # Other points may have it in another domain, and one point's snapshots are enough.
        peaks = [peak for peak in lead.survey.peaks if peak.is_of(first)]
        alike = [sector for sector in lead.survey.sectors if sector.peak == first.peak]
        orders = [
            _as_tested(order, sector, sector.ratio)
            for peak, sector in zip(peaks, alike, strict=False)
            if sector in sectors
            for order in product_orders(peak, lead.symmetry, method)
        ]
    else:
        alike_points = (point for point in points if point.symmetry is lead.symmetry)
        peaks = [peak for point in alike_points for peak in point.survey.peaks if peak.is_of(first)]
        # The strongest come first, so that the formula does not depend on the order of the points.
        peaks.sort(key=lambda peak: -float(np.mean(np.abs(peak.signal) ** 2)))
        held = [(peak, have_peak(squared_lengths(peak.signal))) for peak in peaks]
        signal = np.concatenate([peak.signal[rows] for peak, rows in held])[:_MOST_SAMPLES]
        noise = np.concatenate([peak.noise[rows] for peak, rows in held])[:_MOST_SAMPLES]
        orders = [
            order
            for alike in _by_components([s for s in lead.survey.present if s.peak == first.peak])
            if any(sector in sectors for sector in alike)
            for sector, order in _Reader(
                alike, signal.astype(complex), noise.astype(complex), lead
            ).orders(method)
            if sector in sectors
        ]
    orders.sort(key=lambda order: (order.trivial, -(order.moment or 0)))
    # Each was learned by itself, so its weight is the one that a common C would give it.
    weights = np.array([order.moment or 0 for order in orders]) ** 2
    return [
        replace(order, weight=weight, weight_error=weight * order.weight_error / order.weight)
        for order, weight in zip(
            orders, (weights / weights.max(initial=FLOOR)).tolist(), strict=True
        )
    ]


def _as_tested(order: OrderParameter, sector: Sector, ratio: float) -> OrderParameter:
    return replace(
        order, correlation_ratio=1 - 1 / ratio, long_range=sector.long_range, trivial=sector.trivial
    )


def _by_components(sectors: Sequence[Sector]) -> list[list[Sector]]:
    groups: list[tuple[Floats, list[Sector]]] = []
    for sector in sectors:
        own = support(spin_footprint(sector.spaces[:1], sector.field.components))
        alike = (g for known, g in groups if np.sum((known - own) ** 2) < SAME_DIRECTION)
        if (group := next(alike, None)) is None:
            groups.append((own, group := []))
        group.append(sector)
    return [group for _, group in groups]


class _Reader:
    """Reads the orders of some `sectors` that have the same spin components, off one C.

    C is traced over those components, unless a sector ties them to the sites or to the wave's
    phase. They are then coordinates, as the slots are.
    """

    def __init__(
        self, sectors: list[Sector], signal: Complexes, noise: Complexes, lead: Observation
    ) -> None:
        self.sectors, self.symmetry, self.field = sectors, lead.symmetry, sectors[0].field
        self.action = representation(self.field, self.symmetry)
        self.star = star_of(sectors[0].wave_vector, self.symmetry)
        self.spaces = np.hstack([sector.spaces[0] for sector in sectors])
        kept = support(spin_footprint(self.spaces[None], self.field.components), NAMED)
        only = np.kron(np.diag(self._nearest_shell()), kept)
        self.whole, self.signal, self.noise = signal, signal @ only, noise @ only
        # A free rotation turns a Néel vector into the moment that cants it. Those stay two orders.
        is_free = real_numbers(self.star.arms[0]) == 1 and self.action.is_continuous(self.spaces)
        is_tied = any(factors(s.spaces[0], self.field) is None for s in sectors) and not is_free
        self.is_tied = is_tied and not self.field.site.is_triad
        self.printed, self.scales = _printed_basis(self.field)
        if self.is_tied:
            self.printed, self.scales = np.eye(self.field.size), np.ones(self.field.size)

    def _nearest_shell(self) -> Floats:
        """1 on the first set of equivalent bonds (slots,) with much of the order. Any would do."""
        if self.field.on_sites:
            return np.ones(self.field.slots)
        shells = self.action.targets.min(axis=0)
        weights = np.bincount(shells, np.sum(np.abs(self.spaces.reshape(len(shells), -1)) ** 2, 1))
        return 1.0 * (shells == np.argmax(weights > UNBROKEN * weights.max()))

    def orders(self, method: Method) -> list[tuple[Sector, OrderParameter]]:
        little, count = self.star.little, self.printed.shape[1]
        moves = self.action.permutations(little, np.tile(self.star.arms[0], (len(little), 1)))
        written: dict[str, Sector] = {}

        def amplitudes(rows: Floats) -> Complexes:
            real, imaginary = np.split(rows, 2, axis=1)
            return (real + 1j * imaginary).reshape(len(rows), count, -1)

        def averaged(matrix: Complexes) -> Complexes:
            if self.is_tied:
                return self.action.average(matrix, self.star)
            turned = self.printed @ moves
            return np.mean(turned @ matrix @ turned.conj().swapaxes(1, 2), axis=0)

        def write(direction: Direction) -> OrderParameter | None:
            """The directions of one irreducible object all give that object, which counts once."""
            sector, order = self._order_of(direction)
            if order is None or order.text in written:
                return None
            written[order.text] = sector
            return order

        finest = 16 if self.field.site.is_triad else 4
        basis = Basis(amplitudes, self.scales, write, averaged, finest, is_tested=True)
        noise, signal = (np.hstack([side.real, side.imag]) for side in (self.noise, self.signal))
        found = method.read_peak(noise, signal, basis)
        return [(written.get(order.text, self.sectors[0]), order) for order in found]

    def _order_of(self, direction: Direction) -> tuple[Sector, OrderParameter | None]:
        """The sector that has most of a direction, and its order unless that has no peak."""
        angles = 0 * self.scales if direction.angles is None else np.radians(direction.angles)
        vector = self.printed.T @ (direction.coordinates * np.exp(-1j * angles) / self.scales)
        columns = vector[:, None] / np.linalg.norm(vector)
        if not self.is_tied:
            # The learned direction says which slots; the sectors' own columns say which components.
            parts = np.tensordot(
                columns.T.conj(), self.spaces.reshape(len(vector), self.field.components, -1), 1
            )[0]
            columns = np.kron(columns, spin_rows(support((parts @ parts.conj().T).real)).T)
        if not (self.field.site.is_triad and self.field.on_sites):
            weights, vectors = np.linalg.eigh(
                self.action.average(columns @ columns.conj().T, self.star)
            )
            columns = vectors[:, weights > weights.max() / 2]
        shares = [
            np.linalg.norm(columns.conj().T @ s.spaces[0]) ** 2 / s.spaces.shape[2]
            for s in self.sectors
        ]
        sector = self.sectors[int(np.argmax(shares))]
        power, beside = (_power(side, columns) for side in (self.signal, self.noise))
        ratio, share = (
            power / (beside + FLOOR),
            power / (_power(self.whole, sector.spaces[0]) + FLOOR),
        )
        if power <= FLOOR or max(shares) < (SAME_DIRECTION if ratio < SHORT_RANGE else RESOLVED):
            return sector, None
        order = sector_order(columns, direction, sector, self.action)
        size = sector.moment * float(np.sqrt(share))
        order = replace(order, moment=size, magnitudes=(0.0, size * order.magnitudes[1]))
        return sector, _as_tested(order, sector, sector.ratio if share > SAME_DIRECTION else ratio)


def _power(amplitudes: Complexes, columns: Complexes) -> float:
    """Of amplitudes (samples, size) in some orthonormal columns (size, count)."""
    return float(np.mean(np.sum(np.abs(amplitudes @ columns.conj()) ** 2, axis=1)))


def _printed_basis(field: Field) -> tuple[Floats, Floats]:
    """The slots in the printed basis (printed, slots), and what a unit of each stands for."""
    if not (field.site.is_triad and field.on_sites and field.momentum):
        return np.eye(field.slots), np.ones(field.slots)
    tensors = np.array(field.colours) @ cartesian(field.momentum)
    if field.antisymmetric:
        tensors = tensors @ antisymmetric_basis(3, 3).reshape(3, 9) * 3**0.5
    basis = tensor_sector(
        "vector_chirality" if field.antisymmetric else "multipole", 3, field.rank
    ).colour_basis
    sites = len(field.motifs)
    return np.kron(np.eye(sites), basis @ tensors.T), np.tile(basis.max(axis=1), sites)
