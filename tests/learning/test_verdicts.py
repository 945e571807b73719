import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM
from phaselab.learning.training import Learner, check_labels, fit_pair, make_group
from phaselab.learning.verdicts import Criteria, Difference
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
    assert Criteria().verdict(rho, accuracy, (tested, tested))[0] == verdict


def test_the_end_of_each_chain_is_held_out():
    group = make_group("a", [{1: np.zeros((10, 3))}, {1: np.zeros((5, 3))}], Criteria())
    assert np.flatnonzero(group.held_out).tolist() == [8, 9, 14]


@pytest.mark.parametrize("hard", [slice(0, 100), slice(200, 300), slice(400, 500)])
def test_every_stretch_of_the_chain_is_tested_alike(hard):
    rng = np.random.default_rng(0)
    small, large = rng.normal(size=(2, 500, 3))
    large *= 30
    large[hard] /= 30
    groups = [make_group("", [{1: rows}], Criteria()) for rows in (small, large)]
    fit = fit_pair(*groups, Learner(Tensorial(1), LibSVM(), SVM()), colours=1, rank=1)
    assert fit.tested == (500, 500) and fit.accuracy == pytest.approx(0.85, abs=0.04)


@pytest.mark.parametrize(
    ("rho", "accuracy", "difference", "verdict", "words"),
    [
        (9.0, 1.0, Difference(True), "transition", "share an order"),
        (0.0, 1.0, Difference(True), "transition", "each side has an order"),
        (1.0, 1.0, Difference(False, ordered=False, induced=True), "same_phase", "induces"),
        (1.0, 1.0, Difference(False), "same_phase", ""),
        (1.0, 1.0, Difference(False, ordered=False), "ambiguous", "the symmetry keeps"),
        (9.0, 1.0, Difference(True, visible=False), "ambiguous", "miss the order"),
        (9.0, 1.0, Difference(False, certain=False, enough=False), "ambiguous", "too little"),
        (
            9.0,
            0.5,
            Difference(False, certain=False, enough=False),
            "indistinguishable",
            "too little",
        ),
        (1.0, 1.0, Difference(True, certain=False), "ambiguous", "near a transition"),
        (1.0, 0.7, Difference(True, pure=False), "ambiguous", "pools"),
    ],
)
def test_broken_symmetry_decides_and_not_the_bias(rho, accuracy, difference, verdict, words):
    found, reason = Criteria().verdict(rho, accuracy, (200, 200), difference)
    assert found == verdict and words in reason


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
