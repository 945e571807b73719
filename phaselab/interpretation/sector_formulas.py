"""Write an irreducible order as one formula, in a basis that no seed changes."""

import unicodedata
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from phaselab.arrays import Complexes, Floats
from phaselab.features.fields import Field
from phaselab.features.waves import Waves, as_rows, one_of_each_pair
from phaselab.interpretation import notation
from phaselab.interpretation.formulas import Formula, linear_combination
from phaselab.interpretation.naming import describe, from_direction
from phaselab.interpretation.order import Domain, OrderParameter
from phaselab.interpretation.separation import Direction, polar
from phaselab.order.findings import Sector, span, spin_footprint
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.lattice import Lattice
from phaselab.physics.reciprocal import directions
from phaselab.symmetry.group import wave_key
from phaselab.symmetry.representation import Representation, star_of
from phaselab.thresholds import ALIGNED, NAMED, NEGLIGIBLE, RESOLVED, UNBROKEN

# Longer sums of spin components are written with local axes.
_MOST_SPELLED_OUT = 4
_LOCAL_AXES = {1: "z", 2: "xy", 3: "uvw"}


class _Row(NamedTuple):
    """The coefficients sizes · exp(i angles) of one component of an order, each (terms,)."""

    sizes: Floats
    angles: Floats
    exact: bool


def support(matrix: Floats | Complexes, share: float = UNBROKEN) -> Floats:
    """The projector on the directions with this share of a Hermitian matrix's largest weight."""
    values, vectors = np.linalg.eigh(matrix)
    kept = vectors[:, values > share * values.max()]
    return kept @ kept.conj().T


def factors(columns: Complexes, field: Field) -> tuple[Complexes, Floats] | None:
    """Projectors on the slots and on the components, if columns (size, count) span a product."""
    by_slot = columns.reshape(field.slots, -1)
    slots = support(by_slot @ by_slot.conj().T, NAMED)
    spin = support(spin_footprint(columns[None], field.components), NAMED)
    return (
        (slots, spin) if round(np.trace(slots).real * np.trace(spin)) == columns.shape[1] else None
    )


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


def _rounded(row: Complexes, is_fixed: bool) -> _Row:
    """A coefficient that symmetry does not fix gets one decimal, which loses no visible weight."""
    sizes, angles = polar(row * (np.abs(row) > NEGLIGIBLE))
    if np.abs(sizes - (simple := np.round(12 * sizes) / 12)).max() < RESOLVED:
        sizes, exact = simple, True
    else:
        sizes = sizes.round(3 if is_fixed else 1)
        exact = bool(np.all(sizes == sizes.round()))
    sizes, angles = polar(
        sizes * np.exp(1j * np.radians(angles if is_fixed else 5 * (angles / 5).round()))
    )
    return _Row(sizes, angles, exact)


