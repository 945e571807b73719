"""Terms that a model's `bond_energy` and `site_energy` cannot hold, as plain data.

Each is given for one cell and repeats in all. It enters the energy with a minus sign.
"""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import Self

import numpy as np

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.cell import Bond
from phaselab.physics.motifs import Motif, anchored


@dataclass(frozen=True, eq=False)
class TensorTerm:
    """Σ T_ab… S_a(first site) S_b(second site) …, with one index of the tensor for each site.

    A site may be listed several times, so this is also an anisotropy of one sublattice.

    Attributes:
        sites: each a sublattice followed by the offset of its cell.
        tensor: shape (3,) * len(sites).

    >>> term = TensorTerm(((0, 1), (0, 0)), np.outer([1, 0, 0], [0, 1, 0])).standard
    >>> term.sites, term.tensor[1].tolist()
    (((0, 0), (0, 1)), [1.0, 0.0, 0.0])
    """

    sites: Motif
    tensor: Floats

    def __post_init__(self) -> None:
        object.__setattr__(self, "sites", tuple(map(tuple, self.sites)))
        object.__setattr__(self, "tensor", np.asarray(self.tensor, dtype=float))
        if not self.sites or self.tensor.shape != (3,) * len(self.sites):
            raise PhaselabError("A TensorTerm needs sites, and a tensor with 3 entries for each.")

    @cached_property
    def key(self) -> tuple[object, ...]:
        return self.sites, self.tensor.tobytes()

    @cached_property
    def standard(self) -> "TensorTerm":
        """The same term with its sites in order, and symmetric in the indices of a repeated one."""
        order = sorted(range(len(self.sites)), key=self.sites.__getitem__)
        sites, tensor = anchored(self.sites), self.tensor.transpose(order)
        for _, run in groupby(range(len(sites)), sites.__getitem__):
            indices = list(run)
            for last in indices[1:]:
                swaps = [tensor.swapaxes(k, last) for k in range(indices[0], last + 1)]
                tensor = np.mean(swaps, axis=0)
        return TensorTerm(sites, tensor)

    def scaled(self, factor: float) -> "TensorTerm":
        return TensorTerm(self.sites, factor * self.tensor)

    def transformed(self, matrices: Sequence[Floats]) -> "TensorTerm":
        """With one matrix (3, 3) applied to each index."""
        tensor = self.tensor
        for matrix in matrices:
            tensor = np.tensordot(tensor, matrix, (0, 1))
        return TensorTerm(self.sites, tensor)


@dataclass(frozen=True, eq=False)
class Pairs:
    """S_i·M·S_j on any number of bonds, which may be longer than the box.

    Those that join the same two sites are added up, so the cost is at most that of all pairs.

    Attributes:
        ends: each bond's two sublattices, shape (bonds, 2).
        offsets: from the cell of the first to that of the second, shape (bonds, axes).
        matrices: M, shape (bonds, 3, 3).
    """

    ends: Ints
    offsets: Ints
    matrices: Floats

    @staticmethod
    def on_bonds(bonds: Sequence[Bond], matrices: Sequence[Floats] | Floats) -> "Pairs":
        ends = np.array([(bond.source, bond.target) for bond in bonds])
        return Pairs(ends, np.array([bond.offset for bond in bonds]), np.array(matrices, float))

    @cached_property
    def key(self) -> tuple[object, ...]:
        arrays = (np.ascontiguousarray(one) for one in (self.ends, self.offsets, self.matrices))
        return (hashlib.sha256(b"".join(one.tobytes() for one in arrays)).digest(),)

    def scaled(self, factor: float) -> Self:
        return replace(self, matrices=factor * self.matrices)

    def identified(self, offsets: Ints) -> Ints:
        """Offsets (count, axes) in a form that is equal for those that name one bond."""
        return offsets

    def fourier(self, wave_vectors: Floats, basis: int) -> Complexes:
        """Σ M exp(2πi q·offset) at each q (count, axes), shape (count, basis, basis, 3, 3)."""
        phases = np.exp(2j * np.pi * wave_vectors @ self.offsets.T)
        found = np.zeros((len(wave_vectors), basis, basis, 3, 3), dtype=complex)
        for source, target in np.unique(self.ends, axis=0):
            chosen = np.all(self.ends == (source, target), axis=1)
            found[:, source, target] = np.tensordot(phases[:, chosen], self.matrices[chosen], 1)
        return found


FurtherTerm = TensorTerm | Pairs
