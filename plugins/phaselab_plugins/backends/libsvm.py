"""LIBSVM, through scikit-learn."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.learning.backend import SVM, Backend, Solution
from phaselab_plugins.backends.problem import (
    check_gram,
    check_positive,
    gram_matrix,
    gram_megabytes,
    kernel_times,
    stack,
)
from phaselab_plugins.backends.refinement import solve_to_margin

# LIBSVM caches the kernel in single precision.
_FINEST = 1e-6


@dataclass(frozen=True)
class LibSVM(Backend):
    """The reference solver.

    Attributes:
        mode: `poly` lets LIBSVM evaluate the kernel, and `precomputed` hands it the Gram matrix.
            `auto` precomputes when the matrix fits in `memory_mb`.
        tolerance: the largest violation of the optimality conditions, relative to the margin.
        max_iterations: the limit on LIBSVM's steps in one fit.
        memory_mb: the size of LIBSVM's kernel cache, and the limit on a Gram matrix that we form.

    >>> solution = LibSVM().fit(np.array([[0.0], [1.0]]), np.array([[3.0], [4.0]]), 1, SVM("c"))
    >>> round(solution.rho, 3)
    2.0
    """

    mode: Literal["auto", "poly", "precomputed"] = "auto"
    tolerance: float = 1e-3
    max_iterations: int = 1_000_000
    memory_mb: float = 500

    def __post_init__(self) -> None:
        check_positive(
            tolerance=self.tolerance, max_iterations=self.max_iterations, memory_mb=self.memory_mb
        )

    def fit(self, negative: Floats, positive: Floats, degree: int, svm: SVM) -> Solution:
        rows, signs = stack(negative, positive, degree, svm)
        fits = gram_megabytes(len(rows)) <= self.memory_mb
        if self.mode == "precomputed" or (self.mode == "auto" and fits):
            return self.fit_gram(gram_matrix(rows, degree, self.memory_mb), signs, svm)
        size = float(np.mean(np.einsum("sf,sf->s", rows, rows) ** degree))
        solve = partial(self._solve, rows, signs, size, svm, kernel="poly", degree=degree, gamma=1)
        times = partial(kernel_times, rows, degree)
        return solve_to_margin(solve, times, signs, size, svm, self.tolerance, _FINEST)

    def fit_gram(self, gram: Floats, signs: Floats, svm: SVM) -> Solution:
        check_gram(gram, signs, svm)
        size = float(np.mean(gram.diagonal()))
        solve = partial(self._solve, gram, signs, size, svm, kernel="precomputed")
        return solve_to_margin(solve, gram.dot, signs, size, svm, self.tolerance, _FINEST)

    def _solve(
        self, data: Floats, signs: Floats, size: float, svm: SVM, tolerance: float, **kernel: Any
    ) -> Solution:
        from sklearn.exceptions import ConvergenceWarning
        from sklearn.svm import SVC, NuSVC

        settings = {"cache_size": self.memory_mb, "max_iter": self.max_iterations, **kernel}
        if svm.kind == "nu":
            machine = NuSVC(nu=svm.nu, tol=tolerance * size, **settings)
        else:
            machine = SVC(C=svm.C, tol=tolerance, **settings)
        dual = np.zeros(len(signs))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            try:
                machine.fit(data, signs)
            except ValueError as error:
                if "not finite" not in str(error):
                    raise
                return Solution(dual, 0.0, degenerate=True)
        dual[machine.support_] = machine.dual_coef_[0]
        return Solution(dual, -float(machine.intercept_[0]), converged=machine.fit_status_ == 0)
