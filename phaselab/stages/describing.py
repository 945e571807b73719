"""Say in a physicist's words what orders at some points of one phase."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from phaselab.interpretation.naming import MULTIPOLES
from phaselab.interpretation.notation import wave_vector_text
from phaselab.interpretation.order import OrderParameter
from phaselab.interpretation.peak_orders import orders_at_peak
from phaselab.interpretation.portrait import portrait_of
from phaselab.interpretation.reading import Method
from phaselab.interpretation.structures import Structure
from phaselab.order.findings import Sector, Survey
from phaselab.order.observation import Observation
from phaselab.order.textures import Texture
from phaselab.order.unbroken import are_rivals, dimensions
from phaselab.phases.comparing import LabelPoints
from phaselab.physics.crystallography import conventional
from phaselab.physics.reciprocal import name_of, periods
from phaselab.records import Phase, PhaseKind, PointResult, Regime
from phaselab.stages.collecting import Samples
from phaselab.symmetry.group import wave_key
from phaselab.thresholds import LEADING, RESOLVED, SHORT_RANGE, VISIBLE_CHANGE

# Secondary orders that a phase lists, from the lowest rank.
_MOST_TRIVIAL = 4
# Of each regime, the strings that are given at every point, and those of all regimes.
_MOST_FOLLOWED, _MOST_COLUMNS = 4, 12


def named_orders(
    sectors: Sequence[Sector], side: LabelPoints, method: Method
) -> list[OrderParameter]:
    """The order parameters of some of a label's sectors."""
    found, lead = [], side.lead
    peaked = (s for s in sectors if any(peak.is_of(s) for peak in lead.survey.peaks))
    for key in dict.fromkeys(sector.peak for sector in peaked):
        own = [sector for sector in sectors if sector.peak == key]
        orders = orders_at_peak(own, lead, side.points, method)
        found += [replace(order, name=_order_name(order, lead)) for order in orders]
    return found


def _order_name(order: OrderParameter, point: Observation) -> str:
    if order.waves is None:
        return order.name
    field, lattice = order.waves.field, point.symmetry.lattice
    if field.is_product or (field.site.is_triad and field.on_sites):
        return order.name
    if order.trivial and field.rank > 1:
        return field.name
    columns = order.waves.columns(0).reshape(field.slots, field.components, -1)
    q, mean = np.array(order.wave_vectors[0]), columns.mean(axis=0)
    is_uniform = not q.any() and field.slots * np.sum(np.abs(mean) ** 2) > LEADING * mean.shape[1]
    if field.kind == "scalar":
        assert lattice.cell is not None
        sites = np.array(field.motifs)
        places = lattice.cell.positions[sites[..., 0]] + sites[..., 1:] @ lattice.cell.vectors
        steps = places[:, 1] - places[:, 0]
        has_axis = np.abs(np.einsum("jd,ja,jb->dab", columns[:, 0], steps, steps)).max() > RESOLVED
        is_balanced = not q.any() and np.abs(mean).max() < RESOLVED
        return "bond nematic" if has_axis and is_balanced else "bond order"
    if field.kind != "multipole":
        return field.name
    if field.rank == 1:
        return "magnetisation" if is_uniform else "staggered moment"
    if field.rank == 2 and is_uniform:
        return "spin nematic" if point.symmetry.local is None else "nematic"
    plain = MULTIPOLES.get(field.rank, field.name)
    return ("" if is_uniform else "staggered ") + plain


def _name_without_order(lead: Observation) -> str:
    survey, symmetry = lead.survey, lead.symmetry
    if survey.strings:
        return "qubits"
    if symmetry.site.is_triad or symmetry.local is not None:
        return "isotropic"
    if lead.enough:
        return "paramagnet"
    texture = None if survey.example is None else Texture.of(survey.example, symmetry).name
    return texture or "no order seen"


def _phase_name(lead: Observation, orders: list[OrderParameter], found: Structure | None) -> str:
    """The structure's name, and those of any orders that it does not have."""
    survey = lead.survey
    if not survey.orders:
        return _name_without_order(lead)
    if _blurred_dipole(lead) is not None:
        return "unresolved magnetic order"
    names = [found.name] if found and survey.dipoles else []
    for sector in survey.orders:
        own = [o for o in orders if o.waves and o.waves.field == sector.field and not o.trivial]
        if not own:
            return " + ".join([*names, f"{sector.field.name} order without a formula"])
        if not (survey.dipoles and sector.field.rank == 1):
            is_modulated = sector.field.site.is_triad and sector.wave_vector.any()
            names += [
                ("modulated " if is_modulated else "") + o.name.replace("product", "order")
                for o in own
            ]
    return " + ".join(dict.fromkeys(names))


