"""The outer loop: price every sample, solve on a working set, and repeat."""

import math
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Ints
from phaselab.learning.backend import SVM, Solution
from phaselab_plugins.backends.problem import is_flat, no_solution
from phaselab_plugins.backends.solver.active_set import active_set
from phaselab_plugins.backends.solver.kernels import KernelMatrix
from phaselab_plugins.backends.solver.selection import choose, fill, ranking, survey
from phaselab_plugins.backends.solver.smo import LARGEST_SET, smo

_SINGLE_ROUNDING = 1e-7
_BYTES_PER_ENTRY = 40  # A block in both precisions, the members' matrix, and two factors.
# A working set is not worth solving exactly while many samples outside it are wrong. These are the
# shares of the violation that may remain after the first round, a later one, and a closing one.
_FIRST, _LATER, _CLOSING = 1e-3, 0.05, 1e-4
_FEW_MISPLACED = 20
# A set of this many times √samples costs about as much to form as all samples cost to price.
_USUAL_SIZE = 10
_SMO_STEPS_PER_SAMPLE = 8
# A problem no larger than the usual set is solved whole: at once, and with an early turn to pivots.
_WHOLE, _WHOLE_SMO_STEPS = 1e-5, 2


@dataclass(frozen=True)
class Limits:
    """The settings of the `native` backend, with `memory` in bytes."""

    tolerance: float
    resolution: float
    max_rounds: int
    memory: float


def solve(kernel: KernelMatrix, negatives: int, svm: SVM, limits: Limits) -> Solution:
    """Train on a kernel matrix whose first `negatives` samples are the negative ones."""
    if kernel.spread == 0:
        return no_solution(len(kernel.diagonal))
    return _Descent(kernel, negatives, svm, limits).run()


