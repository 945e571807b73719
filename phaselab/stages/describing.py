"""Say in a physicist's words what orders at some points of one phase."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from math import lcm, prod

import numpy as np

from phaselab.interpretation.notation import wave_vector_text
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.peak_orders import orders_at_peak
from phaselab.interpretation.phase_names import name_of_peak
from phaselab.interpretation.reading import Method
from phaselab.order.families import families, usual_fields
from phaselab.order.findings import Sector
from phaselab.order.observation import Observation, is_held
from phaselab.order.portrait import portrait_of
from phaselab.order.unbroken import dimensions
from phaselab.phases.comparing import Side
from phaselab.physics.clusters import Layout
from phaselab.physics.motifs import Motif
from phaselab.physics.paulis import LONGEST, PAIR_REACH, qubit_grid
from phaselab.physics.reciprocal import name_of
from phaselab.physics.sites import QUBIT
from phaselab.records import Phase, PhaseKind, PointResult, Regime
from phaselab.simulation.valleys import VALLEYS
from phaselab.stages.collecting import Samples
from phaselab.symmetry.group import Symmetry, wave_key
from phaselab.thresholds import SHORT_RANGE, VISIBLE_CHANGE

# Secondary orders that a phase lists, from the lowest rank.
_MOST_TRIVIAL = 4
_MOST_NAMED_POINTS = 3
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


def assumptions(points: Sequence[Samples]) -> tuple[str, ...]:
    """What a reader must know where the group that was used may not be the Hamiltonian's."""
    observed = [point.observation for point in points if point.observation]
    if not observed:
        return ()
    symmetry, notes = observed[0].symmetry, []
    if shots := [point.strings for point in points if point.strings]:
        reach = min(point.reach for point in shots)
        notes.append(
            "A boundary between regimes of strings may be a crossover. With these shots, a mean of "
            f"½ shows in strings of up to {reach} qubits."
        )
        if len(symmetry.spin.pieces) == 1 and not symmetry.spin.dimension:
            notes.append(
                "No symmetry of the qubits' axes was tested. State one with data.symmetry."
            )
    if frozen := [point.name for point in points if VALLEYS in point.diagnostics]:
        notes.append(
            f"At {listed(frozen)}, the spins freeze in one of several arrangements. Samples are "
            "from the slow coolings that ended lowest in energy, and errors include their scatter."
        )
    orders = [sector for point in observed for sector in point.survey.orders]
    if any(len(sector.cousins) for sector in orders):
        notes.append(
            "The box has less symmetry than the Hamiltonian, so what its shape allows counts as "
            "induced. A bond nematic, for one, shows only where the sides are equal."
        )
    if skipped := [p.name for p in points if p.has_products and p.has_inexact_order]:
        notes.append(
            f"At {listed(skipped)}, no products were searched beneath the order, since edges, "
            "vacancies or a wave that misfits the box disturb its symmetry."
        )
    if symmetry.lattice.cell is None:
        notes.append(
            "The sites have no known places, so only q = 0 was searched. Set data.shape if they do."
        )
    if not symmetry.assumed:
        return tuple(notes)
    if any(not sector.wave_vector.any() for sector in orders):
        notes.append(
            "No symmetry was stated, so order at q = 0 counts as spontaneous. It may be induced by "
            "a field or an anisotropy. Say what the Hamiltonian has with data.symmetry: in a field "
            + (
                "along z it is data.symmetry=O2."
                if symmetry.site.components == 3
                else "it is data.symmetry=none."
            )
        )
    if orders and symmetry.lattice.cell and dimensions(symmetry) < 3 and symmetry.spin.dimension:
        notes.append(
            "If the spins have a continuous symmetry, their order is only quasi-long-range here."
        )
    return tuple(notes)


def what_was_searched(symmetry: Symmetry, own: tuple[Motif, ...] | None) -> str:
    """`own` are the motifs of the user's cluster, or None if no products were searched."""
    fields, lattice = usual_fields(symmetry), symmetry.lattice
    ranks = sorted({field.rank for field in fields if field.kind == "multipole"})
    parts = [f"site multipoles of rank {', '.join(map(str, ranks))}"]
    parts += [field.name for field in fields if field.kind != "multipole"]
    if own is not None and (products := families(symmetry, own)):
        sizes: dict[str, list[str]] = {}
        for family in products:
            sizes.setdefault(family.kind, []).append(str(family.size))
        parts.append(
            "products on "
            + ", ".join(f"{'/'.join(own)} {kind}" for kind, own in sizes.items())
            + ", if they span under half of the lattice" * (not all(f.is_whole for f in products))
        )
    where = f"all {np.prod(lattice.shape):,} wave vectors" if lattice.cell else "q = 0"
    text = f"{'; '.join(parts)}; at {where}"
    if symmetry.site != QUBIT:
        return text
    grid = qubit_grid(lattice.shape, lattice.basis)
    longest, size = min(LONGEST[len(grid)], prod(grid)), " × ".join(map(str, grid))
    if len(grid) == 1:
        return f"{text}; and all Pauli strings within {longest} qubits, on an open chain of {size}"
    return (
        f"{text}; and connected Pauli strings of up to {longest} qubits, and pairs up to "
        f"{PAIR_REACH} apart, on an open grid of {size}"
    )


def unread_peaks(points: Sequence[Samples]) -> tuple[str, ...]:
    """A warning where a product has a peak, and the SVM gave nothing to test."""
    unread = {p.name: p.observation.survey.unread for p in points if p.observation}
    if not (names := [name for name, peaks in unread.items() if peaks]):
        return ()
    return (
        f"At {listed(names)}, {unread[names[0]][0]} has a peak, but the SVM proposed no operator "
        "for it. So an order cannot be ruled out. Try another backend, kernel or svm.nu.",
    )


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


def missed_orders(
    points: Sequence[Samples], layout: Layout, ranks: Sequence[int]
) -> tuple[str, ...]:
    """A warning for each order that the user's own cluster and ranks do not hold."""
    missed: dict[tuple[str, int, str], list[str]] = {}
    for point in points:
        for string in point.strings.leading()[:1] if point.strings and ranks else ():
            if string.rank not in ranks:
                missed.setdefault((string.name, string.rank, "q = 0"), []).append(point.name)
        for sector in point.observation.survey.orders if point.observation else ():
            rank = sector.field.rank
            if layout.cluster.is_searched:
                held = not ranks or rank in ranks
            else:
                held = any(
                    is_held(sector, layout, n) for n in ranks if n == rank or layout.site.is_triad
                )
            if not held:
                place = (
                    "a drifting q"
                    if sector.drifts
                    else f"q = {wave_vector_text(sector.wave_vector)}"
                )
                names = missed.setdefault((sector.field.name, rank, place), [])
                names += [point.name] * (point.name not in names)
    return tuple(
        f"cluster.kind={layout.cluster.kind} with kernel.rank={','.join(map(str, ranks))} "
        "misses the "
        f"{quantity} order of rank {rank} at {place}, which has a peak at {listed(names)}. "
        "Use cluster.kind=auto kernel.rank=auto."
        for (quantity, rank, place), names in missed.items()
    )


def listed(names: Sequence[str]) -> str:
    """The first few of some points' names."""
    more = len(names) - _MOST_NAMED_POINTS
    return "; ".join(names[:_MOST_NAMED_POINTS]) + f" and {more} more" * (more > 0)
