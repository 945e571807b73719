"""Orders that no list holds: products of spins, planted at random, which the SVM must propose."""

import re
from dataclasses import dataclass

import numpy as np
import pytest

import phaselab
from phaselab.features.fields import Field
from phaselab.learning.backend import Backend, Solution
from phaselab.learning.kernel import Kernel
from phaselab.physics.lattice import cell_coordinates, cell_numbers
from phaselab.physics.sites import ISING
from phaselab_plugins import Cubic, Exchange, Honeycomb, Ising, Square, Triangular


def random_motif(rng, lattice, size):
    """Connected sites, each a sublattice and a cell, sorted and with the first in cell 0."""
    ends = [e for bond in lattice.cell.bonds for e in (bond.ends, bond.reversed_ends)]
    sites = {(0,) * (1 + len(lattice.shape))}
    while len(sites) < size:
        own, *cell = sorted(sites)[rng.integers(len(sites))]
        _, target, offset = rng.permutation(np.array([e for e in ends if e[0] == own], object))[0]
        sites.add((target, *np.add(cell, offset).tolist()))
    ordered = np.array(sorted(sites))
    return ordered - [0, *ordered[0, 1:]]


def plant(rng, lattice, motif, axes, q, count=80, fidelity=0.95, spins=None):
    """Free spins, but for the sign of one product, which follows a wave in a random domain.

    Each copy of the motif sets the sign of one component of its last site, in an order in which
    no later copy changes it.
    """
    cells = cell_coordinates(lattice.shape)
    copies = (
        lattice.basis * cell_numbers(cells[:, None] + motif[:, 1:], lattice.shape) + motif[:, 0]
    )
    if spins is None:
        spins = rng.normal(size=(count, lattice.sites, 3)) * ([0, 0, 1] if axes is None else 1)
        spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
    axes = [2] * len(motif) if axes is None else axes
    shifts = rng.integers(lattice.shape, size=(count, len(lattice.shape)))
    waves = np.cos(2 * np.pi * (cells + shifts[:, None]) @ q + 0.1)
    wanted = np.sign(waves) * rng.choice([1, -1], waves.shape, p=[fidelity, 1 - fidelity])
    last = max(range(len(motif)), key=lambda k: (*motif[k, :0:-1], motif[k, 0]))
    for cell in np.argsort(copies[:, last]):
        signs = np.sign(spins[:, copies[cell], axes].prod(axis=1))
        spins[:, copies[cell, last], axes[last]] *= signs * wanted[:, cell]
    return spins


def monomial(lattice, motif, axes):
    names = "S" if lattice.basis == 1 else "ABCD"
    return " ".join(
        f"{names[site[0]]}_{'xyz'[axis]}({','.join(map(str, site[1:]))})".replace("-", "−")
        for site, axis in zip(
            motif.tolist(), [2] * len(motif) if axes is None else axes, strict=True
        )
    )


def planted_case(seed):
    rng = np.random.default_rng(seed)
    builder = [Square(24), Triangular(24), Cubic(10), Honeycomb(24)][seed // 2 % 4]
    lattice = builder.build()
    motif = random_motif(rng, lattice, rng.integers(2, 5))
    axes = rng.integers(3, size=len(motif)).tolist() if seed % 2 else None
    while not (q := rng.integers(lattice.shape) / lattice.shape).any():
        pass
    spins = [plant(rng, lattice, motif, axes, q, fidelity=fidelity) for fidelity in (0.5, 0.9)]
    spins = [own[..., 2] for own in spins] if axes is None else spins
    return builder, spins, monomial(lattice, motif, axes), q


def has_wave_vector(order, q):
    apart = np.array([np.subtract(order.wave_vectors[0], q), np.add(order.wave_vectors[0], q)])
    return np.abs(apart - apart.round()).max(axis=1).min() < 1e-6


def assert_recovered(seed):
    builder, spins, formula, q = planted_case(seed)
    result = phaselab.discover(spins, builder)
    plain, ordered = (result.phases[point.phase] for point in result.points)
    assert (plain.kind, ordered.kind) == ("disordered", "ordered")
    first = next(order for order in ordered.order_parameters if not order.trivial)
    # On a mirror plane of q, the product and its image are the two components of one order.
    components = re.sub(r"^\S+ \((.*)\)$|^\S+ (.*)$", r"\1\2", first.text).split(", ")
    assert formula in components and len(first.terms) == 1 and has_wave_vector(first, q)
    assert list(first.terms.values()) == [1]
    assert len(components) == 2 or first.terms == {formula: 1}
    assert result.classifiers[0].verdict == "transition"


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(4, 8))]
)
def test_a_random_product_on_a_random_motif_is_recovered_with_its_formula(seed):
    assert_recovered(seed)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 140))
def test_many_random_products(seed):
    assert_recovered(seed)


