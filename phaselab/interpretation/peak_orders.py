"""Learn the formula of the order at a peak of a structure factor.

The SVM separates the amplitudes at the peak from those beside it, where no order is. It is trained
on one set of spin components at a time. The interpreters read its C, averaged over the group.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr

from phaselab.arrays import Complexes, Floats
from phaselab.features.waves import Waves, as_rows, one_of_each_pair
from phaselab.interpretation import notation
from phaselab.interpretation.formulas import Formula
from phaselab.interpretation.naming import describe, from_direction
from phaselab.interpretation.order import Domain, OrderParameter
from phaselab.interpretation.product_orders import product_orders
from phaselab.interpretation.reading import Basis, Method
from phaselab.interpretation.separation import Direction, polar
from phaselab.order.findings import Sector, spin_footprint
from phaselab.order.observation import Observation
from phaselab.order.presence import FLOOR
from phaselab.physics.clusters import Cluster, Layout
from phaselab.symmetry.group import wave_key
from phaselab.symmetry.representation import Representation, representation, star_of
from phaselab.tensors.harmonics import cartesian
from phaselab.tensors.sectors import sector as tensor_sector
from phaselab.tensors.symmetric import antisymmetric_basis
from phaselab.thresholds import NAMED, SAME_DIRECTION, SHORT_RANGE, UNBROKEN

_MOST_SAMPLES = 400


@dataclass(frozen=True, eq=False)
class _Mixture:
    """A learned unit mixture of the slots (slots,), and the form in which it is printed."""

    vector: Complexes
    direction: Direction
    angles: Floats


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
        signal = np.concatenate([peak.signal for peak in peaks])[:_MOST_SAMPLES].astype(complex)
        noise = np.concatenate([peak.noise for peak in peaks])[:_MOST_SAMPLES].astype(complex)
        orders = [
            order
            for alike in _by_components([s for s in lead.survey.present if s.peak == first.peak])
            if any(sector in sectors for sector in alike)
            for order in _learned(alike, sectors, signal, noise, lead, method)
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


def _support(matrix: Floats) -> Floats:
    """The projector on the components that carry a real symmetric matrix's weight."""
    values, vectors = np.linalg.eigh(matrix)
    kept = vectors[:, values > UNBROKEN * values.max()]
    return kept @ kept.T


def _by_components(sectors: Sequence[Sector]) -> list[list[Sector]]:
    groups: list[tuple[Floats, list[Sector]]] = []
    for sector in sectors:
        support = _support(spin_footprint(sector.spaces[:1], sector.field.components))
        alike = (g for known, g in groups if np.sum((known - support) ** 2) < SAME_DIRECTION)
        if (group := next(alike, None)) is None:
            groups.append((support, group := []))
        group.append(sector)
    return [group for _, group in groups]


def _learned(
    sectors: list[Sector],
    wanted: Sequence[Sector],
    signal: Complexes,
    noise: Complexes,
    lead: Observation,
    method: Method,
) -> tuple[OrderParameter, ...]:
    """The `wanted` ones' orders, among `sectors` that have the same spin components."""
    field = sectors[0].field
    action = representation(field, lead.symmetry)
    span = np.hstack([sector.spaces[0] for sector in sectors])
    values, vectors = np.linalg.eigh(spin_footprint(span[None], field.components))
    kept = vectors[:, values > NAMED]
    only = np.kron(np.eye(field.slots), kept @ kept.T)
    signal, noise = signal @ only, noise @ only
    printed, scales = _printed_basis(action)
    star = star_of(sectors[0].wave_vector, lead.symmetry)
    moves = printed @ action.permutations(star.little, np.tile(star.arms[0], (len(star.little), 1)))

    def amplitudes(rows: Floats) -> Complexes:
        real, imaginary = np.split(rows, 2, axis=1)
        return (real + 1j * imaginary).reshape(len(rows), field.slots, -1)

    def write(direction: Direction) -> OrderParameter | None:
        angles = 0 * scales if direction.angles is None else direction.angles
        vector = printed.T @ (direction.coordinates * np.exp(-1j * np.radians(angles)) / scales)
        mixture = _Mixture(vector / np.linalg.norm(vector), direction, angles)
        return _order_of(mixture, sectors, wanted, signal, noise, lead)

    basis = Basis(
        amplitudes,
        scales,
        write,
        reduce=lambda matrix: np.mean(moves @ matrix @ moves.conj().swapaxes(1, 2), axis=0),
        finest=16 if field.site.is_triad else 4,
        is_tested=True,
    )
    sides = [np.hstack([side.real, side.imag]) for side in (noise, signal)]
    return method.read_peak(sides[0], sides[1], basis)


