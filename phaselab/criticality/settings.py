"""The `scaling` section of the config, and the lattices that it asks for."""

from collections.abc import Sequence
from dataclasses import dataclass, is_dataclass, replace
from math import prod
from typing import Any

import numpy as np

from phaselab.errors import PhaselabError
from phaselab.physics.lattice import LatticeBuilder

FEWEST_SIZES = 3
# A shorter side has no wave vector between a peak and the zone's edge.
_SHORTEST_SIDE = 4


@dataclass(frozen=True)
class ScalingSettings:
    """Which lattices to compare, and how much work to spend.

    Attributes:
        sizes: each as `lattice.size`: cells along all axes, or along each. None chooses them.
        budget: about how many seconds of one core the final runs may take together. It is turned
            into sweeps at nominal prices, so that results do not depend on the machine.
    """

    sizes: tuple[int | tuple[int, ...], ...] | None = None
    budget: float = 240.0

    def __post_init__(self) -> None:
        if not 0 < self.budget < np.inf:
            raise PhaselabError(f"scaling.budget must be positive and finite, not {self.budget}.")

    def lattices(self, lattice: LatticeBuilder) -> list[LatticeBuilder]:
        """The lattice in each size, the smallest first."""
        sizes = dict.fromkeys(self.sizes or ())
        if len(sizes) < FEWEST_SIZES:
            raise PhaselabError(
                f"Scaling needs at least three different sizes, and scaling.sizes has "
                f"{len(sizes)}: two cannot show a drift. Set it, as in 'scaling.sizes=[8,16,32]'."
            )
        return sorted((resized(lattice, size) for size in sizes), key=lambda one: one.sites)


def resized(lattice: LatticeBuilder, size: int | tuple[int, ...]) -> LatticeBuilder:
    sized: Any = lattice
    if not (is_dataclass(lattice) and hasattr(lattice, "size")):
        raise PhaselabError(f"{type(lattice).__name__} has no `size` that scaling could vary.")
    return replace(sized, size=size)


def growing_axes(shapes: Sequence[tuple[int, ...]]) -> tuple[int, ...]:
    """The axes along which some lattices, the smallest first, grow in proportion."""
    listed = ", ".join(" × ".join(map(str, shape)) for shape in shapes)
    if len(set(shapes)) < max(FEWEST_SIZES, len(shapes)):
        raise PhaselabError(f"Scaling needs at least three different sizes, and has {listed}.")
    if len({len(shape) for shape in shapes}) > 1:
        raise PhaselabError(f"The lattices {listed} differ in their number of axes.")
    table = np.array(shapes)
    axes = np.flatnonzero(np.ptp(table, axis=0))
    factors = table[:, axes] / table[0, axes]
    if not np.allclose(factors, factors[:, :1]):
        raise PhaselabError(
            f"The lattices {listed} differ in shape. Each side must grow in proportion, or stay."
        )
    if table[0, axes].min() < _SHORTEST_SIDE:
        raise PhaselabError(f"Scaling needs sides of {_SHORTEST_SIDE} cells or more, not {listed}.")
    return tuple(axes.tolist())


def side_of(shape: tuple[int, ...], axes: tuple[int, ...]) -> float:
    """L: the geometric mean of the sides that grow."""
    return round(prod(shape[axis] for axis in axes) ** (1 / len(axes)), 9)
