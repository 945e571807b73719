"""Points of parameter space, and the interface of `points` plugins."""

import math
from collections.abc import Mapping, Sequence
from typing import Protocol

import numpy as np

from phaselab.errors import PhaselabError

Point = dict[str, float]

MOST_POINTS = 100_000


class PointSet(Protocol):
    """A `points` plugin. It may also offer `allows(point) -> bool`, which refinement respects."""

    def generate(self, rng: np.random.Generator) -> list[Point]: ...


def check_count(count: int, setting: str) -> None:
    """Refuse a number of points that is zero, or too large to list."""
    if not 1 <= count <= MOST_POINTS:
        raise PhaselabError(f"{setting} gives {count:,} points. It must give 1 to {MOST_POINTS:,}.")


def describe(point: Mapping[str, float]) -> str:
    """Name a point.

    >>> describe({"J1": 0.0, "J3": 1 / 3})
    'J1=0, J3=0.333333'
    """
    return ", ".join(f"{name}={value:g}" for name, value in point.items()) or "default"


def coordinate(point: Mapping[str, float], name: str) -> float:
    """A parameter's value, where T and beta = 1/T stand in for each other."""
    if name in point:
        return point[name]
    inverse = {"T": "beta", "beta": "T"}.get(name, name)
    if inverse in point:
        return 1 / point[inverse] if point[inverse] else math.inf
    if not point:
        raise PhaselabError(
            f"A point has no parameters, so no {name!r}. Data files get theirs from names such as "
            "T0.5.npy, or from a manifest."
        )
    raise PhaselabError(f"The point ({describe(point)}) has no parameter {name!r}.")


def varying(points: Sequence[Mapping[str, float]]) -> list[str]:
    """The parameters that all points have, and that are not the same for all."""
    common = [name for name in points[0] if all(name in point for point in points)]
    return [name for name in common if len({point[name] for point in points}) > 1]


def line(start: Mapping[str, float], stop: Mapping[str, float], count: int) -> list[Point]:
    """Evenly spaced points, both ends included."""
    if not start or start.keys() != stop.keys():
        raise PhaselabError(
            f"A line's start ({describe(start)}) and stop ({describe(stop)}) must set the same "
            "parameters."
        )
    if not np.isfinite([*start.values(), *stop.values()]).all():
        raise PhaselabError("A line's ends must be finite. To reach T = inf, use beta = 0.")
    columns = {name: np.linspace(start[name], stop[name], count) for name in start}
    return [{name: tidy(columns[name][step]) for name in start} for step in range(count)]


def tidy(value: float) -> float:
    """Drop rounding noise, so that the same point made in two ways shares its cached samples."""
    return float(f"{value:.12g}") + 0.0
