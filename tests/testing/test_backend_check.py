"""The conformance check must catch the mistakes that a backend's author is likely to make."""

import time
from dataclasses import dataclass, replace

import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.testing.backends import check_backend
from phaselab_plugins.backends.libsvm import LibSVM

MISTAKES = {
    "intercept for rho": (lambda s: replace(s, rho=-s.rho), "margins"),
    "no signs": (lambda s: replace(s, dual=np.abs(s.dual)), "sign of the label"),
    "unscaled": (lambda s: replace(s, dual=2 * s.dual, rho=2 * s.rho), "full weight|inside"),
    "support only": (lambda s: replace(s, dual=s.dual[s.dual != 0]), "shape"),
    "never degenerate": (lambda s: replace(s, degenerate=False), "flagged"),
    "NaN": (lambda s: replace(s, rho=np.nan) if s.degenerate else s, "finite"),
}


@dataclass(frozen=True)
class Mistaken(LibSVM):
    mistake: str = ""

    def fit_gram(self, gram, signs, svm):
        return MISTAKES[self.mistake][0](super().fit_gram(gram, signs, svm))


@dataclass(frozen=True)
class IgnoresNu(LibSVM):
    def fit(self, negative, positive, degree, svm):
        return super().fit(negative, positive, degree, replace(svm, nu=0.6))


@dataclass(frozen=True)
class SharesState(LibSVM):
    def fit_pairs(self, rows, pairs, degree, svm):
        solutions = super().fit_pairs(rows, pairs, degree, svm)
        return (replace(s, rho=s.rho + 1e-9 * len(pairs)) for s in solutions)


@dataclass(frozen=True)
class AcceptsAnyNu(LibSVM):
    def fit(self, negative, positive, degree, svm):
        try:
            return super().fit(negative, positive, degree, svm)
        except PhaselabError:
            return super().fit(negative, positive, degree, replace(svm, nu=0.01))


RHO = [0.0]


@dataclass(frozen=True)
class KeepsAGlobal(LibSVM):
    def fit(self, negative, positive, degree, svm):
        solution = super().fit(negative, positive, degree, svm)
        RHO[0] = solution.rho
        time.sleep(0.005)
        return replace(solution, rho=RHO[0])


@pytest.mark.parametrize(
    ("backend", "message"),
    [
        *((Mistaken(mistake=name), message) for name, (_, message) in MISTAKES.items()),
        (IgnoresNu(), "full weight"),
        (SharesState(), "whatever the other pairs"),
        (AcceptsAnyNu(), "infeasible"),
        (KeepsAGlobal(), "threads"),
    ],
)
def test_a_mistake_is_named(backend, message):
    with pytest.raises(AssertionError, match=message):
        check_backend(backend)
