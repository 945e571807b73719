"""The numbers that a file stores for its snapshots, and picking some snapshots out of them."""

import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any

import numpy as np

from phaselab.arrays import Ints
from phaselab.data.limits import batch_size
from phaselab.errors import PhaselabError


@dataclass(frozen=True, eq=False)
class Values:
    """Snapshots as they are stored, in arrays of shape (batch, sites, numbers).

    Attributes:
        stream: all of them in order, in batches of bounded size.
        take: those with some rising numbers (batch,), if the file can be read out of order.
        angles: the unit, if the numbers are known to be angles.
        kind: what the file itself says that they are. `data.site` overrules it.
        named: the file names its components, and they are already in phaselab's order.
    """

    numbers: int
    stream: Callable[[], Iterator[np.ndarray]]
    take: Callable[[Ints], np.ndarray] | None = None
    angles: str | None = None
    kind: str | None = None
    named: bool = False

    def seekable(self) -> "Values":
        """These values with a `take`, so that their parts do not each read the whole file."""
        return self if self.take else replace(self, take=_Spool(self.stream))

    def select(self, rows: Ints, sites: int) -> "Values":
        """The snapshots with these rising numbers (count,)."""
        take = self.seekable().take
        assert take is not None
        picked = partial(_picked, take, rows)
        return replace(self, stream=partial(_in_batches, picked, len(rows), sites), take=picked)


def _picked(take: Callable[[Ints], np.ndarray], rows: Ints, wanted: Ints) -> np.ndarray:
    return take(rows[wanted])


def _in_batches(take: Callable[[Ints], np.ndarray], count: int, sites: int) -> Iterator[np.ndarray]:
    step = batch_size(sites)
    return (take(np.arange(first, min(first + step, count))) for first in range(0, count, step))


def runs_of(rows: Ints) -> Iterator[slice]:
    """Rising numbers (count,) as slices without gaps.

    >>> list(runs_of(np.array([2, 3, 7])))
    [slice(2, 4, None), slice(7, 8, None)]
    """
    for run in np.split(rows, np.flatnonzero(np.diff(rows) != 1) + 1):
        yield slice(int(run[0]), int(run[-1]) + 1)


class _Spool:
    """Copies a stream to a nameless temporary file at its first use, and reads from there."""

    def __init__(self, stream: Callable[[], Iterator[np.ndarray]]) -> None:
        self._stream = stream
        self._file: IO[bytes] | None = None
        self._row = np.zeros(0)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Spool, (self._stream,)

    def __del__(self) -> None:
        if self._file is not None:
            self._file.close()

    def __call__(self, rows: Ints) -> np.ndarray:
        file = self._file or self._fill()
        parts = []
        for run in runs_of(rows):
            file.seek(run.start * self._row.nbytes)
            parts.append(file.read((run.stop - run.start) * self._row.nbytes))
        found = np.frombuffer(b"".join(parts), self._row.dtype)
        if found.size != len(rows) * self._row.size:
            raise PhaselabError("A data file has lost snapshots since it was opened. Run again.")
        return found.reshape(len(rows), *self._row.shape)

    def _fill(self) -> IO[bytes]:
        file = tempfile.TemporaryFile()  # noqa: SIM115
        try:
            for batch in self._stream():
                self._row = batch[0].copy()
                file.write(np.ascontiguousarray(batch).data)
        except BaseException:
            file.close()
            raise
        self._file = file
        return file