def sector_order(
    columns: Complexes, direction: Direction, sector: Sector, action: Representation
) -> OrderParameter:
    """The order that orthonormal columns (size, count) span at the first arm of a sector.

    They were learned as `direction`. `magnitudes[1]` is the formula's size for a moment of 1.
    """
    field, symmetry, lattice = action.field, action.symmetry, action.symmetry.lattice
    parts = factors(columns, field)
    if parts and symmetry.assumed and (seen := sector.seen_axes):
        parts = parts[0], np.diag([1.0 * (axis in seen) for axis in "xyz"])
        columns = np.kron(_orthonormal(parts[0]), spin_rows(parts[1]).T)
    star = star_of(sector.wave_vector, symmetry)
    arms = one_of_each_pair(star.arms)
    # Snapshots that are all in one domain are described in that one.
    weights = sector.powers.sum(axis=0)[arms]
    arms = np.roll(arms, -int(weights.argmax()) * (weights.max() > ALIGNED * weights.sum()))
    each = action.pulls(star)[arms].conj().swapaxes(1, 2) @ columns
    orders = [
        _at_arm(own, direction, q, field, lattice)
        for own, q in zip(each, star.arms[arms], strict=True)
    ]
    first, names = wave_key(star.arms[arms[0]]), notation.component_names(field)
    waves = Waves(field, lattice.shape, lattice.periodic, as_rows(star.arms[arms]))
    spin = span(each[0].T, field.components)
    if parts and round(np.trace(parts[0]).real) == 1:
        pairs = [pair for own in each if (pair := factors(own, field))]
        mixtures = (_orthonormal(slots).T for slots, _ in pairs)
        waves = replace(
            waves,
            slots=tuple(as_rows(np.vstack([one.real, one.imag])) for one in mixtures),
            spin=tuple(as_rows(spin_rows(own)) for _, own in pairs),
        )
    else:
        waves = replace(
            waves, operators=tuple(as_rows(np.vstack([c.T.real, c.T.imag])) for c in each)
        )
    is_named = field.spin_momentum == 1 or len(spin) < 2 * field.spin_momentum + 1
    used = np.sum(spin**2, axis=0) > NAMED
    order = replace(
        orders[0],
        wave_vectors=tuple(dict.fromkeys([first, *map(wave_key, symmetry.star(star.arms[0]))])),
        components=tuple(
            name for name, is_used in zip(names, used, strict=True) if name and is_used and is_named
        ),
        domains=tuple(
            Domain(wave_key(q), o.text) for q, o in zip(star.arms[arms], orders, strict=True)
        ),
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
    return rows.conj().T / np.linalg.norm(rows, axis=1)


def _at_arm(
    columns: Complexes, direction: Direction, q: Floats, field: Field, lattice: Lattice
) -> OrderParameter:
    """The formula and the terms of the columns (size, count) at one wave vector (axes,)."""
    is_fixed, where = direction.uncertainty < RESOLVED, None
    slots, parts, kind = notation.slot_formulas(field, lattice), factors(columns, field), field.kind
    if field.site.is_triad and field.on_sites:
        order = _of_triads(direction, field, slots)
        return replace(
            order, **notation.at_wave_vector(Formula(order.text, order.latex), q)._asdict()
        )
    is_dipole = kind == "multipole" and field.momentum == 1
    spin = spin_rows(parts[1]) if parts else np.eye(field.components)
    if parts:
        rows = [_rounded(row, is_fixed) for row in _basis(parts[0])]
        formulas = [notation.in_components(field, *row[:2], slots, spin, row.exact) for row in rows]
    if parts and not (is_dipole and len(spin) == 1):
        colours = [slot.text for slot in slots]
    else:
        entries, projector = notation.entry_formulas(field, lattice), columns @ columns.conj().T
        if is_dipole and field.size == 3 and not parts:
            entries, projector = _in_frame_of_wave(entries, projector, q, lattice)
        colours, kind = [entry.text for entry in entries], "component"  # type: ignore[assignment]
        rows = [_rounded(row, is_fixed) for row in _basis(projector)]
        formulas = [notation.summed(*row[:2], entries, row.exact) for row in rows]
        if is_dipole and (local := _in_local_axes(rows, field)):
            formulas, where = local
    keys = colours
    if kind == "multipole":
        keys = [(" " * (max(map(len, colours)) > 1)).join([name] * field.rank) for name in colours]
    sizes, angles, _ = rows[0]
    is_mean = field.kind == "multipole" and field.rank > 1 and np.all(sizes == 1)
    size = field.slots if where else np.linalg.norm(sizes) * len(field.motifs) ** 0.5
    return OrderParameter(
        terms={key: float(value) for key, value in zip(keys, sizes, strict=True) if value},
        angles={key: float(angle) for key, angle in zip(keys, angles, strict=True) if angle}
        or None,
        colours=tuple(colours),
        rank=field.rank,
        kind=kind,  # type: ignore[arg-type]
        name=field.name,
        where=where,
        magnitudes=(0.0, 1.0 if is_mean else float(size)),
        **direction.precision | {"exact": all(row.exact for row in rows)},
        **notation.at_wave_vector(notation.as_tuple(formulas), q)._asdict(),
    )


def _in_frame_of_wave(
    entries: list[Formula], projector: Complexes, q: Floats, lattice: Lattice
) -> tuple[list[Formula], Complexes]:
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
    is_mean = field.kind == "multipole" and field.rank > 1 and np.all(table == 1)
    order = replace(
        order,
        magnitudes=(0.0, 1.0 if is_mean else float(np.linalg.norm(table)) * len(table) ** 0.5),
    )
    pattern = (table @ lead / (lead @ lead)).round(2)
    if np.all(pattern == 1):
        return order
    sites = linear_combination(
        [pair for pair in zip(pattern, slots, strict=True) if pair[0]], False
    )
    text, latex = f"({order.text}) on {sites.text}", rf"({order.latex})_{{{sites.latex}}}"
    return replace(order, text=text, latex=latex)
