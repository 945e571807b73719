"""Parameters and labels in a second file, or typed as a list."""

import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from phaselab.data.limits import MAX_MANIFEST_BYTES
from phaselab.data.names import stem
from phaselab.data.series import DataSettings, Series
from phaselab.data.tags import (
    along_points,
    as_labels,
    as_numbers,
    asked_for,
    choose_tags,
    is_tag_name,
    parameter_name,
    quoted,
)
from phaselab.data.text import COMMENT, parse_number, text_blocks
from phaselab.errors import PhaselabError

_SUFFIXES = (".npy", ".txt", ".dat", ".csv", ".tsv")
_SPIN_WORDS = re.compile(r"(?i:x|data|spins?|config(?:uration)?s?|samples?|snapshots?|states?)")
_TABLE_WORDS = re.compile(r"(?i:meta(?:data)?|info)")
_MEASUREMENT = re.compile(r"(?i:energ(?:y|ies)|mags?|magneti[sz]ations?|times?|steps?)")
_WIDEST_TABLE = 12

Columns = dict[str, Callable[[], np.ndarray]]


def _words(path: Path) -> list[str]:
    return re.split(r"[-_ ]+", stem(path))


def _tag_word(path: Path) -> str | None:
    """The `y` of `y_train.npy`. In `T_0.5.npy` the word has its value, and is a point's name."""
    words = _words(path)
    for word, after in zip(words, [*words[1:], ""], strict=True):
        is_named = is_tag_name(word) or _TABLE_WORDS.fullmatch(word)
        if is_named and not re.match(r"[\d.]|inf", after) and not word[-1].isdigit():
            return word
    return None


def is_side_file(path: Path, settings: DataSettings) -> bool:
    """Whether a file lists parameters or labels, by its name or the settings, and by its shape."""
    if path.name in [Path(str(entry)).name for entry in asked_for(settings)]:
        return True
    return path.suffix.lower() in _SUFFIXES and bool(_tag_word(path) and _columns(path, settings))


def is_measurement(path: Path, settings: DataSettings) -> bool:
    """Whether a file is a list of energies or the like, which programs write beside the spins."""
    named = path.suffix.lower() in _SUFFIXES and _MEASUREMENT.fullmatch(_words(path)[0])
    return bool(named and _columns(path, settings))


def _columns(path: Path, settings: DataSettings) -> Columns:
    """What a file lists, by name. Empty unless it is a vector, or a narrow table with a header."""
    name = _tag_word(path) or path.name
    if path.suffix.lower() == ".npy":
        try:
            values = np.load(path, mmap_mode="r", allow_pickle=False)
        except (ValueError, EOFError):
            return {}
        one_hot = (
            values.ndim == 2 and values.shape[1] <= _WIDEST_TABLE and values.min(initial=0) >= 0
        )
        one_hot = one_hot and bool(np.all(values.sum(axis=1) == 1))
        is_list = values.size == max(values.shape, default=1) or one_hot
        return {name: partial(np.array, values)} if is_list else {}
    if path.stat().st_size > MAX_MANIFEST_BYTES:
        return {}
    lines = [line.strip() for _, block in text_blocks(path, settings.encoding) for line in block]
    lines = [line for line in lines if line and not COMMENT.match(line)]
    commas = all(re.fullmatch(r"[-+]?\d+(?:,\d+)?", line) for line in lines[1:]) and len(lines) > 1
    marks = ";" if commas or any(";" in line for line in lines) else ","
    rows = [[cell.strip('"') for cell in re.split(rf"\s*{marks}\s*|\s+", line)] for line in lines]
    rows = [[cell] for cell in rows[0]] if len(rows) == 1 else rows
    if not rows or len({len(row) for row in rows}) > 1 or len(rows[0]) > _WIDEST_TABLE:
        return {}
    if any(map(is_tag_name, rows[0])):
        names, rows = rows[0], rows[1:]
    elif len(rows[0]) == 1:
        names = [name]
    else:
        return {}
    return {key: partial(_parsed, [row[k] for row in rows]) for k, key in enumerate(names) if key}


