"""Two labels, on either side of a line drawn through parameter space."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from phaselab.physics.points import coordinate


@dataclass(frozen=True)
class Hyperplane:
    """`above` where Σ normal[p] · p ≥ offset, and `below` elsewhere."""

    normal: dict[str, float]
    offset: float = 0.0
    below: str = "below"
    above: str = "above"

    def assign(self, points: Sequence[Mapping[str, float]], names: Sequence[str]) -> list[str]:
        heights = (
            sum(weight * coordinate(point, name) for name, weight in self.normal.items() if weight)
            for point in points
        )
        return [self.above if height >= self.offset else self.below for height in heights]


@dataclass(frozen=True)
class Threshold:
    """`above` where `parameter` is at least `value`, and `below` elsewhere.

    >>> Threshold(0.5, "T", "cold", "hot").assign([{"beta": 0.0}, {"beta": 5.0}], ["", ""])
    ['hot', 'cold']
    """

    value: float
    parameter: str = "T"
    below: str = "below"
    above: str = "above"

    def assign(self, points: Sequence[Mapping[str, float]], names: Sequence[str]) -> list[str]:
        plane = Hyperplane({self.parameter: 1.0}, self.value, self.below, self.above)
        return plane.assign(points, names)
