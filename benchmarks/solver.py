"""CPU time of `backend=native` against LIBSVM's faster mode, and the agreement of their ρ.

LIBSVM is called through scikit-learn directly, once, at its usual tolerance of 1e-3. The time of
its precomputed mode includes forming the Gram matrix. Everything runs on one core.
"""

import warnings
from functools import partial

import numpy as np
from sklearn.svm import NuSVC
from threadpoolctl import threadpool_limits

from benchmarks.timing import peak_megabytes, seconds, spread
from phaselab.arrays import Floats
from phaselab.learning.backend import SVM
from phaselab.learning.training import held_out_accuracy
from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.tensors.monomials import features
from phaselab_plugins.backends.native import Native
from phaselab_plugins.lattices.standard import Cubic
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.samplers.default import Default

NU = 0.1
POINTS, PAIRS, SAMPLES, HELD_OUT = 60, 200, 1000, 200
LARGE, REPEATS = 28_000, 3
# Tightly converged LIBSVM can take minutes on one pair, so it gets this many steps.
REFERENCE_PAIRS, REFERENCE_STEPS = 80, 2_000_000
SEPARABLE = 0.85


def draw(model: Gauge, size: int, samples: int, seed: int, colours: slice = np.s_[:]) -> Floats:
    """Rank-2 features of shape (samples, features)."""
    parts: list[Floats] = []
    run_chains(
        model,
        Cubic(size).build(),
        Default(),
        Schedule(samples, max_spacing=20, max_thermalisation=2000),
        np.random.default_rng(seed),
        lambda spins: parts.append(features(spins[:, :, colours], 2)),
    )
    return np.concatenate(parts, dtype=np.float64)


def libsvm(negative: Floats, positive: Floats, mode: str) -> None:
    rows, signs = _stack(negative, positive)
    if mode == "poly":
        NuSVC(nu=NU, kernel="poly", degree=2, gamma=1, cache_size=2000).fit(rows, signs)
    else:
        gram = rows @ rows.T
        gram **= 2
        NuSVC(nu=NU, kernel="precomputed", cache_size=2000).fit(gram, signs)


def native(negative: Floats, positive: Floats) -> None:
    Native().fit(negative, positive, 2, SVM(nu=NU))


def reference_rho(negative: Floats, positive: Floats, margin: float) -> float | None:
    """ρ from LIBSVM at a tolerance of 1e-4 margins, or None if it does not get there.

    LIBSVM rounds the kernel to single precision, so it gets the centred one, which loses less.
    """
    rows, signs = _stack(negative, positive)
    gram = (rows @ rows.T) ** 2
    means = gram.mean(axis=0)
    machine = NuSVC(nu=NU, kernel="precomputed", tol=1e-4 * margin, max_iter=REFERENCE_STEPS)
    with warnings.catch_warnings(action="ignore"):
        machine.fit(gram - means - means[:, None] + means.mean(), signs)
    rho = machine.dual_coef_[0] @ means[machine.support_] - machine.intercept_[0]
    return None if machine.fit_status_ else float(rho)


def _stack(negative: Floats, positive: Floats) -> tuple[Floats, Floats]:
    return np.concatenate([negative, positive]), np.repeat([-1, 1], [len(negative), len(positive)])


