"""Arrays of snapshots in HDF5 files, among them ubermag's, Sunny's and ClassicalSpinMC's."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.components import series_of_values
from phaselab.data.grids import Grid, find_grid
from phaselab.data.placing import site_slots
from phaselab.data.series import DataSettings, Series
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab.physics.cell import Cell
from phaselab_plugins.readers.hdf5_access import (
    attributes_above,
    dataset_shapes,
    member,
    open_hdf5,
    stored_array,
)
from phaselab_plugins.readers.keyed_arrays import KeyedFile
from phaselab_plugins.readers.stored_arrays import StoredArray, array_series
from phaselab_plugins.readers.tksvm import TksvmReader

_FIELD, _VALID = "field/array", "field/valid"


@dataclass(frozen=True)
class Hdf5Reader:
    """Reads the datasets that `data.key` chooses, or the one that holds the spins."""

    def accepts(self, path: Path) -> bool:
        suffixes = (".h5", ".hdf5", ".hdf")
        return path.suffix.lower() in suffixes and not TksvmReader().accepts(path)

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """ClassicalSpinMC keeps each chain's last state beside the folders of its snapshots."""
        lasts = [file for file in files if file.match("configuration_*.h5")]
        chains = [file for file in lasts if (file.parent / f"IC_{file.stem[14:]}").is_dir()]
        return chains + [file for file in files if file.name.endswith(".h5.params")]

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        with open_hdf5(path) as file:
            shapes = dataset_shapes(file)
            array_at = partial(stored_array, path, file)
            if len(shapes.get(_FIELD, ())) in (2, 3, 4) and settings.key in (None, _FIELD):
                valid = array_at(_VALID) if _VALID in shapes else None
                return [_ubermag(array_at(_FIELD), valid, settings)]
            if "checkpoint" in shapes and "mc/beta" in shapes and not settings.key:
                raise PhaselabError(
                    f"{path} is from SpinMC.jl, whose spins only Julia can read. Save "
                    "mc.lattice.spins as an HDF5 array, one file or one page for each snapshot."
                )
            keyed = KeyedFile(path, shapes, array_at, partial(attributes_above, file))
            if "paramsfile" not in file.attrs or "spins" not in shapes:
                return keyed.series(settings)
            (series,) = keyed.series(replace(settings, key=settings.key or "spins"))
            return [replace(series, grid=_classical_spin_mc(path, file, series.sites))]


def _ubermag(array: StoredArray, valid: StoredArray | None, settings: DataSettings) -> Series:
    """One snapshot with x slowest, and a mask of the cells that lie in the sample."""
    axes: Any = settings.axes or [*"xyz"[: len(array.shape) - 1], "component"]
    series = array_series(array, replace(settings, axes=axes))
    if valid is None or valid.shape != array.shape[:-1] or settings.axes:
        return series
    assert series.values is not None
    values = Values(series.values.numbers, partial(_masked, series.values, valid))
    masked = series_of_values(series.source, values, series.sites, 1, settings)
    return replace(masked, shape=series.shape)


def _masked(values: Values, valid: StoredArray) -> Iterator[Floats]:
    inside = valid.whole().astype(bool).ravel(order="F")[:, None]
    return (np.where(inside, batch, 0.0) for batch in values.stream())


def _classical_spin_mc(path: Path, file: Any, sites: int) -> Grid | None:
    """The lattice from the run's `.params` file beside or above it, or else from the positions."""
    folders = (path.parent, path.absolute().parent.parent)
    found = [one for folder in folders for one in sorted(folder.glob("*.h5.params"))]
    if not found:
        places = member(file, "site_positions")
        if places is None or places.ndim != 2 or len(places) != sites or places.shape[1] > 3:
            return None
        return find_grid(np.pad(places[()], ((0, 0), (0, 3 - places.shape[1]))))
    with open_hdf5(found[0]) as params:
        # Julia's columns are rows here: one for each vector, and for each of the basis' components.
        shape = tuple(int(side) for side in member(params, "lattice/size")[()])
        vectors = member(params, "unit_cell/lattice_vectors")[()]
        places = member(params, "unit_cell/basis")[()].T
        edges = member(params, "lattice/bc")
        periodic = edges is None or b"open" not in bytes(edges[()])
    if np.prod(shape) * len(places) != sites:
        raise PhaselabError(f"{path} has {sites} sites, which is not what {found[0]} describes.")
    cell = Cell.at(vectors.tolist(), (places @ np.linalg.pinv(vectors)).tolist())
    slots = site_slots(shape, len(places), ["basis", *"xyz"[: len(shape)]])
    return Grid(cell, shape, len(places), (periodic,) * len(shape), slots)
