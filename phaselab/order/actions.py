"""How the elements of a group move the amplitudes of one sector."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from phaselab.arrays import Bools, Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.order.findings import Sector
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import generators, representation
from phaselab.tensors.coupling import Multiplets
from phaselab.thresholds import UNBROKEN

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
        held: which snapshots (snapshots,) have the order. Domains may lie in different stars.
    """

    def __init__(self, sector: Sector, symmetry: Symmetry) -> None:
        field, self.sector, self.symmetry = sector.field, sector, symmetry
        multiplets = Multiplets(field.spin_momentum)
        self.turner: Turner = multiplets if multiplets.components < field.components else field
        totals = sector.powers.sum(axis=1) + 1e-30
        self.held: Bools = totals > UNBROKEN * np.average(totals, weights=totals)
        self.units = sector.amplitudes / np.sqrt(totals)[:, None, None]
        shape = -1, len(sector.arms), field.slots, field.components
        self._basis = sector.spaces.transpose(2, 0, 1).reshape(shape).astype(np.complex64)

    @cached_property
    def _turnable(self) -> Complexes:
        """The sector's basis in the turner's components, shape (arms, dimension, rows × m)."""
        field, basis = self.sector.field, self._basis
        if isinstance(self.turner, Multiplets):
            felt = self.turner.basis.reshape(-1, *(3,) * field.rank)
            felt = felt[:, *[field.site.axes] * field.rank].reshape(len(felt), -1)
            basis = basis @ felt.T.astype(np.float32)
        return basis.reshape(*basis.shape[:2], -1).swapaxes(0, 1)

    @cached_property
    def _moves(self) -> tuple[Ints, Complexes]:
        """The arm (operations, arms) that each operation takes to each arm, and its matrix."""
        action, arms = representation(self.sector.field, self.symmetry), self.sector.arms
        images = (image.reshape(*image.shape[:2], -1) for image in action.images(self._basis, arms))
        matrices = [image.swapaxes(0, 1) @ self.sector.spaces.conj() for image in images]
        return action.sources(arms), np.array(matrices, dtype=np.complex64)

    def _lifted(self, states: Complexes) -> Complexes:
        """In the turner's components, shape (…, arms, rows, m)."""
        values = states[..., None, :].astype(np.complex64) @ self._turnable
        return values.reshape(*states.shape[:-1], -1, self.turner.components)

    def phases(self, steps: Ints) -> Complexes:
        """Of translations (count, axes) at each arm, shape (count, arms)."""
        return np.exp(-2j * np.pi * steps @ self.sector.arms.T)

    def moved(self, states: Complexes, elements: Elements) -> Complexes:
        """Each element's image (count, arms, dimension) of its own one of the `states`."""
        (sources, matrices), (turns, rows) = self._moves, elements.turning(self.turner)
        taken = states[elements.states[:, None], sources[elements.operations]]
        values = self._lifted((taken[..., None, :] @ matrices[elements.operations])[..., 0, :])
        turns = turns.reshape(-1, *[self.turner.components] * 2).astype(np.float32)
        values = values.reshape(len(rows), -1, len(turns[0])) @ turns[rows].swapaxes(1, 2)
        values = values.reshape(*taken.shape[:2], -1).swapaxes(0, 1)
        images = (values @ self._turnable.conj().swapaxes(1, 2)).swapaxes(0, 1)
        return images * self.phases(elements.steps)[..., None]

    def products(self, states: Complexes, targets: Complexes) -> Complexes:
        """Overlaps of the targets with the states' images (states, operations, arms, m, m)."""
        (sources, matrices), m = self._moves, self.turner.components
        # Axes: operation, arm, state, coordinate.
        images = states.swapaxes(0, 1)[sources].astype(np.complex64) @ matrices
        basis = self._turnable.reshape(*self._turnable.shape[:2], -1, m)
        through = self._lifted(targets).conj().swapaxes(2, 3)[:, :, None] @ basis
        found = images.transpose(2, 1, 0, 3) @ through.reshape(*through.shape[:3], -1)
        return np.ascontiguousarray(found.swapaxes(1, 2)).reshape(-1, *sources.shape, m, m)

    def slopes(self, states: Complexes, slides: Floats) -> Complexes:
        """How the states change under each continuous rotation, and then under each slide.

        `slides` (count, arms) are the rates at which phases advance. The shape is (states, …, n).
        """
        values, turns = self._lifted(states)[:, None], generators(self.turner, self.symmetry)
        turned, slid = values @ turns.swapaxes(1, 2)[:, None], 1j * values * slides[..., None, None]
        changes = np.concatenate([turned, slid], axis=1)
        return changes.reshape(*changes.shape[:2], values[0].size)
