"""What the NumPy and HDF5 readers share: choosing arrays, and streaming them as spins."""

import logging
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.components import site_type, to_spins
from phaselab.data.limits import batch_size, check_size
from phaselab.data.names import name_points, natural_key
from phaselab.data.series import DataSettings, Series
from phaselab.data.sources import some_names
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.array_axes import AXIS_ORDER, array_axes

log = logging.getLogger("phaselab")


@dataclass(frozen=True)
class StoredArray:
    """An array on disk. `slabs(axis, step)` streams it in pieces of `step` along that axis."""

    source: str
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    slabs: Callable[[int, int], Iterator[Floats]]


def slabs_of(array: Any, axis: int, step: int) -> Iterator[Floats]:
    """Cut anything that can be sliced."""
    for start in range(0, array.shape[axis], step):
        yield np.array(array[(slice(None),) * axis + (slice(start, start + step),)])


def array_series(array: StoredArray, settings: DataSettings) -> Series:
    if array.dtype.kind not in "fiu":
        fixes = {"b": "Store Ising spins as −1 and +1.", "O": "phaselab never loads pickles."}
        raise PhaselabError(
            f"{array.source} holds values of type {array.dtype}. Save one plain array of real "
            f"numbers. {fixes.get(array.dtype.kind, '')}".strip()
        )
    if not array.shape or min(array.shape) < 1:
        raise PhaselabError(f"{array.source} has the shape {array.shape}, and holds no spins.")
    axes = array_axes(array.source, array.shape, settings)
    size = dict.fromkeys(AXIS_ORDER, 1) | dict(zip(axes, array.shape, strict=True))
    sites = prod(size[axis] for axis in ("x", "y", "z", "site", "basis"))
    check_size(array.source, sites, size["sample"])
    read_as = f"{array.source}, read as [{', '.join(axes)}],"
    site = site_type(read_as, size["colour"] * size["component"], settings)
    return Series(
        source=array.source,
        site=site,
        sites=sites,
        samples=size["sample"],
        batches=partial(_stream, array, axes, sites, settings.angles),
        shape=tuple(size[axis] for axis in "xyz" if axis in axes) or None,
        basis=size["basis"],
        locate=partial(_locate, axes),
    )


def keyed_series(
    path: Path,
    shapes: Mapping[str, tuple[int, ...]],
    array_at: Callable[[str], StoredArray],
    settings: DataSettings,
) -> list[Series]:
    """The series of a file with several arrays. With wildcards in `data.key`, each is a point."""
    keys = sorted(shapes, key=natural_key)
    tables = [key for key in keys if len(shapes[key]) > 1]
    listing = some_names([f"{key} {shapes[key]}" for key in tables or keys]) or "no arrays"
    wanted = (settings.key or "").strip("/")
    wildcards = wanted not in shapes and any(mark in wanted for mark in "*?[")
    if wildcards:
        chosen = [key for key in tables or keys if fnmatchcase(key, wanted)]
        if not chosen:
            raise PhaselabError(
                f"data.key={wanted} matches nothing in {path}, which has {listing}."
            )
    elif wanted:
        chosen = [wanted]
    elif len(tables or keys) == 1:
        chosen = tables or keys
    else:
        raise PhaselabError(
            f"{path} holds {listing}. Choose the spins with data.key=NAME, or make each match a "
            "point with a pattern such as 'data.key=\"T*\"'."
        )
    try:
        series = [array_series(array_at(key), settings) for key in chosen]
    except KeyError as error:
        raise PhaselabError(f"{path} has no array {wanted!r} (data.key), but {listing}.") from error
    if not wanted and (left := [key for key in keys if key not in chosen]):
        log.warning("%s: reading %s, and not %s.", path, chosen[0], some_names(left))
    if not wildcards:
        return series
    points = name_points(chosen, [one.source for one in series], settings)
    return [
        replace(one, parameters=parameters, label=label)
        for one, (parameters, label) in zip(series, points, strict=True)
    ]


def _stream(
    array: StoredArray, axes: Sequence[str], sites: int, angles: str | None
) -> Iterator[Floats]:
    order = [axes.index(axis) for axis in AXIS_ORDER if axis in axes]
    stacked = "sample" in axes
    along = axes.index("sample") if stacked else 0
    for slab in array.slabs(along, batch_size(sites) if stacked else array.shape[0]):
        samples = slab.shape[along] if stacked else 1
        yield to_spins(slab.transpose(order).reshape(samples, sites, -1), angles)


def _locate(axes: Sequence[str], snapshot: int, site: int) -> str:
    # Spins that fail a check are often good spins whose axes were taken wrongly.
    return f"read with data.axes=[{','.join(axes)}]"
