import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import lfilter

from phaselab.errors import PhaselabError
from phaselab.simulation.statistics import drift, estimate


def autoregressive(memory, length, chains, rng):
    noise = rng.normal(size=(length + 500, chains))
    return lfilter([1], [1, -memory], noise, axis=0)[500:].ravel()


@pytest.mark.parametrize("chains", [1, 8])
@pytest.mark.parametrize("memory", [0.0, 0.5, 0.9])
def test_tau_of_an_autoregressive_series(memory, chains):
    series = autoregressive(memory, 200_000 // chains, chains, np.random.default_rng(0))
    result = estimate(series, chains)
    assert result.tau == pytest.approx((1 + memory) / (1 - memory) / 2, rel=0.12)
    assert result.r_hat < 1.01


def test_errors_match_the_scatter_of_means():
    rng = np.random.default_rng(0)
    results = [estimate(autoregressive(0.7, 100, 8, rng), 8) for _ in range(400)]
    assert np.std([r.mean / r.error for r in results]) == pytest.approx(1, abs=0.15)


def test_stuck_chains_count_as_one_sample_each():
    rng = np.random.default_rng(0)
    levels = rng.normal(size=8)
    result = estimate((levels + 0.01 * rng.normal(size=(100, 8))).ravel(), 8)
    assert result.r_hat > 10
    assert result.error == pytest.approx(levels.std() / np.sqrt(8), rel=0.05)


def test_drift_is_seen_only_where_there_is_one():
    noise = np.random.default_rng(0).normal(size=800)
    assert drift(noise, 8) < 3
    assert drift(noise + np.linspace(0, 2, 800), 8) > 5


@given(st.lists(st.integers(-5, 5), min_size=2, max_size=40), st.integers(1, 9))
def test_any_short_series_has_a_finite_estimate(values, chains):
    result = estimate(np.array(values), chains)
    assert result.mean == pytest.approx(np.mean(values))
    assert np.isfinite([result.error, result.tau, result.r_hat]).all()
    assert result.error >= np.std(values, ddof=1) / np.sqrt(len(values)) - 1e-12


def test_one_sample_has_no_error_and_none_is_refused():
    assert np.isnan(estimate(np.array([2.0])).error)
    with pytest.raises(PhaselabError):
        estimate(np.array([]))
