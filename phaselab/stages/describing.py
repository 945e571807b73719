"""Say in a physicist's words what orders at some points of one phase."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import lcm

import numpy as np

from phaselab.interpretation.notation import wave_vector_text
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.peak_orders import orders_at_peak
from phaselab.interpretation.phase_names import name_of_peak
from phaselab.interpretation.reading import Method
from phaselab.order.findings import Sector
from phaselab.order.observation import Observation
from phaselab.order.portrait import portrait_of
from phaselab.order.unbroken import dimensions
from phaselab.phases.comparing import Side
from phaselab.physics.reciprocal import name_of
from phaselab.records import Phase, PhaseKind, PointResult, Regime
from phaselab.stages.collecting import Samples
from phaselab.symmetry.group import wave_key
from phaselab.thresholds import SHORT_RANGE, VISIBLE_CHANGE

# Secondary orders that a phase lists, from the lowest rank.
_MOST_TRIVIAL = 4
# Of each regime, the strings that are given at every point, and those of all regimes.
_MOST_FOLLOWED, _MOST_COLUMNS = 4, 12


def named_orders(
    sectors: Sequence[Sector], side: Side, method: Method
) -> tuple[list[OrderParameter], list[str]]:
    """The order parameters of some of a label's sectors, and the names of those not trivial."""
    found, names, lead = [], [], side.lead
    peaked = (s for s in sectors if any(peak.is_of(s) for peak in lead.survey.peaks))
    for key in dict.fromkeys(sector.peak for sector in peaked):
        own = [sector for sector in sectors if sector.peak == key]
        orders = orders_at_peak(own, lead, side.points, method)
        new = [sector for sector in own if not sector.trivial]
        name = f"{own[0].field.name} order without a formula"
        if orders:
            name = name_of_peak(new or own, [o for o in orders if not o.trivial] or orders, lead)
        found += [replace(o, name=_order_name(o, name if new else None)) for o in orders]
        if new:
            names.append(name)
    return found, list(dict.fromkeys(names))


def _order_name(order: OrderParameter, peak: str | None) -> str:
    if order.waves is None:
        return order.name
    field = order.waves.field
    if field.is_product or (field.site.is_triad and field.on_sites):
        return order.name
    if field.rank > 1:
        return peak if peak and not order.trivial else field.name
    if not np.any(order.wave_vectors) and _is_uniform(order):
        return "magnetisation"
    if peak is None or "ferromagnet" in peak.split():
        return "staggered moment"
    return "Néel vector" if "Néel" in peak else peak


def _is_uniform(order: OrderParameter) -> bool:
    assert order.waves is not None
    real, imaginary = np.array(order.waves.slots[0])
    return bool(abs(np.sum(real + 1j * imaginary)) ** 2 > 0.9 * len(real))


def describe_phase(side: Side, method: Method) -> Phase:
    """Everything about a phase but its label and size."""
    lead, symmetry = side.lead, side.lead.symmetry
    survey = lead.survey
    echoes = [sector for sector in survey.present if sector.trivial and sector.field.rank <= 2]
    # Cross products that alternate from bond to bond add up to no chirality.
    echoes = [s for s in echoes if not (s.field.antisymmetric and s.wave_vector.any())]
    echoes.sort(key=lambda sector: (sector.field.rank, sector.field.on_sites, -sector.moment))
    shown = [s for s in survey.present if s.is_order or s in echoes[:_MOST_TRIVIAL]]
    orders, names = named_orders(shown, side, method)
    if _blurred_dipole(lead) is not None:
        names = ["unresolved magnetic order"]
    kind: PhaseKind = "disordered"
    if survey.orders:
        kind = "ordered" if any(sector.long_range for sector in survey.orders) else "quasi_ordered"
    plain = "paramagnet" if not symmetry.site.is_triad and symmetry.local is None else "isotropic"
    drifting = [s for point in side.points for s in point.survey.orders if s.drifts]
    stars = {s.peak[1]: symmetry.star(s.wave_vector) for s in (*survey.orders, *drifting)}
    cell = symmetry.lattice.cell
    points = [name_of(cell, np.array(q)) for q in stars] if cell and cell.placed else []
    return Phase(
        label="",
        name=" + ".join(names) or ("qubits" if survey.strings else plain),
        points=len(side.points),
        symmetry=None if survey.strings else side.symmetry,
        order_parameters=tuple(sorted(orders, key=lambda order: order.trivial)),
        kind=kind,
        wave_vectors=tuple(
            dict.fromkeys(q for first, star in stars.items() for q in (first, *map(wave_key, star)))
        ),
        wave_vector_names=tuple(dict.fromkeys(filter(None, points))),
        broken=survey.unbroken.broken,
        domains=survey.unbroken.domains,
        cell=_magnetic_cell(survey.orders) if survey.orders and cell and not drifting else None,
        notes=tuple(_notes(lead, len({s.peak for s in drifting}) > 1)),
        portrait=portrait_of(lead),
    )


