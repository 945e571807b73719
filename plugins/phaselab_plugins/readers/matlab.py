"""MATLAB's `.mat` files: version 7.3, which is HDF5, and the older ones through SciPy."""

import warnings
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import prod
from pathlib import Path

import numpy as np

from phaselab.data.limits import MAX_LOADED_BYTES, check_limit
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.array_axes import Clues
from phaselab_plugins.readers.hdf5_access import dataset_shapes, open_hdf5, stored_array
from phaselab_plugins.readers.keyed_arrays import KeyedFile
from phaselab_plugins.readers.stored_arrays import StoredArray, slabs_of

_TYPES = {"double": "f8", "single": "f4", "logical": "u1"} | {
    f"{sign}int{bits}": f"{sign or 'i'}{bits // 8}"
    for sign in ("", "u")
    for bits in (8, 16, 32, 64)
}
_CLUES = Clues(column_major=True)


@dataclass(frozen=True)
class MatlabReader:
    """Reads numeric variables. Their shapes, and `data.axes`, are as MATLAB's `size` has them."""

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() == ".mat"

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        from h5py import is_hdf5
        from scipy.io import whosmat

        if is_hdf5(path):
            with open_hdf5(path) as file:
                shapes = {k: s[::-1] for k, s in dataset_shapes(file).items() if k[0] != "#"}
                array_at = partial(_turned, partial(stored_array, path, file))
                return KeyedFile(path, shapes, array_at, clues=_CLUES).series(settings)
        with _reading(path):
            listed = {name: (shape, kind) for name, shape, kind in whosmat(path) if kind in _TYPES}
        shapes = {name: shape for name, (shape, _) in listed.items()}
        return KeyedFile(path, shapes, partial(_variable, path, listed), clues=_CLUES).series(
            settings
        )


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


def _variable(path: Path, listed: dict[str, tuple[tuple[int, ...], str]], key: str) -> StoredArray:
    shape, kind = listed[key]
    dtype = np.dtype(_TYPES[kind])
    fix = "This version cannot be streamed: save it with -v7.3."
    check_limit(f"{path}:{key}", prod(shape) * dtype.itemsize, MAX_LOADED_BYTES, "bytes", fix)
    return StoredArray(f"{path}:{key}", shape, dtype, partial(_slabs, path.absolute(), key))


def _slabs(path: Path, key: str, axis: int, step: int) -> Iterator[np.ndarray]:
    from scipy.io import loadmat

    with _reading(path):
        values = loadmat(path, variable_names=[key])[key]
    if values.dtype.kind not in "fiub":
        raise PhaselabError(f"{path}:{key} holds values of type {values.dtype}. Save real numbers.")
    return slabs_of(values, axis, step)


def _turned(array_at: partial[StoredArray], key: str) -> StoredArray:
    array = array_at(key)
    slabs, cut = partial(_turned_slabs, array), partial(_turned_cut, array)
    return StoredArray(array.source, array.shape[::-1], array.dtype, slabs, cut)


def _turned_slabs(array: StoredArray, axis: int, step: int) -> Iterator[np.ndarray]:
    return (slab.T for slab in array.slabs(len(array.shape) - 1 - axis, step))


def _turned_cut(array: StoredArray, where: tuple[slice, ...]) -> np.ndarray:
    assert array.cut is not None
    return array.cut(where[::-1]).T
