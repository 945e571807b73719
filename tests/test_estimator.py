import pickle

import joblib
import numpy as np
import pytest
from sklearn.base import clone
from sklearn.model_selection import cross_val_score
from sklearn.svm import NuSVC
from sklearn.utils import estimator_checks, get_tags

from phaselab import TKSVM, PhaselabError


def magnets(strengths, seed=0, samples=80):
    rng = np.random.default_rng(seed)
    axes = rng.normal(size=(len(strengths) * samples, 1, 1, 3))
    axes /= np.linalg.norm(axes, axis=-1, keepdims=True)
    spins = rng.normal(size=(len(axes), 150, 1, 3))
    spins += np.repeat(strengths, samples)[:, None, None, None] * axes
    labels = np.repeat(np.arange(len(strengths)), samples)
    return spins / np.linalg.norm(spins, axis=-1, keepdims=True), labels


@pytest.mark.parametrize("strengths", [(0, 3), (3, 0)])
def test_decisions_equal_libsvm_on_the_mean_spin(strengths):
    spins, labels = magnets(strengths)
    model = TKSVM(rank=1, nu=0.3).fit(spins, labels)
    means = spins.mean(axis=(1, 2))
    reference = NuSVC(nu=0.3, kernel="poly", degree=2, gamma=1, tol=1e-7).fit(means, labels)
    np.testing.assert_allclose(
        model.decision_function(spins), reference.decision_function(means), atol=2e-3
    )
    assert model.rho_ == pytest.approx(abs(reference.intercept_[0]), abs=1e-3)
    assert model.classifiers_[0].labels[0] == str(strengths.index(0))


def test_works_with_scikit_learns_tools_and_three_labels():
    spins, labels = magnets((0, 1, 4))
    assert clone(TKSVM(rank=1)).get_params()["rank"] == 1
    assert cross_val_score(TKSVM(rank=1), spins, labels, cv=2).min() > 0.95


def test_bad_input_is_named():
    spins, labels = magnets((0, 3))
    for wrong, complaint in [
        (spins[:, :, 0], "one spin a cluster"),
        (2 * spins, "has length 2"),
        (spins * np.nan, "NaN"),
        (spins[1:], "as many labels"),
    ]:
        with pytest.raises(PhaselabError, match=complaint):
            TKSVM().fit(wrong, labels)
    with pytest.raises(PhaselabError, match="Choices: libsvm, native"):
        TKSVM(backend="other").fit(spins, labels)


def test_cross_validation_in_threads_equals_the_serial_one():
    spins, labels = magnets((0, 0.12))
    serial = cross_val_score(TKSVM(rank=1), spins, labels, cv=4)
    with joblib.parallel_config("threading"):
        threaded = cross_val_score(TKSVM(rank=1), spins, labels, cv=4, n_jobs=4)
    np.testing.assert_array_equal(threaded, serial)


@pytest.mark.filterwarnings("ignore:Can't test estimator")
def test_scikit_learns_checks_that_need_no_table_of_features():
    tags = get_tags(TKSVM())
    assert tags.estimator_type == "classifier" and not tags.input_tags.two_d_array
    estimator_checks.check_estimator(TKSVM())
    for name in [
        "parameters_default_constructible",
        "no_attributes_set_in_init",
        "get_params_invariance",
        "set_params",
        "estimator_repr",
        "valid_tag_types",
        "estimator_tags_renamed",
        "mixin_order",
        "estimators_unfitted",
        "do_not_raise_errors_in_init_or_set_params",
    ]:
        getattr(estimator_checks, f"check_{name}")("TKSVM", TKSVM())


def test_scikit_learns_conventions_on_spins():
    spins, labels = magnets((0, 3))
    before = spins.copy()
    model = TKSVM(rank=1)
    parameters = model.get_params()
    assert model.fit(spins, labels) is model and model.get_params() == parameters
    scores = model.decision_function(spins)
    np.testing.assert_array_equal(spins, before)
    np.testing.assert_array_equal(model.fit(spins, labels).decision_function(spins), scores)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(model)).decision_function(spins), scores
    )
    np.testing.assert_allclose(model.decision_function(spins[::-7]), scores[::-7])
