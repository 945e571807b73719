"""The wave vectors that a box has: which are neighbours, and where a peak lies between them."""

from functools import cached_property
from itertools import product

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.lattice import Lattice, cell_coordinates, cell_numbers
from phaselab.physics.reciprocal import is_whole
from phaselab.symmetry.group import reduced
from phaselab.thresholds import ORDERED, ROUNDING, SHORT_RANGE, THIN

# A wave within this many steps of a wave vector has a peak there that is sharp enough.
_NEAR_PERIOD = 1 / (2 * ORDERED**0.5)


class Zone:
    """Of a lattice. Sites without places may come in another number of `cells`, in a row.

    Attributes:
        grid: the wave vectors (cells, axes), numbered as the cells are.
        thin: the axes (axes,) across a film.
    """

    def __init__(self, lattice: Lattice, cells: int | None = None) -> None:
        self.shape, self.spatial = lattice.shape, lattice.cell is not None
        if cells is not None and cells != np.prod(self.shape):
            self.shape = (cells,) + (1,) * (len(self.shape) - 1)
        self.grid = cell_coordinates(self.shape) / self.shape
        is_open = ~np.array(lattice.periodic) if self.spatial else False
        self.thin = (np.array(self.shape) <= THIN) & is_open

    @cached_property
    def steps(self) -> Floats:
        """To each neighbouring wave vector (count, axes), opposite steps at mirrored places."""
        long = (np.array(self.shape) > 2) & ~self.thin
        if not self.spatial:
            long &= np.arange(len(long)) == len(long) - 1 - long[::-1].argmax()
        steps = np.array(list(product(*([-1, 0, 1] if axis else [0] for axis in long))))
        return steps[steps.any(axis=1)] / self.shape

    @property
    def has_peaks(self) -> bool:
        """Whether a wave vector has neighbours to stand out from."""
        return self.spatial and len(self.steps) > 0

    def steps_from(self, wave_vector: Floats) -> Floats:
        """The `steps` that do not lead to −q, which is the same wave."""
        return self.steps[~is_whole(2 * wave_vector + self.steps)]

    def surroundings(self, power: Floats) -> Floats:
        """The mean of `power` (cells, numbers) over the neighbours of each wave vector."""
        # The steps fill a box, so its sum is taken axis by axis.
        box = power.reshape(*self.shape[::-1], -1).astype(float)
        for axis in np.flatnonzero(self.steps[:, ::-1].any(axis=0)):
            box = box + np.roll(box, 1, axis) + np.roll(box, -1, axis)
        return (box.reshape(power.shape) - power) / len(self.steps)

    def without_profile(self, values: Floats) -> Floats:
        """`values` (snapshots, cells, …) without what a film's layers differ by, by themselves."""
        if not self.thin.any():
            return values
        blocks = values.reshape(len(values), *self.shape[::-1], -1)
        axes = np.arange(1, len(self.shape) + 1)
        profile = blocks.mean(axis=(0, *axes[~self.thin[::-1]]), keepdims=True)
        profile -= profile.mean(axis=tuple(axes), keepdims=True)
        return (blocks - profile).reshape(values.shape)

    def between_grid_points(self, power: Floats, harmonic: int = 1) -> Floats | None:
        """Where the highest peak of `power` (cells,) is, if it leaks aside as a misfit wave does.

        The peak may be this `harmonic` of a wave that nearly fits, which multiplies the misfit.
        """
        # Half-way between two wave vectors, a peak shows only (2/π)² of its height.
        if power.max() < (1 + (SHORT_RANGE - 1) * (2 / np.pi) ** 2) * np.median(power):
            return None
        total = np.maximum(power - np.median(power), 0)
        top = cell_coordinates(self.shape)[total.argmax()]
        axes = np.eye(len(self.shape), dtype=int)
        ahead, behind = (np.sqrt(total[cell_numbers(top + s * axes, self.shape)]) for s in (1, -1))
        larger = np.maximum(ahead, behind)
        shifts = np.sign(ahead - behind) * larger / (larger + np.sqrt(total.max()) + ROUNDING)
        slack = _NEAR_PERIOD * np.where(self.thin, 1, harmonic)
        shifts *= (np.abs(shifts) > slack) & (np.array(self.shape) > 2)
        if not shifts.any() or not top.any():
            return None
        found = (top + shifts) / self.shape
        # An open side need not be a multiple of a short period.
        for period in (4, 3, 2):
            simple = np.round(found * period) / period
            is_near = np.abs(simple - found) * self.shape < np.where(self.thin, 0.51, _NEAR_PERIOD)
            found = np.where(is_near & (shifts != 0) & (simple % 1 != 0), simple, found)
        return reduced(found)


def leading_arm(star: Floats) -> Floats:
    """The arm by which a star (arms, axes) is known: the smallest, with its zeros last."""
    return min(
        star, key=lambda arm: (round(float(arm.sum()), 6), tuple(arm == 0), tuple(arm.round(6)))
    )
