"""Read the files, and give every snapshot its point: from a manifest, the file, or its name."""

import logging
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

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
    listed = [_listed(source, series) for source, series in pairs]
    parts = _telling_tags(listed, settings)
    unnamed = [k for k, part in enumerate(parts) if not part.parameters and not part.label]
    stated = [_first_tags(listed[k], settings) for k in unnamed]
    with _few_of_each_warning():
        named = _named(
            [pairs[k][0] for k in unnamed], [parts[k] for k in unnamed], stated, settings
        )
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
    if settings.types and not getattr(source.reader, "knows_types", False):
        raise PhaselabError(f"{source.path} lists no kinds of atom. Leave data.types out.")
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


def _first_tags(part: Series, settings: DataSettings) -> Point:
    """The parameters that a file states for its first snapshot."""
    return {
        name: float(values[0])
        for name, values in part.tags.items()
        if name != "point" and not ignored(name, settings)
    }


def _named(
    sources: list[Source], parts: list[Series], stated: list[Point], settings: DataSettings
) -> list[Series]:
    """Add what the names say. Where a file has `stated` parameters, those count.

    Its name then only sets it apart from other files, so `alloy_B2` gives no field.
    """
    sizes: Counter[str] = Counter()
    for source, part in zip(sources, parts, strict=True):
        sizes[source.name] += part.samples
    # Counters go where files are too short to be points.
    short = len(sizes) > 2 and max(sizes.values()) < FEWEST_SAMPLES
    tagged = [bool(part.tags) or part.labels is not None for part in parts]
    names = [
        _readable(source.name) if has_tags or own else source.name
        for source, has_tags, own in zip(sources, tagged, stated, strict=True)
    ]
    paths = [source.path for source in sources]
    names = _without_counters(names, paths) if short or any(tagged) else names
    points = name_points(names, paths, settings)
    sweeps, varied = _sweeps(names, parts), _varied(points)
    found = []
    for path, name, part, own, point in zip(paths, names, parts, stated, points, strict=True):
        parameters, label = point
        if own or name in sweeps:
            parameters = {key: value for key, value in parameters.items() if key in varied}
        label = None if name in sweeps or (part.tags and short) else label
        found.append(
            _placed(replace(part, parameters=parameters, label=label), own, path, settings)
        )
    # A label that all have tells none apart.
    is_idle = len({part.label for part in found}) == 1 and all(p.parameters for p in found)
    return [replace(part, label=None) for part in found] if is_idle else found


def _placed(part: Series, stated: Point, path: Path, settings: DataSettings) -> Series:
    """Let the file overrule its name, and find a point for a part that has none so far."""
    named = dict(part.parameters)
    for name in named.keys() & stated.keys():
        if not np.isclose(named[name], stated[name], rtol=0.02, atol=0.006):
            note = "%s has %s=%g inside, which is used, and %g in its name."
            log.warning(note, part.source, name, stated[name], named[name])
            # Files that their author tells apart are not pooled.
            part = replace(part, label=part.label or f"named {describe(named)}")
    parameters = {name: stated.get(name, value) for name, value in named.items()}
    parameters = {name: value for name, value in parameters.items() if name not in part.tags}
    if parameters or part.tags or part.labels is not None:
        return replace(part, parameters=parameters)
    label = part.label
    if not label:
        folder = path.absolute().parent
        ((parameters, label),) = name_points([_readable(stem(folder))], [folder], settings)
    # A temperature that never varies tells no points apart, but says where a lone one is.
    parameters = {"T": stated["T"]} if "T" in stated else parameters
    return replace(
        part, parameters=parameters, label=label or (None if parameters else "snapshots")
    )


def _sweeps(names: list[str], parts: list[Series]) -> set[str]:
    """The names under which the files have several points."""
    return {
        name
        for name, part, other in zip(names, parts, _first_of_name(names, parts), strict=True)
        if part.labels is not None
        or any(
            (values != other.tags.get(key, values)[0]).any() for key, values in part.tags.items()
        )
    }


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


def _varied(points: list[tuple[Point, str | None]]) -> set[str]:
    """The parameters that take more than one value."""
    values = Counter(name for name, _ in {item for own, _ in points for item in own.items()})
    return {name for name, count in values.items() if count > 1}
