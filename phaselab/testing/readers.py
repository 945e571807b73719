"""The conformance check for `reader` plugins."""

import pickle
import shutil
import tempfile
from dataclasses import is_dataclass
from math import comb, prod
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.checks import checked_batches
from phaselab.data.encodings import decoded
from phaselab.data.series import DataSettings, Reader, Series
from phaselab.errors import PhaselabError


def check_reader(
    reader: Reader,
    path: Path | str,
    settings: DataSettings | None = None,
    expected: Floats | None = None,
) -> None:
    """Raise AssertionError unless `reader` keeps the promises that phaselab relies on.

    Args:
        reader: a `reader` plugin.
        path: a small, valid file of the reader's format. Damaged copies of it are read too.
        settings: the options that the file needs.
        expected: the file's spins in order, shape (samples, sites, colours, 3), known by some other
            route than the reader.

    >>> from phaselab_plugins.readers.npy import NpyReader
    >>> np.save("up.npy", np.tile([0.0, 0.0, 1.0], (12, 16, 1)))
    >>> check_reader(NpyReader(), "up.npy")
    """
    path, settings = Path(path), settings or DataSettings()
    _require(is_dataclass(reader), "A reader must be a frozen dataclass.")
    _require(pickle.loads(pickle.dumps(reader)) == reader, "A reader must survive pickling.")
    _require(reader.accepts(path), f"accepts() must take {path}.")
    found = decoded(reader.read(path, settings), settings)
    _require(bool(found), "read() must return at least one series.")
    contents = [_check_series(series, settings) for series in found]
    if expected is not None:
        spins = np.concatenate(contents)
        _require(spins.shape == expected.shape, f"Read {spins.shape}, not {expected.shape}.")
        _require(np.allclose(spins, expected, atol=1e-5), "The spins differ from `expected`.")
    with tempfile.TemporaryDirectory() as folder:
        other = Path(folder, "notes.unknown")
        other.write_text("Not spins.\n")
        _require(not reader.accepts(other), "accepts() must leave other files to other readers.")
        _check_damage(reader, path, Path(folder, path.name), settings, contents)


def _require(condition: bool, promise: str) -> None:
    if not condition:
        raise AssertionError(promise)


def _content(series: Series, settings: DataSettings) -> Floats:
    if series.features:
        return series.features.values
    return np.concatenate(list(checked_batches(series, settings)))


def _check_series(series: Series, settings: DataSettings) -> Floats:
    _require(
        (series.batches is None) != (series.features is None),
        "A series must have exactly one of `batches` and `features`.",
    )
    _require(
        not series.shape or prod(series.shape) * series.basis == series.sites,
        "A series' `shape` and `basis` must multiply to its `sites`.",
    )
    if stored := series.features:
        shape = (series.samples, comb(3 * len(stored.colours) + stored.rank - 1, stored.rank))
        _require(stored.values.shape == shape, f"The features must have the shape {shape}.")
    try:
        copy = pickle.loads(pickle.dumps(series))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise AssertionError(
            "A series must survive pickling: make `batches` a functools.partial of a module-level "
            "function that opens the file itself."
        ) from error
    try:
        first, *again = (_content(one, settings) for one in (series, series, copy))
    except PhaselabError as error:
        raise AssertionError(f"The spins must pass phaselab's checks each time: {error}") from error
    _require(
        all(np.array_equal(first, other) for other in again),
        "`batches` must give the same spins every time it is called.",
    )
    return first


def _check_damage(
    reader: Reader, path: Path, copy: Path, settings: DataSettings, contents: list[Floats]
) -> None:
    """A cut file is refused by name. If it is cut between snapshots, it may give the first ones."""
    size = path.stat().st_size
    for kept in (0, size // 7, size // 2 + 1):
        shutil.copyfile(path, copy)
        with copy.open("rb+") as file:
            file.truncate(kept)
        case = f"A file cut to {kept} bytes"
        try:
            found = decoded(reader.read(copy, settings), settings)
            partial = [_content(series, settings) for series in found]
        except PhaselabError as error:
            _require(copy.name in str(error), f"{case} must be named in the message: {error}")
        except Exception as error:
            raise AssertionError(f"{case} must raise PhaselabError, not {error!r}.") from error
        else:
            for part, whole in zip(partial, contents, strict=False):
                same = part.shape[1:] == whole.shape[1:] and len(part) <= len(whole)
                _require(
                    same and np.allclose(part, whole[: len(part)], atol=settings.tolerance),
                    f"{case} must be refused, but was read as other spins.",
                )
