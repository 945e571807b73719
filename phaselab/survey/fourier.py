"""The Fourier amplitudes of a real field, of which only half are stored."""

from functools import lru_cache

import numpy as np
from scipy import fft

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.physics.lattice import cell_coordinates, cell_numbers


class Amplitudes:
    """F(q) = Σ_r f(r) exp(−2πi q·r) / cells, for `values` (snapshots, cells, numbers).

    Wave vectors are numbered as the cells of `shape` are. F(−q) is the conjugate of F(q).
    """

    def __init__(self, values: Floats, shape: tuple[int, ...]) -> None:
        blocks = np.asarray(values, dtype=np.float32).reshape(len(values), *shape[::-1], -1)
        half = fft.rfftn(blocks, axes=tuple(range(len(shape), 0, -1)), norm="forward")
        self._half = np.ascontiguousarray(half).reshape(len(values), -1, values.shape[2])
        self._rows = _stored_rows(shape)

    @property
    def uniform(self) -> Floats:
        """The stored F(0), shape (snapshots, numbers), which may be written to."""
        return self._half[:, 0].real

    def at(self, numbers: Ints) -> Complexes:
        """At some wave vectors (count,), shape (snapshots, count, numbers)."""
        rows = self._rows[numbers]
        found = self._half.take(rows, axis=1)
        return np.conjugate(found, out=found, where=(rows != numbers)[:, None])

    def power(self) -> Floats:
        """⟨|F|²⟩ over the snapshots, shape (cells, numbers)."""
        parts = self._half.view(np.float32)
        squares = np.einsum("sqn,sqn->qn", parts, parts) / len(parts)
        return (squares[:, ::2] + squares[:, 1::2])[self._rows]


@lru_cache(maxsize=16)
def _stored_rows(shape: tuple[int, ...]) -> Ints:
    """For each wave vector (cells,), its own number or, beyond the first half, that of −q."""
    steps = cell_coordinates(shape)
    return cell_numbers(np.where(2 * steps[:, -1:] > shape[-1], -steps, steps), shape)