def _listed_sectors(survey: Survey, structure: Structure | None) -> list[Sector]:
    """Those that a phase gives formulas for: its orders, and the simplest that follow from them."""
    secondary = [sector for sector in survey.present if sector.trivial and sector.field.rank <= 2]
    # Cross products that alternate from bond to bond add up to no chirality.
    secondary = [s for s in secondary if not (s.field.antisymmetric and s.wave_vector.any())]
    secondary.sort(key=lambda sector: (sector.field.rank, sector.field.on_sites, -sector.moment))
    # Where snapshots lie on several stars, the structure is that of the first.
    is_single = structure is not None and structure.arms == 1
    own = [s for s in survey.orders if not (is_single and are_rivals(s, survey.orders[0]))]
    return [sector for sector in survey.present if sector in (*own, *secondary[:_MOST_TRIVIAL])]


def describe_phase(side: LabelPoints, structure: Structure | None, method: Method) -> Phase:
    """Everything about a phase but its label and size. `structure` is that of the side's lead."""
    lead, symmetry = side.lead, side.lead.symmetry
    survey, cell = lead.survey, symmetry.lattice.cell
    orders = named_orders(_listed_sectors(survey, structure), side, method)
    if structure and "Néel" in structure.name.split() and "skyrmion" not in structure.name:
        renamed = {"staggered moment": "Néel vector"}
        orders = [replace(order, name=renamed.get(order.name, order.name)) for order in orders]
    kind: PhaseKind = "disordered"
    if survey.orders:
        kind = "ordered" if any(sector.long_range for sector in survey.orders) else "quasi_ordered"
    drifting = [s for point in side.points for s in point.survey.orders if s.drifts]
    stars = {s.peak[1]: symmetry.star(s.wave_vector) for s in (*survey.orders, *drifting)}
    arms = [q for first, star in stars.items() for q in (first, *map(wave_key, star))]
    placed = [np.vstack(pair) for pair in stars.items()] if cell and cell.placed else []
    return Phase(
        label="",
        name=_phase_name(lead, orders, structure),
        points=len(side.points),
        symmetry=None if survey.strings else side.symmetry,
        order_parameters=tuple(sorted(orders, key=lambda order: order.trivial)),
        kind=kind,
        wave_vectors=tuple(dict.fromkeys(arms)),
        wave_vector_names=tuple(
            dict.fromkeys(filter(None, (name_of(cell, s[0]) for s in placed if cell)))
        ),
        conventional_wave_vectors=tuple(
            tuple(conventional(s, cell).tolist()) for s in placed if cell
        ),
        structure=structure,
        broken=survey.unbroken.broken,
        domains=survey.unbroken.domains,
        cell=periods(np.array(arms), symmetry.lattice.shape)
        if arms and cell and not drifting
        else None,
        notes=tuple(_notes(lead, len({s.peak for s in drifting}) > 1)),
        portrait=portrait_of(lead),
    )


def distinctly_named(phases: Sequence[Phase]) -> list[Phase]:
    """Add to equal names what tells their phases apart, or else their numbers."""
    marks = [
        [
            phase.structure and phase.structure.description,
            phase.wave_vectors and f"q = {wave_vector_text(phase.wave_vectors[0])}",
            "long-range" if phase.kind == "ordered" else "algebraic",
            phase.symmetry,
            phase.domains and ("one domain" if phase.domains == 1 else f"{phase.domains} domains"),
            f"phase {number}",
        ]
        for number, phase in enumerate(phases)
    ]
    found = []
    for phase, own in zip(phases, marks, strict=True):
        twins = [m for other, m in zip(phases, marks, strict=True) if other.name == phase.name]
        mark = next(m for k, m in enumerate(own) if m and [twin[k] for twin in twins].count(m) == 1)
        found.append(replace(phase, name=f"{phase.name} ({mark})") if len(twins) > 1 else phase)
    return found


def _blurred_dipole(lead: Observation) -> Sector | None:
    """A broad peak of the dipoles that is large enough to explain the multipoles that order."""
    orders = lead.survey.orders
    if not orders or not orders[0].field.on_sites or orders[0].field.rank == 1:
        return None
    largest = max(sector.moment for sector in orders if sector.field.on_sites)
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
        elif count := orders[0].minima:
            why = f"its angle fluctuates too much for {count} minima to hold it (η > 4/{count}²)"
        else:
            why = "a continuous symmetry cannot break in two dimensions at T > 0 (Mermin-Wagner)"
        notes.append(f"{what} spans this lattice but decays on a larger one: {why}.")
    if orders and (share := orders[0].held.mean()) < 1 / 2:
        notes.append(f"Only {share:.0%} of the snapshots have it. The others are in another state.")
    if drifts:
        notes.append("Its wave vector is not the same at all points, or in all snapshots.")
    if not lead.enough:
        notes.append(
            "There is too little evidence for this phase: its snapshots are too few, or too alike."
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
