"""Orders planted by hand at random, and pairs that have none."""

from itertools import product

import numpy as np
import pytest

import phaselab
from phaselab.simulation.schedule import Schedule
from phaselab_plugins import (
    FCC,
    Cubic,
    Exchange,
    Heisenberg,
    Square,
    Term,
    Terms,
    Triangular,
)


def unit(spins):
    return spins / np.linalg.norm(spins, axis=-1, keepdims=True)


def cells(shape):
    return np.array([place[::-1] for place in product(*map(range, shape[::-1]))])


def distance(found, q):
    apart = np.concatenate([np.subtract(found, q), np.add(found, q)])
    return np.abs(apart - apart.round()).max(axis=1).min()


def wave(rng, shape, q, components, size, count=80):
    """A wave along z or a spiral in the plane, with a random phase in each snapshot."""
    angles = 2 * np.pi * (cells(shape) @ q + rng.integers(max(shape), size=(count, 1)) * q.max())
    if components == "z":
        return size * np.cos(angles)[..., None] * rng.choice([-1, 1], (count, 1, 1)) * [0, 0, 1]
    angles = angles + rng.uniform(0, 2 * np.pi, (count, 1))
    return size * np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=-1)


@pytest.mark.sampled
@pytest.mark.parametrize(
    "seed", [*range(8), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(8, 24))]
)
def test_a_random_wave_on_a_random_induced_background_is_recovered(seed):
    rng = np.random.default_rng(seed)
    shape = [(20, 20), (8, 8, 8), (12, 30), (6, 6, 16)][seed % 4]
    components = rng.choice(["z", "xy"])
    q = rng.integers(shape) / shape if seed % 3 else rng.integers(2, size=len(shape)) / 2
    components = components if q.any() else "xy"
    fields = rng.uniform(0, 1.5, (2, 1, 1, 1)) * [0, 0, 1]
    noise = rng.normal(size=(2, 80, np.prod(shape), 3)) * [1, 1, rng.uniform(0.5, 1.5)] + fields
    planted = noise[1] + wave(rng, shape, q, components, 1.5)
    result = phaselab.discover(list(unit(np.array([noise[0], planted]))), shape, symmetry="O(2)")
    plain, ordered = (result.phases[point.phase] for point in result.points)
    assert plain.kind == "disordered" and not plain.order_parameters
    (order,) = (o for o in ordered.order_parameters if not o.trivial and o.rank == 1)
    assert distance(order.wave_vectors, q) < 1e-6 and "".join(order.components) == components
    assert result.classifiers[0].verdict == "transition"
    assert np.sqrt(np.mean(order.measure(unit(planted)[:, :, None]) ** 2)) == pytest.approx(
        order.moment, rel=0.05
    )


@pytest.mark.sampled
@pytest.mark.parametrize("q", [(0.137, 0.0), (0.2125, 0.3375), (0.0, 0.4), (0.396, 0.392)])
def test_a_wave_that_does_not_fit_the_box_is_one_order(q):
    rng, shape = np.random.default_rng(0), (24, 24)
    spins = unit(rng.normal(size=(80, 576, 3)) + wave(rng, shape, np.array(q), "xy", 3))
    (found,) = phaselab.discover([spins], shape).phases
    assert found.name == "helix" and distance(found.wave_vectors, q) < 0.005


@pytest.mark.parametrize(
    ("components", "waves", "phases"),
    [
        pytest.param(["xy", "xy"], [(3, 0), (5, 0)], 1, id="a helix drifts along its line"),
        pytest.param(["xy", "xy"], [(5, 0), (4, 3)], 1, id="or round a ring"),
        pytest.param(["xy", "xy"], [(2, 0), (5, 5)], 2, id="but not to another line"),
        pytest.param(["z", "z"], [(4, 0), (6, 0)], 2, id="collinear periods lock"),
        pytest.param(["xy", "z"], [(5, 0), (7, 0)], 2, id="other components"),
    ],
)
def test_a_wave_vector_that_symmetry_leaves_free_is_no_part_of_a_phase(components, waves, phases):
    rng, shape = np.random.default_rng(0), (24, 24)
    points = [
        unit(rng.normal(size=(80, 576, 3)) + wave(rng, shape, np.divide(q, 24), own, 1.5))
        for own, q in zip(components, waves, strict=True)
    ]
    found = phaselab.discover(points, shape, symmetry="O(2)").phases
    assert len(found) == phases and all(phase.kind != "disordered" for phase in found)


