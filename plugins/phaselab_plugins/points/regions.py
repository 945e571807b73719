"""Points that cover a region: on a grid or at random, under an optional mask."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from phaselab.errors import PhaselabError
from phaselab.physics.points import Point, check_count, tidy
from phaselab_plugins.points.masks import holds


def _check_range(name: str, start: float, stop: float) -> None:
    if not (math.isfinite(start) and math.isfinite(stop)):
        raise PhaselabError(f"The range of {name} must be finite. To reach T = inf, use beta = 0.")


@dataclass(frozen=True)
class Grid:
    """Every combination of the `axes`, each given as [start, stop, count], first axis fastest.

    If `triangular`, every other row moves by half a step along the first axis and loses a point.
    """

    axes: dict[str, tuple[float, float, int]]
    triangular: bool = False
    mask: str | None = None

    def __post_init__(self) -> None:
        for name, (start, stop, count) in self.axes.items():
            _check_range(name, start, stop)
            check_count(count, f"points.axes.{name}")
        sizes = [count for *_, count in self.axes.values()]
        check_count(math.prod(sizes) if sizes else 0, "points.axes")
        if self.triangular and (len(sizes) < 2 or sizes[0] < 2):
            raise PhaselabError(
                "A triangular grid needs two axes, the first with 2 points or more."
            )

    def allows(self, point: Point) -> bool:
        return holds(self.mask, point)

    def generate(self, rng: np.random.Generator) -> list[Point]:
        along, *across = (np.linspace(*axis) for axis in self.axes.values())
        points = []
        for backwards in product(*(range(len(values)) for values in reversed(across))):
            row = backwards[::-1]
            shifted = self.triangular and sum(row) % 2
            others = [values[step] for values, step in zip(across, row, strict=True)]
            for first in (along[1:] + along[:-1]) / 2 if shifted else along:
                points.append(dict(zip(self.axes, map(tidy, (first, *others)), strict=True)))
        kept = [point for point in points if self.allows(point)]
        check_count(len(kept), "points.mask")
        return kept


@dataclass(frozen=True)
class UniformRandom:
    """`count` points drawn uniformly from `ranges`, each given as [low, high]."""

    ranges: dict[str, tuple[float, float]]
    count: int = 100
    mask: str | None = None

    def __post_init__(self) -> None:
        for name, ends in self.ranges.items():
            _check_range(name, *ends)
        check_count(self.count if self.ranges else 0, "points.ranges with points.count")

    def allows(self, point: Point) -> bool:
        return holds(self.mask, point)

    def generate(self, rng: np.random.Generator) -> list[Point]:
        points: list[Point] = []
        for _ in range(1000 * self.count):
            point = {
                name: tidy(rng.uniform(min(ends), max(ends))) for name, ends in self.ranges.items()
            }
            if self.allows(point):
                points.append(point)
            if len(points) == self.count:
                return points
        raise PhaselabError("points.mask leaves almost none of points.ranges. Narrow the ranges.")
