"""Atoms at given positions, and the steps that carry them onto each other."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull, KDTree, QhullError

from phaselab.arrays import Bools, Floats, Ints

# How far an atom may be from its site, in distances between neighbours. Crystals melt at half this.
STRAY = 0.3
# Atoms on which a step is tested; atoms from which, and to which, steps are taken; steps at a time.
_PROBES, _ORIGINS, _NEARBY, _STEPS = 400, 32, 2048, 48


class Cloud:
    """Atoms (count, 3), which repeat after each of the `periods` (0 to 3, 3).

    Attributes:
        spacing: the distance between neighbours. In a dilute crystal, most have none so near.
    """

    def __init__(self, positions: Floats, periods: Floats) -> None:
        self.periods, self._inverse = periods, np.linalg.pinv(periods)
        self.positions = self.wrapped(positions)
        self.probes = self.positions[np.random.default_rng(0).permutation(len(positions))[:_PROBES]]
        self._tree = KDTree(self.positions)
        self.spacing = float(np.quantile(self._tree.query(self.probes, 2)[0][:, 1], 1 / 8))
        # The images just beyond each periodic face let one search find the nearest atom.
        images, self._atoms = self.positions, np.arange(len(positions))
        for edge, across in zip(periods, self._inverse.T, strict=True):
            heights, margin = images @ across, self.spacing * np.linalg.norm(across)
            low, high = heights < margin, heights > 1 - margin
            images = np.concatenate([images, images[low] + edge, images[high] - edge])
            self._atoms = np.concatenate([self._atoms, self._atoms[low], self._atoms[high]])
        self._images = KDTree(images) if len(periods) else self._tree

    def wrapped(self, points: Floats) -> Floats:
        return points - np.floor(points @ self._inverse + 1e-9) @ self.periods

    def nearest(self, points: Floats) -> tuple[Ints, Floats]:
        """The atom at each point (count, 3), or −1, and the step (count, 3) that leads to it."""
        points = self.wrapped(points)
        apart, found = self._images.query(points, distance_upper_bound=1.5 * STRAY * self.spacing)
        hit = np.isfinite(apart)
        found = np.where(hit, found, 0)
        steps = (self._images.data[found] - points) * hit[:, None]
        return np.where(hit, self._atoms[found], -1), steps

    def steps(self, known: Floats) -> Floats:
        """The shortest steps (count, 3) between atoms that leave the span of some translations.

        Steps that differ only in sign, or by the `known` translations (0 to 2, 3), count as one.
        So a distant layer is reached, however many atoms of the same layer are nearer.
        """
        tolerance, count = 2 * STRAY * self.spacing, len(self.positions)
        origins = self._tree.query(self.positions.mean(axis=0), min(_ORIGINS, count))[1]
        ends = self._tree.query(self.positions[origins], min(_NEARBY, count))[1]
        steps = (self.positions[ends] - self.positions[origins, None]).reshape(-1, 3)
        within = steps @ np.linalg.pinv(known)
        leaves = np.linalg.norm(steps - within @ known, axis=1) > tolerance
        steps = (steps - within.round() @ known)[leaves]
        steps, found = steps[np.argsort(np.linalg.norm(steps, axis=1))], list[Floats]()
        while len(steps) and len(found) < _STEPS:
            found.append(steps[0])
            apart = np.sum(steps**2, axis=1) + steps[0] @ steps[0] - 2 * np.abs(steps @ steps[0])
            steps = steps[apart > tolerance**2]
        return np.reshape(found, (-1, 3))


class Match(NamedTuple):
    """The share of atoms that a `step` (3,) brings onto atoms, give or take two standard errors."""

    step: Floats
    lowest: float = 0.0
    highest: float = 0.0

    @classmethod
    def of(cls, step: Floats, landed: Bools) -> "Match":
        share = float(landed.mean())
        error = 2 * np.sqrt(share * (1 - share) / len(landed))
        return cls(step, share - error, share + error)


class StepTest:
    """How well steps carry a cloud onto itself, as far as they stay within its surface.

    Attributes:
        corners: the atoms (count, 3) that span that surface.
    """

    def __init__(self, cloud: Cloud) -> None:
        self.cloud = cloud
        along = np.linalg.pinv(cloud.periods) @ cloud.periods
        across = (cloud.positions - cloud.positions.mean(axis=0)) @ (np.eye(3) - along)
        sizes, directions = np.linalg.eigh(across.T @ across / len(across))
        self._open = directions[:, sizes > (STRAY * cloud.spacing / 2) ** 2]
        points = cloud.positions @ self._open
        try:
            hull = ConvexHull(points)
            self._faces, self.corners = hull.equations, cloud.positions[hull.vertices]
        except (QhullError, ValueError):
            self.corners = cloud.positions[[0, *points.argmin(axis=0), *points.argmax(axis=0)]]
            sides = np.eye(points.shape[1])
            limits = np.concatenate([-points.max(axis=0), points.min(axis=0)])
            self._faces = np.column_stack([np.vstack([sides, -sides]), limits])

    def _inside(self, points: Floats) -> Bools:
        heights = points @ self._open @ self._faces[:, :-1].T + self._faces[:, -1]
        return np.all(heights < STRAY / 3 * self.cloud.spacing, axis=1)

    def __call__(self, step: Floats) -> Match:
        """Test a step (3,), and correct it for the vibration of the atoms that suggested it."""
        probes = self.cloud.probes
        for _ in range(2):
            targets = np.concatenate([probes + step, probes - step])
            atoms, misses = self.cloud.nearest(targets)
            landed = atoms >= 0
            inside = self._inside(targets) | landed
            # A step that leaves the sample from most atoms is no repeat, but a film's thickness.
            if 3 * inside.sum() < len(targets) or not landed.any():
                return Match(step)
            signs = np.repeat([1, -1], len(probes))[landed, None]
            step = step + np.mean(signs * misses[landed], axis=0)
        return Match.of(step, landed[inside])

    def divides(self, edge: Floats, count: int) -> Match:
        """Test a periodic edge (3,) cut in `count`. A near fit is off further along."""
        step, probes, landed = edge / count, self.cloud.probes, []
        for multiple in (1, 2, 3, count // 3 + 1, count // 2):
            atoms, misses = self.cloud.nearest(probes + multiple * step)
            landed.append(atoms >= 0)
            offset = np.linalg.norm(misses.sum(axis=0)) / max(landed[-1].sum(), 1)
            if offset > STRAY / 3 * self.cloud.spacing or 3 * landed[-1].sum() <= landed[0].sum():
                return Match(step)
        return Match.of(step, np.append(landed[0], self.cloud.nearest(probes - step)[0] >= 0))
