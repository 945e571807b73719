"""An array on disk, and streaming it as the snapshots of one point or of several."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from math import prod
from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.components import has_one_length, series_of_values
from phaselab.data.limits import batch_size, check_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.values import Values, runs_of
from phaselab.errors import PhaselabError
from phaselab.thresholds import VISIBLE_CHANGE
from phaselab_plugins.readers import packed_bits
from phaselab_plugins.readers.array_axes import AXIS_ORDER, Clues, array_axes

_GLANCE, _BLOCK = 12, 32
_LOOKED_AT_BYTES = 2**26


@dataclass(frozen=True)
class StoredArray:
    """An array on disk.

    Attributes:
        slabs: `slabs(axis, step)` streams it in pieces of `step` along that axis.
        cut: gives the block that a slice for each axis selects, if it can be read out of order.
    """

    source: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    slabs: Callable[[int, int], Iterator[Floats]]
    cut: Callable[[tuple[slice, ...]], np.ndarray] | None = None

    def whole(self) -> np.ndarray:
        if self.cut or not self.shape:
            assert self.cut is not None
            return self.cut((slice(None),) * len(self.shape))
        return next(self.slabs(0, self.shape[0]))

    @cached_property
    def _glance(self) -> np.ndarray:
        """A few entries along each axis, and all of a short one."""
        where = tuple(slice(None, None, -(-size // _GLANCE)) for size in self.shape)
        if self.cut:
            return self.cut(where)
        if prod(self.shape) * self.dtype.itemsize < _LOOKED_AT_BYTES or self.shape[0] <= _GLANCE:
            return self.whole()[where]
        return next(self.slabs(0, 1))[(slice(None), *where[1:])]

    def is_vector(self, axis: int) -> bool:
        """Whether the numbers along an axis form vectors of one length."""
        values = np.moveaxis(self._glance, axis, -1)
        # States such as 0, 1 and 2 have one length by chance.
        return self.dtype.kind == "f" and has_one_length(values) and _has_two_sizes(values)

    def are_signs(self, axis: int) -> bool:
        """Whether the numbers have one size, and form no spin along an axis, as in (±1, ±1)."""
        values = np.moveaxis(self._glance, axis, -1).astype(float)
        sizes = np.abs(values[values != 0])
        if not len(sizes) or not np.allclose(sizes, sizes[0]) or has_one_length(values):
            return False
        # Spins along the diagonals have one size too.
        return not np.isclose(sizes[0] ** 2 * values.shape[-1], 1, rtol=0.05)

    def is_sweep(self, axes: list[int]) -> bool:
        """Whether layers along the second of `axes` are unrelated, or change along the first.

        The others are a snapshot's. A lattice's layers are as alike as neighbours within one.
        """
        where = [slice(_BLOCK)] * len(self.shape)
        where[axes[0]] = slice(None, None, -(-self.shape[axes[0]] // _GLANCE))
        where[axes[-1]] = slice(4 * _BLOCK)
        if self.cut:
            block = self.cut(tuple(where))
        elif prod(self.shape) * self.dtype.itemsize < _LOOKED_AT_BYTES:
            block = self.whole()[tuple(where)]
        else:
            block = np.concatenate([slab[(slice(1), *where[1:])] for slab in self.slabs(0, 1)])
        block = np.moveaxis(
            np.nan_to_num(block.astype(float)), [axes[0], axes[1], axes[-1]], [0, 1, 2]
        )
        block = (block - block.mean()) / (block.std() or 1.0)
        across = np.mean((block[:, 1:] * block[:, :-1]).reshape(len(block), -1), axis=1)
        within = np.mean((block[:, :, 1:] * block[:, :, :-1]).reshape(len(block), -1), axis=1)
        strongest = np.abs(within).argmax()
        unrelated = abs(within[strongest]) > max(VISIBLE_CHANGE, 2 * abs(across[strongest]))
        return bool(unrelated or np.ptp(within) > 2 * VISIBLE_CHANGE)


def _has_two_sizes(values: np.ndarray) -> bool:
    """Whether the numbers are not just one size and zeros, as Ising spins with vacancies are."""
    sizes = np.abs(values[values != 0])
    return bool(np.ptp(sizes) > 1e-6 * sizes.max()) or bool(np.all((values != 0).sum(axis=-1) <= 1))


def slabs_of(array: Any, axis: int, step: int) -> Iterator[Floats]:
    """Cut anything that can be sliced."""
    for start in range(0, array.shape[axis], step):
        yield np.array(array[(slice(None),) * axis + (slice(start, start + step),)])


def in_memory(source: str, values: np.ndarray) -> StoredArray:
    return StoredArray(
        source, values.shape, values.dtype, partial(slabs_of, values), values.__getitem__
    )


def series_of_shots(
    source: str, shots: np.ndarray, kind: str | None, settings: DataSettings
) -> Series:
    """Whole numbers (shots, sites), which the file says are of this `kind` of `data.site`."""
    batches = partial(slabs_of, shots[..., None], 0, batch_size(shots.shape[1]))
    values = Values(1, batches, kind=kind)
    return series_of_values(source, values, shots.shape[1], len(shots), settings)


def joined(parts: Sequence[StoredArray], axis: int) -> StoredArray:
    """Arrays of one shape as the components of another, along its first (0) or last (−1) axis."""
    first = parts[0]
    if len({part.shape for part in parts}) > 1:
        raise PhaselabError(f"{first.source} and the other components differ in shape.")
    shape = (*first.shape, len(parts)) if axis else (len(parts), *first.shape)
    source = "+".join([first.source, *(part.source.rpartition(":")[2] for part in parts[1:])])
    return StoredArray(source, shape, first.dtype, partial(_joined_slabs, parts, axis))


def _joined_slabs(
    parts: Sequence[StoredArray], joint: int, axis: int, step: int
) -> Iterator[Floats]:
    if not joint and not axis:
        return slabs_of(np.stack([part.whole() for part in parts]), 0, step)
    streams = [part.slabs(axis - (not joint), step) for part in parts]
    return (np.stack(slabs, joint) for slabs in zip(*streams, strict=True))


def array_series(array: StoredArray, settings: DataSettings, clues: Clues | None = None) -> Series:
    """With a `point` axis, the tag `point` has each snapshot's place along it."""
    if array.dtype.kind not in "fiub":
        raise PhaselabError(
            f"{array.source} holds values of type {array.dtype}. Save one plain array of real "
            "numbers." + (" phaselab never loads pickles." if array.dtype.kind == "O" else "")
        )
    if not array.shape or min(array.shape) < 1:
        raise PhaselabError(f"{array.source} has the shape {array.shape}, and holds no spins.")
    check_size(array.source, max(array.shape[1:], default=1), 1)
    if settings.packed or packed_bits.looks_packed(array.shape, array.dtype, array.slabs, settings):
        values, sites, samples = packed_bits.unpacked(
            array.source, array.shape, array.dtype, array.slabs, settings
        )
        return series_of_values(array.source, values, sites, samples, settings)
    clues = replace(
        clues or Clues(),
        is_vector=array.is_vector,
        are_signs=array.are_signs,
        is_sweep=array.is_sweep,
    )
    axes = array_axes(array.source, array.shape, settings, clues)
    size = dict.fromkeys(AXIS_ORDER, 1) | dict(zip(axes, array.shape, strict=True))
    sites = prod(size[axis] for axis in ("x", "y", "z", "site", "basis"))
    layout = _Layout(array, tuple(axes), sites, size["point"], size["sample"])
    check_size(array.source, sites, layout.count)
    values = Values(
        size["colour"] * size["component"], layout.stream, layout.take if array.cut else None
    )
    read_as = f"{array.source}, read as [{', '.join(axes)}],"
    series = series_of_values(read_as, values, sites, layout.count, settings)
    return replace(
        series,
        source=array.source,
        shape=tuple(size[axis] for axis in "xyz" if axis in axes) or None,
        basis=size["basis"],
        locate=partial(_locate, axes),
        tags={"point": layout.points()} if "point" in axes else {},
    )


