"""MATLAB's `.mat` files: version 7.3, which is HDF5, and the older ones through SciPy."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import prod
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.data.limits import MAX_LOADED_BYTES, check_limit
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.array_axes import Clues
from phaselab_plugins.readers.containers import arrays_in
from phaselab_plugins.readers.hdf5_access import dataset_shapes, member, open_hdf5, stored_array
from phaselab_plugins.readers.keyed_arrays import KeyedFile
from phaselab_plugins.readers.lines import first_bytes
from phaselab_plugins.readers.stored_arrays import StoredArray, slabs_of

_TYPES = {"double": "f8", "single": "f4", "logical": "u1"} | {
    f"{sign}int{bits}": f"{sign or 'i'}{bits // 8}"
    for sign in ("", "u")
    for bits in (8, 16, 32, 64)
}
_CLUES = Clues(column_major=True)


@dataclass(frozen=True)
class MatlabReader:
    """Reads numeric variables, also within structs and cells.

    Their shapes, and `data.axes`, are as MATLAB's `size` has them. Cells are stacked last.
    """

    def accepts(self, path: Path) -> bool:
        # VAMPIRE's files of materials have the same suffix.
        theirs = b"#", b"material"
        return path.suffix.lower() == ".mat" and not first_bytes(path).lstrip().startswith(theirs)

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        from h5py import is_hdf5

        if is_hdf5(path):
            with open_hdf5(path) as file:
                names = [key for key in dataset_shapes(file) if key[0] != "#"]
                arrays = {key: _turned(_dataset(path, file, key)) for key in names}
        else:
            arrays = _variables(path)
        shapes = {key: array.shape for key, array in arrays.items()}
        return KeyedFile(path, shapes, arrays.__getitem__, clues=_CLUES).series(settings)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    from scipy.io.matlab import MatReadError

    try:
        with warnings.catch_warnings():
            # SciPy only warns of a variable that it cannot read.
            warnings.simplefilter("error", UserWarning)
            yield
    except FileNotFoundError:
        raise
    except (
        MatReadError,
        OSError,
        ValueError,
        TypeError,
        LookupError,
        UserWarning,
        zlib.error,
    ) as error:
        raise PhaselabError(
            f"{path} is truncated, damaged or not a MATLAB file ({error}). Copy or write it again."
        ) from error


def _variables(path: Path) -> dict[str, StoredArray]:
    """The numeric arrays of a file before version 7.3. Plain ones are not loaded yet."""
    from scipy.io import whosmat

    fix, found = "This version cannot be streamed: save it with -v7.3.", {}
    with _reading(path):
        try:
            listed = whosmat(path)
        except TypeError:  # SciPy cannot list a file with an object, such as a string
            listed = [(None, (), "cell")]
    for name, shape, kind in listed:
        if kind in _TYPES:
            dtype = np.dtype(_TYPES[kind])
            size = prod(shape) * dtype.itemsize
            check_limit(f"{path}:{name}", size, MAX_LOADED_BYTES, "bytes", fix)
            layouts = {name: (shape, dtype)}
        elif kind in ("cell", "struct"):
            check_limit(path, path.stat().st_size, MAX_LOADED_BYTES, "bytes", fix)
            layouts = {key: (own.shape, own.dtype) for key, own in _loaded(path, name).items()}
        else:
            continue
        for key, (shape, dtype) in layouts.items():
            slabs = partial(_slabs, path.absolute(), name, key)
            found[key] = StoredArray(f"{path}:{key}", shape, dtype, slabs)
    return found


def _loaded(path: Path, variable: str | None) -> dict[str, np.ndarray]:
    """The numeric arrays within one variable, or within all."""
    from scipy.io import loadmat

    with _reading(path):
        content = loadmat(path, variable_names=variable and [variable])
    # SciPy calls an object None, and its own entries begin with an underscore.
    own = {k: _unwrapped(value) for k, value in content.items() if k[0] != "_" and k != "None"}
    return {key: one for key, one in arrays_in(own, -1).items() if one.dtype.kind != "U"}


def _unwrapped(value: Any) -> Any:
    """SciPy's arrays of objects as lists, and its records as dicts."""
    if not isinstance(value, np.ndarray) or not value.dtype.hasobject:
        return value
    entries = [
        {name: _unwrapped(one[name]) for name in value.dtype.names}
        if value.dtype.names
        else _unwrapped(one)
        for one in value.ravel(order="F")
    ]
    return entries[0] if len(entries) == 1 else entries


def _slabs(
    path: Path, variable: str | None, key: str, axis: int, step: int
) -> Iterator[np.ndarray]:
    if (values := _loaded(path, variable).get(key)) is None:
        raise PhaselabError(f"{path}:{key} does not hold real numbers. Save those.")
    return slabs_of(values, axis, step)


def _dataset(path: Path, file: Any, key: str) -> StoredArray:
    """In version 7.3 a cell array holds references to datasets, which are stacked if alike."""
    from h5py import check_ref_dtype

    array = stored_array(path, file, key)
    if check_ref_dtype(array.dtype) is None:
        return array
    names = [file[reference].name for reference in member(file, key)[()].ravel() if reference]
    cells = [member(file, name) for name in names]
    shapes = {getattr(cell, "shape", None) for cell in cells}
    if len(shapes) != 1 or None in shapes:
        return array
    slabs = partial(_stacked_slabs, path.absolute(), names)
    return StoredArray(array.source, (len(cells), *cells[0].shape), cells[0].dtype, slabs)


def _stacked_slabs(path: Path, names: list[str], axis: int, step: int) -> Iterator[np.ndarray]:
    with open_hdf5(path) as file:
        for first in range(0, len(names), count := len(names) if axis else step):
            block = np.stack([member(file, name)[()] for name in names[first : first + count]])
            yield from slabs_of(block, axis, step)


def _turned(array: StoredArray) -> StoredArray:
    slabs, cut = partial(_turned_slabs, array), partial(_turned_cut, array) if array.cut else None
    return StoredArray(array.source, array.shape[::-1], array.dtype, slabs, cut)


def _turned_slabs(array: StoredArray, axis: int, step: int) -> Iterator[np.ndarray]:
    return (slab.T for slab in array.slabs(len(array.shape) - 1 - axis, step))


def _turned_cut(array: StoredArray, where: tuple[slice, ...]) -> np.ndarray:
    assert array.cut is not None
    return array.cut(where[::-1]).T
