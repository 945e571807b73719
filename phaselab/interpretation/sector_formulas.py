"""Write an irreducible order as one formula, in a basis that no seed changes."""

import unicodedata
from dataclasses import replace
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from phaselab.arrays import Complexes, Floats
from phaselab.features.fields import Field
from phaselab.features.waves import Waves, as_rows, one_of_each_pair
from phaselab.interpretation import notation
from phaselab.interpretation.formulas import Formula, linear_combination
from phaselab.interpretation.naming import describe, from_direction
from phaselab.interpretation.order import Domain, OrderParameter, index_name
from phaselab.interpretation.separation import Direction, polar
from phaselab.order.findings import Sector, span, spin_footprint
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.lattice import Lattice
from phaselab.physics.reciprocal import directions
from phaselab.symmetry.group import wave_key
from phaselab.symmetry.representation import Representation, star_of
from phaselab.thresholds import ALIGNED, NAMED, NEGLIGIBLE, RESOLVED, ROUNDING, UNBROKEN

# Longer sums of spin components are written with local axes.
_MOST_SPELLED_OUT = 4
_LOCAL_AXES = {1: "z", 2: "xy", 3: "uvw"}


class _Row(NamedTuple):
    """The coefficients sizes · exp(i angles) of one component of an order, each (terms,)."""

    sizes: Floats
    angles: Floats
    exact: bool


def support(matrix: Any, share: float = UNBROKEN) -> Any:
    """The projector on the directions with this share of a Hermitian matrix's largest weight."""
    values, vectors = np.linalg.eigh(matrix)
    kept = vectors[:, values > share * values.max()]
    return kept @ kept.conj().T


def factors(columns: Complexes, field: Field) -> tuple[Complexes, Floats] | None:
    """Projectors on the slots and on the components, if columns (size, count) span a product."""
    by_slot = columns.reshape(field.slots, -1)
    slots = support(by_slot @ by_slot.conj().T, NAMED)
    spin = support(spin_footprint(columns[None], field.components), NAMED)
    is_product = round(np.trace(slots).real * np.trace(spin)) == columns.shape[1]
    return (slots, spin) if is_product else None


def _basis(projector: Floats | Complexes) -> Complexes:
    """Orthogonal rows (count, n) that project on a subspace, each with a first large entry of 1."""
    rows, rest = [], projector + 0j
    for _ in range(round(np.trace(projector).real)):
        first = np.argmax(rest.diagonal().real > UNBROKEN * rest.diagonal().real.max())
        rows.append(rest[first] / rest[first, first])
        rest = rest - np.outer(rest[:, first], rows[-1])
    return np.array(rows)


def spin_rows(projector: Floats) -> Floats:
    """Orthonormal rows (count, m) for a projector, along the components' own axes where it can."""
    if np.abs(projector - np.diag(projector.diagonal().round())).max() < NEGLIGIBLE:
        return np.eye(len(projector))[projector.diagonal() > 0.5]
    rows = _basis(projector).real
    rows *= np.abs(rows) > NAMED
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _rounded(projector: Complexes, direction: Direction) -> list[_Row]:
    """Its `_basis`. What symmetry does not fix gets one decimal, which loses no visible weight."""
    found, is_fixed = [], direction.uncertainty < ROUNDING
    for row in _basis(projector):
        sizes, angles = polar(row * (np.abs(row) > NEGLIGIBLE))
        simple = np.round(12 * sizes) / 12
        is_simple = np.abs(sizes - simple).max() < RESOLVED
        sizes = simple if is_simple else sizes.round(3 if is_fixed else 1)
        radians = np.radians(angles if is_fixed else 5 * (angles / 5).round())
        exact = bool(is_simple or np.all(sizes == sizes.round()))
        found.append(_Row(*polar((sizes + 0j) * np.exp(1j * radians)), exact))
    return found


