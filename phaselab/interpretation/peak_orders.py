"""Learn the formula of the order at a peak of a structure factor.

The SVM separates the amplitudes at the peak from those beside it, where no order is. It is trained
on one set of spin components at a time, and its C is averaged over the group.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import qr

from phaselab.arrays import Complexes, Floats
from phaselab.interpretation import notation
from phaselab.interpretation.formulas import Formula
from phaselab.interpretation.naming import describe, from_direction
from phaselab.interpretation.order import Domain, OrderParameter
from phaselab.interpretation.separation import Direction, jackknife, separate
from phaselab.learning.backend import SVM, Backend
from phaselab.physics.clusters import Cluster, Layout
from phaselab.survey.findings import Sector
from phaselab.survey.observation import Observation
from phaselab.survey.patterns import seen_axes, spin_footprint
from phaselab.symmetry.group import wave_key
from phaselab.symmetry.sectors import Representation, representation
from phaselab.symmetry.waves import Waves, as_rows, one_of_each_pair
from phaselab.tensors.harmonics import cartesian
from phaselab.tensors.sectors import sector as tensor_sector
from phaselab.tensors.symmetric import antisymmetric_basis
from phaselab.thresholds import ORDERED, ROUNDING, SAME_DIRECTION, STANDARD_ERRORS

_MOST_SAMPLES = 400
_BATCHES = 16
# Spin components with a smaller share of an order's weight than this are not named.
_NAMED = 0.02


@dataclass(frozen=True, eq=False)
class _Mixture:
    """A learned unit mixture of the slots (slots,), and the form in which it is printed."""

    vector: Complexes
    direction: Direction
    angles: Floats


def orders_at_peak(
    sectors: Sequence[Sector], lead: Observation, points: Sequence[Observation], backend: Backend
) -> list[OrderParameter]:
    """The order parameters of some of `lead`'s sectors at one peak, learned from all `points`."""
    samples = [
        peak
        for point in points
        for peak in point.survey.peaks
        if peak.key == sectors[0].peak and point.symmetry is lead.symmetry
    ]
    # The strongest come first, so that the formula does not depend on the order of the points.
    samples.sort(key=lambda peak: -float(np.mean(np.abs(peak.signal) ** 2)))
    signal = np.concatenate([peak.signal for peak in samples])[:_MOST_SAMPLES].astype(complex)
    noise = np.concatenate([peak.noise for peak in samples])[:_MOST_SAMPLES].astype(complex)
    orders = [
        order
        for alike in _by_components([s for s in lead.survey.present if s.peak == sectors[0].peak])
        if any(sector in sectors for sector in alike)
        for order in _learned(alike, sectors, signal, noise, lead, backend)
    ]
    largest = max((abs(order.weight) for order in orders), default=0.0) or 1.0
    orders.sort(key=lambda order: (order.trivial, -(order.moment or 0)))
    return [
        replace(o, weight=o.weight / largest, weight_error=o.weight_error / largest) for o in orders
    ]


def _support(matrix: Floats) -> Floats:
    """The projector on the components that carry a real symmetric matrix's weight."""
    values, vectors = np.linalg.eigh(matrix)
    kept = vectors[:, values > values.max() / 4]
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
    backend: Backend,
) -> Iterator[OrderParameter]:
    """The `wanted` ones' orders, among `sectors` that have the same spin components."""
    field = sectors[0].field
    action = representation(field, lead.symmetry)
    span = np.hstack([sector.spaces[0] for sector in sectors])
    values, vectors = np.linalg.eigh(spin_footprint(span[None], field.components))
    kept = vectors[:, values > _NAMED]
    only = np.kron(np.eye(field.slots), kept @ kept.T)
    signal, noise = signal @ only, noise @ only
    matrices = _coefficients(signal, noise, action, sectors[0], backend)
    blocks = matrices.reshape(len(matrices), field.slots, field.components, field.slots, -1)
    traced = np.einsum("bimjm->bij", blocks)
    shaped = span.reshape(field.slots, field.components, -1)

    def power(rows: Complexes, mixture: _Mixture, spin: Floats) -> float:
        parts = mixture.vector.conj() @ rows.reshape(len(rows), field.slots, -1) @ spin.T
        return float(np.mean(np.sum(np.abs(parts) ** 2, axis=1)))

    found = []
    for mixture in _mixtures(traced, action):
        # The learned direction says which slots; the sectors' own columns say which components.
        columns = np.einsum("j,jmd->md", mixture.vector.conj(), shaped)
        spin = _spin_rows(_support((columns @ columns.conj().T).real))
        ratio = power(signal, mixture, spin) / (power(noise, mixture, spin) + (10 * ROUNDING) ** 2)
        shares = [
            np.linalg.norm(
                np.tensordot(mixture.vector.conj(), s.spaces[0].reshape(field.slots, -1), 1)
            )
            for s in sectors
        ]
        found.append(
            (
                max(shares) ** 2 / sectors[0].spaces.shape[2],
                ratio,
                mixture,
                spin,
                sectors[int(np.argmax(shares))],
            )
        )
    found = [entry for entry in found if entry[-1] in wanted]
    real = [entry for entry in found if entry[1] >= ORDERED or entry[0] > SAME_DIRECTION]
    for _, ratio, mixture, spin, sector in real or sorted(found, key=lambda entry: -entry[0])[:1]:
        share = power(signal, mixture, spin) / np.mean(
            np.sum(np.abs(signal @ sector.spaces[0].conj()) ** 2, axis=1)
        )
        if lead.symmetry.assumed and (axes := seen_axes(sector)):
            spin = np.eye(3)[["xyz".index(axis) for axis in axes]]
        order = _written(mixture, spin, sector, action)
        size = sector.moment * float(np.sqrt(share))
        ratio = sector.ratio if share > SAME_DIRECTION else ratio
        yield replace(
            order,
            moment=size,
            magnitudes=(0.0, size * order.magnitudes[1]),
            correlation_ratio=1 - 1 / ratio,
            long_range=sector.long_range,
            trivial=sector.trivial,
        )


