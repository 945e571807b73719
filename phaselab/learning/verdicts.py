"""What a classifier's bias and held-out accuracy say about its two labels."""

import math
from dataclasses import dataclass
from typing import Literal

from phaselab.errors import PhaselabError

Verdict = Literal["transition", "same_phase", "indistinguishable", "ambiguous"]

# However significant, an accuracy below this is too small a difference to say anything about.
_NEAR_CHANCE = 0.6


def inconclusive(accuracy: float, tested: tuple[int, int], errors: float = 3.0) -> bool:
    """Whether an accuracy looks better than chance, but is within that many `errors` of it."""
    return _NEAR_CHANCE < accuracy <= 0.5 + errors * math.sqrt(1 / tested[0] + 1 / tested[1]) / 4


@dataclass(frozen=True)
class Criteria:
    """The `verdict` section of the config.

    Attributes:
        holdout: the share at the end of each point's samples that tests the classifier.
        separable: the held-out accuracy that a transition, and any formula, needs.
        transition_within: a transition has |ρ − 1| below this.
        same_phase_above: one phase has ρ above this.
    """

    holdout: float = 0.2
    separable: float = 0.85
    transition_within: float = 0.1
    same_phase_above: float = 2.0

    def __post_init__(self) -> None:
        if not 0 < self.holdout <= 0.5:
            raise PhaselabError(f"verdict.holdout must lie in (0, 0.5], not {self.holdout}.")
        if not 0.5 < self.separable <= 1:
            raise PhaselabError(f"verdict.separable must lie in (0.5, 1], not {self.separable}.")
        if not 1 < 1 + self.transition_within <= self.same_phase_above:
            raise PhaselabError(
                "verdict.transition_within must be positive, and verdict.same_phase_above at "
                "least 1 more than it."
            )

    def held_out(self, samples: int) -> int:
        """How many of one point's samples are held out."""
        return math.ceil(self.holdout * samples)

    def judge(self, rho: float, accuracy: float, tested: tuple[int, int]) -> tuple[Verdict, str]:
        """Return the verdict, and the reason if it is `ambiguous`.

        `accuracy` is the mean over both labels, of which `tested` samples were held out.

        >>> Criteria().judge(rho=0.981, accuracy=0.51, tested=(100, 100))
        ('indistinguishable', '')
        """
        # Chance and `same_phase` both mean no transition, so that claim needs less proof.
        unproven = inconclusive(accuracy, tested, 2.0 if rho > self.same_phase_above else 3.0)
        if unproven and accuracy >= self.separable:
            return "ambiguous", f"{sum(tested)} held-out samples are too few to rule out chance."
        if unproven or accuracy <= _NEAR_CHANCE:
            return "indistinguishable", ""
        if rho > self.same_phase_above:
            return "same_phase", ""
        if accuracy < self.separable:
            return "ambiguous", "The labels overlap, so ρ says little."
        if abs(rho - 1) < self.transition_within:
            return "transition", ""
        if rho < 1:
            return "ambiguous", (
                "ρ is below 1: each side has an order the other lacks, or svm.C is too small."
            )
        return "ambiguous", "ρ is somewhat above 1, as when the negative side is partly ordered."
