"""What all three backends promise."""

import importlib.util
import itertools
import subprocess
import sys

import h5py
import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM
from phaselab.testing.backends import check_backend
from phaselab_plugins.backends.libsvm import LibSVM
from phaselab_plugins.backends.native import Native
from phaselab_plugins.backends.thundersvm import ThunderSVM

needs_thundersvm = pytest.mark.skipif(
    importlib.util.find_spec("thundersvm") is None, reason="the thundersvm extra is not installed"
)
BACKENDS = [
    pytest.param(Native(), id="native"),
    pytest.param(Native(memory_mb=0.02), id="native-little-memory"),
    pytest.param(LibSVM("poly"), id="libsvm-poly"),
    pytest.param(LibSVM("precomputed"), id="libsvm-precomputed"),
    pytest.param(ThunderSVM("poly"), id="thundersvm-poly", marks=needs_thundersvm),
    pytest.param(ThunderSVM("precomputed"), id="thundersvm-precomputed", marks=needs_thundersvm),
]
every_backend = pytest.mark.parametrize("backend", BACKENDS)

# |ρ| from the learner of TK-SVM 3.0 at ν = 0.5, for the pairs of (0,0), (0,3), (3,0), (3,3).
TKSVM_RHO = {
    "lazy": [1.00291, 1.00246, 1.00520, 0.98051, 1.24882, 4.906],
    "eager": [1.00566, 1.00520, 1.00444, 0.99948, 1.32607, 8.739],
}


@pytest.fixture(scope="module", params=TKSVM_RHO)
def corners(request, shared):
    """The features of the four points in one file, and that program's biases."""
    with h5py.File(shared / "tksvm" / f"d2h_{request.param}.clone.h5") as file:

        def gather(name):
            nodes = (clone["training"].get(name) for clone in file["simulation/clones"].values())
            return np.concatenate([node for node in nodes if getattr(node, "ndim", 0) == 2])

        if request.param == "eager":
            points, rows = gather("problem/labels"), gather("problem/orig_data")
        else:
            points, spins = np.split(gather("config_buffer"), [2], axis=1)
            spins = spins.reshape(len(spins), -1, 9)
            rows = (spins.transpose(0, 2, 1) @ spins).reshape(-1, 81) / spins.shape[1]
    groups = [rows[(points == point).all(axis=1)] for point in np.unique(points, axis=0)]
    return groups, np.array(TKSVM_RHO[request.param])


@every_backend
def test_conformance(backend, capfd):
    check_backend(backend)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    "backend",
    [
        *(BACKENDS[k] for k in (0, 2, 3, 4)),
        pytest.param(ThunderSVM("precomputed"), marks=[needs_thundersvm, pytest.mark.slow]),
    ],
)
def test_backends_agree_with_each_other_and_with_tksvm(backend, corners):
    groups, published = corners
    pairs, rows = list(itertools.combinations(range(4), 2)), dict(enumerate(groups))
    rho, tight = (
        np.array([solution.rho for solution in solver.fit_pairs(rows, pairs, 2, SVM(nu=0.5))])
        for solver in (backend, Native(tolerance=1e-8))
    )
    allowed = np.where(published < 1.5, 1e-3, 0.01 * published)
    assert np.all(np.abs(np.abs(rho) - published) < allowed)
    assert np.all(np.abs(rho - tight) < allowed)


@every_backend
def test_a_line_has_its_exact_solution(backend):
    # The reduced hulls end at 0.5 and 5.5, and each margin lies midway between two samples.
    negative, positive = np.array([[-3.0], [-1], [0], [1]]), np.array([[5.0], [6], [7], [9]])
    solution = backend.fit(negative, positive, 1, SVM(nu=0.5))
    slope = 2 / (6.5 - -0.5)
    assert solution.dual @ np.concatenate([negative, positive]) == pytest.approx([slope], 1e-5)
    assert solution.rho == pytest.approx(3 * slope, 1e-5)


@every_backend
def test_a_c_svm_that_ignores_a_small_class_is_degenerate(backend):
    cloud = np.random.default_rng(0).normal(size=(220, 2))
    assert backend.fit(cloud[:200], cloud[200:], 1, SVM("c")).degenerate


