"""Check that series belong in one data set, and join those of the same point."""

import logging
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from math import prod
from os.path import dirname

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.limits import batch_size, check_size
from phaselab.data.names import natural_key
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab.physics.points import describe

log = logging.getLogger("phaselab")


def point_name(series: Series) -> str:
    return series.label or describe(series.parameters)


def with_geometry(series: Series, settings: DataSettings) -> Series:
    """Complete the lattice from the settings, which may not contradict the file.

    A shape in the settings replaces a lattice that was found from positions.
    """
    if series.grid and not settings.shape and settings.order is None:
        if settings.basis not in (None, series.grid.basis):
            raise PhaselabError(
                f"The positions in {series.source} have {series.grid.basis} site(s) a cell, not "
                f"data.basis={settings.basis}. Leave it out, or give data.shape as well."
            )
        return series
    if series.grid and settings.order is None and settings.shape == list(series.grid.shape):
        return series
    series = replace(series, grid=None, flat=len(_long(series.shape or ())) < 2)
    if settings.snapshot_sites not in (None, series.sites):
        given = "data.shape and data.basis make" if settings.shape else "data.sites is"
        raise PhaselabError(
            f"{series.source} has {series.sites} sites a snapshot, but {given} "
            f"{settings.snapshot_sites}. Correct the setting, or leave it out."
        )
    shape, basis = series.shape, settings.basis or series.basis
    if basis != series.basis:
        # Sublattices run fastest, so a file that knows no basis has them folded into x.
        row = shape[0] if shape else series.sites
        if series.basis > 1 or (row % basis and not settings.shape):
            raise PhaselabError(
                f"data.basis={basis} does not fit {series.source}, which has {_lattice(series)}. "
                "Correct it, or give data.shape as well."
            )
        shape = (row // basis, *shape[1:]) if shape and not row % basis else None
    if settings.shape:
        if shape and len(_long(shape)) > 1 and _long(shape) != _long(settings.shape):
            raise PhaselabError(
                f"{series.source} has {_lattice(series)}, but data.shape is {settings.shape}. "
                "Leave data.shape out, or name an array's axes with data.axes."
            )
        shape = tuple(settings.shape)
    if shape and prod(shape) * basis != series.sites:
        raise PhaselabError(
            f"{series.source} has {series.sites} sites, but declares {list(shape)} cells of "
            f"{basis}. Write the file again."
        )
    return replace(series, shape=shape, basis=basis)


def on_one_lattice(parts: Sequence[Series]) -> list[Series]:
    """Refuse series that cannot be compared, and share the lattice with those that give none."""
    known = next((part for part in parts if part.shape), parts[0])
    stored = next((part for part in parts if part.features), None)
    for part in parts:
        if part.site != known.site and not (part.site.is_triad and known.site.is_triad):
            raise PhaselabError(
                f"{part.source} holds {part.site.name} spins, and {known.source} "
                f"{known.site.name} spins. Analyse them separately."
            )
        if part.sites != known.sites or (
            part.shape
            and known.shape
            and (_long(part.shape), part.basis) != (_long(known.shape), known.basis)
        ):
            raise PhaselabError(
                f"{part.source} has {_lattice(part)}, and {known.source} has {_lattice(known)}. "
                "The classifiers would learn the size, so analyse each size separately."
            )
        ours, theirs = part.features, stored and stored.features
        if ours and theirs and (ours.rank, ours.colours) != (theirs.rank, theirs.colours):
            raise PhaselabError(
                f"{part.source} holds features of rank {ours.rank}, and {stored and stored.source} "
                f"of rank {theirs.rank}. Analyse them separately."
            )
    return [
        replace(
            part, shape=known.shape, basis=known.basis, grid=known.grid, periodic=known.periodic
        )
        for part in parts
    ]


def merge_points(parts: Sequence[Series]) -> list[Series]:
    """One series for each point, ordered by parameters (alphabetically) and then by label."""
    points: dict[object, list[Series]] = {}
    for part in parts:
        points.setdefault((frozenset(part.parameters.items()), part.label), []).append(part)
    names = sorted({name for part in parts for name in part.parameters}, key=natural_key)
    for part in parts:
        if part.parameters and (missing := [n for n in names if n not in part.parameters]):
            log.warning("%s gives no %s, though other files do.", part.source, ", ".join(missing))
            break

    for group in points.values():
        if apart := [p for p in group if _folder(p) != _folder(group[0])]:
            note = "Files of the same point are joined, as are %s and %s. Labels keep them apart."
            log.warning(note, group[0].source, apart[0].source)
            break

    def order(series: Series) -> tuple[object, ...]:
        values = [(name not in series.parameters, series.parameters.get(name, 0)) for name in names]
        return values, natural_key(series.label or "")

    return sorted((_join(group) for group in points.values()), key=order)


def _folder(series: Series) -> str:
    """A source may end with the path of an array within its file."""
    return dirname(re.sub(r"(?<=\w\w):.*", "", series.source))


def _join(parts: list[Series]) -> Series:
    first = parts[0]
    for part in parts[1:]:
        clashes = [
            f"{name} ({first.conditions[name]} and {value})"
            for name, value in part.conditions.items()
            if first.conditions.get(name, value) != value
        ]
        if (part.features is None) != (first.features is None):
            clashes.append("what they store (spins and features)")
        if clashes:
            raise PhaselabError(
                f"{first.source} and {part.source} both hold the point {point_name(first)}, but "
                f"differ in {clashes[0]}. Give them different labels in a manifest."
            )
    source = first.source if len(parts) == 1 else f"{first.source} and {len(parts) - 1} more"
    joined = replace(first, source=source, samples=sum(p.samples for p in parts), locate=None)
    joined = replace(joined, values=None)
    check_size(source, joined.sites, joined.samples)
    if first.features:
        values = np.concatenate([part.features.values for part in parts if part.features])
        return replace(joined, features=replace(first.features, values=values))
    streams = [part.batches for part in parts if part.batches]
    return replace(joined, batches=partial(_even_batches, streams, batch_size(first.sites)))


def _even_batches(streams: Sequence[Callable[[], Iterator[Floats]]], size: int) -> Iterator[Floats]:
    """Batches of one size, so that no result depends on how the snapshots were split in files."""
    waiting: list[Floats] = []
    count = 0
    for stream in streams:
        for batch in stream():
            while len(batch):
                piece, batch = batch[: size - count], batch[size - count :]
                waiting.append(piece)
                count += len(piece)
                if count == size:
                    yield np.concatenate(waiting)
                    waiting, count = [], 0
    if waiting:
        yield np.concatenate(waiting)


def _long(shape: Sequence[int]) -> list[int]:
    return [cells for cells in shape if cells > 1]


def _lattice(series: Series) -> str:
    if not series.shape:
        return f"{series.sites} sites"
    basis = f" cells of {series.basis}" if series.basis > 1 else ""
    return f"{series.sites} sites ({' × '.join(map(str, series.shape))}{basis})"