def grid_pairs() -> list[tuple[Floats, Floats]]:
    """Random pairs of random points of the 23 × 23 D2h grid over [0, 3]², on 10³ sites."""
    rng, axis = np.random.default_rng(0), np.linspace(0, 3, 23)
    cells = rng.choice(len(axis) ** 2, POINTS, replace=False)
    models = [Gauge(group="D2h", J1=axis[cell // 23], J3=axis[cell % 23]) for cell in cells]
    points = [draw(model, 10, SAMPLES + HELD_OUT, seed) for seed, model in enumerate(models)]
    pairs = rng.permutation(np.transpose(np.triu_indices(POINTS, 1)))[:PAIRS]
    return [(points[first], points[second]) for first, second in pairs]


def time_pairs(pairs: list[tuple[Floats, Floats]]) -> None:
    solvers = native, partial(libsvm, mode="poly"), partial(libsvm, mode="precomputed")
    heads = [(one[:SAMPLES], two[:SAMPLES]) for one, two in pairs]
    for pair in heads:
        native(*pair)  # Compiles whatever these pairs need.
    times = np.array([[seconds(partial(solve, *pair)) for solve in solvers] for pair in heads])
    ours, faster = times[:, 0], times[:, 1 + times[:, 1:].sum(axis=0).argmin()]
    draws = np.random.default_rng(0).integers(len(pairs), size=(1000, len(pairs)))
    low, high = np.quantile(faster[draws].sum(axis=1) / ours[draws].sum(axis=1), [0.05, 0.95])
    means = 1e3 * times.mean(axis=0)
    print(f"{len(pairs)} random pairs of the D2h grid, 2 × {SAMPLES:,} samples, ν = {NU}")
    print("  mean ms a pair: native {:.1f}, poly {:.0f}, precomputed {:.0f}".format(*means))
    print(f"  native's ms a pair, median (range): {spread(1e3 * ours, '')}")
    print(f"  ratio of total times: {faster.sum() / ours.sum():.1f}×", end=" ")
    print(f"(90% bootstrap interval {low:.1f} to {high:.1f})")
    print(f"  ratio by pair, median (range): {spread(faster / ours)}")
    shorter = [seconds(partial(native, one[:800], two[:800])) for one, two in pairs]
    print(f"  native on the 2 × 800 that a map trains on: {1e3 * np.mean(shorter):.1f} ms a pair")


def time_degenerate(pairs: list[tuple[Floats, Floats]]) -> None:
    """What the early exit saves, and whether it ever drops a pair that is separable after all."""
    svm, times, accuracies = SVM(nu=NU), [], []
    for one, two in pairs:
        heads, tails = (one[:SAMPLES], two[:SAMPLES]), (one[SAMPLES:], two[SAMPLES:])
        if Native().fit(*heads, 2, svm).degenerate:
            times.append(1e3 * seconds(partial(native, *heads)))
            exact = Native(resolution=1e-6).fit(*heads, 2, svm)
            accuracies.append(held_out_accuracy(exact, heads, tails, 2))
    if times:
        print(f"  {len(times)} are degenerate, found in {spread(np.array(times), ' ms')};", end=" ")
        print(f"solved to the end, their best held-out accuracy is {max(accuracies):.2f}")


def compare_rho(pairs: list[tuple[Floats, Floats]]) -> None:
    near, far, degenerate, overlapping, unfinished = [], [], 0, 0, 0
    for one, two in pairs:
        heads, tails = (one[:SAMPLES], two[:SAMPLES]), (one[SAMPLES:], two[SAMPLES:])
        solution = Native().fit(*heads, 2, SVM(nu=NU))
        if solution.degenerate:
            degenerate += 1
        elif held_out_accuracy(solution, heads, tails, 2) < SEPARABLE:
            overlapping += 1
        elif (rho := reference_rho(*heads, 2 * NU * SAMPLES / np.abs(solution.dual).sum())) is None:
            unfinished += 1
        elif abs(rho) < 1.5:
            near.append(abs(solution.rho - rho))
        else:
            far.append(abs(solution.rho / rho - 1))
    print(f"ρ against tightly converged LIBSVM, on the first {len(pairs)} of those pairs")
    print(f"  {len(near)} with |ρ| < 1.5: largest difference {max(near, default=0):.5f}")
    print(f"  {len(far)} others: largest relative difference {max(far, default=0):.3%}")
    print(f"  left out: {degenerate} degenerate, {overlapping} not separable,", end=" ")
    print(f"{unfinished} that LIBSVM did not finish", flush=True)


def time_large(name: str, negative: Floats, positive: Floats) -> None:
    """Precomputing would take 6 GB, and longer than the polynomial mode takes to finish."""
    whole = partial(native, negative, positive)
    tenth = partial(native, negative[::10], positive[::10])
    whole(), tenth()
    theirs = seconds(partial(libsvm, negative, positive, "poly"))
    ours, small = np.array([[seconds(whole), seconds(tenth)] for _ in range(REPEATS)]).T
    print(f"One pair of {LARGE:,} samples, {name}: LIBSVM (poly) {theirs:.1f} s,", end=" ")
    print(f"native {np.median(ours):.3f} s, ratio {spread(theirs / ours)}")
    most, least = peak_megabytes(whole), peak_megabytes(tenth)
    print(f"  from a tenth of the samples, native's time grows {spread(ours / small)},", end=" ")
    print(f"and its memory {most / least:.1f}× to {most:.0f} MB", flush=True)


def main() -> None:
    with threadpool_limits(1):
        pairs = grid_pairs()
        time_pairs(pairs)
        time_degenerate(pairs)
        compare_rho(pairs[:REFERENCE_PAIRS])
        uniaxial = Gauge(group="Dinfh", J3=0.5), Gauge(group="Dinfh", J3=3.0)
        biaxial = Gauge(group="D2h", J1=0.5, J3=2.5), Gauge(group="D2h", J1=2.5, J3=2.5)
        for name, models, colours in (
            ("6 features (D∞h, isotropic / nematic)", uniaxial, np.s_[2:]),
            ("45 features (D2h, uniaxial / biaxial)", biaxial, np.s_[:]),
        ):
            sides = [draw(model, 6, LARGE // 2, seed, colours) for seed, model in enumerate(models)]
            time_large(name, *sides)
