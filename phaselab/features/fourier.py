"""The Fourier amplitudes of a real field, F(q) = Σ_r f(r) exp(−2πi q·r) / cells.

They are kept as the Hartley transform H = Re F − Im F, which is real and holds as much. On sides as
short as a simulation's, a matrix product along each axis is several times faster than an FFT.
"""

from functools import lru_cache
from itertools import product
from math import prod

import numpy as np
from scipy import fft

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.physics.lattice import cell_coordinates, cell_numbers

# From this side on, the FFT is the faster.
_LONG_SIDE = 128
# Numbers in one batch of snapshots, so that the passes over it stay in the processor's cache.
_BATCH, _FEWEST_COLUMNS = 2**17, 32


class Amplitudes:
    """Of `values` (snapshots, cells, numbers). Wave vectors are numbered as the cells are."""

    def __init__(self, values: Floats, shape: tuple[int, ...]) -> None:
        from phaselab.features.loops import mix_rows

        self._hartley = np.empty(values.shape, np.float32)
        self._opposites, rows, weights = _mirrors(shape)
        size, width = max(1, _BATCH // values[0].size), max(_FEWEST_COLUMNS, _BATCH // prod(shape))
        for first, column in product(range(0, len(values), size), range(0, values.shape[2], width)):
            block = np.s_[first : first + size, :, column : column + width]
            part, mixed = np.asarray(values[block], np.float32), np.empty_like(self._hartley[block])
            for axis, side in enumerate(shape):
                part = _along(part.reshape(-1, side, prod(shape[:axis]) * mixed.shape[2]))
            mix_rows(part.reshape(mixed.shape), rows, weights, mixed)
            self._hartley[block] = mixed

    @property
    def uniform(self) -> Floats:
        """F(0), shape (snapshots, numbers), which may be written to."""
        return self._hartley[:, 0]

    def at(self, numbers: Ints) -> Complexes:
        """At some wave vectors (count,), shape (snapshots, count, numbers)."""
        ahead, behind = (self._hartley.take(k, axis=1) for k in (numbers, self._opposites[numbers]))
        found = np.empty(ahead.shape, np.complex64)
        found.real, found.imag = (behind + ahead) / 2, (behind - ahead) / 2
        return found

    def power(self) -> Floats:
        """⟨|F|²⟩ over the snapshots, shape (cells, numbers)."""
        squares = np.einsum("sqn,sqn->qn", self._hartley, self._hartley)
        squares += squares[self._opposites]
        squares /= 2 * len(self._hartley)
        return squares


def amplitudes_at(values: Floats, shape: tuple[int, ...], wave_vectors: Floats) -> Complexes:
    """F (snapshots, count, numbers) of `values` (snapshots, cells, numbers) at (count, axes)."""
    turns = wave_vectors @ cell_coordinates(shape).T
    angles = (-2 * np.pi * (turns - turns.round())).astype(values.dtype)
    waves = np.vstack([np.cos(angles), np.sin(angles)]) / prod(shape)
    real, imaginary = np.split(waves @ values, 2, axis=1)
    return real + 1j * imaginary


def _along(values: Floats) -> Floats:
    """The Hartley transform of (before, side, after) along its middle axis."""
    if (side := values.shape[1]) < _LONG_SIDE:
        return _hartley_matrix(side) @ values
    amplitudes = fft.fft(values, axis=1, norm="forward")
    return amplitudes.real - amplitudes.imag


@lru_cache(maxsize=32)
def _hartley_matrix(side: int) -> Floats:
    angles = 2 * np.pi * np.outer(np.arange(side), np.arange(side)) / side
    return ((np.cos(angles) + np.sin(angles)) / side).astype(np.float32)


@lru_cache(maxsize=16)
def _mirrors(shape: tuple[int, ...]) -> tuple[Ints, Ints, Floats]:
    """The number of −q (cells,), and how H(q) follows from the transforms along single axes.

    With cas = cos + sin, exp(−ix) = ½(1 − i) cas x + ½(1 + i) cas(−x). So H(q) is a sum over the
    mirror images of q, whose numbers (cells, terms) and weights (terms,) are returned.
    """
    steps, signs = cell_coordinates(shape), np.array(list(product((1, -1), repeat=len(shape))))
    factors = np.prod((1 - 1j * signs) / 2, axis=1)
    weights = (factors.real - factors.imag).astype(np.float32)
    images = cell_numbers(steps[:, None] * signs[weights != 0], shape)
    return cell_numbers(-steps, shape), images, weights[weights != 0]
