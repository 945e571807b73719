"""NumPy's `.npy` files."""

import tokenize
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from math import prod
from pathlib import Path
from typing import IO, Any

import numpy as np
from numpy.lib import format as npy

from phaselab.arrays import Floats
from phaselab.data.names import stem
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab.physics.sites import QUBIT
from phaselab_plugins.readers.shadows import bases_beside, shadow, shot_settings, without_bits
from phaselab_plugins.readers.stored_arrays import StoredArray, array_series, in_memory


@dataclass(frozen=True)
class NpyReader:
    """Reads one array of snapshots, or a classical shadow."""

    def accepts(self, path: Path) -> bool:
        return path.suffix.lower() == ".npy"

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        array = _array(path)
        if bases := bases_beside(path):
            array = shadow(_array(bases), array)
        elif settings.site == "pauli6" and len(array.shape) == 3 and array.shape[0] == 2:
            array = shadow(*_halves(array))
        else:
            return [array_series(array, settings)]
        return [replace(array_series(array, shot_settings(settings, array)), site=QUBIT)]

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """The bases of classical shadows are read with their bits."""
        return [bases for path in files if self.accepts(path) and (bases := bases_beside(path))]

    def run_name(self, path: Path) -> str:
        return without_bits(stem(path)) if bases_beside(path) else stem(path)


def _array(path: Path) -> StoredArray:
    with path.open("rb") as file:
        header = read_header(str(path), file, path.stat().st_size)
    slabs = partial(_slabs, path.absolute(), header)
    cut = partial(_cut, path.absolute(), header)
    return StoredArray(str(path), header.shape, header.dtype, slabs, cut)


def _halves(array: StoredArray) -> list[StoredArray]:
    """PennyLane stacks the bits on the bases."""
    return [in_memory(array.source, half) for half in array.whole()[::-1]]


@dataclass(frozen=True)
class Header:
    """What precedes the numbers in a `.npy` file. They start at `offset`."""

    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype[Any]
    offset: int

    @property
    def data_bytes(self) -> int:
        return prod(self.shape) * self.dtype.itemsize


def read_header(source: str, file: IO[bytes], size: int) -> Header:
    """Parse the header, and check it against the `size` in bytes of the whole file."""
    try:
        major, _ = npy.read_magic(file)
        parse = npy.read_array_header_1_0 if major == 1 else npy.read_array_header_2_0
        header = Header(*parse(file), file.tell())
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError) as error:
        raise PhaselabError(
            f"{source} is truncated or not a NumPy array. Write it again with numpy.save."
        ) from error
    found = size - header.offset
    if header.dtype.hasobject or found == header.data_bytes:
        return header
    if found < header.data_bytes:
        raise PhaselabError(
            f"{source} is truncated: the shape {header.shape} needs {header.data_bytes:,} bytes, "
            f"and there are {found:,}. Copy or write it again."
        )
    raise PhaselabError(
        f"{source} has {found - header.data_bytes:,} bytes after its array, as repeated calls of "
        "numpy.save on one file leave. Stack the snapshots, and save them once."
    )


def _slabs(path: Path, header: Header, axis: int, step: int) -> Iterator[Floats]:
    with path.open("rb") as file:
        if read_header(str(path), file, path.stat().st_size) != header:
            raise PhaselabError(f"{path} has changed since it was opened. Run again.")
        if is_sequential(header, axis):
            yield from sequential_slabs(file, header, step)
        else:
            for start in range(0, header.shape[axis], step):
                yield _cut(path, header, (slice(None),) * axis + (slice(start, start + step),))


def _cut(path: Path, header: Header, where: tuple[slice, ...]) -> np.ndarray:
    """The map is closed at once, so that the pages that were read do not count as memory."""
    if path.stat().st_size != header.offset + header.data_bytes:
        raise PhaselabError(f"{path} has changed since it was opened. Run again.")
    order: Any = "F" if header.fortran_order else "C"
    return np.array(np.memmap(path, header.dtype, "r", header.offset, header.shape, order)[where])


def is_sequential(header: Header, axis: int) -> bool:
    """Whether this axis is the slowest, so that its slabs follow one another in the file."""
    return axis == (len(header.shape) - 1 if header.fortran_order else 0)


def sequential_slabs(file: IO[bytes], header: Header, step: int) -> Iterator[Floats]:
    """Read on from the end of the header, `step` entries of the slowest axis at a time."""
    count, *rest = header.shape[::-1] if header.fortran_order else header.shape
    for start in range(0, count, step):
        shape = (min(step, count - start), *rest)
        data = file.read(prod(shape) * header.dtype.itemsize)
        slab = np.frombuffer(data, header.dtype).reshape(shape)
        yield slab.T if header.fortran_order else slab
