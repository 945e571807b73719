"""Split a product of n vectors into multiplets, each of which rotations turn by one ℓ."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.linalg import null_space
from scipy.spatial.transform import Rotation

from phaselab.arrays import Floats
from phaselab.tensors.harmonics import wigner


@dataclass(frozen=True)
class Multiplets:
    """One multiplet of each ℓ from 0 to n = `spin_momentum`, side by side.

    The 3ⁿ components of a product are several copies of these (n + 1)². So the overlap of two
    products, as a function of a rotation, needs only matrices of that smaller size.
    """

    spin_momentum: int

    @property
    def components(self) -> int:
        return (self.spin_momentum + 1) ** 2

    @property
    def basis(self) -> Floats:
        """Takes a product to its copies, shape (copies, components, 3ⁿ). Missing ones are zero."""
        return _basis(self.spin_momentum)

    def turning(self, matrices: Floats) -> Floats:
        """What orthogonal matrices (count, 3, 3) do to a copy. Shape (count, m, m)."""
        found = np.zeros((len(matrices), self.components, self.components))
        signs = np.sign(np.linalg.det(matrices))[:, None, None]
        for ell in range(self.spin_momentum + 1):
            own = slice(ell**2, (ell + 1) ** 2)
            found[:, own, own] = wigner(matrices, ell) * signs ** (self.spin_momentum + ell)
        return found


@cache
def _basis(rank: int) -> Floats:
    copies = [(0, np.ones((1, 1)))]
    for _ in range(rank):
        copies = [
            (total, _coupling(ell, total) @ np.kron(rows, np.eye(3)))
            for ell, rows in copies
            for total in range(abs(ell - 1), ell + 2)
        ]
    by_momentum = [[rows for own, rows in copies if own == ell] for ell in range(rank + 1)]
    basis = np.zeros((max(map(len, by_momentum)), (rank + 1) ** 2, 3**rank))
    for ell, own in enumerate(by_momentum):
        basis[: len(own), ell**2 : (ell + 1) ** 2] = np.reshape(own, (-1, 2 * ell + 1, 3**rank))
    return basis


@cache
def _coupling(ell: int, total: int) -> Floats:
    """Clebsch-Gordan coefficients (2L + 1, (2ℓ + 1)·3) from ℓ ⊗ 1 to L, for real harmonics.

    They are the one matrix that commutes with two rotations that generate all others.
    """
    turns = Rotation.from_rotvec(np.eye(3)[:2]).as_matrix()
    changes = [
        np.kron(after, np.kron(before, turn)) - np.eye(len(after) * len(before) * 3)
        for turn, before, after in zip(turns, wigner(turns, ell), wigner(turns, total), strict=True)
    ]
    (solution,) = null_space(np.vstack(changes), rcond=1e-9).T
    return solution.reshape(2 * total + 1, -1) * np.sqrt(2 * total + 1)