def _coefficients(
    signal: Complexes, noise: Complexes, action: Representation, sector: Sector, backend: Backend
) -> Complexes:
    """The averaged C, then the same with each batch of samples left out (1 + batches, n, n)."""
    scale = np.sqrt(np.mean(np.abs(signal) ** 2) * signal.shape[1])
    sides = noise / scale, signal / scale
    negative, positive = (np.hstack([side.real, side.imag]) for side in sides)
    solution = backend.fit(negative, positive, 2, SVM())
    duals = np.split(solution.dual, [len(noise)])
    if solution.degenerate:
        # Where most snapshots are in another domain, no margin exists. The plain means remain.
        duals = [np.full(len(noise), -1.0), np.ones(len(signal))]
    batches = min(_BATCHES, len(signal))
    total = np.zeros((1 + batches, signal.shape[1], signal.shape[1]), dtype=complex)
    for rows, dual in zip(sides, duals, strict=True):
        chunks = np.array_split(np.flatnonzero(dual), batches)
        parts = np.array([(rows[k].T * dual[k]) @ rows[k].conj() for k in chunks])
        left = dual.sum() - np.array([dual[k].sum() for k in chunks])
        rescale = np.divide(dual.sum(), left, out=np.zeros(batches), where=left != 0)
        total += np.concatenate(
            [[parts.sum(axis=0)], (parts.sum(axis=0) - parts) * rescale[:, None, None]]
        )
    star = action.star(sector.wave_vector)
    return np.array([action.average(matrix, star) for matrix in total]) * scale**2 / duals[1].sum()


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


def _mixtures(traced: Complexes, action: Representation) -> list[_Mixture]:
    """The directions of positive weight in C, traced over the spin components."""
    basis, scales = _printed_basis(action)
    matrices = basis @ traced @ basis.T
    matrix, errors = matrices[0], jackknife(matrices[1:].real) + 1j * jackknife(matrices[1:].imag)
    size = float(np.linalg.norm(matrix))
    found = []
    if (
        np.linalg.norm(matrix.imag)
        <= STANDARD_ERRORS * np.linalg.norm(errors.imag) + ROUNDING * size
    ):
        finest = 16 if action.field.site.is_triad else 4
        for direction in separate(matrix.real, errors.real, scales, 10 * ROUNDING * size, finest):
            vector = basis.T @ (direction.coordinates / scales)
            if direction.weight > 0:
                found.append(_Mixture(vector / np.linalg.norm(vector) + 0j, direction, 0 * scales))
    if found:
        return found
    values, vectors = np.linalg.eigh(matrix)
    for value, vector in zip(values[::-1], vectors.T[::-1], strict=True):
        error = float(np.linalg.norm(errors @ vector)) / max(abs(value), ROUNDING * size)
        if found and (value < 0 or STANDARD_ERRORS * error > 1):
            break
        # The formula is what projects on the wave, so it has the opposite phases.
        coordinates = vector.conj() * scales
        sizes = np.abs(coordinates) / np.abs(coordinates).max()
        coordinates = coordinates / coordinates[np.argmax(sizes > 0.9)]
        angles = np.round(np.degrees(np.angle(coordinates))) * (sizes > 0.05) + 0.0
        signs = np.where(np.abs(angles) == 180, -1, 1)
        sizes = signs * np.abs(coordinates).round(3) * (sizes > 0.05)
        exact = bool(np.all(np.abs(sizes - sizes.round()) < 10 * ROUNDING))
        direction = Direction(sizes, float(value), error * abs(value), exact, error, 0.0)
        found.append(_Mixture(basis.T @ vector, direction, angles * (signs > 0)))
    return found


def _spin_rows(projector: Floats) -> Floats:
    """Orthonormal rows (count, m) for a projector, along the components' own axes where it can."""
    count = max(1, round(float(np.trace(projector))))
    if np.abs(projector - np.diag(projector.diagonal().round())).max() < 2.5 * _NAMED:
        return np.eye(len(projector))[projector.diagonal() > 0.5]
    rows = qr(projector, pivoting=True)[0].T[:count]
    rows = (
        rows
        * (np.abs(rows) > _NAMED)
        * np.sign(rows[np.arange(count), np.abs(rows).argmax(axis=1)])[:, None]
    )
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def _written(
    mixture: _Mixture, spin: Floats, sector: Sector, action: Representation
) -> OrderParameter:
    """The order with its formulas. `magnitudes[1]` is the formula's size for a moment of 1."""
    field, lattice = action.field, action.symmetry.lattice
    star = action.star(sector.wave_vector)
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
    angles = np.round(np.degrees(np.angle(values / first))) * (np.abs(values) > 0) + 0.0
    signs = np.where(np.abs(angles) == 180, -1, 1)
    return signs * np.abs(values).round(9), angles * (signs > 0)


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
        weight=direction.weight,
        weight_error=direction.weight_error,
        exact=direction.exact,
        uncertainty=direction.uncertainty,
        residual=direction.residual,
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