def _parsed(cells: list[str]) -> np.ndarray:
    numbers = [parse_number(cell.replace(",", ".")) for cell in cells]
    if sum(number is None for number in numbers) > len(cells) / 2:
        return np.array(cells)
    return np.array([np.nan if number is None else number for number in numbers])


def belonging(side: Path, files: Sequence[Path]) -> set[Path]:
    """The files of snapshots that share the most of their names with a side file."""
    own = {word for word in _words(side) if not _SPIN_WORDS.fullmatch(word)}
    shared = {file: len(own.intersection(_words(file))) for file in files}
    most = max(shared.values(), default=0)
    return {file for file in files if shared[file] == most}


def with_side_tags(
    series: Series, path: Path, sides: Sequence[Path], settings: DataSettings
) -> Series:
    """Add what the settings name and the file itself lacks, and what the `sides` beside it list."""
    tags, labels = dict(series.tags), series.labels
    named = [Path(str(entry)).name for entry in asked_for(settings)]
    for side in sides:
        columns = _columns(side, settings) if side.name not in named else {}
        columns = {key: partial(along_points, load, series) for key, load in columns.items()}
        # Without a `point` axis, a value for each point cannot say which snapshots are whose.
        if any(len(load()) not in (1, series.samples) for load in columns.values()):
            if not series.tags and series.samples > 1 and _is_lone(path, side):
                _refuse_length(series, side, columns, settings)
            continue
        found = choose_tags(f"{series.source} with {side.name}", columns, series.samples, settings)
        tags, labels = found.parameters | tags, found.labels if labels is None else labels
    for name, entry in (settings.parameters or {}).items():
        if name not in tags or isinstance(entry, list):
            values = _named(series, path, entry, f"data.parameters.{name}", settings)
            tags[name] = as_numbers(values, f"data.parameters.{name} ({entry})")
    if settings.labels is not None and labels is None:
        labels = as_labels(_named(series, path, settings.labels, "data.labels", settings))
    return replace(series, tags=tags, labels=labels)


def _is_lone(path: Path, side: Path) -> bool:
    """Whether the file's name does not say which point it is, so that it needs the side file."""
    return not any(
        character.isdigit()
        for word in _words(path)
        if word not in _words(side)
        for character in word
    )


def _refuse_length(series: Series, side: Path, columns: Columns, settings: DataSettings) -> None:
    key, count = next((key, len(load())) for key, load in columns.items())
    if asked_for(settings) or any(
        key.casefold() == word.casefold() for word in settings.ignore or ()
    ):
        return

    name = parameter_name(key)
    option = (
        f"+data.parameters={{{name}:{quoted(side.name)}}}"
        if name
        else f"data.labels={quoted(side.name)}"
    )
    equal = f"If each is for {series.samples // count} in a row, set '{option}'. "
    raise PhaselabError(
        f"{series.source} has {series.samples} snapshots, and {side.name} lists {count} values. "
        + (equal if series.samples % count == 0 else "")
        + f"If it does not belong to them, set 'data.ignore=[{key}]'."
    )


def _named(
    series: Series, path: Path, entry: object, option: str, settings: DataSettings
) -> np.ndarray:
    """The values (samples,) of a list or a file, each for an equally long stretch."""
    if isinstance(entry, list):
        values = np.array(entry)
    else:
        places = (path.parent / str(entry), Path(str(entry)).expanduser())
        side = next((place for place in places if place.is_file()), None)
        columns = _columns(side, settings) if side else {}
        if len(columns) != 1:
            problem = "is no single list of values" if side else "is neither in it nor a file"
            raise PhaselabError(f"{series.source}: {option} is {entry!r}, which {problem}.")
        values = next(iter(columns.values()))()
        values = values.argmax(axis=1) if values.size > len(values) > 1 else values.ravel()
    values = along_points(lambda: values, series)
    if not len(values) or series.samples % len(values):
        raise PhaselabError(
            f"{series.source} has {series.samples} snapshots, which the {len(values)} values of "
            f"{option} do not divide."
        )
    return np.repeat(values, series.samples // len(values))
