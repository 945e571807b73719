"""Every sampler against quadratures and enumerations that use none of the samplers' code."""

from itertools import product

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.special import ellipk, i0, i1, logsumexp

from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.simulation.statistics import estimate
from phaselab_plugins.lattices.standard import Chain, Square, Triangular
from phaselab_plugins.models import groups
from phaselab_plugins.models.exchange import Exchange
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.models.magnets import XY, Heisenberg, Ising
from phaselab_plugins.models.nematics import LebwohlLasher, Straley
from phaselab_plugins.samplers.annealing import Annealing
from phaselab_plugins.samplers.default import Default
from phaselab_plugins.samplers.metropolis import Metropolis
from phaselab_plugins.samplers.tempering import Tempering

OPEN_CHAIN = Chain(24, periodic=False)
SAMPLERS = {
    "default": Default(annealing=100),
    "over_relaxed": Default("random", over_relaxations=2),
    "metropolis": Metropolis(annealing=100),
    "annealing": Annealing(200),
    "tempering": Tempering(replicas=3, annealing=100),
}


@pytest.fixture(params=SAMPLERS)
def sampler(request):
    return SAMPLERS[request.param]


def assert_mean(sampler, model, builder, measure, expected, samples=800):
    """`measure` maps the two ends of each bond, (samples, bonds, colours, 3), to numbers."""
    lattice, batches = builder.build(), []
    rng = np.random.default_rng(0)
    record = run_chains(model, lattice, sampler, Schedule(samples), rng, batches.append)
    spins = np.concatenate(batches).astype(float)
    values = measure(spins[:, lattice.bonds[:, 0]], spins[:, lattice.bonds[:, 1]]).mean(axis=1)
    found = estimate(values, record.chains)
    assert found.tau < 3
    assert abs(found.mean - expected) < 4 * found.error


def dot(a, b):
    return np.sum(a * b, axis=(-1, -2))


def sphere(order):
    """Nodes and weights of a product quadrature, as polar angles and azimuths."""
    cosines, weights = np.polynomial.legendre.leggauss(order)
    polar, azimuth = np.meshgrid(np.arccos(cosines), np.arange(2 * order) * np.pi / order)
    return polar.ravel(), azimuth.ravel(), np.tile(weights, 2 * order)


def mean_over_rotations(log_weight, measure, improper, order=18):
    polar, azimuth, weights = (np.repeat(part, 2 * order) for part in sphere(order))
    roll = np.resize(np.arange(2 * order) * np.pi / order, len(polar))
    matrices = Rotation.from_euler("ZYZ", np.stack([azimuth, polar, roll], axis=1)).as_matrix()
    if improper:
        matrices, weights = np.concatenate([matrices, -matrices]), np.tile(weights, 2)
    return np.average(measure(matrices), weights=weights * np.exp(log_weight(matrices)))


@pytest.mark.parametrize(
    ("model", "exact"),
    [
        (Heisenberg(0.5, 1.0), 1 / np.tanh(2) - 1 / 2),
        (Heisenberg(2.0, -1.0), 2 - 1 / np.tanh(1 / 2)),
        (XY(0.5, 1.0), i1(2) / i0(2)),
        (Ising(1.25, -1.0), -np.tanh(0.8)),
    ],
    ids=str,
)
def test_magnets_on_an_open_chain(sampler, model, exact):
    assert_mean(sampler, model, OPEN_CHAIN, dot, exact)


@pytest.mark.parametrize("J", [1.0, -1.0])
def test_lebwohl_lasher_on_an_open_chain(sampler, J):
    cos, weights = np.polynomial.legendre.leggauss(30)
    exact = np.average(cos**2, weights=weights * np.exp(1.5 * J * cos**2 / 0.5))
    assert_mean(sampler, LebwohlLasher(0.5, J), OPEN_CHAIN, lambda a, b: dot(a, b) ** 2, exact)


