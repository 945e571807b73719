"""The solver's compiled pieces, against NumPy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab_plugins.backends.solver import cholesky
from phaselab_plugins.backends.solver.active_set import active_set
from phaselab_plugins.backends.solver.kernels import Polynomial
from phaselab_plugins.backends.solver.overlap import hulls_within
from phaselab_plugins.backends.solver.selection import ranking
from phaselab_plugins.backends.solver.tiles import centred_gram, quadratic_form, tiled

seeds = st.integers(0, 2**32 - 1)


@given(seeds, st.integers(1, 80), st.integers(1, 20), st.sampled_from([1, 2]))
def test_tiled_products(seed, samples, features, degree):
    rng = np.random.default_rng(seed)
    rows, chosen = rng.normal(size=(100, features)), rng.permutation(100)[:samples]
    centre, matrix = rng.normal(size=features), rng.normal(size=(features, features))
    matrix, picked = matrix + matrix.T, rows[chosen]
    values = quadratic_form(tiled(rows, chosen, np.zeros(features)), matrix)[:samples]
    np.testing.assert_allclose(values, np.sum(picked @ matrix * picked, axis=1), atol=1e-3)

    if degree == 2:
        mapped = (picked[:, :, None] * picked[:, None] - np.outer(centre, centre)).reshape(
            samples, -1
        )
    else:
        mapped = picked - centre
    gram = centred_gram(tiled(rows, chosen, centre), centre, degree)[:samples, :samples]
    np.testing.assert_allclose(gram, mapped @ mapped.T, atol=1e-5 * np.abs(gram).max())


@given(seeds, st.lists(st.integers(0, 29), min_size=1, max_size=60))
def test_the_factor_follows_its_matrix(seed, toggles):
    rng = np.random.default_rng(seed)
    vectors, right = rng.normal(size=(30, 40)), rng.normal(size=(30, 3))
    matrix = vectors @ vectors.T
    factor, sides, members = np.zeros((30, 31)), np.zeros((30, 3)), []
    for index in toggles:
        count = len(members)
        if index in members:
            cholesky.remove(factor, sides, count, members.index(index))
            members.remove(index)
        else:
            members.append(index)
            sides[count] = right[index]
            assert cholesky.append(factor, sides, count, matrix[index, members], 1e-12)
    solved = sides[: len(members), 2].copy()
    cholesky.back_substitute(factor, len(members), solved)
    np.testing.assert_allclose(matrix[members][:, members] @ solved, right[members, 2], atol=1e-9)


@given(seeds)
def test_pivoting_survives_more_rounding_than_it_was_told_of(seed):
    rng = np.random.default_rng(seed)
    rows, noise = rng.normal(size=(100, 3)), 1e-6 * rng.normal(size=(100, 100))
    gram, lower = rows @ rows.T + noise + noise.T, np.repeat([-1.0, 0.0], 50)
    dual = np.repeat([-1.0, 0.0, 1.0], [20, 60, 20])
    before = np.linalg.norm(dual @ rows)
    active_set(gram, gram @ dual, dual, lower, np.array([0, 50, 100]), 1e-9, 1e-12)
    assert np.all((dual >= lower) & (dual <= lower + 1))
    assert [dual[:50].sum(), dual[50:].sum()] == pytest.approx([-20, 20], abs=1e-9)
    assert np.linalg.norm(dual @ rows) < before


@given(st.lists(st.integers(-1000, 1000), min_size=2, max_size=70), st.data())
def test_ranking_sorts_each_group(numbers, data):
    values, split = np.array(numbers) / 7, data.draw(st.integers(1, len(numbers) - 1))
    order = ranking(values, np.array([0, split, len(values)]))
    assert sorted(order[:split]) == list(range(split)) and sorted(order) == list(range(len(values)))
    assert list(values[order]) == sorted(values[:split]) + sorted(values[split:])


@pytest.mark.parametrize("memory", [1e3, 1e9])
def test_products_stay_exact_from_one_to_the_next(memory):
    rng = np.random.default_rng(0)
    rows, dual = rng.normal(size=(50, 8)), np.zeros(50)
    kernel = Polynomial(rows.copy(), 2, memory)
    for _ in range(4):
        dual[rng.integers(50, size=20)] = rng.normal(size=20)
        np.testing.assert_allclose(
            kernel.times(dual, 0) * kernel.spread, (rows @ rows.T) ** 2 @ dual
        )


def test_the_overlap_search_never_beats_the_true_distance():
    # Equal norms, so only the search can tell: x_0² is at most 0.25 here and at least 0.36 there.
    rng = np.random.default_rng(0)
    first = np.concatenate([rng.uniform(0, 0.5, 300), rng.uniform(0.6, 1, 300)])
    rest = rng.normal(size=(600, 4))
    rest *= np.sqrt((1 - first**2) / np.sum(rest**2, axis=1))[:, None] * rng.uniform(
        0.9, 1.1, (600, 1)
    )
    rows = np.column_stack([first, rest])
    assert not hulls_within(rows, 300, 30.0, 0.1)
    assert hulls_within(rng.permutation(rows), 300, 30.0, 0.001)
