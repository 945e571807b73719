"""Points given one by one, or along a line."""

import math
from dataclasses import dataclass

import numpy as np

from phaselab.errors import PhaselabError
from phaselab.physics.points import Point, check_count, line, tidy


@dataclass(frozen=True)
class PointList:
    """The points in `values`, in order."""

    values: tuple[Point, ...]

    def __post_init__(self) -> None:
        check_count(len(self.values), "points.values")

    def generate(self, rng: np.random.Generator) -> list[Point]:
        return [dict(point) for point in self.values]


@dataclass(frozen=True)
class Line:
    """`count` evenly spaced points from `start` to `stop`.

    >>> Line({"T": 1.0}, {"T": 2.0}, 3).generate(np.random.default_rng(0))
    [{'T': 1.0}, {'T': 1.5}, {'T': 2.0}]
    """

    start: Point
    stop: Point
    count: int = 11

    def __post_init__(self) -> None:
        check_count(self.count, "points.count")

    def generate(self, rng: np.random.Generator) -> list[Point]:
        return line(self.start, self.stop, self.count)


@dataclass(frozen=True)
class LogLine(Line):
    """Points evenly spaced in the logarithm of each parameter that changes."""

    def generate(self, rng: np.random.Generator) -> list[Point]:
        points = super().generate(rng)
        for name, start in self.start.items():
            if start == (stop := self.stop[name]):
                continue
            if start * stop <= 0:
                raise PhaselabError(f"On a log line {name} cannot touch or cross zero.")
            sizes = np.geomspace(abs(start), abs(stop), self.count)
            for point, size in zip(points, sizes, strict=True):
                point[name] = tidy(math.copysign(size, start))
        return points
