"""Arrays of snapshots in HDF5 files."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from phaselab.arrays import Floats
from phaselab.data.series import DataSettings, Series
from phaselab_plugins.readers.hdf5_access import dataset_shapes, member, open_hdf5
from phaselab_plugins.readers.stored_arrays import StoredArray, keyed_series, slabs_of
from phaselab_plugins.readers.tksvm import TksvmReader


@dataclass(frozen=True)
class Hdf5Reader:
    """Reads the datasets that `data.key` chooses, or the only one there is."""

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() in (".h5", ".hdf5") and not TksvmReader().accepts(path)

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        with open_hdf5(path) as file:
            return keyed_series(path, dataset_shapes(file), partial(_array, path, file), settings)


def _array(path: Path, file: Any, key: str) -> StoredArray:
    dataset = member(file, key)
    if not hasattr(dataset, "shape"):
        raise KeyError(key)
    slabs = partial(_slabs, path.absolute(), key)
    return StoredArray(f"{path}:{key}", dataset.shape or (), dataset.dtype, slabs)


def _slabs(path: Path, key: str, axis: int, step: int) -> Iterator[Floats]:
    with open_hdf5(path) as file:
        yield from slabs_of(member(file, key), axis, step)
