"""The conformance check for `backend` plugins.

It needs no second solver. The problem is convex, so a solution is right if and only if it meets
the optimality conditions, and those can be read off the decision function.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.learning.backend import SVM, Backend, Solution
from phaselab.testing.lattices import require, require_plugin


def check_backend(backend: Backend, tolerance: float = 0.01) -> None:
    """Raise an AssertionError that names the first rule that `backend` breaks.

    Args:
        backend: a `backend` plugin.
        tolerance: the error allowed in the decision function, whose margins lie at ±1.

    >>> from phaselab_plugins import LibSVM
    >>> check_backend(LibSVM())
    """
    require_plugin(backend)
    for name, negative, positive, degree, svm in _problems():
        backend.check(svm)
        rows = np.concatenate([negative, positive], dtype=np.float64)
        signs = np.repeat([-1.0, 1.0], [len(negative), len(positive)])
        gram = (rows @ rows.T) ** degree
        solution = backend.fit(_frozen(negative), _frozen(positive), degree, svm)
        check_solution(solution, gram, signs, svm, tolerance, f"fit, {name}")
        order = np.random.default_rng(0).permutation(len(signs))
        shuffled = _frozen(gram[np.ix_(order, order)]), _frozen(signs[order])
        solution = backend.fit_gram(*shuffled, svm)
        check_solution(solution, *shuffled, svm, tolerance, f"fit_gram, {name}")
    _check_degenerate(backend)
    _check_pairs(backend, tolerance)
    _check_infeasible(backend)
    _check_threads(backend)


def check_solution(
    solution: Solution,
    gram: Floats,
    signs: Floats,
    svm: SVM,
    tolerance: float = 0.01,
    name: str = "the solution",
) -> None:
    """Check that `solution` is optimal for `gram` (samples, samples) and `signs` (samples,)."""
    _check_finite(solution, len(signs), name)
    require(not solution.degenerate, f"{name}: w is not 0, so the pair is not degenerate")
    require(solution.converged, f"{name}: it must converge")
    weights = solution.dual * signs
    total = weights.sum()
    require(total > 0 and weights.min() >= 0, f"{name}: dual must have the sign of the label")
    require(abs(solution.dual.sum()) <= 1e-5 * total, f"{name}: dual must sum to 0")
    bound = svm.C if svm.kind == "c" else total / (svm.nu * len(signs))
    require(weights.max() <= (1 + 1e-4) * bound, f"{name}: a weight exceeds its bound")
    beyond = signs * (gram @ solution.dual - solution.rho) - 1
    require(
        np.all(beyond[weights > 1e-4 * weights.max()] <= tolerance),
        f"{name}: support vectors must lie on or inside the margins d = ±1",
    )
    require(
        np.all(beyond[weights < (1 - 1e-4) * bound] >= -tolerance),
        f"{name}: samples inside the margins d = ±1 must have full weight",
    )


def _problems() -> Iterator[tuple[str, Floats, Floats, int, SVM]]:
    rng = np.random.default_rng(0)
    inner, outer = _shell(rng, 70, 0.5), _shell(rng, 90, 1.0)
    yield "two shells", inner, outer, 2, SVM(nu=0.5)
    yield "two shells, outer first", outer, inner, 2, SVM(nu=0.13)
    yield "very unequal labels", inner[:9], outer, 2, SVM(nu=0.15)
    yield "tiny kernel values", 1e-3 * inner, 1e-3 * outer, 2, SVM(nu=0.3)
    yield "huge kernel values", 100 * inner, 100 * outer, 2, SVM(nu=0.3)
    yield "single precision", inner.astype(np.float32), outer.astype(np.float32), 2, SVM(nu=0.3)
    yield "repeated samples", inner[:20].repeat(3, 0), outer[:20].repeat(3, 0), 2, SVM(nu=0.4)
    yield "a narrow margin", _shell(rng, 80, 1.0, 0.01), _shell(rng, 80, 1.05, 0.01), 2, SVM(nu=0.2)
    yield "a C-SVM", inner, outer, 2, SVM("c", C=3.0)
    left, right = rng.normal(1.0, 1, (60, 8)), rng.normal(2.0, 1, (60, 8))
    yield "a linear kernel", left, right, 1, SVM(nu=0.4)
    yield "a linear C-SVM", left, right, 1, SVM("c", C=0.5)
    yield "a C-SVM with every weight at its bound", left, right, 1, SVM("c", C=1e-3)
    yield "more features than samples", rng.random((12, 40)), rng.random((15, 40)), 2, SVM(nu=0.5)


def _shell(rng: np.random.Generator, samples: int, radius: float, width: float = 0.1) -> Floats:
    """An order parameter of some magnitude, in a random direction."""
    rows = rng.normal(size=(samples, 5))
    lengths = radius + width * rng.normal(size=(samples, 1))
    return rows * lengths / np.linalg.norm(rows, axis=1, keepdims=True)


def _check_degenerate(backend: Backend) -> None:
    cloud = np.random.default_rng(1).normal(size=(200, 2))
    cases = {
        "two halves of one cloud": (cloud[:100], cloud[100:], SVM(nu=0.3)),
        "the same samples twice": (cloud[:30], cloud[:30], SVM(nu=0.5)),
        "one repeated sample": (np.ones((10, 2)), np.ones((10, 2)), SVM(nu=0.5)),
        "a kernel of zeros": (np.zeros((10, 2)), np.zeros((10, 2)), SVM(nu=0.5)),
        "the same samples twice in a C-SVM": (cloud[:30], cloud[:30], SVM("c")),
    }
    for name, (negative, positive, svm) in cases.items():
        rows = np.concatenate([negative, positive])
        signs = np.repeat([-1.0, 1.0], [len(negative), len(positive)])
        for method, solution in {
            "fit": backend.fit(negative, positive, 2, svm),
            "fit_gram": backend.fit_gram((rows @ rows.T) ** 2, signs, svm),
        }.items():
            _check_finite(solution, len(signs), f"{method}, {name}")
            require(solution.degenerate, f"{method}, {name}: w = 0 must be flagged as degenerate")


def _check_pairs(backend: Backend, tolerance: float) -> None:
    rng, svm = np.random.default_rng(2), SVM(nu=0.4)
    rows = {7: _shell(rng, 40, 0.4), 2: _shell(rng, 50, 1.0), 5: _shell(rng, 45, 1.6)}
    pairs = [(7, 2), (5, 2), (7, 5), (2, 7)]
    together = list(backend.fit_pairs(rows, pairs, 2, svm))
    require(len(together) == len(pairs), "fit_pairs must give one solution for each pair")
    for pair, solution in zip(pairs, together, strict=True):
        both = np.concatenate([rows[key] for key in pair])
        signs = np.repeat([-1.0, 1.0], [len(rows[key]) for key in pair])
        check_solution(solution, (both @ both.T) ** 2, signs, svm, tolerance, f"fit_pairs, {pair}")
        (alone,) = backend.fit_pairs({key: rows[key] for key in pair}, [pair], 2, svm)
        require(
            alone.rho == solution.rho and np.array_equal(alone.dual, solution.dual),
            "fit_pairs must give a pair the same result every time, whatever the other pairs",
        )


def _check_threads(backend: Backend) -> None:
    """The default executor calls one backend from several threads."""
    rng, svm = np.random.default_rng(4), SVM(nu=0.4)
    problems = [(_shell(rng, 60 + k, 0.5), _shell(rng, 80, 1.0), 2, svm) for k in range(8)]
    alone = [backend.fit(*problem) for problem in problems]
    promise = "fit must give the same result when threads call it at once. Put a lock round it"
    with ThreadPoolExecutor(4) as threads:
        calls = [threads.submit(backend.fit, *problem) for problem in 3 * problems]
    for call, expected in zip(calls, 3 * alone, strict=True):
        require(call.exception() is None, f"{promise} ({call.exception()!r})")
        found = call.result()
        require(found.rho == expected.rho and np.array_equal(found.dual, expected.dual), promise)


def _check_infeasible(backend: Backend) -> None:
    rows = _shell(np.random.default_rng(3), 50, 1.0)
    try:
        backend.fit(rows[:5], rows[5:], 2, SVM(nu=0.5))
    except PhaselabError:
        return
    raise AssertionError("fit must refuse an infeasible ν with a PhaselabError: see check_feasible")


def _check_finite(solution: Solution, samples: int, name: str) -> None:
    require(solution.dual.shape == (samples,), f"{name}: dual must have shape (samples,)")
    finite = np.isfinite(solution.dual).all() and np.isfinite(solution.rho)
    require(finite, f"{name}: dual and rho must be finite")


def _frozen(array: Floats) -> Floats:
    """Callers reuse their arrays, and may have them mapped read-only from a file."""
    view = array.view()
    view.flags.writeable = False
    return view