@pytest.mark.sampled
@pytest.mark.parametrize("fidelity", [0.9, 1])
@pytest.mark.parametrize("side", [16, 32])
def test_one_domain_with_unstated_edges_is_no_frozen_chain(side, fidelity):
    """The first row and column are free, and each further spin completes one plaquette."""
    rng, points = np.random.default_rng(0), []
    for chance in 0.5, fidelity:
        products = rng.choice([1.0, -1.0], (200, side, side), p=[chance, 1 - chance])
        products *= (-1) ** np.indices((side, side)).sum(axis=0)
        products[:, 0], products[:, :, 0] = rng.choice([1, -1], (2, 200, side))
        points.append(products.cumprod(axis=1).cumprod(axis=2).reshape(200, -1))
    result = phaselab.discover(points, (side, side))
    assert [(point.phase, point.uncertain) for point in result.points] == [(0, False), (1, False)]
    assert result.phases[1].order_parameters[0].terms == ROUND_A_PLAQUETTE


@dataclass(frozen=True)
class SolvesNothing(Backend):
    admits_it: bool

    def fit(self, negative, positive, degree, svm):
        return Solution(np.zeros(len(negative) + len(positive)), 0.0, self.admits_it)

    def fit_gram(self, gram, signs, svm):
        return Solution(np.zeros(len(signs)), 0.0, self.admits_it)


@pytest.mark.parametrize("admits_it", [False, True])
def test_a_backend_that_solves_nothing_recovers_nothing_and_is_not_believed(admits_it):
    builder, spins, *_ = planted_case(0)
    result = phaselab.discover(spins, builder, backend=SolvesNothing(admits_it))
    assert [phase.order_parameters for phase in result.phases] == [()]
    assert [point.uncertain for point in result.points] == [False, True]
    assert any("the SVM proposed no operator" in warning for warning in result.warnings)


def test_even_a_ferromagnets_formula_comes_from_the_backend():
    case = Ising(), Square(8), [{"T": 1.5}, {"T": 5}]
    assert phaselab.discover(*case).phases[1].order_parameters
    ordered = phaselab.discover(*case, backend=SolvesNothing(False)).phases[1]
    assert not ordered.order_parameters and "without a formula" in ordered.name


def test_the_users_kernel_is_used():
    class Raising(Kernel):
        def embed(self, features, colours, rank):
            raise ZeroDivisionError

    builder, spins, *_ = planted_case(0)
    with pytest.raises(ZeroDivisionError):
        phaselab.discover(spins, builder, kernel=Raising())


PLAQUETTE = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0], [0, 1, 1]])
ROUND_A_PLAQUETTE = {"S_z(0,0) S_z(0,1) S_z(1,0) S_z(1,1)": 1}


def test_a_product_beneath_a_usual_order_is_a_phase_of_its_own():
    """The z components are a ferromagnet, and the x components are free to hold a product."""
    rng, lattice = np.random.default_rng(0), Square(24).build()

    def spins(fidelity):
        signs = plant(rng, lattice, PLAQUETTE, None, np.array([0.5, 0.5]), fidelity=fidelity)
        values = rng.normal(0, 0.1, signs.shape) + 0.7 * signs[..., ::-1]
        values[..., 2] += 0.7 * rng.choice([-1, 1], (len(values), 1))
        return values / np.linalg.norm(values, axis=-1, keepdims=True)

    result = phaselab.discover([spins(0.5), spins(0.95)], Square(24), symmetry="D2h")
    first, second = (
        [order.terms for order in result.phases[point.phase].order_parameters if not order.trivial]
        for point in result.points
    )
    assert len(first) == 1
    assert second == [*first, {"S_x(0,0) S_x(0,1) S_x(1,0) S_x(1,1)": 1}]


@pytest.mark.parametrize("side", [4, 6, 8])
def test_a_motif_that_wraps_round_a_small_box_is_no_order(side):
    """On 4 × 4, S(0) S(2) is its own image, so its amplitude vanishes beside q = (½, 0)."""
    result = phaselab.discover(Ising(T=1.8), Square(side), [{"h": -0.2}, {"h": 0.1}, {"h": 0.3}])
    assert [phase.kind for phase in result.phases] == ["disordered"]


@pytest.mark.parametrize(
    ("signs", "symmetry", "is_order"),
    [([1], None, False), ([1, -1], None, True), ([1], "Z2", True)],
    ids=["one domain", "both domains", "a stated group"],
)
def test_a_uniform_product_is_an_order_only_if_it_is_seen_to_be_spontaneous(
    signs, symmetry, is_order
):
    rng, lattice = np.random.default_rng(0), Square(24).build()
    corner = np.array([[0, 0, 0], [0, 0, 1], [0, 1, 0]])
    spins = [plant(rng, lattice, corner, None, np.zeros(2), fidelity=f)[..., 2] for f in (0.5, 1)]
    spins[1] *= rng.choice(signs, (len(spins[1]), 1))
    result = phaselab.discover(spins, Square(24), symmetry=symmetry)
    cold, formula = result.points[1], {monomial(lattice, corner, None): 1}
    assert (result.phases[cold.phase].kind == "ordered") == is_order
    if is_order:
        assert len(result.phases[cold.phase].order_parameters[0].terms) == 1
    else:
        assert [found.terms for found in result.regimes[cold.regime].constraints] == [formula]
        assert any("counts as induced" in note for note in result.notes)


