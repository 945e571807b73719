"""Wolff's single clusters, for Ising spins that feel neither frustration nor a field."""

import numba
import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.lattice import Lattice

_U = np.uint64


class Wolff:
    """A sweep flips a fixed number of clusters, which together hold about every site once.

    Stopping once so many sites have flipped would favour the states that large clusters leave.
    """

    def __init__(self, lattice: Lattice, rng: np.random.Generator) -> None:
        table = lattice.neighbours
        counts = np.diff(table.starts)
        # Rows of one length, padded with bonds that never bind.
        self._real = np.arange(max(1, counts.max())) < counts[:, None]
        self._others, self._bonds = np.zeros((2, *self._real.shape), np.uint32)
        self._others[self._real], self._bonds[self._real] = table.others, table.bonds
        self._state = rng.integers(2**64, size=4, dtype=_U)
        self._queue = np.empty(lattice.sites + 1, np.uint32)
        self._signs = np.zeros(0)
        self._gauge: Ints | None = None
        self._clusters = 0

    def couple(self, couplings: Floats) -> bool:
        """Take βJ (bonds,). Returns whether one state satisfies them all, so that Wolff applies."""
        if not len(couplings):
            return False
        values = couplings[self._bonds] * self._real
        if not np.array_equal(np.sign(couplings), self._signs):
            self._signs, self._gauge = np.sign(couplings), _ground_state(self._others, values)
        self._limits = np.minimum(-np.expm1(-2 * np.abs(values)) * 2**32, 2**32 - 1).astype(
            np.uint32
        )
        self._clusters = 0
        return self._gauge is not None

    def advance(self, signs: Ints, sweeps: int, adapt: bool) -> None:
        """Update `signs` (chains, sites) in place."""
        assert self._gauge is not None
        # Measured from the ground state, every bond is ferromagnetic.
        signs *= self._gauge
        while sweeps:
            run = min(sweeps, 8 if self._clusters else 1) if adapt or not self._clusters else sweeps
            clusters = run * (self._clusters or 4)
            flipped = _flip(signs, self._others, self._limits, clusters, self._state, self._queue)
            if adapt or not self._clusters:
                wanted = clusters * signs.size / flipped
                # Noise in the count would make a sweep mean something else in every trial.
                if not 0.7 < wanted / max(self._clusters, 0.5) < 1.4:
                    self._clusters = max(1, round(wanted))
            sweeps -= run
        signs *= self._gauge


@numba.njit(cache=True, nogil=True)
def _ground_state(others: Ints, couplings: Floats) -> Ints | None:
    """Signs (sites,) that satisfy all `couplings` (sites, neighbours), or None."""
    signs, stack = np.zeros(len(others), np.int8), np.empty(len(others), np.int64)
    for first in range(len(others)):
        top = 0
        if not signs[first]:
            signs[first], stack[0], top = 1, first, 1
        while top:
            top -= 1
            site = stack[top]
            for k in range(others.shape[1]):
                other, wanted = others[site, k], signs[site] * np.sign(couplings[site, k])
                if wanted and not signs[other]:
                    signs[other], stack[top] = wanted, other
                    top += 1
                elif wanted and signs[other] != wanted:
                    return None
    return signs


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _flip(signs: Ints, others: Ints, limits: Ints, clusters: int, state: Ints, queue: Ints) -> int:
    """Grow and flip clusters in each chain, and count their sites. The generator is SFC64."""
    a, b, c, counter = state[0], state[1], state[2], state[3]
    sites, width, total = _U(signs.shape[1]), _U(others.shape[1]), _U(0)
    others, limits = others.reshape(-1), limits.reshape(-1)
    for chain in range(len(signs)):
        spins = signs[chain]
        for _ in range(clusters):
            bits = a + b + counter
            a, b, c = b ^ (b >> _U(11)), c + (c << _U(3)), ((c << _U(24)) | (c >> _U(40))) + bits
            counter += _U(1)
            seed = ((bits >> _U(32)) * sites) >> _U(32)
            old = spins[seed]
            spins[seed], queue[0], head, tail = -old, seed, _U(0), _U(1)
            while head < tail:
                first = _U(queue[head]) * width
                head += _U(1)
                for k in range(first, first + width):
                    bits = a + b + counter
                    a, b = b ^ (b >> _U(11)), c + (c << _U(3))
                    c, counter = ((c << _U(24)) | (c >> _U(40))) + bits, counter + _U(1)
                    # Without a branch, which would be mispredicted every other time.
                    other = others[k]
                    joins = (spins[other] == old) & ((bits >> _U(32)) < _U(limits[k]))
                    spins[other] ^= np.int8(-2) * np.int8(joins)
                    queue[tail] = other
                    tail += _U(joins)
            total += tail
    state[0], state[1], state[2], state[3] = a, b, c, counter
    return int(total)