def _order_of(
    mixture: _Mixture,
    sectors: Sequence[Sector],
    wanted: Sequence[Sector],
    signal: Complexes,
    noise: Complexes,
    lead: Observation,
) -> OrderParameter | None:
    """None if the mixture has no peak, or lies in a sector that is not wanted."""
    field = sectors[0].field
    # The learned direction says which slots; the sectors' own columns say which components.
    parts = [
        np.einsum(
            "j,jmd->md",
            mixture.vector.conj(),
            s.spaces[0].reshape(field.slots, field.components, -1),
        )
        for s in sectors
    ]
    shares = [np.sum(np.abs(part) ** 2) / part.shape[1] for part in parts]
    sector, columns = sectors[int(np.argmax(shares))], np.hstack(parts)
    spin = _spin_rows(_support((columns @ columns.conj().T).real))

    def power(rows: Complexes) -> float:
        own = mixture.vector.conj() @ rows.reshape(len(rows), field.slots, -1) @ spin.T
        return float(np.mean(np.sum(np.abs(own) ** 2, axis=1)))

    ratio = power(signal) / (power(noise) + FLOOR)
    if sector not in wanted or (ratio < SHORT_RANGE and max(shares) < SAME_DIRECTION):
        return None
    share = power(signal) / np.mean(np.sum(np.abs(signal @ sector.spaces[0].conj()) ** 2, axis=1))
    if lead.symmetry.assumed and (axes := sector.seen_axes):
        spin = np.eye(3)[["xyz".index(axis) for axis in axes]]
    order = _written(mixture, spin, sector, representation(field, lead.symmetry))
    size = sector.moment * float(np.sqrt(share))
    order = replace(order, moment=size, magnitudes=(0.0, size * order.magnitudes[1]))
    return _as_tested(order, sector, sector.ratio if share > SAME_DIRECTION else ratio)


def _printed_basis(action: Representation) -> tuple[Floats, Floats]:
    """The slots in the printed basis (printed, slots), and what a unit of each stands for."""
    field = action.field
    if not (field.site.is_triad and field.on_sites):
        signs = notation.slot_formulas(field, action.symmetry.lattice)[1]
        return np.diag(signs), np.ones(field.slots)
    if not field.momentum:
        return np.eye(field.slots), np.ones(field.slots)
    tensors = np.array(field.colours) @ cartesian(field.momentum)
    if field.antisymmetric:
        tensors = tensors @ antisymmetric_basis(3, 3).reshape(3, 9) * 3**0.5
    basis = tensor_sector(
        "vector_chirality" if field.antisymmetric else "multipole", 3, field.rank
    ).colour_basis
    sites = len(field.motifs)
    return np.kron(np.eye(sites), basis @ tensors.T), np.tile(basis.max(axis=1), sites)


