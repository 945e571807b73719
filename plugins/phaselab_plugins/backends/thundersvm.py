"""ThunderSVM, which runs on a GPU if the installed build was made for one."""

import importlib
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from types import ModuleType
from typing import Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM, Backend, Solution
from phaselab_plugins.backends.problem import (
    check_gram,
    check_positive,
    gram_matrix,
    kernel_times,
    no_solution,
    stack,
)
from phaselab_plugins.backends.refinement import solve_to_margin

# ThunderSVM sizes its working set from its memory, and ends the process if none fits.
_LEAST_MEMORY_MB = 64
# It keeps its memory accounts and its logger in globals, and two fits at once crash the process.
_ONE_FIT = threading.Lock()


@dataclass(frozen=True)
class ThunderSVM(Backend):
    """ThunderSVM's solver. Only the weights are taken from it, and they are checked.

    Attributes:
        mode: `poly` uses its polynomial kernel on the features. `precomputed` factors the Gram
            matrix as ZZᵀ and uses its linear kernel on Z, as `fit_gram` always does, because its
            own precomputed kernel silently returns a wrong model.
        tolerance: the largest violation of the optimality conditions, relative to the margin.
        max_iterations: the limit on its working sets in one fit.
        memory_mb: the limit on its kernel rows, and on a Gram matrix that we form.
        threads: its OpenMP threads. A process runs one fit at a time, so threads that are workers
            take turns.
        gpu: the device that a GPU build uses.
    """

    mode: Literal["poly", "precomputed"] = "poly"
    tolerance: float = 1e-3
    max_iterations: int = 1000
    memory_mb: int = 2000
    threads: int = 1
    gpu: int = 0

    def __post_init__(self) -> None:
        check_positive(
            tolerance=self.tolerance, max_iterations=self.max_iterations, threads=self.threads
        )
        for name, least in (("memory_mb", _LEAST_MEMORY_MB), ("gpu", 0)):
            if (value := getattr(self, name)) < least:
                raise PhaselabError(f"backend.{name} must be at least {least}, not {value}.")

    def check(self, svm: SVM) -> None:
        _library()

    def fit(self, negative: Floats, positive: Floats, degree: int, svm: SVM) -> Solution:
        rows, signs = stack(negative, positive, degree, svm)
        if self.mode == "precomputed":
            return self.fit_gram(gram_matrix(rows, degree, self.memory_mb), signs, svm)
        size = float(np.mean(np.einsum("sf,sf->s", rows, rows) ** degree))
        return self._fit(rows, degree, partial(kernel_times, rows, degree), signs, size, svm)

    def fit_gram(self, gram: Floats, signs: Floats, svm: SVM) -> Solution:
        check_gram(gram, signs, svm)
        return self._fit(_factor(gram), 1, gram.dot, signs, float(gram.diagonal().mean()), svm)

    def _fit(
        self,
        rows: Floats,
        degree: int,
        times: Callable[[Floats], Floats],
        signs: Floats,
        size: float,
        svm: SVM,
    ) -> Solution:
        def solve(tolerance: float) -> Solution:
            # It works in single precision, so it gets a kernel of order 1.
            scaled = rows / size ** (0.5 / degree)
            with _ONE_FIT:
                weights = self._train(scaled, signs, degree, svm, size, tolerance)
            if not 0 < weights.sum() < np.inf:
                return no_solution(len(signs))
            return _complete(weights / size, times, signs, size, svm, tolerance)

        finest = _noise(np.full(len(signs), svm.nu))
        return solve_to_margin(solve, times, signs, size, svm, self.tolerance, finest)

    def _train(
        self, rows: Floats, signs: Floats, degree: int, svm: SVM, size: float, tolerance: float
    ) -> Floats:
        """Return λ, of shape (samples,)."""
        from threadpoolctl import threadpool_limits

        library = _library()
        problem = {"nu": svm.nu} if svm.kind == "nu" else {"C": svm.C * size}
        machine = (library.NuSVC if svm.kind == "nu" else library.SVC)(
            kernel="linear" if degree == 1 else "polynomial",
            degree=degree,
            gamma=1.0,
            tol=tolerance,
            max_iter=self.max_iterations,
            max_mem_size=self.memory_mb,
            n_jobs=self.threads,
            gpu_id=self.gpu,
            **problem,
        )
        # It sets the thread count of the whole process, which this block puts back.
        with threadpool_limits(self.threads, user_api="openmp"):
            if machine.fit(rows, signs) is None:
                raise PhaselabError("ThunderSVM refused this problem. Try backend=native.")
        weights = np.zeros(len(signs))
        weights[machine.support_] = np.abs(machine.dual_coef_[0])
        return weights


def _library() -> ModuleType:
    try:
        return importlib.import_module("thundersvm")
    except ImportError as error:
        raise PhaselabError(
            f"backend=thundersvm needs the ThunderSVM library ({error}). Install it with "
            "`pip install thundersvm-cpu`, or see docs/backends.md for a GPU build."
        ) from error
    except OSError as error:
        raise PhaselabError(
            f"ThunderSVM is installed but does not load ({error}). The PyPI package `thundersvm` "
            "needs CUDA 9. Replace it with `thundersvm-cpu`, or build it for your CUDA as "
            "docs/backends.md describes."
        ) from error


def _noise(weights: Floats) -> float:
    """A generous rounding error of its slopes. Asked for less, it spins until its limit."""
    return 1e-6 * float(np.sqrt(weights.sum()))


def _factor(gram: Floats) -> Floats:
    """Z of shape (samples, rank) with ZZᵀ = `gram`, by pivoted Cholesky."""
    from scipy.linalg.lapack import dpstrf

    triangle, pivots, rank, _ = dpstrf(gram, tol=1e-10 * gram.diagonal().max(), lower=True)
    return np.tril(triangle[:, :rank])[np.argsort(pivots)]


def _complete(
    weights: Floats,
    times: Callable[[Floats], Floats],
    signs: Floats,
    size: float,
    svm: SVM,
    tolerance: float,
) -> Solution:
    """Find the bias that belongs to λ, and whether λ is optimal, which ThunderSVM does not say."""
    values = times(weights * signs)
    if svm.kind == "nu":
        bound = weights.sum() / (svm.nu * len(signs))
        groups, slopes, unit = [signs < 0, signs > 0], values, bound * size
    else:
        bound, groups, slopes, unit = svm.C, [np.abs(signs) > 0], values - signs, 1.0
    empty, full = weights <= 1e-6 * weights.max(), weights >= (1 - 1e-5) * bound
    can_rise, can_fall = np.where(signs > 0, ~full, ~empty), np.where(signs > 0, ~empty, ~full)
    lowest = np.array([slopes[group & can_rise].min() for group in groups])
    highest = np.array([slopes[group & can_fall].max() for group in groups])
    levels = (lowest + highest) / 2
    margin = (levels[1] - levels[0]) / 2 if svm.kind == "nu" else 1.0
    if margin == 0:
        return no_solution(len(signs))
    converged = (
        np.max(highest - lowest) <= 2 * tolerance * unit + _noise(weights / bound) * bound * size
    )
    return Solution(weights * signs / margin, float(levels.mean() / margin), False, bool(converged))