@pytest.mark.parametrize(
    "backend",
    [
        Native(max_rounds=2),
        LibSVM(max_iterations=300),
        pytest.param(ThunderSVM(max_iterations=2), marks=needs_thundersvm),
    ],
)
def test_a_limit_is_reported(backend, phase):
    solution = backend.fit(phase(0, 0.5, 1200), phase(1, 0.8, 1200), 2, SVM(nu=0.5))
    assert not solution.converged and not solution.degenerate
    assert np.isfinite(solution.dual).all() and np.isfinite(solution.rho)


@pytest.mark.parametrize("backend", [Native(), LibSVM(), ThunderSVM()])
@pytest.mark.parametrize(
    ("negative", "degree", "message"),
    [
        (np.full((8, 2), np.nan), 2, "NaN"),
        (np.full((8, 2), np.inf), 2, "infinite"),
        (np.ones((8, 3)), 2, "same features"),
        (np.ones(8), 2, "same features"),
        (np.ones((0, 2)), 2, "both labels"),
        (np.ones((1, 2)), 2, "ν_max"),
        (np.ones((8, 2)), 3, "degree"),
    ],
)
def test_bad_rows_are_refused(backend, negative, degree, message):
    with pytest.raises(PhaselabError, match=message):
        backend.fit(negative, np.ones((8, 2)), degree, SVM())


@pytest.mark.parametrize("backend", [Native(), LibSVM(), ThunderSVM()])
@pytest.mark.parametrize(
    ("gram", "signs", "message"),
    [
        (np.eye(4)[:3], [-1, -1, 1, 1], "shape"),
        (np.eye(4), [0, 0, 1, 1], "−1 or \\+1"),
        (np.eye(4), [1, 1, 1, 1], "both labels"),
        (np.eye(4) * np.nan, [-1, -1, 1, 1], "NaN"),
    ],
)
def test_a_bad_gram_matrix_is_refused(backend, gram, signs, message):
    with pytest.raises(PhaselabError, match=message):
        backend.fit_gram(gram, np.array(signs, float), SVM())


@pytest.mark.parametrize("kind", [Native, LibSVM, ThunderSVM])
@pytest.mark.parametrize("setting", ["tolerance", "memory_mb"])
def test_bad_settings_are_refused(kind, setting):
    with pytest.raises(PhaselabError, match=f"backend.{setting}"):
        kind(**{setting: 0})


@pytest.mark.parametrize("kind", [LibSVM, ThunderSVM])
def test_a_gram_matrix_beyond_the_memory_is_refused(kind):
    with pytest.raises(PhaselabError, match="needs 763 MB"):
        kind("precomputed", memory_mb=100).fit(np.ones((5000, 1)), np.ones((5000, 1)), 2, SVM())


def test_importing_a_backend_loads_no_solver():
    code = (
        "import sys; from phaselab_plugins.backends import libsvm, native, thundersvm; "
        "print({'numba', 'sklearn', 'thundersvm'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("raise ModuleNotFoundError('no thundersvm')", "pip install thundersvm-cpu"),
        ("import ctypes; ctypes.CDLL('./libcusparse.so.9.0')", "does not load.*libcusparse"),
    ],
)
def test_an_unusable_thundersvm_is_an_error(source, message, tmp_path, monkeypatch):
    (tmp_path / "thundersvm.py").write_text(source)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "thundersvm", raising=False)
    with pytest.raises(PhaselabError, match=message):
        ThunderSVM().check(SVM())
    with pytest.raises(PhaselabError, match=message):
        ThunderSVM().fit(np.eye(4), -np.eye(4), 1, SVM())


@needs_thundersvm
def test_thundersvm_leaves_the_thread_count_alone(phase):
    from threadpoolctl import threadpool_info, threadpool_limits

    ThunderSVM().check(SVM())
    with threadpool_limits(2, user_api="openmp"):
        before = threadpool_info()
        ThunderSVM().fit(phase(0, 0, 30), phase(1, 1, 30), 2, SVM())
        assert threadpool_info() == before