def sector_order(
    columns: Complexes, direction: Direction, sector: Sector, action: Representation
) -> OrderParameter:
    """The order that orthonormal columns (size, count) span at the first arm of a sector.

    They were learned as `direction`. `magnitudes[1]` is the formula's size for a moment of 1.
    """
    field, symmetry, lattice = action.field, action.symmetry, action.symmetry.lattice
    if symmetry.assumed and (seen := sector.seen_axes) and (parts := factors(columns, field)):
        columns = np.kron(_orthonormal(parts[0]).T.conj(), np.eye(3)[:, [a in seen for a in "xyz"]])
    star = star_of(sector.wave_vector, symmetry)
    pairs = one_of_each_pair(star.arms)
    # Snapshots that are all in one domain are described in that one.
    counts = np.bincount(sector.powers[:, pairs].argmax(axis=1))
    arms = np.roll(pairs, -int(counts.argmax()) * (counts.max() > ALIGNED * counts.sum()))
    each, places = action.pulls(star)[arms].conj().swapaxes(1, 2) @ columns, star.arms[arms]
    orders = [_at_arm(*one, direction, field, lattice) for one in zip(each, places, strict=True)]
    rows = (_orthonormal(own @ own.conj().T).conj() for own in each)
    operators = tuple(as_rows(np.vstack([own.real, own.imag])) for own in rows)
    waves = Waves(field, lattice.shape, lattice.periodic, as_rows(places), operators=operators)
    spin = span(each[0].T, field.components)
    is_named = field.spin_momentum == 1 or len(spin) < 2 * field.spin_momentum + 1
    used = is_named & (np.sum(spin**2, axis=0) > NAMED)
    keys = [wave_key(q) for q in (*places, *symmetry.star(places[0]))]
    order = replace(
        orders[0],
        wave_vectors=(keys[0], *(key for key in keys[len(arms) :] if key != keys[0])),
        components=tuple(filter(None, compress(notation.component_names(field), used))),
        domains=tuple(Domain(key, one.text) for key, one in zip(keys, orders, strict=False)),
        waves=waves,
    )
    if not waves.is_site_average:
        return order
    plain = describe(order, Layout(field.site, field.site.colours, Cluster(), (1,)))
    # A traceless tensor has a scale of its own.
    aligned = np.eye(3)[None, None, -len(field.site.colours) :]
    scale = plain.magnitude(aligned)[0] / np.linalg.norm(
        replace(waves, shape=(1,) * len(waves.shape)).amplitudes(aligned)
    )
    return replace(plain, magnitudes=(0.0, float(scale)))


def _orthonormal(projector: Floats | Complexes) -> Complexes:
    rows = _basis(projector)
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _at_arm(
    columns: Complexes, q: Floats, direction: Direction, field: Field, lattice: Lattice
) -> OrderParameter:
    """The formula and the terms of the columns (size, count) at one wave vector (axes,)."""
    slots, parts = notation.slot_formulas(field, lattice), factors(columns, field)
    if field.site.is_triad and field.on_sites:
        order = _of_triads(direction, field, slots)
    elif parts and not (field.rank == 1 and round(np.trace(parts[1])) == 1):
        rows, spin = _rounded(parts[0], direction), spin_rows(parts[1])
        formulas = [notation.in_components(field, *row[:2], slots, spin, row.exact) for row in rows]
        order = _of_rows(rows, formulas, slots, field, field.kind, direction)
    else:
        entries, projector = notation.entry_formulas(field, lattice), columns @ columns.conj().T
        if field.rank == 1 and field.size == 3 and not parts:
            entries, projector = _in_frame_of_wave(entries, projector, q, lattice)
        rows = _rounded(projector, direction)
        formulas = [notation.summed(*row[:2], entries, row.exact) for row in rows]
        order = _of_rows(rows, formulas, entries, field, "component", direction)
        if field.rank == 1 and (local := _in_local_axes(rows, field)):
            (text, latex), size = notation.as_tuple(local[0]), float(field.slots)
            order = replace(order, text=text, latex=latex, where=local[1], magnitudes=(0.0, size))
    text, latex = notation.at_wave_vector(Formula(order.text, order.latex), q)
    return replace(order, text=text, latex=latex)


def _of_rows(
    rows: list[_Row],
    formulas: list[Formula],
    terms: list[Formula],
    field: Field,
    kind: Any,
    direction: Direction,
) -> OrderParameter:
    """The order whose components are these `formulas`, each a row's sum of the `terms`."""
    (sizes, angles, _), keys = rows[0], (colours := tuple(term.text for term in terms))
    if kind == "multipole":
        keys = tuple(index_name((k,) * field.rank, colours) for k in range(len(colours)))
    text, latex = notation.as_tuple(formulas)
    order = OrderParameter(
        terms={key: float(value) for key, value in zip(keys, sizes, strict=True) if value},
        angles={key: float(a) for key, a in zip(keys, angles, strict=True) if a} or None,
        colours=colours,
        rank=field.rank,
        kind=kind,
        name=field.name,
        text=text,
        latex=latex,
        magnitudes=(0.0, _size(sizes, field)),
        **direction.precision,
    )
    return replace(order, exact=all(row.exact for row in rows))


