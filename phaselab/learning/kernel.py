"""The base of `kernel` plugins."""

from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.tensors.forms import QuadraticForm
from phaselab.tensors.monomials import feature_count
from phaselab.thresholds import HIGHEST_RANK


@dataclass(frozen=True)
class Kernel:
    """A kernel (x·x′)^degree, where x = embed(φ), whose decision function is φᵀCφ − ρ.

    As it stands this is the tensorial kernel, (φ·φ′)².

    Attributes:
        rank: the degree of the monomials, or several degrees to train one after another, or
            `auto` for those at which the samples have order.
        colours: the site's colours to use, or None for all.
    """

    rank: int | tuple[int, ...] | Literal["auto"] = 2
    colours: tuple[str, ...] | None = None

    degree: ClassVar[int] = 2
    needs_isotropy: ClassVar[bool] = False

    def __post_init__(self) -> None:
        if self.rank == "auto":
            return
        whole = all(isinstance(rank, int | np.integer) for rank in self.ranks)
        if not (whole and self.ranks and 1 <= self.ranks[0] <= self.ranks[-1] <= HIGHEST_RANK):
            raise PhaselabError(
                f"kernel.rank must be one of 1 to {HIGHEST_RANK}, a list of them, or auto, "
                f"not {self.rank}."
            )

    @property
    def ranks(self) -> tuple[int, ...]:
        """The degrees in order. There are none yet for `auto`."""
        if isinstance(self.rank, tuple | list):
            return tuple(sorted(set(self.rank)))
        return () if self.rank == "auto" else (self.rank,)

    def width(self, colours: int, rank: int) -> int:
        """The number of columns that `embed` returns."""
        return feature_count(colours, rank)

    def embed(self, features: Floats, colours: int, rank: int) -> Floats:
        """Map φ (samples, features) to the rows that the backend trains on (samples, width)."""
        return features

    def coefficients(self, support: Floats, dual: Floats, colours: int, rank: int) -> QuadraticForm:
        """C, from the support vectors' φ (support, features) and their λ·y (support,)."""
        return QuadraticForm(support, dual)
