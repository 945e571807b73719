"""The interface of `backend` plugins, which solve the SVM's dual problem."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, Protocol

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError


@dataclass(frozen=True)
class SVM:
    """The optimisation problem: a ν-SVM, or a C-SVM with cost `C`."""

    kind: Literal["nu", "c"] = "nu"
    nu: float = 0.5
    C: float = 1.0

    def __post_init__(self) -> None:
        if not 0 < self.nu < 1:
            raise PhaselabError(f"svm.nu must lie between 0 and 1, not {self.nu}.")
        if not 0 < self.C < float("inf"):
            raise PhaselabError(f"svm.C must be positive and finite, not {self.C}.")


@dataclass(frozen=True, eq=False)
class Solution:
    """The decision function d(x) = Σ_k dual[k] K(x_k, x) − rho, with its margins at d = ±1.

    Attributes:
        dual: shape (samples,), λ_k y_k for every training sample, zero off the support.
        degenerate: the optimum is w = 0, so `dual` and `rho` are finite but mean nothing.
        converged: False if the solver stopped at a limit instead of at its tolerance.
    """

    dual: Floats
    rho: float
    degenerate: bool = False
    converged: bool = True


class Backend(Protocol):
    """A `backend` plugin. Subclass it to inherit `fit_pairs` and `check`."""

    def fit(self, negative: Floats, positive: Floats, degree: int, svm: SVM) -> Solution:
        """Train with K = (x·x′)^degree on rows of shape (samples, features). `degree` is 1 or 2.

        `dual` lists the negative samples first.
        """

    def fit_gram(self, gram: Floats, signs: Floats, svm: SVM) -> Solution:
        """Train on a kernel matrix of shape (samples, samples), with ±1 `signs` (samples,)."""

    def fit_pairs(
        self, rows: Mapping[int, Floats], pairs: Sequence[tuple[int, int]], degree: int, svm: SVM
    ) -> Iterator[Solution]:
        """Train each (negative, positive) pair of keys of `rows`, in order.

        A backend may override this to share work between pairs. The result for a pair must not
        depend on which other pairs are in the call.
        """
        return (self.fit(rows[first], rows[second], degree, svm) for first, second in pairs)

    def check(self, svm: SVM) -> None:
        """Raise a PhaselabError if this backend cannot run here. Called before any sampling."""
        return None


def check_feasible(svm: SVM, negative: int, positive: int, names: str = "these labels") -> None:
    """Refuse a ν that classes of these sizes cannot meet."""
    nu_max = 2 * min(negative, positive) / (negative + positive)
    if svm.kind == "nu" and svm.nu >= nu_max:
        raise PhaselabError(
            f"svm.nu = {svm.nu:g} is infeasible for {names}, with {negative} and {positive} "
            f"samples: ν_max = {nu_max:.4g}. Choose a smaller svm.nu, or balance the labels."
        )
