"""The default backend, a solver for this kernel's ill-conditioned and degenerate pairs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from phaselab.arrays import Floats
from phaselab.learning.backend import SVM, Backend, Solution
from phaselab_plugins.backends.problem import check_gram, check_positive, stack

if TYPE_CHECKING:
    from phaselab_plugins.backends.solver.kernels import KernelMatrix


@dataclass(frozen=True)
class Native(Backend):
    """Working sets solved by SIMD SMO, and by an active-set method where SMO is slow.

    Attributes:
        tolerance: the largest violation of the optimality conditions, relative to the margin.
        resolution: a ν-SVM is degenerate when many samples share the margin and the classes'
            reduced convex hulls are closer than this, relative to the spread of the samples.
        pair_resolution: the same for the many pairs of a map. The pairs that it adds are the
            slowest to solve, and too alike to be told apart, so a map has no use for their ρ.
        max_rounds: the limit on working sets in one fit.
        memory_mb: the limit on kernel values held at once, beside copies of the input.

    >>> solution = Native().fit(np.array([[0.0], [1.0]]), np.array([[3.0], [4.0]]), 1, SVM("c"))
    >>> round(solution.rho, 3)
    2.0
    """

    tolerance: float = 5e-4
    resolution: float = 1e-3
    max_rounds: int = 2000
    memory_mb: float = 500
    pair_resolution: float = 1e-2

    def __post_init__(self) -> None:
        check_positive(
            tolerance=self.tolerance,
            resolution=self.resolution,
            pair_resolution=self.pair_resolution,
            max_rounds=self.max_rounds,
            memory_mb=self.memory_mb,
        )

    def fit(self, negative: Floats, positive: Floats, degree: int, svm: SVM) -> Solution:
        from phaselab_plugins.backends.solver.kernels import from_rows

        rows, _ = stack(negative, positive, degree, svm)
        return self._solve(from_rows(rows, degree, self._half_memory), len(negative), svm)

    def fit_pairs(
        self, rows: Mapping[int, Floats], pairs: Sequence[tuple[int, int]], degree: int, svm: SVM
    ) -> Iterator[Solution]:
        coarse = replace(self, resolution=max(self.resolution, self.pair_resolution))
        return (coarse.fit(rows[first], rows[second], degree, svm) for first, second in pairs)

    def fit_gram(self, gram: Floats, signs: Floats, svm: SVM) -> Solution:
        from phaselab_plugins.backends.solver.kernels import Stored

        check_gram(gram, signs, svm)
        order = np.argsort(signs, kind="stable")
        solution = self._solve(Stored(gram, order), int(np.sum(signs < 0)), svm)
        return replace(solution, dual=solution.dual[np.argsort(order)])

    @property
    def _half_memory(self) -> float:
        """In bytes. One half is for the kernel matrix, and one for the working set."""
        return self.memory_mb * 2**19

    def _solve(self, kernel: "KernelMatrix", negatives: int, svm: SVM) -> Solution:
        from phaselab_plugins.backends.solver.decomposition import Limits, solve

        limits = Limits(self.tolerance, self.resolution, self.max_rounds, self._half_memory)
        return solve(kernel, negatives, svm, limits)
