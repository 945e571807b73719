"""Read the files, and give every snapshot its point: from a manifest, the file, or its name."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from phaselab.data.checks import reading
from phaselab.data.components import as_read
from phaselab.data.limits import check_size
from phaselab.data.names import ignored, is_counter, name_points, parse_name, stem
from phaselab.data.series import DataSettings, Series, UnclearLayout
from phaselab.data.side_files import with_side_tags
from phaselab.data.sources import Source
from phaselab.data.stacks import binned, split, thermalised
from phaselab.errors import PhaselabError
from phaselab.learning.training import FEWEST_SAMPLES
from phaselab.physics.points import Point, describe

log = logging.getLogger("phaselab")


def read_points(sources: Sequence[Source], settings: DataSettings) -> list[Series]:
    """Series of one point each, in the order of the files. Their values are not yet decoded."""
    neighbours = Counter(source.path.parent for source in sources)
    with _few_of_each_warning():
        pairs = [
            (source, series)
            for source in sources
            for series in _read(source, settings, neighbours[source.path.parent] >= FEWEST_SAMPLES)
        ]
    parts = _telling_tags([_listed(source, series) for source, series in pairs], settings)
    unnamed = [k for k, part in enumerate(parts) if not part.parameters and not part.label]
    with _few_of_each_warning():
        named = _named([pairs[k][0] for k in unnamed], [parts[k] for k in unnamed], settings)
    for number, part in zip(unnamed, named, strict=True):
        parts[number] = part
    return thermalised([one for part in binned(parts, settings) for one in split(part)], settings)


@contextmanager
def _few_of_each_warning() -> Iterator[None]:
    """What one of a thousand files is warned of, all are."""
    counts: Counter[object] = Counter()

    def is_news(record: logging.LogRecord) -> bool:
        counts[record.msg] += 1
        return counts[record.msg] <= 2

    log.addFilter(is_news)
    try:
        yield
    finally:
        log.removeFilter(is_news)


def _read(source: Source, settings: DataSettings, one_of_many: bool) -> list[Series]:
    with reading(source.path):
        try:
            found = source.reader.read(source.path, settings)
        except UnclearLayout as unclear:
            listed = source.sides or settings.parameters or settings.labels
            if not (clear := (one_of_many and unclear.single) or (listed and unclear.sweep)):
                raise
            found = source.reader.read(source.path, clear)
        if not found:
            raise PhaselabError(f"{source.path} holds no snapshots. Leave it out.")
        for series in found:
            check_size(series.source, series.sites, series.samples)
        return [
            with_side_tags(as_read(series), source.path, source.sides, settings) for series in found
        ]


def _listed(source: Source, series: Series) -> Series:
    """Add a manifest's row, which overrules a tag unless that would pool several points."""
    for name, value in source.parameters.items():
        several = name in series.tags and len(np.unique(series.tags[name])) > 1
        if several or series.parameters.get(name, value) != value:
            held = f"several values of {name}" if several else describe(series.parameters)
            raise PhaselabError(
                f"{source.listed_at} gives {name}={value:g}, but {series.source} holds {held}. "
                "Correct the manifest."
            )
    parameters = series.parameters | source.parameters
    return replace(
        series,
        parameters=parameters,
        label=source.label or series.label,
        tags={
            name: values for name, values in series.tags.items() if name not in source.parameters
        },
        labels=None if source.label else series.labels,
    )


def _telling_tags(parts: list[Series], settings: DataSettings) -> list[Series]:
    """Drop the tags and labels that are the same everywhere, unless they were asked for."""

    def varies(columns: list[np.ndarray | None]) -> bool:
        found = [column for column in columns if column is not None]
        return bool(found) and any((column != found[0][0]).any() for column in found)

    names = dict.fromkeys(name for part in parts for name in part.tags)
    kept = {
        n
        for n in names
        if varies([part.tags.get(n) for part in parts]) and not ignored(n, settings)
    }
    # One says the other.
    kept -= {"beta"} if "T" in kept else set()
    kept |= set(settings.parameters or ())
    kept -= {"point"} if len(kept) > 1 else set()
    labelled = settings.labels is not None or varies([part.labels for part in parts])
    return [
        replace(
            part,
            tags={name: values for name, values in part.tags.items() if name in kept},
            labels=part.labels if labelled else None,
        )
        for part in parts
    ]


