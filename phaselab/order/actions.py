"""How the elements of a group move the amplitudes of one sector."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from phaselab.arrays import Bools, Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.order.findings import Sector
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import generators, representation
from phaselab.tensors.coupling import Multiplets
from phaselab.thresholds import ROUNDING

Turner = Field | Multiplets


@dataclass(frozen=True, eq=False)
class Elements:
    """Group elements, each tried on one state. All arrays have the same length.

    Attributes:
        steps: translations, shape (count, axes).
        rotations: elements of the spin group (count, 3, 3), from its piece number `pieces`.
    """

    states: Ints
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
        return self.states, self.operations, self.steps, self.pieces, self.rotations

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


class Action:
    """The group's action on the states of one sector: its coordinates (…, arms, dimension).

    Attributes:
        turner: what spin rotations act on: the field's components, or multiplets if fewer.
        units: the sector's amplitudes in each snapshot, scaled to the length 1.
    """

    def __init__(self, sector: Sector, symmetry: Symmetry) -> None:
        field, self.sector, self.symmetry = sector.field, sector, symmetry
        multiplets = Multiplets(field.spin_momentum)
        self.turner: Turner = multiplets if multiplets.components < field.components else field
        totals = sector.powers.sum(axis=1) + 1e-30
        self.units = sector.amplitudes / np.sqrt(totals)[:, None, None]

    def _for_turner(self, amplitudes: Complexes) -> Complexes:
        """Amplitudes (…, slots, components) in the turner's components, shape (…, rows, m)."""
        if isinstance(self.turner, Field):
            return amplitudes
        field, basis = self.sector.field, self.turner.basis
        felt = basis.reshape(-1, *(3,) * field.rank)[:, *[field.site.axes] * field.rank]
        rows = amplitudes.reshape(-1, field.components) @ felt.reshape(len(felt), -1).T.astype(
            amplitudes.dtype
        )
        return rows.reshape(*amplitudes.shape[:-2], -1, self.turner.components)

    def _placed(self, states: Complexes) -> Complexes:
        """The amplitudes (states, arms, slots, components) that some states stand for."""
        return replace(self.sector, amplitudes=states).placed().astype(np.complex64)

    @cached_property
    def _moves(self) -> tuple[Ints, Complexes, Complexes]:
        """The arm (operations, arms) that each operation takes to each arm, its matrix there, and
        the sector's basis in the turner's components (arms, dimension, rows × m)."""
        action, arms = representation(self.sector.field, self.symmetry), self.sector.arms
        spaces = np.ascontiguousarray(self.sector.spaces, dtype=np.complex64)
        basis = spaces.transpose(2, 0, 1).reshape(
            spaces.shape[2], len(arms), action.field.slots, -1
        )

        def by_arm(rows: Complexes) -> Complexes:
            flat = rows.reshape(*rows.shape[:2], -1).swapaxes(0, 1)
            return np.ascontiguousarray(flat, dtype=np.complex64)

        matrices = [by_arm(image) @ spaces.conj() for image in action.images(basis, arms)]
        return action.sources(arms), np.array(matrices), by_arm(self._for_turner(basis))

    def phases(self, steps: Ints) -> Complexes:
        """Of translations (count, axes) at each arm, shape (count, arms)."""
        return np.exp(-2j * np.pi * steps @ self.sector.arms.T)

    def moved(self, states: Complexes, elements: Elements) -> Complexes:
        """Each element's image (count, arms, dimension) of its own one of the `states`."""
        (sources, matrices, basis), (turns, rows) = self._moves, elements.turning(self.turner)
        taken = states[elements.states[:, None], sources[elements.operations]].astype(np.complex64)
        for operation in np.unique(elements.operations):
            own = elements.operations == operation
            taken[own] = (taken[own].swapaxes(0, 1) @ matrices[operation]).swapaxes(0, 1)
        m = self.turner.components
        values = (taken.swapaxes(0, 1) @ basis).reshape(len(basis), len(rows), -1, m)
        values = values @ turns.reshape(-1, m, m).astype(np.float32)[rows].swapaxes(1, 2)
        images = values.reshape(len(basis), len(rows), -1) @ basis.conj().swapaxes(1, 2)
        return images.swapaxes(0, 1) * self.phases(elements.steps)[..., None]

    def products(self, states: Complexes, targets: Complexes) -> Complexes:
        """Overlaps of the targets with the states' images (states, operations, arms, m, m)."""
        action, arms = representation(self.sector.field, self.symmetry), self.sector.arms
        shape = len(states), len(self.symmetry.operations), len(arms)
        found = np.zeros((*shape, *[self.turner.components] * 2), dtype=np.complex64)
        aims = self._for_turner(self._placed(targets)).conj().swapaxes(2, 3)
        has = np.abs(targets).max(axis=2) > ROUNDING
        for number, image in enumerate(action.images(self._placed(states), arms)):
            if (both := has & np.any(image, axis=(2, 3))).any():
                found[:, number][both] = aims[both] @ self._for_turner(image[both])
        return found

    def overlaps(self, states: Complexes, elements: Elements) -> Floats:
        """Of a product's states with their images (count,). For few elements, this is far cheaper
        than `products`, since the rotations can be applied to one spin after another."""
        field, placed = self.sector.field, self._placed(states)
        turns = elements.rotations[:, field.site.axes, field.site.axes].astype(np.float32)
        found, phases = np.zeros(len(turns)), self.phases(elements.steps)
        images = representation(field, self.symmetry).images(placed, self.sector.arms)
        for number, image in enumerate(images):
            for k in np.flatnonzero(elements.operations == number):
                values = image[elements.states[k]] * phases[k, :, None, None].astype(np.complex64)
                # Each pass turns the last spin, and moves it to the front.
                for _ in range(field.rank):
                    values = turns[k] @ values.reshape(-1, len(turns[k])).T
                own = placed[elements.states[k]].reshape(-1, field.components).T
                found[k] = np.vdot(own, values).real
        return found

    def slopes(self, states: Complexes, slides: Floats) -> Complexes:
        """How the states change under each continuous rotation, and then under each slide.

        `slides` (count, arms) are the rates at which phases advance. The shape is (states, …, n).
        """
        values, turns = (
            self._for_turner(self._placed(states))[:, None],
            generators(self.turner, self.symmetry),
        )
        turned, slid = values @ turns.swapaxes(1, 2)[:, None], 1j * values * slides[..., None, None]
        changes = np.concatenate([turned, slid], axis=1)
        return changes.reshape(*changes.shape[:2], values[0].size)