class _Descent:
    """The state of one fit.

    It starts with the cheapest tools, and changes for good when one proves too weak: from SMO to
    the active-set method (`pivoting`), and from single to double precision (`stalls`).
    """

    def __init__(self, kernel: KernelMatrix, negatives: int, svm: SVM, limits: Limits) -> None:
        self.kernel, self.negatives, self.svm, self.limits = kernel, negatives, svm, limits
        samples = len(kernel.diagonal)
        self.lower = np.repeat([-1.0, 0.0], [negatives, samples - negatives])
        if svm.kind == "nu":
            # Rounded, so that a whole number of samples does not leave a weight of 1e-14.
            mass = float(f"{svm.nu * samples / 2:.13g}")
            # Every mass below 1 gives the hard margin. The cap keeps rounding from reaching ν_max.
            mass = min(max(mass, 0.5), min(negatives, samples - negatives) - 1e-9)
            self.edges = np.array([0, negatives, samples])
            self.masses = np.array([negatives - mass, mass])
        else:
            self.edges, self.masses = np.array([0, samples]), np.array([float(negatives)])
        self.usual = _USUAL_SIZE * math.sqrt(max(samples, 1600))
        self.most = min(max(math.sqrt(limits.memory / _BYTES_PER_ENTRY), 32), LARGEST_SET)
        self.is_whole = samples <= min(self.usual, self.most)
        self.pivoting, self.stalls = False, 0
        self.pivoted_from = self.best_objective = self.best_violation = math.inf

    def run(self) -> Solution:
        tolerance, error = self.limits.tolerance, math.inf
        guess = self._start()
        for done in range(self.limits.max_rounds):
            self._price(error)
            if max(self.violation, error) <= tolerance * self.margin:
                return self._solution(converged=True)
            if self._hulls_touch(done):
                return no_solution(len(self.dual))
            if self._has_stalled():
                break
            later = _LATER if self.misplaced > _FEW_MISPLACED else _CLOSING
            share = _WHOLE if self.is_whole else _FIRST if done == 0 else later
            target = max(share * self.violation, 0.7 * tolerance * self.margin)
            self._improve(*self._working_set(guess if done == 0 else self.order), target)
            error = 0 if self.stalls else target / 10
        self._price(0)
        return self._solution(converged=self.violation <= tolerance * self.margin)

    def _start(self) -> Ints:
        """Put the weight where the classes are closest in K(x, x), and return that order.

        K(x, x) grows with any order parameter and ignores the order's direction.
        """
        size, count = self.kernel.diagonal, self.negatives
        rising = size[:count].sum() / count < size[count:].sum() / (len(size) - count)
        order = ranking(size if rising else -size, self.edges)
        if self.svm.kind == "nu":
            self.dual = fill(order, self.lower, self.edges, self.masses)
        else:
            self.dual = np.zeros(len(size))
        return order

    def _price(self, error: float) -> None:
        """Find the slopes of all samples within `error`, and what follows from them."""
        self.slopes = self.kernel.times(self.dual, error)
        self.norm = float(self.dual @ self.slopes)
        self.objective = self.norm / 2
        if self.svm.kind == "c":
            self.margin = 1 / (self.svm.C * self.kernel.spread)
            self.slopes -= self.margin * (2 * self.lower + 1)
            self.objective -= self.margin * np.abs(self.dual).sum()
        self.order = ranking(self.slopes, self.edges)
        first, last, self.violation, self.free, self.misplaced = survey(
            self.slopes, self.order, self.dual, self.lower, self.edges, self.masses
        )
        self.level = (first + last) / 2
        if self.svm.kind == "nu":
            self.margin = (last - first) / 2

    def _hulls_touch(self, done: int) -> bool:
        """Whether the reduced convex hulls of a ν-SVM are too close for w to mean anything.

        Any feasible `dual` bounds their distance from above. Few samples on the margin are a sign
        of a real boundary, however narrow, so such a pair is followed a hundred times further.
        """
        if self.svm.kind == "c":
            return False
        mass, resolution = float(self.masses[1]), self.limits.resolution
        distance = math.sqrt(max(self.norm, 0)) / mass
        if distance < resolution / 100:
            return True
        if self.margin > 0:
            return False
        # One working set has shown an overlap, and the rounds to come would be the dear ones.
        if done == 1 and distance < 100 * resolution:
            return self.kernel.hulls_within(resolution, self.negatives, mass)
        # SMO leaves samples free that need not be, so only a count that pivoting raised is trusted.
        crowded = self.free > max(len(self.dual) / 5, self.pivoted_from)
        return distance < resolution and crowded

    def _has_stalled(self) -> bool:
        if self.objective >= self.best_objective and self.violation >= self.best_violation:
            self.stalls += 1
        self.best_objective = min(self.best_objective, self.objective)
        self.best_violation = min(self.best_violation, self.violation)
        return self.stalls > 5

    def _working_set(self, order: Ints) -> tuple[Ints, Ints]:
        """All free samples, the misplaced ones, and some that are about to be."""
        if self.is_whole:
            return np.arange(len(order)), self.edges
        wanted = 1.7 * self.misplaced + 48 + self.free / 5
        extra = min(wanted, max(self.usual - self.free, 0.7 * self.free))
        groups = len(self.masses)
        return choose(
            order, self.dual, self.lower, self.edges, int(extra / groups), int(self.most / groups)
        )

    def _improve(self, chosen: Ints, edges: Ints, target: float) -> None:
        dual, lower, slopes = self.dual[chosen], self.lower[chosen], self.slopes[chosen]
        # The norm of a matrix of rounding errors, for each unit of error in an entry.
        growth = 2 * math.sqrt(len(chosen))
        noise = growth * _SINGLE_ROUNDING * np.abs(dual).max()
        precise = self.stalls > 0 or self.violation < 10 * noise
        block = self.kernel.block(chosen, precise)
        # SMO gets about the time that factoring and pivoting would take.
        least = _WHOLE_SMO_STEPS if self.is_whole else _SMO_STEPS_PER_SAMPLE
        steps = len(chosen) * max(least, self.free // 20)
        if precise or self.pivoting or not smo(block, slopes, dual, lower, edges, target, steps):
            if not (precise or self.pivoting):
                change = (dual - self.dual[chosen]).astype(block.dtype)
                slopes += block[: len(dual), : len(dual)] @ change
            if self.pivoting:
                self.pivoted_from = self.free
            self.pivoting = True
            rounding = max(self.kernel.rounding, 1e-13) if precise else _SINGLE_ROUNDING
            active_set(block, slopes, dual, lower, edges, target, growth * rounding)
        # A step lost to rounding is dropped, and so counts as a stall.
        if math.isfinite(dual.sum()):
            self.dual[chosen] = dual

    def _solution(self, converged: bool) -> Solution:
        margin = self.margin
        if self.svm.kind == "c":
            values = self.slopes / margin + (2 * self.lower + 1)
            if is_flat(values, self.dual, self.norm):
                return no_solution(len(self.dual))
        elif margin <= 0:
            # Stopped before the hulls came apart. Their distance gives the margin's upper bound.
            margin = self.norm / self.masses[1] / 2
            if margin <= 0:
                return no_solution(len(self.dual))
        rho = self.level / margin
        return Solution(self.dual / (margin * self.kernel.spread), rho, converged=bool(converged))