def test_straley_on_an_open_chain(sampler):
    def gain(overlaps):
        return 1.5 * np.diagonal(overlaps, axis1=-1, axis2=-2) ** 2 @ [1.2, -0.5, 0.7] / 0.8

    exact = mean_over_rotations(gain, gain, improper=True)
    model = Straley(0.8, 1.2, -0.5, 0.7)
    assert_mean(sampler, model, OPEN_CHAIN, lambda a, b: gain(a @ b.swapaxes(2, 3)), exact)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("group", "J1", "J3"),
    [
        ("Cinfv", 0.0, -1.5),
        ("Dinfh", 0.0, 3.0),
        ("D2h", 2.0, 1.0),
        ("C3", 1.5, 1.0),
        ("D2d", -2.0, 1.0),
        ("D3h", 2.5, 1.5),
        ("Td", 2.5, 2.5),
        pytest.param("O", 3.0, 3.0, marks=pytest.mark.slow),
        pytest.param("Ih", 5.0, 5.0, marks=pytest.mark.slow),
    ],
)
def test_gauge_models_on_an_open_chain(sampler, group, J1, J3):
    elements = groups.elements(group)
    links = np.unique((np.diag([J1, J1, J3]) @ elements).round(12).reshape(-1, 9), axis=0)

    def gain(overlaps):
        return logsumexp(overlaps.reshape(*overlaps.shape[:-2], 9) @ links.T / 0.9, axis=-1)

    order = 30 if group == "Ih" else 14
    exact = mean_over_rotations(gain, gain, np.linalg.det(elements).min() < 0, order)
    model = Gauge(0.9, group, J1, J3)
    assert_mean(sampler, model, OPEN_CHAIN, lambda a, b: gain(a @ b.swapaxes(2, 3)), exact)


def test_every_exchange_term_on_a_ring(sampler):
    model = Exchange(0.8, 0.5, -0.6, 0.7, 0.4, 0.9, 0.6, -1.5, (1, 0, 1), (1, 1, 0), (0, 3, 4))
    polar, azimuth, weights = sphere(12)
    spins = (
        np.stack([np.cos(azimuth), np.sin(azimuth), 1 / np.tan(polar)]).T * np.sin(polar)[:, None]
    )

    def gain(a, b):
        site = 0.6 * (a[..., 0] + a[..., 1]) / np.sqrt(2) - 1.5 * (a @ [0, 0.6, 0.8]) ** 2
        return (site + np.sum(a @ model.matrix("x") * b, axis=-1)) / 0.8

    gains = gain(spins[:, None], spins)
    transfer = weights[:, None] * np.exp(gains)
    rest = np.linalg.matrix_power(transfer, 7)
    exact = np.trace(transfer * gains @ rest) / np.trace(transfer @ rest)
    assert_mean(sampler, model, Chain(8), lambda a, b: gain(a, b)[..., 0], exact, 2000)


def test_a_frustrated_ising_magnet_in_a_field(sampler):
    bonds = Triangular(3).build().bonds
    states = np.array(list(product([-1, 1], repeat=9)))
    weights = np.exp((0.8 * states.sum(axis=1) - states[:, bonds].prod(axis=2).sum(axis=1)) / 1.5)
    exact = np.average(states.mean(axis=1), weights=weights)
    model = Ising(1.5, -1.0, 0.8)
    assert_mean(sampler, model, Triangular(3), lambda a, b: a[..., 0, 2], exact, 2000)


@pytest.mark.parametrize("T", [2.0, 2.8])
def test_onsager_energy(T):
    k = 2 * np.sinh(2 / T) / np.cosh(2 / T) ** 2
    exact = (1 + 2 / np.pi * (2 * np.tanh(2 / T) ** 2 - 1) * ellipk(k**2)) / np.tanh(2 / T) / 2
    assert_mean(Default(), Ising(T), Square(32), dot, exact)


@pytest.mark.parametrize(
    ("model", "exact"),
    [(Heisenberg(1e-4), 1), (XY(1e-4), 1 / 2), (LebwohlLasher(1e-4), 1 / 3)],
    ids=str,
)
def test_equipartition_survives_single_precision(model, exact):
    def misalignment(a, b):
        return np.sum(np.cross(a, b) ** 2, axis=(-1, -2)) / 2e-4

    assert_mean(Default(), model, Chain(8, periodic=False), misalignment, exact, 4000)
