import numba
import numpy as np
import pytest
from scipy import stats

from phaselab.lanes import WIDTH, load, load_vectors, new_stream, store, uniform
from phaselab_plugins.samplers import lane_math
from phaselab_plugins.samplers.vector_updates import _heat_bath


@numba.njit
def exp_and_log(x):
    exps, logs = np.empty_like(x), np.empty_like(x)
    for row in range(len(x)):
        store(exps, row, lane_math.exp(load(x, row)))
        store(logs, row, lane_math.log(load(exps, row)))
    return exps, logs


@numba.njit
def uniforms(stream, rows):
    out = np.empty((rows, WIDTH), np.float32)
    for row in range(rows):
        store(out, row, uniform(stream))
    return out


@numba.njit
def draw_in_field(field, size, stream, rows):
    out = np.empty((rows, 3, WIDTH), np.float32)
    for row in range(rows):
        store(out, row, _heat_bath(load_vectors(field, 0), load(size, 0), stream))
    return out


def test_exp_and_log_are_accurate():
    x = np.linspace(-40, 40, 80_000, dtype=np.float32).reshape(-1, WIDTH)
    exps, logs = exp_and_log(x)
    np.testing.assert_allclose(exps, np.exp(x.astype(float)), rtol=3e-6)
    np.testing.assert_allclose(logs, np.log(exps.astype(float)), rtol=3e-7, atol=1e-7)
    extremes = np.array([[-np.inf, -1e30, -100, -41, 41, 100, 1e30, np.inf]], np.float32)
    np.testing.assert_allclose(exp_and_log(extremes)[1], 40 * np.sign(extremes), rtol=1e-6)


def test_each_lane_is_a_xoshiro128_plus():
    stream = new_stream(np.random.default_rng(0))
    s, expected = stream.copy(), []
    for _ in range(100):
        expected.append(((s[0] + s[3]) >> 8 | 1) / 2**24)
        shifted = s[1] << 9
        for target, source in (2, 0), (3, 1), (1, 2), (0, 3):
            s[target] ^= s[source]
        s[2] ^= shifted
        s[3] = s[3] << 11 | s[3] >> 21
    assert np.array_equal(uniforms(stream, 100), expected)


def test_lanes_are_uniform_and_independent():
    numbers = uniforms(new_stream(np.random.default_rng(0)), 50_000)
    assert stats.kstest(numbers.ravel(), "uniform").pvalue > 1e-3
    assert np.abs(np.corrcoef(numbers.T) - np.eye(WIDTH)).max() < 0.02


@pytest.mark.parametrize("axis", [(0, 0, 1), (0, 0, -1), (1, 0, 0), (0.6, -0.64, -0.48)])
def test_heat_bath_in_weak_and_strong_fields(axis):
    sizes = np.array([1e-12, 1e-3, 0.019, 0.021, 0.5, 3, 100, 1e4], np.float32)
    field = np.outer(axis, sizes).astype(np.float32)
    spins = draw_in_field(field, sizes, new_stream(np.random.default_rng(0)), 20_000)
    np.testing.assert_allclose(np.linalg.norm(spins, axis=1), 1, atol=1e-6)
    first = np.cross(axis, [0, 1, 0]) / np.linalg.norm(np.cross(axis, [0, 1, 0]))
    for size, drawn in zip(sizes.astype(float), spins.T, strict=True):
        quantiles = np.expm1(size * (axis @ drawn - 1)) / np.expm1(-2 * size)
        azimuths = np.arctan2(first @ drawn, np.cross(axis, first) @ drawn) / (2 * np.pi) + 0.5
        assert stats.kstest(quantiles, "uniform").pvalue > 1e-4
        assert stats.kstest(azimuths, "uniform").pvalue > 1e-4