def test_a_small_order_is_not_hidden_by_a_large_one():
    rng, shape = np.random.default_rng(0), (10, 10, 10)
    large = 0.3 * rng.normal(size=(2, 80, 1000, 3)) + wave(rng, shape, np.full(3, 0.5), "z", 1)
    large[1] += wave(rng, shape, np.zeros(3), "xy", 0.08)
    result = phaselab.discover(list(unit(large)), shape, symmetry="O(2)xZ2")
    (new,) = result.classifiers[0].order_parameters
    assert (new.text, result.classifiers[0].verdict) == ("(S_x, S_y)", "transition")
    own = phaselab.learn(
        list(unit(large)), shape, rank=1, cluster="sublattices", symmetry="O(2)xZ2"
    )
    assert own.classifiers[0].verdict == "transition"


def test_a_bond_nematic_breaks_a_symmetry():
    """Neighbours are alike along one axis and opposed along the other, with no dipole order."""
    noise = np.random.default_rng(0).normal(size=(2, 100, 16, 16, 3))
    nematic = unit(noise[1] + np.roll(noise[1], 1, 1) - np.roll(noise[1], 1, 2))
    result = phaselab.discover(
        [unit(noise[0]).reshape(100, -1, 3), nematic.reshape(100, -1, 3)], Square(16)
    )
    assert [(found.name, found.kind) for found in result.phases] == [
        ("paramagnet", "disordered"),
        ("bond nematic", "ordered"),
    ]
    assert result.phases[1].order_parameters[0].text == "S(0,0)·S(1,0) − S(0,0)·S(0,1)"


@pytest.mark.parametrize(
    "seed", [*range(2), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 12))]
)
def test_a_random_bravais_hamiltonian_orders_where_its_exchange_is_largest(seed):
    rng, builder = (
        np.random.default_rng(seed),
        [Cubic(6), Triangular(12), FCC(6), Square(12)][seed % 4],
    )
    lattice = builder.build()
    grid = cells(lattice.shape) / lattice.shape
    while True:
        couplings = rng.normal(size=3) * [1, 0.6, 0.3]
        offsets = [np.array([bond.offset for bond in lattice.cell.shell(n)]) for n in (1, 2, 3)]
        exchange = sum(
            J * np.cos(2 * np.pi * grid @ r.T).sum(1)
            for J, r in zip(couplings, offsets, strict=True)
        )
        best, rival = np.unique(exchange.round(9))[:-3:-1]
        # Where two stars are nearly equal, entropy chooses between them, and not the energy.
        if best - rival > 0.08 * best:
            break
    model = Terms([Term("exchange", J, shell=n) for n, J in enumerate(couplings, 1)], T=0.06 * best)
    result = phaselab.discover(
        model, builder, [{}], samples=64, schedule=Schedule(thermalisation=300, spacing=5)
    )
    assert distance(grid[exchange > best - 1e-9], result.points[0].peaks[0].wave_vector) < 1e-6
    assert result.phases[0].kind != "disordered"


def null_series(rng, count, sites, site, tau, field):
    """Independent sites that each forget their state in `tau` snapshots."""
    keep = np.exp(-1 / tau)
    series = rng.normal(size=(count, sites, 3))
    for step in range(1, count):
        series[step] = keep * series[step - 1] + np.sqrt(1 - keep**2) * series[step]
    series[..., 2] += field
    return np.sign(series[..., 2]) if site == "ising" else unit(series)


def assert_no_order(result):
    for found in result.classifiers:
        assert found.verdict != "transition" and not found.order_parameters and not found.components
    return len(result.classifiers)


