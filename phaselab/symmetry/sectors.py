"""How a field's Fourier amplitudes transform, and their invariant and irreducible parts.

An amplitude is F(q) = Σ_r f(r) exp(−2πi q·r) / cells, with r the cell's coordinates. It is a
vector of `field.size` numbers, with the spin components fastest.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.physics.motifs import anchored
from phaselab.symmetry.fields import Field
from phaselab.symmetry.group import Symmetry, reduced, wave_key

# Eigenvalues that symmetry makes equal differ by rounding only.
_DEGENERATE = 1e-9


@dataclass(frozen=True, eq=False)
class Star:
    """A wave vector and its images under the group.

    Attributes:
        arms: shape (arms, axes), the wave vector itself first.
        operations: for each arm, the number of an operation that takes it to the first.
        pulls: what that does to an amplitude, shape (arms, size, size).
        little: the distinct matrices of the operations that keep the first arm (count, size, size).
        freedom: projects on the directions in which q can move and keep its symmetry (axes, axes).
    """

    arms: Floats
    operations: Ints
    pulls: Complexes
    little: Complexes
    freedom: Floats


class Representation:
    """The action of a group on one field."""

    def __init__(self, field: Field, symmetry: Symmetry) -> None:
        self.field, self.symmetry = field, symmetry
        self.turns = field.turning(symmetry.turns)
        numbers = {motif: number for number, motif in enumerate(field.motifs)}
        targets, shifts, signs = [], [], []
        for operation in symmetry.operations:
            for image in map(operation.of_sites, field.motifs):
                targets.append(numbers[anchored(image)])
                shifts.append(min(image)[1:])
                swaps = sum(a > b for k, a in enumerate(image) for b in image[k:])
                signs.append(-1 if field.antisymmetric and swaps % 2 else 1)
        shape = len(symmetry.operations), len(field.motifs)
        self._targets, self._signs = np.reshape(targets, shape), np.reshape(signs, shape)
        self._shifts = np.reshape(shifts, (*shape, -1))
        self._stars: dict[tuple[float, ...], Star] = {}

    def permutations(self, operations: Ints, wave_vectors: Floats) -> Complexes:
        """The slots' part of `matrices`, shape (count, slots, slots)."""
        count, motifs = len(operations), len(self.field.motifs)
        phases = np.exp(
            -2j * np.pi * np.einsum("cja,ca->cj", self._shifts[operations], wave_vectors)
        )
        matrices = np.zeros((count, motifs, motifs), dtype=complex)
        rows = np.arange(count)[:, None], self._targets[operations], np.arange(motifs)
        matrices[rows] = phases * self._signs[operations]
        return np.kron(matrices, np.eye(self.field.slots // motifs)).astype(complex, copy=False)

    def matrices(self, operations: Ints, wave_vectors: Floats) -> Complexes:
        """Each takes a snapshot's amplitude at q W to that of its image at q.

        `operations` (count,) are numbers, and `wave_vectors` has shape (count, axes). Shape (count,
        size, size).
        """
        parts = self.permutations(operations, wave_vectors), self.turns[operations]
        return np.einsum("cij,cab->ciajb", *parts).reshape(-1, self.field.size, self.field.size)

    def star(self, wave_vector: Floats) -> Star:
        if (key := wave_key(wave_vector)) not in self._stars:
            self._stars[key] = self._star(reduced(wave_vector))
        return self._stars[key]

    def _star(self, wave_vector: Floats) -> Star:
        moves = self.symmetry.matrices
        images = wave_vector @ moves
        apart = images[:, None] - images
        first = np.all(np.abs(apart - apart.round()) < 1e-6, axis=-1).argmax(axis=1)
        operations, keeping = np.unique(first), np.flatnonzero(first == 0)

        def at_first(numbers: Ints) -> Floats:
            return np.tile(wave_vector, (len(numbers), 1))

        parts = self.permutations(keeping, at_first(keeping)), self.turns[keeping]
        different = keeping[distinct_rows(np.hstack([p.reshape(len(p), -1) for p in parts]))[0]]
        is_own_opposite = np.allclose(2 * wave_vector, np.round(2 * wave_vector))
        return Star(
            reduced(images[operations]),
            operations,
            self.matrices(operations, at_first(operations)),
            self.matrices(different, at_first(different)),
            moves[keeping].mean(axis=0) * (not is_own_opposite),
        )

    @cached_property
    def generators(self) -> Floats:
        """Of the continuous spin rotations, on the components. Shape (dimension, m, m)."""
        axes = self.symmetry.spin.axes
        if not len(axes):
            return np.zeros((0, *self.turns.shape[1:]))
        steps = Rotation.from_rotvec(1e-4 * axes).as_matrix()
        return (self.field.turning(steps) - self.field.turning(steps.swapaxes(1, 2))) / 2e-4

    @cached_property
    def _spin_averages(self) -> tuple[Floats, Floats]:
        """Projectors on the vectors (m, m) and the matrices (m², m²) that the spin group keeps."""
        turns = self.field.turning(self.symmetry.spin.generators())
        pairs = np.einsum("cab,cde->cadbe", turns, turns).reshape(len(turns), turns[0].size, -1)
        return _fixed(turns), _fixed(pairs)

    def average(self, matrix: Complexes, star: Star) -> Complexes:
        """Average a quadratic form (size, size) at the star's first arm over all that keeps it."""
        slots, m = self.field.slots, self.field.components
        matrix = np.mean(star.little @ matrix @ star.little.conj().swapaxes(1, 2), axis=0)
        blocks = matrix.reshape(slots, m, slots, m).swapaxes(1, 2).reshape(slots, slots, -1)
        averaged = (blocks @ self._spin_averages[1]).reshape(slots, slots, m, m)
        return averaged.swapaxes(1, 2).reshape(matrix.shape)

    @cached_property
    def invariant(self) -> Floats:
        """Orthonormal columns (size, count) at q = 0 that every element keeps: what is induced."""
        little = self.star(np.zeros(len(self.symmetry.lattice.shape))).little.real
        spin = np.kron(np.eye(self.field.slots), self._spin_averages[0])
        values, vectors = np.linalg.eigh(spin @ little.mean(axis=0) @ spin)
        return vectors[:, values > 0.5]

    def sectors(self, wave_vector: Floats, matrix: Complexes | None = None) -> list[Complexes]:
        """Split the amplitudes at a wave vector (axes,) into irreducible sectors.

        Each is a set of orthonormal columns (size, dimension). They are the eigenspaces of the
        averaged `matrix` (size, size), largest first, which settles how equivalent sectors mix. The
        invariant part is left out.
        """
        star, size = self.star(wave_vector), self.field.size
        is_real = np.allclose(2 * wave_vector, np.round(2 * wave_vector))
        generic = _generic(size, is_real)
        # The trace of a generic matrix parts the sectors in which `matrix` is exactly zero.
        matrix = generic if matrix is None else matrix + 1e-6 * abs(np.trace(matrix)) * generic
        matrix = self.average(matrix, star)
        rest = np.eye(size)
        if not star.arms[0].any():
            rest = np.linalg.svd(self.invariant)[0][:, self.invariant.shape[1] :]
        reduced_matrix = rest.T @ (matrix.real if is_real else matrix) @ rest
        values, vectors = np.linalg.eigh(-reduced_matrix)
        cuts = np.flatnonzero(np.diff(values) > _DEGENERATE * abs(np.trace(matrix))) + 1
        return [
            part.astype(complex) for part in np.split(rest @ vectors, cuts, axis=1) if part.size
        ]

    def is_continuous(self, sector: Complexes) -> bool:
        """Whether a continuous spin rotation changes a sector (size, dimension)."""
        shaped = sector.reshape(self.field.slots, self.field.components, -1)
        return bool(np.linalg.norm(self.generators[:, None] @ shaped) > 0.1)


@lru_cache(maxsize=256)
def representation(field: Field, symmetry: Symmetry) -> Representation:
    return Representation(field, symmetry)


@lru_cache(maxsize=32)
def _generic(size: int, is_real: bool) -> Complexes:
    """A positive matrix (size, size) without any symmetry."""
    real, imaginary = np.random.default_rng(0).normal(size=(2, size, size))
    root = real + 1j * imaginary * (not is_real)
    return root @ root.conj().T / size**2


def distinct_rows(rows: NDArray[Any]) -> tuple[Ints, Ints]:
    """The first of each set of equal rows (count, width), and each row's place among those."""
    known: dict[bytes, int] = {}
    places = [known.setdefault(row.tobytes(), len(known)) for row in rows.round(6) + 0.0]
    return np.unique(places, return_index=True)[1], np.array(places)


def _fixed(matrices: Floats) -> Floats:
    """The projector on the vectors that all of these orthogonal matrices (count, n, n) keep."""
    changes = 2 * np.eye(matrices.shape[1]) - matrices - matrices.swapaxes(1, 2)
    values, vectors = np.linalg.eigh(changes.sum(axis=0))
    return vectors[:, values < 1e-6] @ vectors[:, values < 1e-6].T
