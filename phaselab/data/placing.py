"""Bring the sites of checked spins into phaselab's order, and cut empty margins away."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import prod

import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError


def site_slots(shape: Sequence[int], basis: int, order: Sequence[str]) -> Ints:
    """phaselab's number (sites,) of each site in a list that runs over `order`, slowest first.

    >>> site_slots((3,), 2, ["basis", "x"]).tolist()
    [0, 2, 4, 1, 3, 5]
    """
    own = [*"xyz"[: len(shape)][::-1], "basis"]
    sizes = dict(zip(own, [*shape[::-1], basis], strict=True))
    missing = [axis for axis in own if axis not in order and sizes[axis] > 1]
    if missing or len(set(order)) < len(order) or "site" in order:
        raise PhaselabError(
            f"data.order = [{', '.join(order)}] must name each of "
            f"{', '.join(axis for axis in own if sizes[axis] > 1)} once, the slowest first."
        )
    axes = [axis for axis in order if axis in own] + [axis for axis in own if axis not in order]
    numbers = np.arange(prod(sizes.values())).reshape(*sizes.values())
    return numbers.transpose([own.index(axis) for axis in axes]).ravel()


def in_order(series: Series, settings: DataSettings) -> Series:
    """Apply the file's grid, or else `data.order`. The batches must have been checked."""
    if series.batches is None:
        return series
    if grid := series.grid:
        batches = partial(scattered, series.batches, grid.slots, grid.sites)
        vacancies = series.vacancies or grid.sites > series.sites
        shape, basis, sites = grid.shape, grid.basis, grid.sites
        return replace(
            series, batches=batches, shape=shape, basis=basis, sites=sites, vacancies=vacancies
        )
    if settings.order == ["site"]:
        return replace(series, flat=False)
    if settings.order is None:
        return series
    if not series.flat:
        raise PhaselabError(
            f"data.order is for a flat list of sites, and {series.source} has lattice axes. Name "
            "those with data.axes."
        )
    if series.shape is None:
        raise PhaselabError("data.order needs the cells along each axis. Set data.shape too.")
    slots = site_slots(series.shape, series.basis, settings.order)
    return replace(
        series, batches=partial(scattered, series.batches, slots, series.sites), flat=False
    )


def with_edges(series: Series, settings: DataSettings) -> Series:
    """Say which axes wrap round, by `data.periodic` or else by the file. The sites are in order."""
    grid, stated = series.grid, settings.periodic
    if stated is None:
        if grid and grid.has_stated_edges:
            return replace(series, periodic=grid.periodic)
        is_own = len(series.periodic or ()) == len(series.shape or ())
        return series if is_own else replace(series, periodic=None)
    if not series.shape:
        raise PhaselabError("data.periodic needs the cells along each axis. Set data.shape too.")
    if isinstance(stated, list) and len(stated) != len(series.shape):
        raise PhaselabError(
            f"data.periodic lists {len(stated)} axes, and {series.source} has {len(series.shape)}."
        )
    return replace(series, periodic=tuple(np.broadcast_to(stated, len(series.shape)).tolist()))


def scattered(batches: Callable[[], Iterator[Floats]], slots: Ints, sites: int) -> Iterator[Floats]:
    for batch in batches():
        placed = np.zeros((len(batch), sites, *batch.shape[2:]))
        placed[:, slots] = batch
        yield placed


def occupied(series: Series) -> Bools:
    """Which sites (sites,) hold a spin in some of the first snapshots."""
    assert series.batches is not None
    return np.asarray(next(iter(series.batches())).any(axis=(0, 2, 3)))


def cropped(points: Sequence[Series]) -> list[Series]:
    """Drop the planes round a shaped sample. The longest wave must be one that the sample holds."""
    shape, basis = points[0].shape, points[0].basis
    # A discrete spin's zero is a state, which moves about.
    if not shape or not any(p.vacancies for p in points) or points[0].states is not None:
        return list(points)
    used = np.any([occupied(point) for point in points], axis=0).reshape(*shape[::-1], basis)
    places = np.argwhere(used)[:, :-1]
    block = tuple(map(slice, places.min(axis=0), places.max(axis=0) + 1))
    kept = np.arange(used.size).reshape(used.shape)[block]
    if kept.size == used.size:
        return list(points)
    return [
        replace(
            point,
            batches=partial(_cut, point, kept.ravel()),
            sites=kept.size,
            shape=kept.shape[-2::-1],
        )
        for point in points
    ]


def _cut(series: Series, kept: Ints) -> Iterator[Floats]:
    assert series.batches is not None
    for batch in series.batches():
        inside = batch[:, kept]
        if np.count_nonzero(inside) < np.count_nonzero(batch):
            raise PhaselabError(
                f"{series.source}: the sample grows beyond the cells that its first snapshots "
                "fill. Analyse each shape separately."
            )
        yield inside