def null_pairs(seed):
    rng = np.random.default_rng(seed)
    count, side, site = (
        rng.choice([20, 60, 200]),
        rng.choice([6, 12]),
        rng.choice(["ising", "vector"]),
    )
    tau = rng.choice([0.01, 3, count / 5, count, 5 * count])
    fields = rng.uniform(0, 2, 2) * (seed % 2)
    arrays = [null_series(rng, count, side**2, site, tau, field) for field in fields]
    stated = {"symmetry": "none" if site == "ising" else "O(2)"} if seed % 2 else {}
    features = [{"rank": 1}, {"rank": 2}, {"rank": "auto", "cluster": "auto"}][seed % 3]
    shape = None if seed % 5 == 0 else (side, side)
    return assert_no_order(phaselab.learn(arrays, shape, **features, **stated))


def test_null_pairs_have_no_transition_and_no_formula():
    assert sum(map(null_pairs, range(20))) == 20


@pytest.mark.slow
@pytest.mark.parametrize("part", range(4))
def test_a_thousand_null_pairs(part):
    assert sum(map(null_pairs, range(1000 + 250 * part, 1250 + 250 * part))) == 250


def test_fields_of_different_strength_are_one_phase():
    points = [{"h": h} for h in (0, 0.5, 4)]
    result = phaselab.learn(Exchange(J=0.2), Square(8), points, rank=[1, 2], samples=100)
    assert assert_no_order(result) == 6
    assert result.classifier("h=0", "h=4", 1).verdict == "same_phase"


def test_too_little_evidence_is_called_that():
    rng = np.random.default_rng(0)
    arrays = [null_series(rng, 100, 64, "vector", 300, 0) for _ in range(2)]
    (found,) = phaselab.learn(arrays, (8, 8), rank=1).classifiers
    assert found.verdict != "same_phase" and "too little evidence" in found.notes[0]
    assert "too little evidence" in phaselab.discover(arrays, (8, 8)).warnings[0]


def test_an_unstated_symmetry_counts_a_uniform_moment_and_says_so():
    rng = np.random.default_rng(0)
    arrays = [null_series(rng, 60, 144, "vector", 0.01, field) for field in (0, 2)]
    result = phaselab.discover(arrays, (12, 12))
    assert len(result.phases) == 2 and "may be induced" in result.notes[0]
    assert len(phaselab.discover(arrays, (12, 12), symmetry="O(2)").phases) == 1


@pytest.mark.slow
def test_a_cluster_that_misses_the_peak_is_told_so_in_every_task(run):
    system = [
        "model=heisenberg",
        "model.J=-1",
        "lattice.size=6",
        "sampling.samples=100",
        "kernel.rank=2",
    ]
    points = ["points=list", "points.values=[{T:0.5},{T:9}]"]
    learned, mapped = (run(f"experiment={task}", *system, *points) for task in ("learn", "map"))
    measured = run("experiment=measure", *system, *points, f"trained={learned.folder}")
    for result in learned, mapped, measured:
        assert "misses the dipole order of rank 1 at q = (½, ½, ½)" in result.warnings[0]
    assert [order.trivial for order in learned.classifiers[0].order_parameters] == [True]
    assert [found.name for found in mapped.phases] == ["disordered", "Néel"]
    blind = run("experiment=map", *system, *points, "kernel.rank=1")
    assert [found.name for found in blind.phases] == ["disordered", "Néel"]


@pytest.mark.slow
def test_the_order_of_the_points_changes_nothing():
    points = [{"T": T} for T in (0.6, 1.0, 1.3, 1.7, 2.5, 9)]
    labels = ["cold"] * 3 + ["hot"] * 3
    one, other = (
        phaselab.learn(
            Heisenberg(), Cubic(6), points[::step], labels=labels[::step], rank=1, samples=100
        ).classifiers[0]
        for step in (1, -1)
    )
    assert (one.verdict, one.labels, one.symmetry) == (other.verdict, other.labels, other.symmetry)
    assert (one.rho, one.holdout_accuracy) == pytest.approx(
        (other.rho, other.holdout_accuracy), abs=2e-3
    )


