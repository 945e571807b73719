"""Drive a library whose tolerance is absolute to a tolerance relative to the margin.

A ν-SVM's margin is only known once it is solved, and can be a millionth of the kernel's values.
At a fixed tolerance the library then stops at once and reports noise as ρ.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from phaselab.arrays import Floats
from phaselab.learning.backend import SVM, Solution
from phaselab_plugins.backends.problem import hull_gap, is_flat, no_solution


def solve_to_margin(
    solve: Callable[[float], Solution],
    kernel_times: Callable[[Floats], Floats],
    signs: Floats,
    size: float,
    svm: SVM,
    tolerance: float,
    finest: float,
) -> Solution:
    """Call `solve` with ever smaller tolerances, until one is `tolerance` times the margin.

    Args:
        solve: trains at a tolerance, which for a ν-SVM is in units of `size`.
        kernel_times: multiplies a vector of shape (samples,) by the kernel matrix.
        signs: shape (samples,).
        size: the typical value on the kernel's diagonal.
        finest: the tolerance below which the library only chases its own rounding.
    """
    if size == 0:
        return no_solution(len(signs))
    if svm.kind == "c":
        solution = solve(tolerance)
        values = kernel_times(solution.dual)
        flat = is_flat(values, solution.dual, float(solution.dual @ values) / size)
        return no_solution(len(signs)) if flat else solution
    absolute, finest = tolerance, min(tolerance, finest)
    while True:
        solution = solve(absolute)
        # The libraries divide by the margin, which can be zero or, by rounding, negative.
        total = float(solution.dual @ signs)
        if not (0 < abs(total) < np.inf and np.isfinite(solution.rho)):
            return no_solution(len(signs))
        margin = svm.nu * len(signs) / total / size
        if absolute <= tolerance * margin:
            return solution
        values = kernel_times(solution.dual)
        widest_margin = abs(margin * float(solution.dual @ values) / total)
        if absolute <= finest or widest_margin < finest / 100 or not solution.converged:
            break
        absolute = max(tolerance * margin / 2, absolute / 100, finest)
    if margin < 0 or hull_gap(values, signs, svm.nu) <= 0:
        return no_solution(len(signs))
    return replace(solution, converged=solution.converged and absolute <= 10 * tolerance * margin)
