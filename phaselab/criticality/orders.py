"""The learned orders of a line, in a form that can be measured on a lattice of any size."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import prod

import numpy as np

from phaselab.arrays import Complexes, Floats
from phaselab.features.fields import Field
from phaselab.features.waves import Waves, one_of_each_pair
from phaselab.interpretation.order import OrderParameter
from phaselab.order.findings import Sector, span
from phaselab.physics.flips import Flips
from phaselab.physics.lattice import cell_coordinates
from phaselab.stages.phases import PhaseMap
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import Representation, generators, representation, star_of
from phaselab.thresholds import INDUCED_SHARE, SAME_DIRECTION, STANDARD_ERRORS

_MOST_SNAPSHOTS = 200


@dataclass(frozen=True, eq=False)
class Order:
    """A learned order together with its images under the group, so that no domain is missed.

    Attributes:
        wave_vectors: one of each pair ±q, shape (arms, axes).
        rows: take the field's amplitude at each to the order's, shape (arms, dimension, size).
        rotations: the continuous rotations that turn it: 0, 1 or 3, or None if they are unknown.
        free_axes: those along which symmetry leaves its wave vector free to move.
        drifts: whether it does move, from point to point of the line.
        cubic: whether the group allows a term of third order in it.
        flipped: how many independent orders the flips of some sites make of it.
        minima: as in `Sector`.
        phases: the numbers of the phases that have it.
    """

    text: str
    latex: str
    field: Field
    wave_vectors: Floats
    rows: Complexes
    rotations: int | None
    free_axes: tuple[int, ...] = ()
    drifts: bool = False
    cubic: bool = False
    flipped: int = 1
    minima: int | None = None
    phases: tuple[int, ...] = ()

    @property
    def copies(self) -> int:
        """The real numbers in one amplitude: two, unless −q is q."""
        twice = 2 * self.wave_vectors[0]
        return 1 if np.allclose(twice, twice.round(), atol=1e-6) else 2

    @property
    def components(self) -> int:
        return self.flipped * self.copies * self.rows.shape[0] * self.rows.shape[1]

    def fits(self, shape: tuple[int, ...], periodic: Sequence[bool]) -> bool:
        steps = (self.wave_vectors * shape)[:, np.array(periodic)]
        return bool(np.allclose(steps, steps.round(), atol=1e-4))


class OrderMeter:
    """Measures orders at their peaks, and one step beside them along each of `axes`.

    The `images` of some `flips` count as further arms.
    """

    def __init__(
        self,
        orders: Sequence[Order],
        shape: tuple[int, ...],
        periodic: tuple[bool, ...],
        axes: tuple[int, ...],
        flips: Flips | None = None,
    ) -> None:
        self.orders, self.shape, self.periodic, self.flips = orders, shape, periodic, flips
        ahead, self._waves = (np.eye(len(shape)) / shape)[list(axes)], []
        for order in orders:
            steps = np.vstack([0 * ahead[:1], ahead, *[-ahead] * (order.copies - 1)])
            vectors = (order.wave_vectors[:, None] + steps).reshape(-1, len(shape))
            angles = -2 * np.pi * vectors @ cell_coordinates(shape).T
            self._waves.append(np.vstack([np.cos(angles), np.sin(angles)]).astype(np.float32))

    def amplitudes(self, spins: Floats) -> list[Complexes]:
        """Of snapshots (samples, sites, colours, 3), each order's (samples, arms, steps, size).

        Step 0 is the peak, where their norm is the order's moment.
        """
        if self.flips is None:
            return self._unflipped(spins)
        each = [self._unflipped(spins * signs[:, None, None]) for signs in self.flips.images]
        return [np.concatenate(own, axis=1) / len(own) ** 0.5 for own in zip(*each, strict=True)]

    def _unflipped(self, spins: Floats) -> list[Complexes]:
        values, found = {}, []
        for order, waves in zip(self.orders, self._waves, strict=True):
            field, cells = order.field, prod(self.shape)
            if field not in values:
                local = field.values(spins, self.shape, self.periodic)
                values[field] = np.ascontiguousarray(local).reshape(len(spins), cells, -1)
            parts = (waves @ values[field]).reshape(len(spins), 2, len(order.rows), -1, field.size)
            scale = np.sqrt(order.copies / field.sharing) / cells
            found.append((parts[:, 0] + 1j * parts[:, 1]) @ order.rows.swapaxes(1, 2) * scale)
        return found

    def __call__(self, spins: Floats) -> Floats:
        """m² at the peak and its mean beside it, shape (2, orders, samples)."""
        powers = np.zeros((2, len(self.orders), len(spins)))
        for number, amplitudes in enumerate(self.amplitudes(spins)):
            squares = np.sum(amplitudes.real**2 + amplitudes.imag**2, axis=(1, 3))
            powers[:, number] = squares[:, 0], squares[:, 1:].mean(axis=1)
        return powers


def orders_of(found: PhaseMap, symmetry: Symmetry) -> list[Order]:
    """Each distinct order of a map's phases that is spontaneous under the line's group."""
    completed = [
        order
        for number, phase in enumerate(found.phases)
        for learned in phase.order_parameters
        if not learned.trivial and (order := _completed(learned, symmetry, number))
    ]
    distinct: list[Order] = []
    # The narrowest come first, since a point of higher symmetry merges several into one.
    for order in sorted(completed, key=lambda order: order.components):
        shares = [_shared(order, known) for known in distinct]
        for place in np.flatnonzero(np.array(shares) > SAME_DIRECTION):
            phases = (*distinct[place].phases, *order.phases)
            distinct[place] = replace(distinct[place], phases=phases)
        if sum(shares) < order.rows.shape[1] - SAME_DIRECTION:
            distinct.append(order)
    return [
        replace(
            order,
            drifts=bool(order.free_axes) and len({s.peak for s in _leading(order, found)}) > 1,
            minima=next((sector.minima for sector in _leading(order, found)), None),
            cubic=_has_cubic_invariant(order, found, symmetry),
        )
        for order in distinct
    ]


def _leading(order: Order, found: PhaseMap) -> list[Sector]:
    """The leading sector of its field at each point of its phases."""
    points = zip(found.samples, found.points, strict=True)
    surveys = [s.observation.survey for s, p in points if s.observation and p.phase in order.phases]
    leading = (next((s for s in one.orders if s.field == order.field), None) for one in surveys)
    return [sector for sector in leading if sector]


def _completed(learned: OrderParameter, symmetry: Symmetry, phase: int) -> Order | None:
    if (waves := learned.waves) is None:
        return None
    field, action = waves.field, representation(waves.field, symmetry)
    star = star_of(np.array(waves.wave_vectors[0]), symmetry)
    wave_vectors, rows = _domains(waves, action) if field.is_product else _closed(waves, action)
    if not len(rows):
        return None
    first = rows[0].conj().T.reshape(field.slots, field.components, -1)
    turned = generators(field, symmetry)[:, None] @ first
    rotations = (
        int(np.linalg.matrix_rank(turned.reshape(len(turned), -1), 0.1)) if turned.size else 0
    )
    flips = symmetry.flips
    return Order(
        text=learned.text,
        latex=learned.latex,
        field=field,
        wave_vectors=wave_vectors,
        rows=rows,
        rotations=None if symmetry.assumed and rotations else rotations,
        free_axes=tuple(np.flatnonzero(np.diag(star.freedom) > 1e-9).tolist()),
        flipped=int(np.linalg.matrix_rank(flips.patterns(field.motifs[0]))) if flips else 1,
        phases=(phase,),
    )


def _closed(waves: Waves, action: Representation) -> tuple[Floats, Complexes]:
    """`Order.wave_vectors` and `rows` for all images of an order. None if the group induces it."""
    star, columns = star_of(np.array(waves.wave_vectors[0]), action.symmetry), waves.columns(0)
    arms = one_of_each_pair(star.arms)
    if not star.arms[0].any() and np.sum(np.abs(action.invariant.T @ columns) ** 2) > INDUCED_SHARE:
        arms = []
    projector = action.average(columns @ columns.conj().T, star)
    if action.symmetry.assumed:
        # The data keeps to these components, whatever the largest possible group would mix.
        spin = span(columns.T, waves.field.components)
        only = np.kron(np.eye(waves.field.slots), spin.T @ spin)
        projector = only @ projector @ only
    weights, vectors = np.linalg.eigh(projector)
    basis = vectors[:, weights > weights.max() / 2]
    return star.arms[arms], basis.conj().T @ action.pulls(star)[arms]


def _domains(waves: Waves, action: Representation) -> tuple[Floats, Complexes]:
    """The same for a product, which lists its images itself."""
    wave_vectors = np.array(waves.wave_vectors)
    rows = np.array([waves.columns(entry).real.T for entry in range(len(wave_vectors))])
    if not wave_vectors.any():
        flat = rows.reshape(-1, waves.field.slots, waves.field.components)
        rows = (flat - action.induced(flat)).reshape(rows.shape)
    return wave_vectors, rows + 0j


def _shared(order: Order, other: Order) -> float:
    """How many of its dimensions the other one has too."""
    if order.field != other.field:
        return 0.0
    return sum(
        float(np.sum(np.abs(order.rows[0] @ rows.conj().T) ** 2))
        for wave_vector, rows in zip(other.wave_vectors, other.rows, strict=True)
        if np.allclose(wave_vector, order.wave_vectors[0], atol=1e-6)
    )


def _has_cubic_invariant(order: Order, found: PhaseMap, symmetry: Symmetry) -> bool:
    """Whether ordered states, drawn over the group, have a third moment: ⟨(a·b)³⟩ is its square."""
    lattice, phase = symmetry.lattice, order.phases[0]
    own = [s for s, p in zip(found.samples, found.points, strict=True) if p.phase == phase]
    spins = max(own, key=lambda point: point.observation.strength if point.observation else 0)
    assert spins.snapshots is not None
    drawn = spins.snapshots[np.arange(_MOST_SNAPSHOTS) % len(spins.snapshots)]
    meter = OrderMeter([order], lattice.shape, lattice.periodic, (0,), symmetry.flips)
    rng = np.random.default_rng(0)
    peaks = np.concatenate(
        [meter.amplitudes(symmetry.draw(part, rng))[0][:, :, 0] for part in np.split(drawn, 25)]
    ).reshape(len(drawn), -1)
    peaks /= np.linalg.norm(peaks, axis=1, keepdims=True) + 1e-30
    cubes = (peaks @ peaks.conj().T).real[np.triu_indices(len(peaks), 1)] ** 3
    # Without a third moment this mean is a χ² about zero, whose tail is longer than a Gaussian's.
    return bool(cubes.mean() > STANDARD_ERRORS**2 * cubes.std() / np.sqrt(len(cubes)))