def test_snapshots_of_the_kitaev_model_need_no_stated_group():
    points = [{"T": 0.05}, {"T": 3}]
    samples = phaselab.sample(Exchange(J=0, K=1), Honeycomb(8), points, 100)
    result = phaselab.discover([point.spins for point in samples], Honeycomb(8), points)
    assert [phase.kind for phase in result.phases] == ["disordered"]
    assert "spin liquid" in result.regimes[result.points[0].regime].name


def on_input(run, shared, name, *words):
    return run(f"data.path={shared / 'inputs' / name}", *words)


ON_A_CLUSTER = ["cluster.kind=supercell", "cluster.size=2", "kernel.rank=4"]
WAYS = pytest.mark.parametrize("words", [[], ON_A_CLUSTER], ids=["searched", "on a cluster"])


@WAYS
def test_plaquette_order(run, shared, words):
    result = on_input(run, shared, "plaquette_order", "experiment=discover", *words)
    assert [point.phase for point in result.points] == [1, 1, 0, 0]
    (order,) = (order for order in result.phases[1].order_parameters if not order.trivial)
    assert (order.terms, order.wave_vectors) == (ROUND_A_PLAQUETTE, ((0.5, 0.5),))
    assert result.phases[1].domains == 2 and not any(point.uncertain for point in result.points)


@pytest.mark.sampled
@WAYS
@pytest.mark.parametrize(
    ("name", "product"),
    [
        ("plaquette_constraint", ROUND_A_PLAQUETTE),
        ("gauge_links", {"A_z(0,0) A_z(1,0) B_z(0,0) B_z(0,1)": 1}),
    ],
)
def test_a_uniform_product_describes_a_regime(run, shared, words, name, product):
    result = on_input(run, shared, name, "experiment=discover", *words)
    assert [phase.kind for phase in result.phases] == ["disordered"]
    assert [point.regime for point in result.points] == [1, 1, 0, 0]
    assert [found.terms for found in result.regimes[1].constraints] == [product]
    assert not any("counts as induced" in note for note in result.notes)


def test_learning_on_a_cluster_tells_an_order_from_a_constraint(run, shared):
    words = "experiment=analyze", "labels=threshold", "labels.parameter=T", "labels.value=2"
    (ordered,), (constrained,) = (
        on_input(run, shared, name, *words, *ON_A_CLUSTER).classifiers
        for name in ("plaquette_order", "plaquette_constraint")
    )
    assert ordered.verdict == "transition" and ordered.rho == pytest.approx(1, abs=0.05)
    assert ROUND_A_PLAQUETTE in [order.terms for order in ordered.order_parameters]
    assert constrained.verdict != "transition" and not constrained.order_parameters
    (hot,), (cold,) = constrained.correlators
    assert {cold.operator} == ROUND_A_PLAQUETTE.keys() and abs(hot.mean) < 0.05 < 0.8 < cold.mean


def test_a_separation_that_nothing_explains_is_reported_as_that():
    """Both magnetisations are fixed in size, and as small as free spins' fluctuations."""
    rng = np.random.default_rng(0)
    points = []
    for excess in 0, 4:
        spins = np.tile(np.repeat([-1.0, 1.0], [72 - excess, 72 + excess]), (200, 1))
        points.append(rng.choice([-1, 1], (200, 1)) * rng.permuted(spins, axis=1))
    (pair,) = phaselab.learn(dict(zip("ab", points, strict=True)), (12, 12), rank=1).classifiers
    assert (pair.verdict, pair.holdout_accuracy, pair.order_parameters) == ("ambiguous", 1, ())
    mapped = phaselab.discover(points, (12, 12), rank=1, cluster="site")
    assert [phase.kind for phase in mapped.phases] == ["disordered"]
    for notes in pair.notes, mapped.notes:
        assert any("nothing that was searched explains why" in note for note in notes)


def test_samples_of_one_state_are_one_regime(run, shared):
    words = "experiment=discover", "data.site=pauli6", "data.sites=16"
    assert len(on_input(run, shared, "shadows_tied", *words).regimes) == 1


def test_a_graph_without_all_of_its_pairs_has_no_spectrum():
    graph = phaselab.discover(Ising(), Square(8), [{"T": T} for T in (1, 1.5, 6, 8)]).graph
    assert (graph.classifiers, graph.fiedler, graph.spectrum, graph.rho_c) == (0, [], [], {})


def test_the_edges_of_a_small_box_give_free_spins_no_peak_of_a_product():
    lattice = Square(9, periodic=False).build()
    spins = np.random.default_rng(0).choice([-1, 1], (2000, 81, 1, 1)) * np.array([0, 0, 1])
    field = Field.of_products(ISING, [((0, 0, 0), (0, 0, 3), (0, 3, 0))])
    values = field.values(spins, lattice.shape, lattice.periodic).reshape(-1, 9, 9)
    power = np.mean(np.abs(np.fft.fft2(values)) ** 2, axis=0)
    assert power[0, 0] == pytest.approx(power[4, 4], rel=0.15)
