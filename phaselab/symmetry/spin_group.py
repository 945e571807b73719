"""A closed group of matrices that turn all spins at once."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Floats
from phaselab.physics.sites import RIGHT_HANDED_TRIAD, SiteType, random_rotations
from phaselab.tensors.point_groups import axial_name, finite_name


@dataclass(frozen=True, eq=False)
class SpinGroup:
    """All rotations about the `axes`, times the `pieces`.

    Attributes:
        axes: shape (0, 1 or 3, 3).
        pieces: one element from each connected piece, the identity first. Shape (count, 3, 3).
    """

    axes: Floats
    pieces: Floats

    @classmethod
    def of_site(cls, site: SiteType) -> "SpinGroup":
        """Everything that keeps a kind of site: ±1, O(2), O(3), or SO(3) for one handedness."""
        mirror = {1: [1, 1, -1], 2: [1, -1, 1], 3: [-1, -1, -1]}[site.components]
        pieces = np.array([np.eye(3), np.diag(mirror)])
        axes = np.eye(3)[{1: 3, 2: 2, 3: 0}[site.components] :]
        return cls(axes, pieces[: 1 if site == RIGHT_HANDED_TRIAD else 2])

    @property
    def dimension(self) -> int:
        return len(self.axes)

    @property
    def name(self) -> str | None:
        """The Schoenflies name, with spins taken as polar vectors."""
        if self.dimension == 3:
            return "O(3)" if len(self.pieces) == 2 else "SO(3)"
        if self.dimension == 1:
            return axial_name(self.axes[0], self.pieces)
        return finite_name(self.pieces)

    def rotations(self, count: int, rng: np.random.Generator) -> Floats:
        """Uniform elements of the piece that holds the identity, shape (count, 3, 3)."""
        if self.dimension == 3:
            return random_rotations(count, rng, proper=True)
        angles = rng.uniform(0, 2 * np.pi, (count, self.dimension))
        return Rotation.from_rotvec(angles @ self.axes).as_matrix()

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Uniform elements, shape (count, 3, 3)."""
        return self.rotations(count, rng) @ self.pieces[rng.integers(len(self.pieces), size=count)]

    def generators(self) -> Floats:
        """Elements (count, 3, 3) whose products come arbitrarily near to every other."""
        # One radian is an irrational share of a turn.
        # SciPy 1.13 refuses an empty stack of rotations.
        turns = Rotation.from_rotvec(self.axes).as_matrix() if self.dimension else []
        return np.array([*self.pieces, *turns])

    def contains(self, matrix: Floats) -> bool:
        """Whether a matrix (3, 3), or every one of a stack (count, 3, 3), is an element."""
        rest = self.pieces.swapaxes(1, 2) @ np.reshape(matrix, (-1, 1, 3, 3))
        fixed = {0: np.eye(3), 1: self.axes, 3: np.zeros((1, 3))}[self.dimension]
        still = np.abs(rest @ fixed.T - fixed.T).max(axis=(2, 3)) < 1e-5
        return bool((still & (np.linalg.det(rest) > 0)).any(axis=1).all())