def _spin_rows(projector: Floats) -> Floats:
    """Orthonormal rows (count, m) for a projector, along the components' own axes where it can."""
    count = max(1, round(float(np.trace(projector))))
    if np.abs(projector - np.diag(projector.diagonal().round())).max() < 2.5 * NAMED:
        return np.eye(len(projector))[projector.diagonal() > 0.5]
    rows = qr(projector, pivoting=True)[0].T[:count]
    rows = (
        rows
        * (np.abs(rows) > NAMED)
        * np.sign(rows[np.arange(count), np.abs(rows).argmax(axis=1)])[:, None]
    )
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _written(
    mixture: _Mixture, spin: Floats, sector: Sector, action: Representation
) -> OrderParameter:
    """The order with its formulas. `magnitudes[1]` is the formula's size for a moment of 1."""
    field, lattice = action.field, action.symmetry.lattice
    star = star_of(sector.wave_vector, action.symmetry)
    arms = one_of_each_pair(star.arms)
    moves = action.permutations(star.operations[arms], np.tile(star.arms[0], (len(arms), 1)))
    vectors = moves.conj().swapaxes(1, 2) @ mixture.vector
    spins = [
        _spin_rows(turn.T @ spin.T @ spin @ turn) for turn in action.turns[star.operations[arms]]
    ]
    direction, names = mixture.direction, notation.component_names(field)
    if field.site.is_triad and field.on_sites:
        order = _of_triads(direction, action)
        formulas = [Formula(order.text, order.latex)] * len(arms)
    else:
        slots, signs = notation.slot_formulas(field, lattice)
        formulas = [
            notation.in_components(
                field,
                *_at_arm(mixture, signs[:, None] * move.conj().T * signs),
                slots,
                rows,
                direction.exact,
            )
            for move, rows in zip(moves, spins, strict=True)
        ]
        order = _of_slots(mixture, [slot.text for slot in slots], spin, action)
    formulas = [
        notation.at_wave_vector(f, star.arms[arm]) for f, arm in zip(formulas, arms, strict=True)
    ]
    named = field.spin_momentum == 1 or len(spin) < 2 * field.spin_momentum + 1
    per_site = field.kind == "multipole" and field.rank > 1 and np.all(direction.coordinates == 1)
    size = (
        1.0 if per_site else float(np.linalg.norm(direction.coordinates)) * len(field.motifs) ** 0.5
    )
    waves = Waves(
        field,
        lattice.shape,
        lattice.periodic,
        as_rows(star.arms[arms]),
        tuple(as_rows(np.array([vector.real, vector.imag])) for vector in vectors),
        tuple(map(as_rows, spins)),
    )
    order = replace(
        order,
        text=formulas[0].text,
        latex=formulas[0].latex,
        wave_vectors=tuple(map(wave_key, action.symmetry.star(sector.wave_vector))),
        components=tuple(
            name
            for name, used in zip(names, np.abs(spin).sum(axis=0), strict=True)
            if used and name and named
        ),
        domains=tuple(
            Domain(wave_key(star.arms[arm]), f.text) for arm, f in zip(arms, formulas, strict=True)
        ),
        magnitudes=(0.0, size),
        waves=waves,
    )
    order = replace(
        order,
        wave_vectors=tuple(
            sorted(order.wave_vectors, key=lambda q: q != order.domains[0].wave_vector)
        ),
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


def _at_arm(mixture: _Mixture, move: Complexes) -> tuple[Floats, Floats]:
    """The printed sizes and angles (slots,) after a permutation with phases (slots, slots)."""
    values = move.conj() @ (mixture.direction.coordinates * np.exp(1j * np.radians(mixture.angles)))
    first = values[np.argmax(np.abs(values) > 0.9 * np.abs(values).max())]
    return polar(values / first)


def _of_slots(
    mixture: _Mixture, names: list[str], spin: Floats, action: Representation
) -> OrderParameter:
    field, direction, kind = action.field, mixture.direction, action.field.kind
    assert kind != "bond_tensor"
    colours, sizes, angles = names, direction.coordinates, mixture.angles
    if kind == "multipole" and field.momentum == 1 and len(spin) == 1:
        axes = notation.component_names(field)
        colours, kind = [f"{name}_{axis}" for name in names for axis in axes], "component"  # type: ignore[assignment]
        sizes = np.outer(sizes, spin[0] / np.abs(spin[0]).max()).round(3).ravel()
        angles = np.repeat(angles, len(axes))
    keys = colours
    if kind == "multipole":
        keys = [
            ("" if max(map(len, names)) == 1 else " ").join([name] * field.rank) for name in names
        ]
    return OrderParameter(
        terms={key: float(size) for key, size in zip(keys, sizes, strict=True) if size},
        angles={key: float(a) for key, a in zip(keys, angles, strict=True) if a} or None,
        colours=tuple(colours),
        rank=field.rank,
        kind=kind,
        name=field.name,
        **direction.precision,
    )


def _of_triads(direction: Direction, action: Representation) -> OrderParameter:
    """The colour tensor of the leading sublattice, times the pattern over the sublattices."""
    field = action.field
    table = direction.coordinates.reshape(len(field.motifs), -1)
    lead = table[np.linalg.norm(table, axis=1).argmax()]
    kind = field.kind if field.kind in ("vector_chirality", "scalar_chirality") else "multipole"
    order = from_direction(
        replace(direction, coordinates=lead), kind, field.site.colours, field.rank
    )
    pattern = (table @ lead / (lead @ lead)).round(2)
    if np.all(pattern == 1):
        return order
    slots = notation.slot_formulas(field, action.symmetry.lattice)[0]
    sites = notation.summed(pattern, 0 * pattern, slots, exact=False)
    return replace(
        order, text=f"({order.text}) on {sites.text}", latex=rf"({order.latex})_{{{sites.latex}}}"
    )
