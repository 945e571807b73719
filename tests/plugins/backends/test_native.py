"""The native solver, against LIBSVM and against the optimality conditions."""

import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog
from sklearn.svm import NuSVC

from phaselab.learning.backend import SVM
from phaselab.testing.backends import check_solution
from phaselab_plugins.backends.native import Native
from phaselab_plugins.backends.solver import decomposition


def hulls_meet(negative, positive, degree, nu):
    """Whether w = 0 is feasible, by linear programming."""
    rows = np.concatenate([negative, positive])
    rows = rows / np.abs(rows).max()
    if degree == 2:
        rows = np.einsum("sa,sb->sab", rows, rows).reshape(len(rows), -1)
    signs = np.repeat([-1.0, 1.0], [len(negative), len(positive)])
    matrix = np.vstack([rows.T * signs, signs < 0, signs > 0])
    totals = np.append(np.zeros(rows.shape[1]), [nu * len(rows) / 2] * 2)
    return linprog(np.zeros(len(rows)), A_eq=matrix, b_eq=totals, bounds=(0, 1)).success


@pytest.mark.parametrize(
    ("orders", "allowed"),
    [((0, 0.8), {"abs": 1e-3}), ((0.3, 0.9), {"abs": 1e-3}), ((0.8, 0.88), {"rel": 0.005})],
)
def test_rho_agrees_with_tightly_converged_libsvm(phase, orders, allowed):
    negative, positive = phase(0, orders[0]), phase(1, orders[1])
    rows = np.concatenate([negative, positive])
    machine = NuSVC(nu=0.1, kernel="precomputed", tol=1e-6)
    machine.fit((rows @ rows.T) ** 2, np.repeat([-1, 1], 400))
    solution = Native().fit(negative, positive, 2, SVM(nu=0.1))
    assert solution.rho == pytest.approx(-machine.intercept_[0], **allowed)


@pytest.mark.parametrize("svm", [SVM(nu=0.1), SVM(nu=0.5), SVM("c", C=1e4)], ids=str)
@pytest.mark.parametrize("tolerance", [5e-4, 1e-7])
def test_an_ill_conditioned_pair_is_solved_to_its_tolerance(phase, assert_optimal, svm, tolerance):
    pair = phase(2, 0.80, 600), phase(3, 0.86, 600)
    assert_optimal(Native(tolerance).fit(*pair, 2, svm), *pair, 2, svm, 1.2 * tolerance)


def test_a_narrow_but_clean_boundary_is_not_degenerate(phase, assert_optimal):
    # As on a huge lattice: the hulls are far closer than the resolution, and do not overlap.
    pair = phase(0, 0.8, noise=1e-5), phase(1, 0.8004, noise=1e-5)
    solution = Native().fit(*pair, 2, SVM(nu=0.1))
    assert_optimal(solution, *pair, 2, SVM(nu=0.1))
    assert solution.rho > 500


@pytest.mark.parametrize("seed", range(3))
def test_two_disordered_points_end_after_one_working_set(phase, monkeypatch, seed):
    rounds, choose = [], decomposition.choose
    monkeypatch.setattr(decomposition, "choose", lambda *a: rounds.append(a) or choose(*a))
    solution = Native().fit(phase(seed, 0, 1000), phase(seed + 9, 0, 1000), 2, SVM(nu=0.1))
    assert solution.degenerate and not solution.dual.any()
    assert len(rounds) == 1


def test_two_runs_at_one_ordered_point_are_degenerate(phase):
    assert Native().fit(phase(0, 0.8, 900), phase(1, 0.8, 900), 2, SVM(nu=0.1)).degenerate


