"""The subgroup that an ordered snapshot leaves unbroken.

An element's defect is 1 minus the overlap of the snapshot's order with its image: 0 for a symmetry,
and 2 for a change of sign. Every lattice operation and translation is tried with its best spin
rotation. The work is done for a few snapshots at once, each in its own domain.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Bools, Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.order.findings import Sector
from phaselab.order.overlap_loops import overlaps
from phaselab.physics.lattice import cell_coordinates, cell_numbers
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import distinct_rows, generators, representation
from phaselab.tensors.coupling import Multiplets
from phaselab.thresholds import BROKEN, EXAMPLES, HARMONIC_GAIN, NOISE_DEFECT, ROUNDING, UNBROKEN

Turner = Field | Multiplets
_GRID = {0: 1, 1: 48, 3: 2048}
_REFINEMENTS = np.radians([8, 8, 4, 2, 1])
# The last turn gains less than this within a few degrees of a maximum.
_ARRIVED = 1e-3
_STARTS = 10
# Lattice elements that get a search over the rotations, for each snapshot and operation.
_MOST_TRANSLATIONS = 32


@dataclass(frozen=True, eq=False)
class Elements:
    """Group elements, each tried on one snapshot. All arrays have the same length.

    Attributes:
        steps: translations, shape (count, axes).
        rotations: elements of the spin group (count, 3, 3), from its piece number `pieces`.
    """

    snapshots: Ints
    operations: Ints
    steps: Ints
    pieces: Ints
    rotations: Floats

    def __getitem__(self, rows: Bools | Ints) -> "Elements":
        return Elements(*(values[rows] for values in self._columns))

    @staticmethod
    def joined(*parts: "Elements") -> "Elements":
        return Elements(*map(np.concatenate, zip(*(p._columns for p in parts), strict=True)))

    @property
    def _columns(self) -> tuple[Any, ...]:
        return self.snapshots, self.operations, self.steps, self.pieces, self.rotations

    def turning(self, field: Turner) -> tuple[Floats, Ints]:
        """What the rotations do to a field (turns, m²), and each element's row (count,) in that.

        Runs of elements share a rotation, and all sectors of a field ask for the same.
        """
        if field not in self._turned:
            is_new = np.ones(len(self.rotations), dtype=bool)
            is_new[1:] = np.any(self.rotations[1:] != self.rotations[:-1], axis=(1, 2))
            matrices = field.turning(self.rotations[is_new]).reshape(-1, field.components**2)
            self._turned[field] = np.ascontiguousarray(matrices), np.cumsum(is_new) - 1
        return self._turned[field]

    @cached_property
    def _turned(self) -> dict[Turner, tuple[Floats, Ints]]:
        return {}


class Orbit:
    """A sector's amplitudes in the example snapshots, and their images under the operations.

    Attributes:
        turner: what spin rotations act on: the field's components, or multiplets if fewer.
        values: unit amplitudes in those, shape (snapshots, arms, rows, m).
    """

    def __init__(self, sector: Sector, symmetry: Symmetry) -> None:
        field, self.sector, self.symmetry = sector.field, sector, symmetry
        multiplets = Multiplets(field.spin_momentum)
        self.turner: Turner = multiplets if multiplets.components < field.components else field
        totals = sector.powers.sum(axis=1)
        # Where domains lie in different stars, a snapshot has only one of them.
        self.held: Bools = totals[:EXAMPLES] > totals.mean() / 4
        placed = replace(sector, amplitudes=sector.amplitudes[:EXAMPLES]).placed()
        self._placed = placed / np.sqrt(totals[:EXAMPLES] + 1e-30)[:, None, None, None]
        self.values = self._for_turner(self._placed)

    def _for_turner(self, amplitudes: Complexes) -> Complexes:
        if isinstance(self.turner, Field):
            return amplitudes
        field, basis = self.sector.field, self.turner.basis
        felt = basis.reshape(-1, *(3,) * field.rank)[:, *[field.site.axes] * field.rank]
        rows = amplitudes.reshape(-1, field.components) @ felt.reshape(len(felt), -1).T
        return rows.reshape(*amplitudes.shape[:-2], -1, self.turner.components)

    @cached_property
    def products(self) -> Complexes:
        """Overlaps by component with each image, shape (snapshots, operations, arms, m, m)."""
        action, arms = representation(self.sector.field, self.symmetry), self.sector.arms
        shape = len(self.values), len(self.symmetry.operations), len(arms)
        found = np.zeros((*shape, *[self.turner.components] * 2), dtype=np.complex64)
        has = np.abs(self._placed).max(axis=(2, 3)) > ROUNDING
        for number, image in enumerate(action.images(self._placed, arms)):
            both = has & np.any(image, axis=(2, 3))
            if both.any():
                own = self.values[both].conj().swapaxes(1, 2)
                found[:, number][both] = own @ self._for_turner(image[both])
        return found

    def phases(self, steps: Ints) -> Complexes:
        """Of translations (count, axes) at each arm, shape (count, arms)."""
        return np.exp(-2j * np.pi * steps @ self.sector.arms.T)

    def defects(self, elements: Elements) -> Floats:
        """Shape (count,). It is 0 in a snapshot that does not have this order."""
        snapshots, operations, arms = self.products.shape[:3]
        products = self.products.reshape(snapshots * operations, arms, -1)
        images = elements.snapshots * operations + elements.operations
        turning = elements.turning(self.turner)
        found = overlaps(products, images, self.phases(elements.steps), *turning)
        return (1 - found) * self.held[elements.snapshots]


class Stabiliser:
    """The elements that keep some orders, in each example snapshot.

    Attributes:
        idle: the translations (count, axes) that change no amplitude in any domain.
    """

    def __init__(self, orbits: Sequence[Orbit], symmetry: Symmetry) -> None:
        self.orbits, self.symmetry = orbits, symmetry
        self.held = np.array([orbit.held for orbit in orbits])
        self.fields = tuple(orbit.turner for orbit in orbits)
        lattice = symmetry.lattice
        steps = cell_coordinates(lattice.shape if lattice.cell else (1,) * len(lattice.shape))
        first, classes = distinct_rows(np.hstack([orbit.phases(steps) for orbit in orbits]))
        self.steps, self.idle = steps[first], steps[classes == 0]
        self.complete = True
        self.moving = self._moving()
        self.moving_defects = self._defects(self.moving)
        self.turning = self._turning()
        self.turning_defects = self._defects(self.turning)

    def _defects(self, elements: Elements) -> Floats:
        return np.max([orbit.defects(elements) for orbit in self.orbits], axis=0)

    def _matrices(self, snapshots: Ints, operations: Ints, steps: Ints) -> list[Floats]:
        """Each order's share of the overlap at (snapshot, operation): (pairs, steps, m, m)."""
        weights = (self.held / np.maximum(self.held.sum(axis=0), 1)).astype(np.float32)
        found = []
        for orbit, weight in zip(self.orbits, weights, strict=True):
            own = orbit.products[snapshots, operations] * weight[snapshots, None, None, None]
            phases = orbit.phases(steps).astype(np.complex64)
            flat = own.reshape(*own.shape[:2], own.shape[2] ** 2)
            shares = phases.real @ flat.real - phases.imag @ flat.imag
            found.append(shares.reshape(len(own), len(steps), *own.shape[2:]))
        return found

    def _moving(self) -> Elements:
        """The best rotation of each piece, for each operation and class of translations."""
        sums = [
            o.products * np.arange(1, 1 + len(o.sector.arms))[:, None, None] ** 0.5
            for o in self.orbits
        ]
        actions = [one.sum(axis=2).swapaxes(0, 1).reshape(one.shape[1], -1) for one in sums]
        first, classes = distinct_rows(np.hstack(actions).round(4))
        # No orthogonal matrix gives more than this.
        reach = np.sum([_bound(o.products[:, first]).sum(axis=2) for o in self.orbits], axis=0)
        snapshots, kinds = np.nonzero(reach > 1 - BROKEN)
        matrices = self._matrices(snapshots, first[kinds], self.steps)
        hopeful = np.sum([_bound(matrix) for matrix in matrices], axis=0) > 1 - BROKEN
        if self.symmetry.spin.dimension and len(self.steps) > _MOST_TRANSLATIONS:
            self.complete = False
            bounds = np.zeros(hopeful.shape)
            bounds[hopeful] = sum(np.linalg.norm(m[hopeful], "nuc", axis=(1, 2)) for m in matrices)
            hopeful &= (-bounds).argsort(axis=1).argsort(axis=1) < _MOST_TRANSLATIONS
        pairs, steps = np.nonzero(hopeful)
        snapshots, kinds = snapshots[pairs], kinds[pairs]
        matrices = [matrix[hopeful] for matrix in matrices]
        rotations, scores = self._on_grid(matrices)
        rows, pieces = np.nonzero(scores.max(axis=2) > 1 - 2 * BROKEN + UNBROKEN)
        best = rotations[pieces, scores.argmax(axis=2)[rows, pieces]]
        best = self._refined([matrix[rows] for matrix in matrices], best)[0]
        found, operations = np.nonzero(kinds[rows][:, None] == classes)
        chosen = rows[found]
        return Elements(
            snapshots[chosen], operations, self.steps[steps[chosen]], pieces[found], best[found]
        )

    def _turning(self) -> Elements:
        """Elements that move no site, from many starts, since there may be many."""
        every = np.arange(self.held.shape[1])
        matrices = [m[:, 0] for m in self._matrices(every, 0 * every, self.steps[:1])]
        rotations, scores = self._on_grid(matrices)
        # An order of rank ℓ is kept by up to about ℓ² rotations, unless it has an axis.
        highest = max(field.spin_momentum for field in self.fields) * (self.free_axes[0] == 0).any()
        starts = _STARTS * (1 + highest**2)
        ranked = _highest(scores, starts)
        good = np.take_along_axis(scores, ranked, axis=2) > 1 - BROKEN - UNBROKEN
        snapshots, pieces, _ = np.nonzero(good)
        best, top = self._refined([m[snapshots] for m in matrices], rotations[pieces, ranked[good]])
        return Elements(snapshots, 0 * snapshots, self.steps[0 * snapshots], pieces, best)[top]

    def _on_grid(self, matrices: list[Floats]) -> tuple[Floats, Floats]:
        """The grid (pieces, points, 3, 3), and the overlaps on it (count, pieces, points)."""
        rotations = _grid(self.symmetry)
        flat = np.hstack([m.reshape(len(m), m.shape[-1] ** 2) for m in matrices]).astype(np.float32)
        table = np.hstack([_grid_turning(field, self.symmetry) for field in self.fields])
        return rotations, (flat @ table.T).reshape(len(flat), *rotations.shape[:2])

    def _refined(self, matrices: list[Floats], rotations: Floats) -> tuple[Floats, Bools]:
        """Climb towards the nearest maximum by ever smaller turns, and say which have arrived."""
        if not self.symmetry.spin.dimension or not len(rotations):
            return rotations, np.ones(len(rotations), dtype=bool)
        pairs = zip(matrices, self.fields, strict=True)
        matrices = [matrix @ field.turning(rotations).swapaxes(1, 2) for matrix, field in pairs]
        for angle in _REFINEMENTS:
            nudges = _nudges(self.symmetry, angle)
            tables = [_nudge_turning(field, self.symmetry, angle) for field in self.fields]
            scores: Any = sum(
                np.tensordot(m, t, ((1, 2), (1, 2))) for m, t in zip(matrices, tables, strict=True)
            )
            best = np.argmax(scores, axis=1)
            matrices = [m @ t[best].swapaxes(1, 2) for m, t in zip(matrices, tables, strict=True)]
            rotations = nudges[best] @ rotations
        return rotations, np.max(scores, axis=1) - scores[:, 0] < _ARRIVED

    @cached_property
    def free_axes(self) -> tuple[Ints, Floats, Floats]:
        """For each snapshot: the free rotations, the softest axis, and all stiffnesses."""
        axes, count = self.symmetry.spin.axes, self.held.shape[1]
        if not len(axes):
            return np.zeros(count, dtype=int), np.zeros((count, 3)), np.zeros((count, 0))
        stiffness = np.zeros((count, len(axes), len(axes)))
        for orbit in self.orbits:
            changes = np.einsum(
                "xij,sakj->sxaki", generators(orbit.turner, self.symmetry), orbit.values
            )
            changes = changes.reshape(count, len(axes), -1) * orbit.held[:, None, None]
            stiffness += (changes.conj() @ changes.swapaxes(1, 2)).real
        values, vectors = np.linalg.eigh(stiffness)
        # The softest that a real order gives is ½, for a turn of a spiral out of its plane.
        return np.sum(values < UNBROKEN, axis=1), vectors[:, :, 0] @ axes, values

    @cached_property
    def _generating(self) -> tuple[Elements, Floats]:
        """Enough of the unbroken elements to generate them all, with their defects."""
        rng = np.random.default_rng(0)
        exact = np.clip(
            NOISE_DEFECT / min(o.sector.ratio for o in self.orbits), 10 * _ARRIVED, UNBROKEN
        )
        shape = np.array(self.symmetry.lattice.shape)
        turns = np.concatenate([orbit.sector.arms * shape for orbit in self.orbits])
        # The harmonics of a wave that misfits the box are found beside their true wave vectors,
        # and a long translation would tell them from it.
        fits = np.allclose(turns, turns.round(), atol=1e-5, rtol=0)
        near = fits | (self.moving.steps.sum(axis=1) <= 1)
        moving = np.flatnonzero((self.moving_defects < exact) & near)
        moving = moving[np.argsort(self.moving_defects[moving], kind="stable")]
        keys = (
            self.moving.snapshots[moving] * len(self.symmetry.operations)
            + self.moving.operations[moving]
        )
        shifts = rng.permutation(moving[self.moving.operations[moving] == 0])[: 12 * EXAMPLES]
        moving = np.concatenate([moving[np.unique(keys, return_index=True)[1]], shifts])
        turning = rng.permutation(np.flatnonzero(self.turning_defects < exact))[: 12 * EXAMPLES]
        snapshots = np.repeat(np.arange(self.held.shape[1]), 8)
        idle = Elements(
            snapshots,
            0 * snapshots,
            rng.choice(self.idle, len(snapshots)) * fits,
            0 * snapshots,
            np.tile(np.eye(3), (len(snapshots), 1, 1)),
        )
        defects = self.moving_defects[moving], self.turning_defects[turning], 0.0 * snapshots
        return Elements.joined(self.moving[moving], self.turning[turning], idle), np.concatenate(
            defects
        )

    def image(self, spins: Floats, snapshot: int, rng: np.random.Generator) -> Floats:
        """An example's spins (sites, colours, 3), after a random element that keeps its orders.

        It is a product of one generator that turns the lattice, one that only shifts it, and one
        that only turns the spins.
        """
        elements, lattice = self._generating[0], self.symmetry.lattice
        elements = elements[elements.snapshots == snapshot]
        kinds = np.where(elements.operations > 0, 0, 2 - elements.steps.any(axis=1))
        for kind in np.unique(kinds):
            chosen = rng.choice(np.flatnonzero(kinds == kind))
            number = elements.operations[chosen]
            operation, cells = self.symmetry.operations[number], cell_coordinates(lattice.shape)
            cells = (cells @ operation.matrix.T + elements.steps[chosen])[
                :, None
            ] + operation.shifts
            sites = lattice.basis * cell_numbers(cells, lattice.shape) + operation.sites
            # Its inverse keeps them too, and needs no site's preimage, which an open box may lack.
            spins = spins[sites.ravel()] @ (
                elements.rotations[chosen] @ self.symmetry.turns[number]
            )
        return spins

    def allows(self, orbit: Orbit) -> bool:
        """Whether another order breaks nothing more, in most of the snapshots that have it."""
        elements, own = self._generating
        breaking = orbit.defects(elements) > BROKEN + HARMONIC_GAIN * own
        new = np.bincount(elements.snapshots, breaking, len(orbit.held)) > 0
        # A snapshot without the known orders is in another domain. Only their own field tells.
        elsewhere = ~self.held.any(axis=0)
        is_known = any(orbit.sector.field == known.sector.field for known in self.orbits)
        counted = orbit.held & (~elsewhere | is_known)
        return bool(2 * np.sum((new | elsewhere) & counted) <= counted.sum())


