"""The verdict on a pair of labels.

There is one meaning of `transition`: the two labels break different symmetries spontaneously, in an
order that the classifier's features can hold. ρ and the accuracy say how the labels differ if not.
"""

import math
from dataclasses import dataclass
from typing import Literal

from phaselab.errors import PhaselabError
from phaselab.thresholds import NEAR_CHANCE, STANDARD_ERRORS

Verdict = Literal["transition", "same_phase", "indistinguishable", "ambiguous"]

SHORT_RANGE_NOTE = (
    "The labels differ in the mean of an operator that the symmetry keeps. Neither has an order "
    "among those that were searched."
)
UNEXPLAINED_NOTE = "The SVM separates the labels, and nothing that was searched explains why."


def beats_chance(accuracy: float, tested: tuple[float, float]) -> bool:
    """Whether a mean accuracy over two labels, of so many independent samples each, is no luck."""
    error = math.sqrt(1 / tested[0] + 1 / tested[1]) / 4
    return accuracy > max(NEAR_CHANCE, 0.5 + STANDARD_ERRORS * error)


@dataclass(frozen=True)
class Difference:
    """How the broken symmetries of two labels compare.

    Attributes:
        differs: whether their patterns differ.
        visible: whether the classifier's features hold an order in which they do.
        certain: False if that hangs on an order that is near its threshold.
        enough: whether both have the independent samples to rule an order out.
        pure: whether all points of each label are in one phase.
        ordered: whether either has any order.
        induced: whether the Hamiltonian gives the sites a moment that the features hold.
        explained: whether they differ in the mean of an operator that the group keeps.
    """

    differs: bool
    visible: bool = True
    certain: bool = True
    enough: bool = True
    pure: bool = True
    ordered: bool = True
    induced: bool = False
    explained: bool = True


@dataclass(frozen=True)
class Criteria:
    """The `verdict` section of the config.

    Attributes:
        holdout: the share of each point's samples that is held out at a time, to test a classifier.
        separable: the held-out accuracy that C needs to be read.
        transition_within: a transition whose |ρ − 1| is larger gets a note that says why.
        same_phase_above: two labels without order are one phase if ρ is above this. Nearer to 1,
            a crossover or a transition without an order parameter may lie between them.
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

    def verdict(
        self,
        rho: float,
        accuracy: float,
        tested: tuple[float, float],
        difference: Difference | None = None,
    ) -> tuple[Verdict, str]:
        """Return the verdict, and a reason where it needs one.

        `accuracy` is the mean over both labels, of which `tested` independent samples were held
        out. Without a `difference`, it is inferred from ρ, as in the paper.

        >>> Criteria().verdict(rho=0.981, accuracy=0.51, tested=(100, 100))
        ('indistinguishable', '')
        """
        near_one, told = abs(rho - 1) < self.transition_within, beats_chance(accuracy, tested)
        found = difference or Difference(
            near_one, certain=told and (near_one or rho > self.same_phase_above), pure=False
        )
        separable = accuracy >= self.separable
        if found.differs and found.visible and found.certain and (found.pure or separable):
            if not separable:
                return (
                    "transition",
                    "Larger orders or noise hide the new one in C, so ρ says little.",
                )
            if rho < 1 and not near_one:
                return "transition", "ρ is below 1, as when each side has an order the other lacks."
            return (
                "transition",
                "" if near_one else "ρ is above 1, as when the sides share an order.",
            )
        few = f"There is too little evidence: about {min(tested):.0f} independent sample(s)."
        # The same order on both sides is evidence by itself, whatever luck the accuracy had.
        told |= accuracy > NEAR_CHANCE and found.pure and found.ordered and found.certain
        if not told and not separable:
            return "indistinguishable", "" if found.enough else few
        if not told or not found.enough:
            return "ambiguous", few
        if not found.certain:
            return (
                "ambiguous",
                "An order is neither clearly there nor absent, as near a transition.",
            )
        if found.differs and not found.visible:
            return (
                "ambiguous",
                "The labels are two phases, but this rank and cluster miss the order.",
            )
        if found.differs:
            return "ambiguous", "The labels overlap, because a label pools several phases."
        if found.ordered or rho > self.same_phase_above:
            return "same_phase", ""
        if not found.explained:
            return "ambiguous", UNEXPLAINED_NOTE
        if found.induced:
            return "same_phase", "The labels differ in what the Hamiltonian induces."
        return "ambiguous", SHORT_RANGE_NOTE
