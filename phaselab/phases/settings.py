"""The `map` section of the config."""

from dataclasses import dataclass
from typing import Literal

from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM
from phaselab.learning.training import FEWEST_SAMPLES


@dataclass(frozen=True)
class MapSettings:
    """How pairs are chosen, joined into a graph and cut into regimes.

    Attributes:
        neighbours: train only pairs up to this many shells of neighbours apart.
        radius: train only pairs this close, with every parameter's range scaled to 1.
        weights: the weight of an edge as a function of ρ.
        rho_c: the threshold, or the width of smooth weights. None chooses it from the biases.
        refine: rounds of adding points between neighbours in different phases.
        nu, samples_per_phase: for the classifiers between the phases that were found.
    """

    neighbours: int | None = None
    radius: float | None = None
    weights: Literal["threshold", "lorentzian", "gaussian"] = "threshold"
    rho_c: float | None = None
    partition: Literal["spectral", "bisection"] = "spectral"
    refine: int = 0
    nu: float = 0.5
    samples_per_phase: int = 1500

    def __post_init__(self) -> None:
        for name in ("neighbours", "radius", "rho_c"):
            if (value := getattr(self, name)) is not None and not 0 < value < float("inf"):
                raise PhaselabError(f"map.{name} must be positive or null, not {value}.")
        if self.neighbours and self.radius:
            raise PhaselabError("Set map.neighbours or map.radius, not both.")
        if self.refine < 0:
            raise PhaselabError(f"map.refine must be 0 or more, not {self.refine}.")
        if not 0 < self.nu < 0.9:
            raise PhaselabError(f"map.nu must lie between 0 and 0.9, not {self.nu}.")
        if self.samples_per_phase < 5 * FEWEST_SAMPLES:
            raise PhaselabError(f"map.samples_per_phase must be at least {5 * FEWEST_SAMPLES}.")

    @property
    def svm(self) -> SVM:
        return SVM(nu=self.nu)