def test_a_hard_last_fifth_does_not_hide_the_transition(run, shared):
    result = run(
        "experiment=analyze", f"data.path={shared / 'inputs' / 'hard_tail'}", "kernel.rank=1"
    )
    assert result.classifiers[0].verdict == "transition"


def test_two_different_orders_are_a_transition():
    points = [{"Delta": 0.3}, {"Delta": 1.8}]
    (found,) = phaselab.learn(Exchange(T=0.4), Cubic(6), points, rank=1, samples=100).classifiers
    assert found.verdict == "transition"


def test_an_order_of_a_higher_rank_is_a_transition_under_a_larger_one(run):
    (found,) = run(
        "experiment=gallery_d4h",
        "task=learn",
        "lattice.size=6",
        "cluster.kind=site",
        "kernel.rank=4",
        "points.values=[{J1:1,J3:4},{J1:8,J3:6}]",
    ).classifiers
    assert found.verdict == "transition"
    assert [o.text for o in found.order_parameters if not o.trivial] == ["llll + mmmm − {llmm}"]


@pytest.mark.parametrize(("cubic", "group", "domains"), [(1.0, "C4v", 6), (-1.0, "C3v", 8)])
@pytest.mark.slow
def test_the_unbroken_group_is_a_subgroup_of_the_hamiltonians(cubic, group, domains):
    model = Terms([Term("exchange"), Term("cubic", "K")], T=0.4)
    result = phaselab.discover(model, Cubic(6), [{"K": cubic}, {"K": -cubic}], samples=64)
    found = result.phases[result.points[0].phase]
    assert (found.symmetry, found.domains, len(result.phases)) == (group, domains, 2)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("model", "builder", "q"),
    [
        (Heisenberg(J=-1), Cubic(7, periodic=False), (0.5, 0.5, 0.5)),
        (Exchange(J=-1, Delta=2, h=2), Cubic((8, 8, 3), periodic=False), (0.5, 0.5, 0.5)),
        (Exchange(Delta=1.3), Cubic((8, 8, 3), (True, True, False)), (0, 0, 0)),
        (Heisenberg(J=-1, J2=-1), Square((8, 12)), (0.5, 0)),
    ],
    ids=["odd open sides", "staggered film", "uniform film", "oblong"],
)
def test_the_shape_of_the_box_adds_no_phase(model, builder, q):
    result = phaselab.discover(model, builder, [{"T": T} for T in (0.1, 0.2, 0.4, 9)], samples=64)
    assert [point.phase for point in result.points] == [1, 1, 1, 0]
    assert all(sorted(found) == sorted(q) for found in result.phases[1].wave_vectors)


def test_layers_that_are_stacked_at_random_are_uncertain_and_no_order():
    rng = np.random.default_rng(0)
    layers = np.repeat(rng.choice([-1, 1], (80, 12)), 64, axis=1) * rng.choice(
        [-1, 1], (80, 768), p=[0.05, 0.95]
    )
    result = phaselab.discover([layers], (8, 8, 12))
    assert result.phases[0].kind == "disordered" and result.points[0].uncertain
    assert "some directions only" in result.warnings[0]


@pytest.mark.parametrize("side", [6, 12])
def test_frozen_snapshots_ask_for_a_lattice_only_if_their_pattern_is_no_noise(side):
    rng = np.random.default_rng(0)
    neel = (-1.0) ** np.indices((side, side)).sum(axis=0).reshape(-1, 1) * [0, 0, 1]

    def discover(order):
        noise = [null_series(rng, 60, side**2, "vector", 100, 0) for _ in range(2)]
        return phaselab.discover([unit(order * neel + own) for own in noise])

    with pytest.raises(phaselab.PhaselabError, match=rf"data.shape=\[{side},{side}\]"):
        discover(1.2)
    for _ in range(10):
        assert "too little evidence" in discover(0.0).warnings[0]
