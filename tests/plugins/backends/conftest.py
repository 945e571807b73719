import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from phaselab.testing.backends import check_solution


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    with threadpool_limits(1):
        yield


@pytest.fixture(scope="session")
def phase():
    """Rows like a triad's at rank 2: a constant, an order of any direction, and weak noise."""

    def draw(seed, order, samples=400, noise=0.017, quiet=24):
        rng = np.random.default_rng(seed)
        directions = rng.normal(size=(samples, 10))
        directions /= np.linalg.norm(directions, axis=1, keepdims=True)
        rows = np.hstack([order * directions, np.zeros((samples, quiet))])
        return np.hstack([np.ones((samples, 1)), rows + noise * rng.normal(size=rows.shape)])

    return draw


@pytest.fixture(scope="session")
def assert_optimal():
    def check(solution, negative, positive, degree, svm, tolerance=1e-3):
        rows = np.concatenate([negative, positive])
        signs = np.repeat([-1.0, 1.0], [len(negative), len(positive)])
        check_solution(solution, (rows @ rows.T) ** degree, signs, svm, tolerance)

    return check
