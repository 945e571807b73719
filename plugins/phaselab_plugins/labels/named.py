"""Labels that are the points' own, or given one by one."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from phaselab.errors import PhaselabError


@dataclass(frozen=True)
class ByPoint:
    """Each point is its own class, unless its data file gives it a label."""

    def assign(self, points: Sequence[Mapping[str, float]], names: Sequence[str]) -> list[str]:
        return list(names)


@dataclass(frozen=True)
class Names:
    """One name a point, in order. Points with the same name are merged."""

    names: tuple[str, ...]

    def assign(self, points: Sequence[Mapping[str, float]], names: Sequence[str]) -> list[str]:
        if len(self.names) != len(points):
            raise PhaselabError(
                f"labels.names has {len(self.names)} names for {len(points)} points. "
                "Give one name a point, or use labels=by_point."
            )
        return list(self.names)
