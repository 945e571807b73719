"""Give an open sample empty margins, so that its box holds the period of its order.

Atoms in tweezers are laid out as 5 × 5 or 13 in a row, so that a pattern of period 2 or 3 ends as
it begins. No wave vector of such a box is that of the pattern.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import lcm, prod

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.placing import scattered
from phaselab.data.series import Series
from phaselab.order.presence import scatter
from phaselab.physics.lattice import cell_coordinates, cell_numbers

log = logging.getLogger("phaselab")


def with_margins(points: Sequence[Series]) -> list[Series]:
    """Lengthen each side that may be open to a multiple of the periods that some point shows."""
    first = points[0]
    if not first.shape or not all(point.batches for point in points):
        return list(points)
    shape, blocks = first.shape, [_first_block(point) for point in points]
    wraps, sides = first.periodic or (False,) * len(shape), []
    for axis, side in enumerate(shape):
        rows = [np.moveaxis(block, len(shape) - axis, -1).reshape(-1, side) for block in blocks]
        shown = [p for p in (2, 3, 4) if any(_has_period(own, p) for own in rows)]
        sides.append(side if wraps[axis] else side + -side % lcm(*shown))
    if (box := tuple(sides)) == shape:
        return list(points)
    log.info("The order's period does not fit the sides, which are therefore taken to be open.")
    cells = cell_numbers(cell_coordinates(shape), box)
    slots = (cells[:, None] * first.basis + np.arange(first.basis)).ravel()
    size = prod(box) * first.basis
    changes = {"shape": box, "sites": size, "vacancies": True, "flat": False}
    return [
        replace(point, batches=partial(scattered, point.batches, slots, size), **changes)  # type: ignore[arg-type]
        for point in points
    ]


def _first_block(point: Series) -> Floats:
    """The first snapshots, shape (snapshots, *shape[::-1], numbers in a cell)."""
    assert point.batches is not None and point.shape is not None
    batch = next(iter(point.batches()))
    return batch.reshape(len(batch), *point.shape[::-1], -1)


def _has_period(rows: Floats, period: int) -> bool:
    """Whether the power of some rows (count, side) peaks at 1/period, as sharply as order does.

    Half a step δq to either side, a wave that spans the row has 0.41 of its power.
    """
    side, rows = rows.shape[1], rows - rows.mean(axis=1, keepdims=True)
    waves = 1 / period + np.array([0, -1, 1]) / (2 * side)
    amplitudes = rows @ np.exp(2j * np.pi * np.outer(np.arange(side), waves))
    peak, *beside = np.sum(np.abs(amplitudes) ** 2, axis=0)
    noise = np.sum(rows**2) * scatter(len(rows))
    return bool(side > period and 2 * peak > 3 * max(*beside, noise))