def _size(coefficients: Floats, field: Field) -> float:
    """Of a formula, for a moment of 1. A uniform multipole is written for one site."""
    is_mean = field.kind == "multipole" and field.rank > 1 and np.all(coefficients == 1)
    return 1.0 if is_mean else float(np.linalg.norm(coefficients)) * len(field.motifs) ** 0.5


def _in_frame_of_wave(
    entries: list[Formula], projector: Any, q: Floats, lattice: Lattice
) -> tuple[list[Formula], Any]:
    """One spin's components along q, along z × q and along the third axis, if fewer are needed."""
    if lattice.cell is None or not lattice.cell.placed:
        return entries, projector
    along = directions(q[None], lattice.cell)[0]
    across = np.cross([0, 0, 1], along)
    if not (length := np.linalg.norm(across).round(6)):
        return entries, projector
    frame = np.array([np.cross(along, across) / length, along, across / length])
    turned = frame @ projector @ frame.T
    if np.sum(turned.diagonal().real > NAMED) > np.sum(projector.diagonal().real > NAMED):
        return entries, projector
    third = entries[2] if abs(along[2]) < RESOLVED else Formula("S_⊥′", r"S_{\perp\prime}")
    return [third, Formula("S_∥", r"S_\parallel"), Formula("S_⊥", r"S_\perp")], turned


def _in_local_axes(rows: list[_Row], field: Field) -> tuple[list[Formula], str] | None:
    """Sums such as Σ ẑ_i·S_i with their axes, if every site enters with the same weight."""
    if len(rows) not in _LOCAL_AXES or any(row.angles.any() for row in rows):
        return None
    axes = np.zeros((len(rows), field.slots, 3))
    axes[..., field.harmonics] = np.reshape([row.sizes for row in rows], (*axes.shape[:2], -1))
    lengths = np.linalg.norm(axes, axis=2)
    is_even = np.ptp(lengths, axis=1).max() < NEGLIGIBLE * lengths.max()
    if not is_even or np.count_nonzero(axes) <= _MOST_SPELLED_OUT * len(rows):
        return None
    formulas, definitions = [], []
    for letter, vectors in zip(_LOCAL_AXES[len(rows)], axes, strict=True):
        hat = unicodedata.normalize("NFC", f"{letter}\N{COMBINING CIRCUMFLEX ACCENT}")
        latex = rf"\sum_i \hat{{\mathbf{{{letter}}}}}_i \cdot \mathbf{{S}}_i"
        formulas.append(Formula(f"Σ {hat}_i·S_i", latex))
        sites = ", ".join(notation.sublattice_name(k, field.slots) for k in range(field.slots))
        listed = map(notation.wave_vector_text, vectors)
        definitions.append(f"{hat} is along {', '.join(listed)} on {sites}")
    return formulas, "; ".join(definitions)


def _of_triads(direction: Direction, field: Field, slots: list[Formula]) -> OrderParameter:
    """The colour tensor of the leading sublattice, times the pattern over the sublattices."""
    table = direction.coordinates.reshape(len(field.motifs), -1)
    lead = table[np.linalg.norm(table, axis=1).argmax()]
    kind = field.kind if field.kind in ("vector_chirality", "scalar_chirality") else "multipole"
    order = from_direction(
        replace(direction, coordinates=lead), kind, field.site.colours, field.rank
    )
    order = replace(order, magnitudes=(0.0, _size(table, field)))
    pattern = (table @ lead / (lead @ lead)).round(2)
    if np.all(pattern == 1):
        return order
    sites = linear_combination(
        [pair for pair in zip(pattern, slots, strict=True) if pair[0]], False
    )
    text, latex = f"({order.text}) on {sites.text}", rf"({order.latex})_{{{sites.latex}}}"
    return replace(order, text=text, latex=latex)