def _bound(matrices: Complexes | Floats) -> Floats:
    """The most that an orthogonal matrix can make of each overlap matrix (…, m, m)."""
    return np.sqrt(matrices.shape[-1] * np.sum(np.abs(matrices) ** 2, axis=(-2, -1)))


def _highest(scores: Floats, count: int) -> Ints:
    """The places of the `count` highest scores along the last axis, from the highest."""
    count = min(count, scores.shape[-1])
    places = np.argpartition(-scores, count - 1)[..., :count]
    return np.take_along_axis(places, np.take_along_axis(-scores, places, -1).argsort(), -1)


@lru_cache(maxsize=32)
def _grid(symmetry: Symmetry) -> Floats:
    """Rotations that cover each piece of the spin group evenly, shape (pieces, points, 3, 3)."""
    spin = symmetry.spin
    count = _GRID[spin.dimension]
    if spin.dimension == 3:
        # Alexa's super-Fibonacci spiral on the unit quaternions.
        s = np.arange(count) + 0.5
        inner, outer = np.sqrt(s / count), np.sqrt(1 - s / count)
        a, b = 2 * np.pi * s / np.sqrt(2), 2 * np.pi * s / 1.533751168755204
        parts = inner * np.sin(a), inner * np.cos(a), outer * np.sin(b), outer * np.cos(b)
        rotations = Rotation.from_quat(np.transpose(parts))
    else:
        angles = np.arange(count)[:, None] * np.full(spin.dimension, 2 * np.pi / count)
        rotations = Rotation.from_rotvec(angles @ spin.axes)
    return rotations.as_matrix() @ spin.pieces[:, None]


@lru_cache(maxsize=128)
def _grid_turning(field: Turner, symmetry: Symmetry) -> Floats:
    turning = field.turning(_grid(symmetry).reshape(-1, 3, 3))
    return turning.reshape(len(turning), -1).astype(np.float32)


@lru_cache(maxsize=128)
def _nudges(symmetry: Symmetry, angle: float) -> Floats:
    steps = np.array(list(product((0, 1, -1), repeat=symmetry.spin.dimension)))
    return Rotation.from_rotvec(angle * steps @ symmetry.spin.axes).as_matrix()


@lru_cache(maxsize=512)
def _nudge_turning(field: Turner, symmetry: Symmetry, angle: float) -> Floats:
    return field.turning(_nudges(symmetry, angle))