def _magnetic_cell(orders: Sequence[Sector]) -> tuple[int, ...]:
    """The smallest block of cells that every domain repeats."""
    arms = np.concatenate([sector.arms for sector in orders])
    return tuple(
        lcm(*(Fraction(q).limit_denominator(1000).denominator for q in axis)) for axis in arms.T
    )


def _blurred_dipole(lead: Observation) -> Sector | None:
    """A broad peak of the dipoles that is large enough to explain the multipoles that order."""
    orders = lead.survey.orders
    if not orders or not all(s.field.on_sites and s.field.rank > 1 for s in orders):
        return None
    largest = max(sector.moment for sector in orders)
    peaks = (s for s in lead.survey.sectors if s.field.rank == 1 and s.ratio > SHORT_RANGE)
    return next((sector for sector in peaks if sector.moment > largest), None)


def _notes(lead: Observation, drifts: bool) -> list[str]:
    orders, symmetry, notes = lead.survey.orders, lead.symmetry, []
    if quasi := [sector for sector in orders if not sector.long_range]:
        what = (
            "The order"
            if len(quasi) == len(orders)
            else "The part of the order that turns continuously"
        )
        if dimensions(symmetry) < 2:
            why = "a chain with short-range couplings has no long-range order at T > 0"
        else:
            why = "a continuous symmetry cannot break in two dimensions at T > 0 (Mermin-Wagner)"
        notes.append(f"{what} spans this lattice but decays on a larger one: {why}.")
    if drifts:
        notes.append("Its wave vector drifts from point to point.")
    if not lead.enough:
        notes.append(
            "There is too little evidence for this phase: its snapshots are nearly all alike."
        )
    elif orders and not lead.certain:
        notes.append(
            "Its order is within its error of the threshold at every point. Confirm it with more "
            "independent snapshots, or on a larger lattice."
        )
    if (dipole := _blurred_dipole(lead)) is not None:
        notes.append(
            f"The dipoles carry more than these multipoles, near q = "
            f"{wave_vector_text(dipole.wave_vector)}, but their peak is not sharp. So the order is "
            "probably theirs, with defects that slower cooling would remove."
        )
    return notes


def with_correlators(
    points: Sequence[PointResult], samples: Sequence[Samples], regimes: Sequence[Regime]
) -> tuple[PointResult, ...]:
    """Give every point of qubits the same strings: the visible ones of each regime, or point."""
    shots = [sample.strings for sample in samples if sample.strings]
    if not shots:
        return tuple(points)
    lists = [regime.correlators for regime in regimes] or [point.found for point in shots]
    largest = [sorted(own, key=lambda c: -c.least)[:_MOST_FOLLOWED] for own in lists]
    wanted = [c for point in shots for c in point.leading()[:1]]
    wanted += [c for own in largest for c in own if c is own[0] or c.least > VISIBLE_CHANGE]
    columns = list({c.name: c for c in wanted}.values())[:_MOST_COLUMNS]
    return tuple(
        replace(point, correlators=tuple(map(own.measured, columns)))
        for point, own in zip(points, shots, strict=True)
    )
