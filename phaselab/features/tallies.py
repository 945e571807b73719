"""Count the shots that measure each Pauli string, and add up their outcomes.

A shot measures a string wherever its bases match the letters. The mean outcome of those shots is
unbiased however the bases were chosen, and has less noise than 3ⁿ times the mean over all shots.
"""

from itertools import product

import numba
import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.paulis import String, extent, supports

# Shots are dealt at random into this many blocks, whose scatter gives the errors.
BLOCKS = 64


class Tally:
    """Sums over the shots of one point. A last axis of two holds (outcomes' sum, shots).

    Attributes:
        strings: all that are searched, from the shortest.
        by_block: shape (blocks, 2, strings, 2). The second axis is the parity of the place.
        by_qubit: of single qubits along x, y and z, shape (blocks, qubits, 3, 2).
    """

    def __init__(self, grid: tuple[int, ...], rng: np.random.Generator) -> None:
        self.grid, self.shots, self._rng = grid, 0, rng
        self.strings: list[String] = []
        self._places: dict[tuple[tuple[int, ...], ...], tuple[int, tuple[int, ...]]] = {}
        strides, rows, cells = np.cumprod((1, *grid[:-1])), [], 0
        members: list[int] = []
        for support in supports(grid):
            room = tuple((np.array(grid) - extent(support) + 1).tolist())
            self._places[support] = cells, room
            for corner in np.ndindex(room):
                rows.append((len(members), len(support), len(self.strings), cells, sum(corner) % 2))
                members += ((np.array(support) + corner) @ strides).tolist()
                cells += 3 ** len(support)
            self.strings += [(support, own) for own in product(range(3), repeat=len(support))]
        self._rows, self._members = np.array(rows), np.array(members)
        self._by_place = np.zeros((cells, 2), np.int32)
        self.by_block = np.zeros((BLOCKS, 2, len(self.strings), 2), np.int64)
        self.by_qubit = np.zeros((BLOCKS, int(np.prod(grid)), 3, 2), np.int64)

    def add(self, shots: Floats) -> None:
        """Take the outcomes' unit vectors, shape (shots, qubits, 3)."""
        bases, signs = np.abs(shots).argmax(axis=2), shots.sum(axis=2).round().astype(np.int64)
        # Experiments repeat a basis many times in a row, so consecutive shots would not do.
        blocks = self._rng.permutation(np.arange(self.shots, self.shots + len(shots)) % BLOCKS)
        _count(bases, signs, blocks, self._rows, self._members, self.by_block, self._by_place)
        _count_singles(bases, signs, blocks, self.by_qubit)
        self.shots += len(shots)

    def by_place(self, string: String) -> Ints:
        """The sums at each place of its box, shape (*places, 2)."""
        (first, room), width = self._places[string[0]], 3 ** len(string[1])
        start = first + int(np.ravel_multi_index(string[1], (3,) * len(string[1])))
        return self._by_place[start : first + width * int(np.prod(room)) : width].reshape(*room, 2)


@numba.njit(cache=True, nogil=True)
def _count(
    bases: Ints,
    signs: Ints,
    blocks: Ints,
    rows: Ints,
    members: Ints,
    by_block: Ints,
    by_place: Ints,
) -> None:
    for row in range(len(rows)):
        first, rank, string, cell, parity = rows[row]
        for shot in range(len(bases)):
            letters, sign = 0, 1
            for qubit in members[first : first + rank]:
                letters = 3 * letters + bases[shot, qubit]
                sign *= signs[shot, qubit]
            by_block[blocks[shot], parity, string + letters, 0] += sign
            by_block[blocks[shot], parity, string + letters, 1] += sign * sign
            by_place[cell + letters, 0] += sign
            by_place[cell + letters, 1] += sign * sign


@numba.njit(cache=True, nogil=True)
def _count_singles(bases: Ints, signs: Ints, blocks: Ints, by_qubit: Ints) -> None:
    for shot in range(len(bases)):
        for qubit in range(bases.shape[1]):
            sums, sign = by_qubit[blocks[shot], qubit, bases[shot, qubit]], signs[shot, qubit]
            sums[0] += sign
            sums[1] += sign * sign


def means_and_errors(sums: Ints) -> tuple[Floats, Floats]:
    """Of strings' sums (blocks, strings, 2). One that no shot measured has an infinite error."""
    totals, counts = sums.sum(axis=0).T
    known = np.maximum(counts, 1)
    means = totals / known
    scatter = np.sum((sums[..., 0] - means * sums[..., 1]) ** 2, axis=0) * BLOCKS / (BLOCKS - 1)
    # Where nearly all outcomes agree, the few others scatter too little. One more is allowed for.
    return means, np.where(counts > 0, np.sqrt(scatter + 4) / known, np.inf)
