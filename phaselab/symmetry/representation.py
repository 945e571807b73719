"""How a field's Fourier amplitudes transform, and their invariant and irreducible parts.

An amplitude is F(q) = Σ_r f(r) exp(−2πi q·r) / cells, with r the cell's coordinates. It is a
vector of `field.size` numbers, with the spin components fastest.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.features.waves import real_numbers
from phaselab.physics.motifs import anchored
from phaselab.physics.reciprocal import is_whole
from phaselab.symmetry.group import Symmetry, reduced
from phaselab.tensors.coupling import Multiplets
from phaselab.thresholds import ROUNDING

# Eigenvalues that symmetry makes equal differ by rounding only.
_DEGENERATE = 1e-9


@dataclass(frozen=True, eq=False)
class Star:
    """A wave vector and its images under the group.

    Attributes:
        arms: shape (arms, axes), the wave vector itself first.
        operations: for each arm, the number of an operation that takes it to the first.
        little: the numbers of the operations that keep the first arm.
        freedom: projects on the directions in which q can move and keep its symmetry (axes, axes).
    """

    arms: Floats
    operations: Ints
    little: Ints
    freedom: Floats


def star_of(wave_vector: Floats, symmetry: Symmetry) -> Star:
    return _star(tuple(reduced(wave_vector).round(12)), symmetry)


@lru_cache(maxsize=1024)
def _star(wave_vector: tuple[float, ...], symmetry: Symmetry) -> Star:
    images = np.array(wave_vector) @ symmetry.matrices
    first = is_whole(images[:, None] - images).argmax(axis=1)
    operations, little = np.unique(first), np.flatnonzero(first == 0)
    freedom = symmetry.matrices[little].mean(axis=0) * (real_numbers(images[0]) - 1)
    return Star(reduced(images[operations]), operations, little, freedom)


class Representation:
    """The action of a group on one field.

    Attributes:
        targets: the motif to which each operation takes each motif, shape (operations, motifs).
    """

    def __init__(self, field: Field, symmetry: Symmetry) -> None:
        self.field, self.symmetry = field, symmetry
        numbers = {motif: number for number, motif in enumerate(field.motifs)}
        images = [[op.of_sites(motif) for motif in field.motifs] for op in symmetry.operations]
        self.targets = np.array([[numbers[anchored(image)] for image in row] for row in images])
        self._shifts = np.array([[min(image)[1:] for image in row] for row in images])
        # Where each site of an image, in the order of its motif, came from.
        self._orders = np.array([
            [sorted(range(len(image)), key=image.__getitem__) for image in row] for row in images
        ])  # fmt: skip
        swaps = np.triu(self._orders[..., None] > self._orders[..., None, :]).sum(axis=(2, 3))
        flipped = symmetry.signs[:, np.array(field.motifs)[..., 0]].prod(axis=2)
        self._signs = ((-1) ** (swaps * field.antisymmetric) * flipped).astype(np.int8)
        self._turns: dict[bytes, Floats] = {}
        self._matrices: dict[tuple[bytes, bytes], Complexes] = {}

    @cached_property
    def turns(self) -> Floats:
        """What each operation does to the components, shape (operations, m, m)."""
        return self.field.turning(self.symmetry.turns)

    def forwards(self, operation: int, motif: int, rows: Any) -> Any:
        """What an operation makes of a product's monomials (…, m) on one motif."""
        turned = rows @ self._turn(operation).T * self._signs[operation, motif]
        return turned[..., self._reordering(operation, motif)]

    def backwards(self, operation: int, motif: int, rows: Any) -> Any:
        """The inverse of `forwards`."""
        ordered = rows[..., np.argsort(self._reordering(operation, motif))]
        return ordered @ self._turn(operation) * self._signs[operation, motif]

    def _turn(self, operation: int) -> Floats:
        """One of `turns`. A product's are large, and most operations share theirs."""
        turn = self.symmetry.turns[[operation]]
        if (key := turn.tobytes()) not in self._turns:
            self._turns[key] = self.field.turning(turn)[0].astype(np.float32)
        return self._turns[key]

    def _reordering(self, operation: int, motif: int) -> Ints:
        """A product's monomials (m,), in the order of the sites of the motif's image."""
        monomials = np.arange(self.field.components)
        shape = (self.field.site.components,) * self.field.rank
        return monomials.reshape(shape).transpose(self._orders[operation, motif]).ravel()

    def sources(self, arms: Floats) -> Ints:
        """Which of the arms (arms, axes) each operation takes to each, shape (operations, arms)."""
        apart = (arms @ self.symmetry.matrices)[:, :, None] - arms
        return np.abs(apart - apart.round()).max(axis=-1).argmin(axis=-1)

    def images(self, amplitudes: Complexes, arms: Floats) -> Iterator[Complexes]:
        """Each operation's image of amplitudes (count, arms, slots, m) at a star (arms, axes)."""
        # A product's order is on few of its many motifs and arms.
        rows, places, slots = np.nonzero(np.abs(amplitudes).max(axis=3) > ROUNDING)
        for operation, source in enumerate(self.sources(arms)):
            if not self.field.is_product:
                moves = self.permutations(np.full(len(arms), operation), arms)
                yield moves @ amplitudes[:, source] @ self.turns[operation].T
                continue
            turn = self._turn(operation)
            orders = np.array([self._reordering(operation, j) for j in range(self.field.slots)])
            own = np.take_along_axis(amplitudes[rows, places, slots] @ turn.T, orders[slots], 1)
            arm, image = np.argsort(source)[places], np.zeros(amplitudes.shape, dtype=np.complex64)
            angles = np.sum(self._shifts[operation, slots] * arms[arm], axis=1, keepdims=True)
            phases = np.exp(-2j * np.pi * angles) * self._signs[operation, slots, None]
            image[rows, arm, self.targets[operation, slots]] = own * phases
            yield image

    def permutations(self, operations: Ints, wave_vectors: Floats) -> Complexes:
        """The slots' part of `matrices`, shape (count, slots, slots)."""
        count, motifs = len(operations), len(self.field.motifs)
        phases = np.exp(
            -2j * np.pi * np.einsum("cja,ca->cj", self._shifts[operations], wave_vectors)
        )
        matrices = np.zeros((count, motifs, motifs), dtype=complex)
        rows = np.arange(count)[:, None], self.targets[operations], np.arange(motifs)
        matrices[rows] = phases * self._signs[operations]
        return np.kron(matrices, np.eye(self.field.slots // motifs)).astype(complex, copy=False)

    def matrices(self, operations: Ints, wave_vector: Floats) -> Complexes:
        """Each takes a snapshot's amplitude at q W to that of its image at q (count, size, size).

        `operations` (count,) are numbers. A product is too large for these, and has `images`.
        """
        if (key := (operations.tobytes(), wave_vector.tobytes())) not in self._matrices:
            slots = self.permutations(operations, np.tile(wave_vector, (len(operations), 1)))
            matrices = np.einsum("cij,cab->ciajb", slots, self.turns[operations])
            self._matrices[key] = matrices.reshape(-1, self.field.size, self.field.size)
        return self._matrices[key]

    def pulls(self, star: Star) -> Complexes:
        """What takes the amplitude at each arm to the first, shape (arms, size, size)."""
        return self.matrices(star.operations, star.arms[0])

    def _little(self, star: Star) -> Complexes:
        """The distinct matrices (count, size, size) of the operations that keep the first arm."""
        slots = self.permutations(star.little, np.tile(star.arms[0], (len(star.little), 1)))
        parts = [part.reshape(len(part), -1) for part in (slots, self.turns[star.little])]
        return self.matrices(star.little[distinct_rows(np.hstack(parts))[0]], star.arms[0])

    @cached_property
    def spin_invariant(self) -> Floats:
        """The projector (m, m) on the components that the spin group keeps."""
        return _fixed(self.field.turning(self.symmetry.spin.generators()))

    @cached_property
    def _spin_average(self) -> Floats:
        """The projector (m², m²) on the matrices that the spin group keeps."""
        turns = self.field.turning(self.symmetry.spin.generators())
        pairs = np.einsum("cab,cde->cadbe", turns, turns)
        return _fixed(pairs.reshape(len(turns), turns[0].size, -1))

    def average(self, matrix: Complexes, star: Star) -> Complexes:
        """Average a quadratic form (size, size) at the star's first arm over all that keeps it."""
        slots, m, little = self.field.slots, self.field.components, self._little(star)
        matrix = np.mean(little @ matrix @ little.conj().swapaxes(1, 2), axis=0)
        blocks = matrix.reshape(slots, m, slots, m).swapaxes(1, 2).reshape(slots, slots, -1)
        averaged = (blocks @ self._spin_average).reshape(slots, slots, m, m)
        return averaged.swapaxes(1, 2).reshape(matrix.shape)

    def induced(self, amplitudes: Floats) -> Floats:
        """The part of amplitudes (count, slots, m) at q = 0 that every element keeps."""
        zero = np.zeros((1, len(self.symmetry.lattice.shape)))
        if self.symmetry.flips:
            amplitudes = amplitudes * self.symmetry.flips.keep(self.field.motifs)[:, None]
        images = self.images((amplitudes @ self.spin_invariant)[:, None] + 0j, zero)
        return sum(images, np.zeros(1))[:, 0].real / len(self.symmetry.operations)

    @cached_property
    def invariant(self) -> Floats:
        """Orthonormal columns (size, count) that span what is `induced`."""
        size = self.field.size
        projector = self.induced(np.eye(size).reshape(size, self.field.slots, -1))
        values, vectors = np.linalg.eigh(projector.reshape(size, size))
        return vectors[:, values > 0.5]

    def sectors(self, wave_vector: Floats, matrix: Complexes | None = None) -> list[Complexes]:
        """Split the amplitudes at a wave vector (axes,) into irreducible sectors.

        Each is a set of orthonormal columns (size, dimension). They are the eigenspaces of the
        averaged `matrix` (size, size), largest first, which settles how equivalent sectors mix. The
        invariant part is left out.
        """
        star, size = star_of(wave_vector, self.symmetry), self.field.size
        is_real = bool(real_numbers(wave_vector) == 1)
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
        return bool(np.linalg.norm(generators(self.field, self.symmetry)[:, None] @ shaped) > 0.1)


@lru_cache(maxsize=256)
def generators(field: Field | Multiplets, symmetry: Symmetry) -> Floats:
    """Of the continuous spin rotations, on the components. Shape (dimension, m, m)."""
    if not len(axes := symmetry.spin.axes):
        return np.zeros((0, field.components, field.components))
    steps = Rotation.from_rotvec(1e-4 * axes).as_matrix()
    return (field.turning(steps) - field.turning(steps.swapaxes(1, 2))) / 2e-4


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
