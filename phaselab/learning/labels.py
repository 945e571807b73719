"""The interface of `labels` plugins."""

from collections.abc import Mapping, Sequence
from typing import Protocol


class Labeller(Protocol):
    """A `labels` plugin. Points with the same label form one class."""

    def assign(self, points: Sequence[Mapping[str, float]], names: Sequence[str]) -> list[str]:
        """Return a label for each point. `names` holds the points' own names."""
