"""A closed group of matrices that turn all spins at once."""

from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.linalg import qr
from scipy.spatial.transform import Rotation

from phaselab.arrays import Floats
from phaselab.physics.sites import RIGHT_HANDED_TRIAD, SiteType, random_rotations
from phaselab.tensors.point_groups import axial_name, distinct, finite_name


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

    @classmethod
    def of_states(cls, states: Floats, site: SiteType) -> "SpinGroup":
        """Every matrix that permutes some distinct spins (states, 3)."""
        frame = states[qr(states.T, pivoting=True)[2][: np.linalg.matrix_rank(states)]]
        choices = np.array(list(product(range(len(states)), repeat=len(frame))))
        inverse = np.linalg.pinv(frame.T)
        felt, free = frame.T @ inverse, np.diag(np.eye(3)[site.axes].sum(axis=0))
        # Directions that the site has, and no state uses, may stay or be reversed.
        rests = np.unique([np.eye(3) - felt, np.eye(3) + felt - 2 * free], axis=0)
        matrices = ((states[choices].swapaxes(1, 2) @ inverse)[:, None] + rests).reshape(-1, 3, 3)
        is_rigid = np.abs(matrices @ matrices.swapaxes(1, 2) - np.eye(3)).max(axis=(1, 2)) < 1e-6
        gaps = (states @ matrices[is_rigid].swapaxes(1, 2))[:, :, None] - states
        kept = matrices[is_rigid][np.abs(gaps).max(axis=3).min(axis=2).max(axis=1) < 1e-6]
        return cls(np.zeros((0, 3)), distinct(np.concatenate([np.eye(3)[None], kept]), 1e-3))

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