def _named(sources: list[Source], parts: list[Series], settings: DataSettings) -> list[Series]:
    """Add what the names say. Their counters go where files are too short to be points."""
    sizes: Counter[str] = Counter()
    for source, part in zip(sources, parts, strict=True):
        sizes[source.name] += part.samples
    short = len(sizes) > 2 and max(sizes.values()) < FEWEST_SAMPLES
    tagged = [bool(part.tags) or part.labels is not None for part in parts]
    names = [
        _readable(source.name) if has_tags else source.name
        for source, has_tags in zip(sources, tagged, strict=True)
    ]
    if short or any(tagged):
        names = _without_counters(names, [source.path for source in sources])
    points = name_points(names, [source.path for source in sources], settings)
    stacked = {
        name
        for name, part, other in zip(names, parts, _first_of_name(names, parts), strict=True)
        if part.labels is not None
        or any(
            (values != other.tags.get(key, values)[0]).any() for key, values in part.tags.items()
        )
    }
    found = []
    for source, name, part, (parameters, label) in zip(sources, names, parts, points, strict=True):
        if name in stacked or (part.tags and short):
            # Such a name is that of a whole sweep, and sets it apart only from other sweeps.
            found.append(replace(part, parameters=_if_varied(parameters, points)))
        elif parameters or label or part.tags:
            found.append(_agreed(replace(part, parameters=parameters, label=label)))
        else:
            folder = source.path.absolute().parent
            ((parameters, label),) = name_points([_readable(stem(folder))], [folder], settings)
            found.append(replace(part, parameters=parameters, label=label or None))
    return [
        p
        if p.parameters or p.label or p.tags or p.labels is not None
        else replace(p, label="snapshots")
        for p in found
    ]


def _first_of_name(names: list[str], parts: list[Series]) -> list[Series]:
    first: dict[str, Series] = {}
    return [first.setdefault(name, part) for name, part in zip(names, parts, strict=True)]


def _readable(name: str) -> str:
    """A name that cannot be parsed says nothing, where something else gives the point."""
    try:
        parse_name(name)
    except PhaselabError:
        return ""
    return name


def _without_counters(names: list[str], paths: Sequence[object]) -> list[str]:
    parsed = [parse_name(name, path) for name, path in zip(names, paths, strict=True)]
    values: dict[str, list[float]] = {}
    for parameters, _ in parsed:
        for key, value in parameters.items():
            values.setdefault(key, []).append(value)
    counters = {key for key, found in values.items() if is_counter(key, found)}
    return [
        "_".join(
            [word for word in words if not word.isdigit()]
            + [f"{key}={value!r}" for key, value in parameters.items() if key not in counters]
        )
        if counters & set(parameters) or any(map(str.isdigit, words))
        else name
        for name, (parameters, words) in zip(names, parsed, strict=True)
    ]


def _if_varied(parameters: Point, points: list[tuple[Point, str | None]]) -> Point:
    return {
        name: value
        for name, value in parameters.items()
        if any(other.get(name, value) != value for other, _ in points)
    }


def _agreed(part: Series) -> Series:
    """A name overrules the file, which may have more digits or another unit."""
    for name in part.parameters.keys() & part.tags.keys():
        if not np.isclose(part.parameters[name], part.tags[name][0], rtol=0.02, atol=0.006):
            note = "%s has %s=%g in its name, which is used, and %g inside."
            log.warning(note, part.source, name, part.parameters[name], part.tags[name][0])
    return replace(part, tags={n: v for n, v in part.tags.items() if n not in part.parameters})
