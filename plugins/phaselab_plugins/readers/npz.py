"""NumPy's `.npz` archives, among them those that phaselab exports."""

import json
import math
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.export import FORMAT, INDEX_KEY, spins_key
from phaselab.data.limits import MAX_LOADED_BYTES, MAX_MANIFEST_BYTES, check_limit
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab.files import check_format
from phaselab.physics.sites import SITE_TYPES
from phaselab_plugins.readers.keyed_arrays import KeyedFile
from phaselab_plugins.readers.npy import Header, is_sequential, read_header, sequential_slabs
from phaselab_plugins.readers.stored_arrays import (
    StoredArray,
    array_series,
    slabs_of,
)


@dataclass(frozen=True)
class NpzReader:
    """Reads an exported data set whole, or else the arrays that `data.key` chooses."""

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() == ".npz"

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        headers = {}
        with _archive(path) as archive:
            for entry in archive.infolist():
                if entry.filename.endswith(".npy"):
                    key = entry.filename.removesuffix(".npy")
                    with archive.open(entry) as file:
                        headers[key] = read_header(f"{path}:{key}", file, entry.file_size)
        if INDEX_KEY in headers:
            return _exported(path, headers)
        shapes = {key: header.shape for key, header in headers.items()}
        return KeyedFile(path, shapes, partial(_array, path, headers)).series(settings)


@contextmanager
def _archive(path: Path) -> Iterator[zipfile.ZipFile]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield archive
    except PhaselabError:
        raise
    # RuntimeError is how zipfile refuses encryption and unknown compression.
    except (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, RuntimeError) as error:
        raise PhaselabError(
            f"{path} is truncated, damaged or not an .npz file ({error}). Copy or write it again."
        ) from error


def _array(path: Path, headers: dict[str, Header], key: str) -> StoredArray:
    header = headers[key]
    slabs = partial(_slabs, path.absolute(), key, header)
    cut = None if header.shape else partial(_scalar, path.absolute(), key)
    return StoredArray(f"{path}:{key}", header.shape, header.dtype, slabs, cut)


def _scalar(path: Path, key: str, where: tuple[slice, ...]) -> np.ndarray:
    with _archive(path) as archive, archive.open(f"{key}.npy") as file:
        return np.lib.format.read_array(file, allow_pickle=False)


def _slabs(path: Path, key: str, header: Header, axis: int, step: int) -> Iterator[Floats]:
    source = f"{path}:{key}"
    with _archive(path) as archive, archive.open(f"{key}.npy") as file:
        if read_header(source, file, archive.getinfo(f"{key}.npy").file_size) != header:
            raise PhaselabError(f"{path} has changed since it was opened. Run again.")
        if is_sequential(header, axis):
            yield from sequential_slabs(file, header, step)
        else:
            fix = "Its snapshots are interleaved: save it as .npy, or with the sample axis first."
            check_limit(source, header.data_bytes, MAX_LOADED_BYTES, "bytes to load at once", fix)
            (whole,) = sequential_slabs(file, header, max(header.shape))
            yield from slabs_of(whole, axis, step)


def _exported(path: Path, headers: dict[str, Header]) -> list[Series]:
    size = headers[INDEX_KEY].data_bytes
    check_limit(path, size, MAX_MANIFEST_BYTES, "bytes of index", "Export fewer points a file.")
    with _archive(path) as archive, archive.open(f"{INDEX_KEY}.npy") as file:
        text = str(np.lib.format.read_array(file, allow_pickle=False))
    try:
        index = json.loads(text)
        check_format(path, index["format"], FORMAT)
        return [
            _exported_point(_array(path, headers, spins_key(number)), entry)
            for number, entry in enumerate(index["points"])
        ]
    except PhaselabError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise PhaselabError(
            f"{path}: the index {INDEX_KEY!r} is damaged or does not match the arrays ({error!r}). "
            "Export the samples again."
        ) from error


def _exported_point(array: StoredArray, entry: dict[str, Any]) -> Series:
    # The file describes itself, so options meant for other files of the data set do not apply.
    site = SITE_TYPES[entry["site"]]
    layout = DataSettings(site=entry["site"], axes=["sample", "site", "colour", "component"])
    parameters = {str(name): float(value) for name, value in entry["parameters"].items()}
    if any(map(math.isnan, parameters.values())) or int(entry["basis"]) < 1:
        raise ValueError(entry)
    return replace(
        array_series(array, layout),
        site=site,
        parameters=parameters,
        label=None if entry["label"] is None else str(entry["label"]),
        shape=tuple(int(cells) for cells in entry["shape"]) if entry["shape"] else None,
        basis=int(entry["basis"]),
        locate=None,
        values=None,
    )