@dataclass(frozen=True)
class _Layout:
    """Numbers the snapshots along whichever of `point` and `sample` the file has first."""

    array: StoredArray
    axes: tuple[str, ...]
    sites: int
    point_count: int
    sample_count: int

    @property
    def count(self) -> int:
        return self.point_count * self.sample_count

    @property
    def _stacked(self) -> list[int]:
        return [k for k, axis in enumerate(self.axes) if axis in ("point", "sample")]

    def points(self) -> Floats:
        places = np.indices([self.array.shape[k] for k in self._stacked])
        return 1.0 * places[self._stacked.index(self.axes.index("point"))].ravel()

    def _snapshots(self, block: np.ndarray) -> np.ndarray:
        inner = [self.axes.index(axis) for axis in AXIS_ORDER[2:] if axis in self.axes]
        count = prod(block.shape[k] for k in self._stacked)
        return block.transpose(self._stacked + inner).reshape(count, self.sites, -1)

    def stream(self) -> Iterator[np.ndarray]:
        step = batch_size(self.sites)
        if self.array.cut and len(self._stacked) == 2:
            for first in range(0, self.count, step):
                yield self.take(np.arange(first, min(first + step, self.count)))
            return
        along = self._stacked[0] if self._stacked else 0
        slab = max(1, step * self.array.shape[along] // self.count)
        for block in self.array.slabs(along, slab if self._stacked else self.array.shape[0]):
            snapshots = self._snapshots(block)
            yield from (snapshots[k : k + step] for k in range(0, len(snapshots), step))

    def take(self, rows: Ints) -> np.ndarray:
        assert self.array.cut is not None
        where = [slice(None)] * len(self.axes)
        if not self._stacked:
            return self._snapshots(self.array.cut(tuple(where)))
        places = np.unravel_index(rows, [self.array.shape[k] for k in self._stacked])
        # One point's snapshots are one block, whichever of the two axes comes first.
        along = int(np.argmax([len(np.unique(place)) for place in places]))
        fixed = places[1 - along] if len(places) == 2 else np.zeros(len(rows), dtype=int)
        parts = []
        for value in np.unique(fixed):
            for axis in self._stacked:
                where[axis] = slice(value, value + 1)
            for run in runs_of(places[along][fixed == value]):
                where[self._stacked[along]] = run
                parts.append(self._snapshots(self.array.cut(tuple(where))))
        return np.concatenate(parts)[np.argsort(np.argsort(fixed, kind="stable"))]


def _locate(axes: Sequence[str], snapshot: int, site: int) -> str:
    # Spins that fail a check are often good spins whose axes were taken wrongly.
    return f"read with data.axes=[{','.join(axes)}]"
