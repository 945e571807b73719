"""Search a group for the elements that keep an ordered state, or that take it to another.

An element's defect is 1 minus the overlap of a state's image with its target: 0 for a perfect
match, and 2 for a change of sign. Every lattice operation and translation is tried with its best
spin rotation. The work is done for several states at once, each in its own domain.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import product
from typing import Any

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Bools, Complexes, Floats, Ints
from phaselab.order.actions import Action, Elements, Turner
from phaselab.order.overlap_loops import overlaps
from phaselab.physics.lattice import cell_coordinates, cell_numbers
from phaselab.physics.reciprocal import directions, is_whole
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import distinct_rows
from phaselab.thresholds import (
    BROKEN,
    EXAMPLES,
    HARMONIC_GAIN,
    HIGHEST_RANK,
    NOISE_DEFECT,
    ORDERED,
    UNBROKEN,
)

_GRID = {0: 1, 1: 48, 3: 2048}
_REFINEMENTS = np.radians([8, 8, 4, 2, 1])
# The last turn gains less than this within a few degrees of a maximum.
_ARRIVED = 1e-3
_STARTS, _BATCH = 10, 256
# Lattice elements that get a finer search over the rotations, for each state and operation.
_MOST_TRANSLATIONS = 32


class Orbit:
    """Unit states (states, arms, dimension) of one sector, and how their images meet `targets`.

    By default they are the first few snapshots, and each is its own target.
    """

    def __init__(
        self, action: Action, states: Complexes | None = None, targets: Complexes | None = None
    ) -> None:
        self.action, self.sector = action, action.sector
        self.held = (
            self.sector.held[:EXAMPLES] if states is None else np.ones(len(states), dtype=bool)
        )
        self.states = action.units[:EXAMPLES] if states is None else states
        self._targets = self.states if targets is None else targets

    @cached_property
    def products(self) -> Complexes:
        return self.action.products(self.states, self._targets)

    def defects(self, elements: Elements) -> Floats:
        """Shape (count,). It is 0 in a snapshot that does not have this order."""
        states, operations, arms = self.products.shape[:3]
        products = self.products.reshape(states * operations, arms, -1)
        images = elements.states * operations + elements.operations
        turning = elements.turning(self.action.turner)
        found = overlaps(products, images, self.action.phases(elements.steps), *turning)
        return (1 - found) * self.held[elements.states]


class Stabiliser:
    """The elements that take each state of some orders to its target.

    Attributes:
        steps: one translation (count, axes) of each class that the orders tell apart.
        idle: the translations (count, axes) that change no amplitude in any domain.
        complete: whether all of the `steps` are tried.
    """

    def __init__(self, orbits: Sequence[Orbit]) -> None:
        self.orbits, self.symmetry = orbits, orbits[0].action.symmetry
        self.held = np.array([orbit.held for orbit in orbits])
        self.fields = tuple(orbit.action.turner for orbit in orbits)
        lattice = self.symmetry.lattice
        steps = cell_coordinates(lattice.shape if lattice.cell else (1,) * len(lattice.shape))
        first, classes = distinct_rows(np.hstack([orbit.action.phases(steps) for orbit in orbits]))
        self.steps, self.idle = steps[first], steps[classes == 0]
        self.complete = not self.symmetry.spin.dimension or len(first) <= _MOST_TRANSLATIONS

    def defects(self, elements: Elements) -> Floats:
        """The largest among the orders, shape (count,)."""
        return np.max([orbit.defects(elements) for orbit in self.orbits], axis=0)

    def _matrices(self, states: Ints, operations: Ints, steps: Ints) -> list[Floats]:
        """Each order's share of the overlap at (state, operation): (pairs, steps, m, m)."""
        weights = (self.held / np.maximum(self.held.sum(axis=0), 1)).astype(np.float32)
        found = []
        for orbit, weight in zip(self.orbits, weights, strict=True):
            own = orbit.products[states, operations] * weight[states, None, None, None]
            phases = orbit.action.phases(steps).astype(np.complex64)
            flat = own.reshape(*own.shape[:2], own.shape[2] ** 2)
            shares = phases.real @ flat.real - phases.imag @ flat.imag
            found.append(shares.reshape(len(own), len(steps), *own.shape[2:]))
        return found

    @cached_property
    def _classes(self) -> Ints:
        """For each operation (operations,), the first that does the same to these states."""
        sums = [
            o.products * np.arange(1, 1 + len(o.sector.arms))[:, None, None] ** 0.5
            for o in self.orbits
        ]
        actions = [one.sum(axis=2).swapaxes(0, 1).reshape(one.shape[1], -1) for one in sums]
        first, classes = distinct_rows(np.hstack(actions).round(4))
        return first[classes]

    def _matches(self, by_operation: bool, most: int) -> Elements:
        """The `most` best elements of each state, or of each state and operation.

        One operation stands for its class, and each piece of the spin group gives one rotation.
        """
        first = np.unique(self._classes)
        # No orthogonal matrix gives more than this.
        reach = np.sum([_bound(o.products[:, first]).sum(axis=2) for o in self.orbits], axis=0)
        states, kinds = np.nonzero(reach > 1 - BROKEN)
        matrices = self._matrices(states, first[kinds], self.steps)
        hopeful = np.sum([_bound(matrix) for matrix in matrices], axis=0) > 1 - BROKEN
        (pairs, steps), matrices = np.nonzero(hopeful), [matrix[hopeful] for matrix in matrices]
        points = np.zeros((len(pairs), len(self.symmetry.spin.pieces)), dtype=int)
        scores = np.zeros(points.shape)
        for start in range(0, len(pairs), _BATCH):
            part = slice(start, start + _BATCH)
            on_grid = self._on_grid([matrix[part] for matrix in matrices])
            points[part] = on_grid.argmax(axis=2)
            scores[part] = np.take_along_axis(on_grid, points[part, :, None], 2)[..., 0]
        rows, pieces = np.nonzero(scores > 1 - 2 * BROKEN + UNBROKEN)
        keys = pairs[rows] if by_operation else states[pairs[rows]]
        order = np.lexsort((-scores[rows, pieces], keys))
        order = order[np.arange(len(keys)) - np.searchsorted(keys, keys) < most]
        rows, pieces = rows[order], pieces[order]
        best = _grid(self.symmetry)[pieces, points[rows, pieces]]
        best = self._refined([matrix[rows] for matrix in matrices], best)[0]
        pairs = pairs[rows]
        return Elements(states[pairs], first[kinds[pairs]], self.steps[steps[rows]], pieces, best)

    def best(self) -> Elements:
        """For each state that some element brings near to its target, the one that does it best."""
        return self._matches(by_operation=False, most=1)

    @cached_property
    def moving(self) -> Elements:
        """The best rotation of each piece, for each operation and class of translations."""
        steps = len(self.steps) if self.complete else _MOST_TRANSLATIONS
        found = self._matches(by_operation=True, most=steps * len(self.symmetry.spin.pieces))
        rows, alike = np.nonzero(found.operations[:, None] == self._classes)
        return replace(found[rows], operations=alike)

    @cached_property
    def turning(self) -> Elements:
        """Elements that move no site, from many starts, since there may be many."""
        every = np.arange(self.held.shape[1])
        matrices = [m[:, 0] for m in self._matrices(every, 0 * every, self.steps[:1])]
        rotations, scores = _grid(self.symmetry), self._on_grid(matrices)
        # An order of rank ℓ is kept by up to about ℓ² rotations, unless it has an axis.
        has_axis = np.any(np.linalg.eigvalsh(self.stiffness()) < UNBROKEN, axis=1)
        highest = max(field.spin_momentum for field in self.fields) * (not has_axis.all())
        starts = _STARTS * (1 + highest**2)
        ranked = _highest(scores, starts)
        good = np.take_along_axis(scores, ranked, axis=2) > 1 - BROKEN - UNBROKEN
        states, pieces, _ = np.nonzero(good)
        best, top = self._refined([m[states] for m in matrices], rotations[pieces, ranked[good]])
        return Elements(states, 0 * states, self.steps[0 * states], pieces, best)[top]

    @property
    def soft_turns(self) -> Elements:
        """Rotations about the axes that hardly change the first state, which `turning` passes by.

        No field tells a seven-fold axis from a continuous one.
        """
        stiffness, axes = np.linalg.eigh(self.stiffness()[0])
        axes = axes.T[stiffness < UNBROKEN] @ self.symmetry.spin.axes
        angles = 2 * np.pi * np.arange(1, HIGHEST_RANK + 1) / (HIGHEST_RANK + 1)
        turns = Rotation.from_rotvec(np.vstack([np.zeros(3), *(angles[:, None, None] * axes)]))
        zeros = np.zeros(len(turns), dtype=int)
        return Elements(zeros, zeros, self.steps[zeros], zeros, turns.as_matrix())

    def _on_grid(self, matrices: list[Floats]) -> Floats:
        """The overlaps at each rotation of the `_grid`, shape (count, pieces, points)."""
        flat = np.hstack([m.reshape(len(m), m.shape[-1] ** 2) for m in matrices]).astype(np.float32)
        table = np.hstack([_grid_turning(field, self.symmetry) for field in self.fields])
        return (flat @ table.T).reshape(len(flat), *_grid(self.symmetry).shape[:2])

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

    def stiffness(self, sliding: bool = False) -> Floats:
        """Twice the defect of a small turn, as a quadratic form (states, n, n) in its angles.

        With `sliding`, three more angles shift the waves that can drift, along x, y and z. The
        softest that a real order gives is ½, for a turn of a spiral out of its plane.
        """
        changes, cell = [], self.symmetry.lattice.cell
        for orbit in self.orbits:
            slides: Floats = np.zeros((3 * sliding, len(orbit.sector.arms)))
            if sliding and cell and orbit.sector.drifts:
                slides = directions(orbit.sector.arms, cell).T
            changes.append(orbit.action.slopes(orbit.states, slides) * orbit.held[:, None, None])
        slopes = np.concatenate(changes, axis=2)
        return (slopes.conj() @ slopes.swapaxes(1, 2)).real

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
        fits = bool(is_whole(turns).all())
        near = fits | (self.moving.steps.sum(axis=1) <= 1)
        defects = self.defects(self.moving)
        rows = np.flatnonzero((defects < exact) & near)
        moving = self.moving[rows[np.argsort(defects[rows], kind="stable")]]
        keys = moving.states * len(self.symmetry.operations) + moving.operations
        shifts = rng.permutation(np.flatnonzero(moving.operations == 0))[: 12 * EXAMPLES]
        turning = rng.permutation(np.flatnonzero(self.defects(self.turning) < exact))
        states = np.repeat(np.arange(self.held.shape[1]), 8)
        steps, still = rng.choice(self.idle, len(states)) * fits, np.eye(3)[None][0 * states]
        elements = Elements.joined(
            moving[np.concatenate([np.unique(keys, return_index=True)[1], shifts])],
            self.turning[turning[: 12 * EXAMPLES]],
            Elements(states, 0 * states, steps, 0 * states, still),
        )
        return elements, self.defects(elements)

    def image(self, spins: Floats, snapshot: int, rng: np.random.Generator) -> Floats:
        """An example's spins (sites, colours, 3), after a random element that keeps its orders.

        It is a product of one generator that turns the lattice, one that only shifts it, and one
        that only turns the spins.
        """
        elements, lattice = self._generating[0], self.symmetry.lattice
        elements = elements[elements.states == snapshot]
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
            spins *= np.tile(self.symmetry.signs[number], len(cells))[:, None, None]
        return spins

    def allows(self, orbit: Orbit) -> bool:
        """Whether another order breaks nothing more, in most of the snapshots that have it."""
        elements, own = self._generating
        noise = NOISE_DEFECT / max(orbit.sector.ratio, ORDERED)
        if orbit.sector.field.is_product:
            defects = 1 - orbit.action.overlaps(orbit.states, elements)
        else:
            defects = orbit.defects(elements)
        breaking = defects > BROKEN + noise + HARMONIC_GAIN * own
        new = np.bincount(elements.states, breaking, len(orbit.held)) > 0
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
