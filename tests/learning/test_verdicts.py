import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM
from phaselab.learning.training import Learner, check_labels, fit_pair, make_group
from phaselab.learning.verdicts import Criteria
from phaselab_plugins.backends.libsvm import LibSVM
from phaselab_plugins.backends.native import Native
from phaselab_plugins.kernels.tensorial import Tensorial


@pytest.mark.parametrize(
    ("rho", "accuracy", "tested", "verdict"),
    [
        (1.002, 1.0, 100, "transition"),
        (8.0, 1.0, 100, "same_phase"),
        (8.0, 0.75, 100, "same_phase"),
        (1.3, 1.0, 100, "ambiguous"),
        (0.1, 1.0, 100, "ambiguous"),
        (1.0, 0.75, 100, "ambiguous"),
        (1.0, 1.0, 2, "ambiguous"),
        (1.0, 0.52, 100, "indistinguishable"),
        (8.0, 0.55, 10_000, "indistinguishable"),
        (1.0, 0.7, 10, "indistinguishable"),
    ],
)
def test_verdicts(rho, accuracy, tested, verdict):
    assert Criteria().judge(rho, accuracy, (tested, tested))[0] == verdict


def test_the_end_of_each_chain_is_held_out():
    group = make_group("a", [{1: np.zeros((10, 3))}, {1: np.zeros((5, 3))}], Criteria())
    assert np.flatnonzero(group.held_out).tolist() == [8, 9, 14]


def test_a_difference_that_fades_along_the_chain_is_not_believed():
    rng = np.random.default_rng(0)
    steady, drifting = rng.normal(size=(2, 500, 3))
    drifting[:400] *= 30
    groups = [make_group("", [{1: rows}], Criteria()) for rows in (steady, drifting)]
    fit = fit_pair(*groups, Learner(Tensorial(1), LibSVM(), SVM()), colours=1, rank=1)
    assert fit.accuracy == pytest.approx(0.5, abs=0.05)


def test_labels_that_overlap_by_more_than_nu_are_still_told_apart():
    rng = np.random.default_rng(1)
    small, mixed = rng.normal(size=(2, 1000, 3))
    mixed[np.arange(1000) % 5 > 0] *= 30
    groups = [make_group("", [{1: rows}], Criteria()) for rows in (small, mixed)]
    fit = fit_pair(*groups, Learner(Tensorial(1), Native(), SVM(nu=0.05)), colours=1, rank=1)
    assert fit.solution.degenerate and fit.accuracy > 0.7


@pytest.mark.parametrize(
    ("counts", "complaint"),
    [
        ({"a": [100]}, "one label 'a'"),
        ({"a": [100], "b": [4]}, "'b' has 4 samples"),
        ({"a": [100], "b": [100] * 4}, "ν_max = 0.4"),
    ],
)
def test_labels_that_cannot_be_trained(counts, complaint):
    with pytest.raises(PhaselabError, match=complaint):
        check_labels(counts, SVM(nu=0.5), Criteria())
