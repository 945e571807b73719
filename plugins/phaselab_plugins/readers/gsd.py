"""The orientations of particles in HOOMD's GSD files."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.data.clouds import Cloud
from phaselab.data.components import series_of_values
from phaselab.data.grids import Grid
from phaselab.data.limits import batch_size, check_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.atoms import chosen_atoms, magnetic_grid

_ORIENTATION, _POSITION = "particles/orientation", "particles/position"


@dataclass(frozen=True)
class GsdReader:
    """Reads quaternions as triads, or in two dimensions as angles. It needs the `gsd` extra."""

    knows_types: ClassVar[bool] = True

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() == ".gsd"

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        with _open(path) as file:
            frames = file.nframes
            if not frames or _ORIENTATION not in file.find_matching_chunk_names(_ORIENTATION):
                raise PhaselabError(
                    f"{path} holds no {_ORIENTATION}. Write the particles' property to it, or "
                    "copy it again if it is truncated."
                )
            count = int(_chunk(file, 0, "particles/N", [0])[0])
            check_size(path, count, frames)
            # Reading the last frame shows now whether the file is whole.
            _orientations(path, file, frames - 1, count)
            planar = _chunk(file, 0, "configuration/dimensions", [3])[0] == 2
            kept = chosen_atoms(path, np.ones(count, dtype=bool), _types(file, count), settings)
            grid, count = _grid(file, frames - 1, kept), int(kept.sum())
        stream = partial(_stream, path.absolute(), frames, kept, planar)
        values = Values(1, stream, angles="radians") if planar else Values(4, stream)
        return [
            series_of_values(str(path), values, count, frames, settings, grid=grid, locate=_locate)
        ]


@contextmanager
def _open(path: Path) -> Iterator[Any]:
    try:
        from gsd import fl
    except ImportError as error:
        raise PhaselabError(
            f"{path} needs the package gsd. Install it with: pip install gsd"
        ) from error
    try:
        with fl.open(str(path), "r") as file:
            yield file
    except (RuntimeError, KeyError, OSError, MemoryError) as error:
        raise PhaselabError(
            f"{path} is truncated, damaged or not a GSD file ({error}). Copy or write it again."
        ) from error


def _chunk(file: Any, frame: int, name: str, default: Any) -> Any:
    """A frame leaves out what is as in the first frame, and that one what has its default."""
    for number in (frame, 0):
        if file.chunk_exists(number, name):
            return file.read_chunk(number, name)
    return np.asarray(default)


def _orientations(path: Path, file: Any, frame: int, count: int) -> np.ndarray:
    values = _chunk(file, frame, _ORIENTATION, np.tile(np.eye(4, dtype=np.float32)[0], (count, 1)))
    if values.shape != (count, 4):
        raise PhaselabError(
            f"{path}, frame {frame}: there are {len(values)} particles, and {count} in the first "
            "frame. Keep one size in a file."
        )
    return values


def _types(file: Any, count: int) -> list[np.ndarray]:
    """Each particle's kind (count,), by number and by name."""
    numbers = _chunk(file, 0, "particles/typeid", np.zeros(count, dtype=int))
    rows = _chunk(file, 0, "particles/types", [[ord("A")]]).astype(np.uint8)
    names = np.array([row.tobytes().rstrip(b"\0").decode(errors="replace") for row in rows])
    return [numbers, names.take(numbers, mode="clip")]


def _grid(file: Any, last: int, kept: Bools) -> Grid | None:
    """The lattice, if the `kept` (particles,) are on one and stay there."""
    count = len(kept)
    x, y, z, xy, xz, yz = _chunk(file, 0, "configuration/box", [1, 1, 1, 0, 0, 0]).tolist()
    edges = np.array([[x, 0, 0], [xy * y, y, 0], [xz * z, yz * z, z]], dtype=float)[: 3 if z else 2]
    start, end = (_chunk(file, k, _POSITION, np.zeros((count, 3))) for k in (0, last))
    start, end = (places + edges.sum(axis=0) / 2 for places in (start, end))
    if (grid := magnetic_grid(start, kept, edges)) is None:
        return None
    stayed = Cloud(start[kept], edges).nearest(end[kept])[0] == np.arange(kept.sum())
    return grid if stayed.all() else None


def _stream(path: Path, frames: int, kept: Bools, planar: bool) -> Iterator[Floats]:
    count = len(kept)
    with _open(path) as file:
        for first in range(0, frames, step := batch_size(count)):
            numbers = range(first, min(first + step, frames))
            batch = np.array([_orientations(path, file, frame, count)[kept] for frame in numbers])
            yield 2 * np.arctan2(batch[..., 3:], batch[..., :1]) if planar else batch


def _locate(snapshot: int, site: int) -> str:
    return f"frame {snapshot}"