@settings(max_examples=300)
@given(
    seed=st.integers(0, 2**32 - 1),
    sizes=st.tuples(st.integers(1, 300), st.integers(1, 300)),
    features=st.integers(1, 7),
    degree=st.sampled_from([1, 2]),
    share=st.floats(0.02, 0.98),
    shift=st.sampled_from([0.0, 0.5, 2.0, 6.0]),
    scale=st.sampled_from([1e-8, 1.0, 1e5]),
    discrete=st.booleans(),
    memory_mb=st.sampled_from([0.1, 500]),
)
def test_any_nu_svm_is_optimal_or_truly_degenerate(
    assert_optimal, seed, sizes, features, degree, share, shift, scale, discrete, memory_mb
):
    rng = np.random.default_rng(seed)
    pair = [
        rng.normal(mean, 1, (size, features)) for mean, size in zip((0, shift), sizes, strict=True)
    ]
    pair = [scale * (rows.round() if discrete else rows) for rows in pair]
    svm = SVM(nu=share * 2 * min(sizes) / sum(sizes))
    solution = Native(resolution=1e-4, memory_mb=memory_mb).fit(*pair, degree, svm)
    if not solution.degenerate:
        assert_optimal(solution, *pair, degree, svm)
    elif np.concatenate(pair).any():
        # A smaller ν enlarges the hulls, which lets those that nearly touch meet.
        assert hulls_meet(*pair, degree, 0.99 * svm.nu)


@settings(max_examples=100)
@given(
    seed=st.integers(0, 2**32 - 1),
    sizes=st.tuples(st.integers(1, 200), st.integers(1, 200)),
    features=st.integers(1, 30),
    degree=st.sampled_from([1, 2]),
    exponent=st.integers(-8, 4),
)
def test_any_c_svm_is_optimal(assert_optimal, seed, sizes, features, degree, exponent):
    rng, svm = np.random.default_rng(seed), SVM("c", C=10.0**exponent)
    pair = rng.normal(0, 1, (sizes[0], features)), rng.normal(3, 1, (sizes[1], features))
    solution = Native().fit(*pair, degree, svm)
    if solution.degenerate:
        assert hulls_meet(*pair, degree, 1.98 * min(sizes) / sum(sizes))
    else:
        assert_optimal(solution, *pair, degree, svm)


@pytest.mark.parametrize("nu", [1e-30, 1e-3, 0.8 - 1e-16])
@pytest.mark.parametrize("swap", [1, -1])
def test_the_ends_of_the_range_of_nu(phase, assert_optimal, nu, swap):
    pair = (phase(0, 0.3, 40), phase(1, 0.8, 60))[::swap]
    assert_optimal(Native().fit(*pair, 2, SVM(nu=nu)), *pair, 2, SVM(nu=nu))


def test_a_single_precision_gram_matrix_works(phase):
    rows, signs = (
        np.vstack([phase(0, 0.5, quiet=0), phase(1, 0.7, quiet=0)]),
        np.repeat([-1.0, 1], 400),
    )
    gram = ((rows @ rows.T) ** 2).astype(np.float32)
    check_solution(Native().fit_gram(gram, signs, SVM(nu=0.2)), gram, signs, SVM(nu=0.2))


@pytest.mark.parametrize("quiet", [0, 300])
def test_memory_stays_within_the_setting(phase, assert_optimal, quiet):
    pair, svm = (phase(0, 0.3, 1000, quiet=quiet), phase(1, 0.8, 1000, quiet=quiet)), SVM(nu=0.3)
    backend = Native(memory_mb=2)
    backend.fit(*pair, 2, svm)  # The compiler's memory does not count.
    tracemalloc.start()
    solution = backend.fit(*pair, 2, svm)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    # The Gram matrix would take 32 MB.
    assert peak < 2 * 2**20 + 3 * sum(rows.nbytes for rows in pair)
    assert_optimal(solution, *pair, 2, svm)


def test_the_input_is_left_alone(phase):
    pair = phase(0, 0.3), phase(1, 0.8)
    Native().fit(*pair, 2, SVM())
    assert np.array_equal(pair[0], phase(0, 0.3)) and np.array_equal(pair[1], phase(1, 0.8))
