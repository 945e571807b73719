"""The group of a system: translations, lattice operations, and what they do to the spins."""

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from math import prod

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.physics.flips import Flips
from phaselab.physics.lattice import Lattice, cell_coordinates, cell_numbers
from phaselab.physics.reciprocal import is_whole
from phaselab.physics.sites import SiteType
from phaselab.physics.space_group import Operation, space_group
from phaselab.symmetry.spin_group import SpinGroup


@dataclass(frozen=True, eq=False)
class Symmetry:
    """Every element is a translation, one of the `operations` with its `turn`, and one of `spin`.

    Attributes:
        lattice: with the bonds that the Hamiltonian sums over. Without a cell, nothing moves sites.
        spin: the elements that move no site.
        operations: the lattice operations, the identity first.
        turns: what each must do to the spins as well, shape (operations, 3, 3).
        local: the group that acts on each site's colours by itself, as in `Model`.
        assumed: the Hamiltonian is not known, so this is the most that it is likely to have.
        unfitting: the matrices W of operations that the Hamiltonian has and this box does not.
        flips: of some Ising spins. Each operation is listed once for each of the `uniform` ones,
            and first gives the sublattices its `signs`.
    """

    lattice: Lattice
    site: SiteType
    spin: SpinGroup
    operations: tuple[Operation, ...]
    turns: Floats
    local: Floats | None = None
    assumed: bool = False
    unfitting: tuple[Ints, ...] = ()
    flips: Flips | None = None

    @cached_property
    def signs(self) -> Ints:
        """Shape (operations, basis)."""
        uniform = self.flips.uniform if self.flips else np.ones((1, self.lattice.basis), np.int8)
        return np.tile(uniform, (len(self.operations) // len(uniform), 1))

    def with_flips(self, flips: Flips | None) -> "Symmetry":
        count = len(flips.uniform) if flips else 1
        operations = tuple(op for op in self.operations for _ in range(count))
        turns = np.repeat(self.turns, count, axis=0)
        return replace(self, operations=operations, turns=turns, flips=flips)

    @property
    def order(self) -> int:
        """The number of elements, without translations and continuous rotations."""
        return len(self.operations) * len(self.spin.pieces)

    @property
    def size(self) -> tuple[int, int]:
        """Orders groups from the smaller: by their continuous rotations, and then by `order`."""
        return self.spin.dimension, self.order

    @property
    def translations(self) -> int:
        return prod(self._periods)

    @cached_property
    def matrices(self) -> Ints:
        """The operations' W, shape (operations, axes, axes)."""
        return np.array([operation.matrix for operation in self.operations])

    @cached_property
    def pure(self) -> Ints:
        """The numbers of the operations that need not turn the spins."""
        is_kept = [self.spin.contains(turn) for turn in self.turns]
        return np.flatnonzero(is_kept & np.all(self.signs > 0, axis=1))

    @cached_property
    def has_reversal(self) -> bool:
        """Whether reversing every spin is a symmetry."""
        signs = {1: [1.0, 1, -1], 2: [-1.0, -1, 1], 3: [-1.0, -1, -1]}[self.site.components]
        return self.spin.contains(np.diag(signs))

    def __str__(self) -> str:
        spin = self.spin.name
        if self.site.components == 1:
            spin = "±1" if len(self.spin.pieces) > 1 else "C1"
        count = len(self.operations) // (len(self.flips.uniform) if self.flips else 1)
        text = f"spin group {spin}, {count} lattice operations"
        if coupled := count - len(self.pure):
            text += f" ({coupled} of them turn the spins too)"
        return f"{text}, {self.flips}" if self.flips else text

    def same_as(self, other: "Symmetry") -> bool:
        mine, theirs = self.spin, other.spin
        flips = [one.flips.generators.tobytes() if one.flips else b"" for one in (self, other)]
        return (
            flips[0] == flips[1]
            and (mine.dimension, len(mine.pieces)) == (theirs.dimension, len(theirs.pieces))
            and [op.key for op in self.operations] == [op.key for op in other.operations]
            and mine.contains(theirs.generators())
            and mine.contains(self.turns.swapaxes(1, 2) @ other.turns)
        )

    def star(self, wave_vector: Floats) -> Floats:
        """The distinct images (count, axes) of ± a wave vector (axes,), each in [0, 1)."""
        turned = wave_vector @ self.matrices
        images = reduced(np.concatenate([turned, -turned]))
        return images[np.unique(images.round(7), axis=0, return_index=True)[1]]

    def cousins(self, wave_vector: Floats) -> Floats:
        """The images (count, axes) that would be in its star, but for the box's shape."""
        images = np.reshape([wave_vector @ W for W in self.unfitting], (-1, len(wave_vector)))
        return reduced(images[~is_whole(images[:, None] - self.star(wave_vector)).any(axis=1)])

    def draw(self, spins: Floats, rng: np.random.Generator) -> Floats:
        """Apply a uniformly drawn element to each snapshot (samples, sites, colours, 3).

        The local group is left to `simulation.snapshots.randomise`.
        """
        spins = self.flips.draw(spins, rng) if self.flips else spins
        numbers = self._site_maps[0][rng.integers(len(self._site_maps[0]), size=len(spins))]
        steps = rng.integers(self._periods, size=(len(spins), len(self._periods)))
        return self.apply(spins, numbers, steps, self.spin.draw(len(spins), rng))

    def apply(self, spins: Floats, operations: Ints, steps: Ints, rotations: Floats) -> Floats:
        """Transform each snapshot (samples, sites, colours, 3) by an element of its own.

        Args:
            operations: numbers from `exact_operations`, shape (samples,).
            steps: translations in cells along the periodic axes, shape (samples, axes).
            rotations: elements of `spin`, shape (samples, 3, 3).
        """
        from phaselab.symmetry.moving import move

        numbers, maps = self._site_maps
        shape, moved = self.lattice.shape, np.empty(spins.shape, spins.dtype)
        if self.flips:
            spins = spins * np.tile(self.signs[operations], prod(shape))[:, :, None, None]
        matrices = (rotations @ self.turns[operations]).astype(spins.dtype)
        tables = maps, cell_coordinates(shape), np.array(shape), np.asarray(steps, dtype=np.int64)
        move(
            np.ascontiguousarray(spins),
            np.searchsorted(numbers, operations),
            *tables,
            matrices,
            moved,
        )
        return moved

    @property
    def exact_operations(self) -> Ints:
        """The numbers of those that map the finite lattice onto itself, and not just its bulk."""
        return self._site_maps[0]

    @property
    def _periods(self) -> tuple[int, ...]:
        lattice = self.lattice
        wraps = lattice.periodic if lattice.cell else (False,) * len(lattice.shape)
        return tuple(np.where(wraps, lattice.shape, 1).tolist())

    @cached_property
    def _site_maps(self) -> tuple[Ints, Ints]:
        """The exact operations' numbers, and where each takes each site (operations, sites)."""
        shape, is_open = self.lattice.shape, np.array(self._periods) == 1
        numbers, maps = [], []
        for number, op in enumerate(self.operations):
            cells = (cell_coordinates(shape) @ op.matrix.T)[:, None] + op.shifts
            cells -= is_open * cells.min(axis=(0, 1))
            if np.all(~is_open | (cells.max(axis=(0, 1)) < shape)):
                numbers.append(number)
                maps.append((self.lattice.basis * cell_numbers(cells, shape) + op.sites).ravel())
        return np.array(numbers), np.array(maps, dtype=np.int32)


def reduced(wave_vectors: Floats) -> Floats:
    """Wave vectors in [0, 1), where rounding noise does not carry 0 to 1."""
    rest = wave_vectors - np.floor(wave_vectors + 1e-9)
    return np.where(rest < 1e-9, 0.0, rest)


def wave_key(wave_vector: Floats) -> tuple[float, ...]:
    """A wave vector as plain numbers that are equal however it was computed."""
    return tuple(reduced(np.asarray(wave_vector)).round(7).tolist())


@lru_cache(maxsize=16)
def box_operations(lattice: Lattice) -> tuple[Operation, ...]:
    """The operations of the space group that keep the shape and the boundaries of the box."""
    if lattice.cell is None:
        return (Operation.identity(len(lattice.shape), lattice.basis),)
    sides, is_open = np.array(lattice.shape), ~np.array(lattice.periodic)

    def keeps(W: Ints) -> bool:
        if np.any(W * sides % sides[:, None]) or np.any(W[is_open != is_open[:, None]]):
            return False
        return bool(np.all(np.abs(W[is_open]) @ sides == sides[is_open]))

    return tuple(op for op in space_group(lattice.cell) if keeps(op.matrix))
