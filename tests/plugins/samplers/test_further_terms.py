"""Each further term and discrete spin: its energy by hand, and its equilibrium by brute force."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest

from phaselab.physics.cell import Bond
from phaselab.physics.further import Pairs, TensorTerm
from phaselab.physics.interactions import Bilinear, Quartic
from phaselab.physics.model import Model, random_snapshots, spin_states, spins_in
from phaselab.simulation.candidates import Restarts
from phaselab.simulation.free_energy import free_energies
from phaselab.simulation.statistics import estimate
from phaselab.testing import check_model
from phaselab_plugins import (
    BCC,
    BlumeCapel,
    Chain,
    Clock,
    Cubic,
    Default,
    Kagome,
    Metropolis,
    Potts,
    Pyrochlore,
    Square,
    Tempering,
    Term,
    Terms,
    Triangular,
    UnitCell,
)
from phaselab_plugins.samplers.reflections import tetrahedra

TRIANGLE = ((0, 0, 0), (0, 1, 0), (0, 0, 1))
PLAQUETTE = ((0, 0, 0), (0, 1, 0), (0, 1, 1), (0, 0, 1))
AXES = Term("uniaxial", axis=(1, 1, 1), sites=((0, 0, 0, 0),))
BILAYER = {"vectors": ((1, 0), (0, 1)), "positions": ((0, 0, 0), (0, 0, 1))}
LINKS = {"vectors": ((1, 0), (0, 1)), "positions": ((0.5, 0), (0, 0.5))}
ASHKIN_TELLER = [
    Term("exchange", sites=((0, 0, 0), (0, 1, 0))),
    Term("product", 2, sites=((0, 0, 0), (0, 1, 0), (1, 0, 0), (1, 1, 0))),
]
WEGNER = [Term("product", sites=((0, 0, 0), (1, 1, 0), (0, 0, 1), (1, 0, 0)), images=False)]


@dataclass(frozen=True)
class Chiral(Model):
    """A plugin with nothing but further terms."""

    def further_terms(self, lattice):
        epsilon = np.cross(np.eye(3)[:, None], np.eye(3))
        far = Pairs.on_bonds([Bond(0, 0, (3, 0)), Bond(0, 0, (4, 1))], [np.diag([1, 0, 0.0])] * 2)
        return TensorTerm(TRIANGLE, epsilon), far


@dataclass(frozen=True)
class FastChiral(Chiral):
    def couplings(self, kind):
        return (0.6,)

    @staticmethod
    def bond_energy(a, b, couplings):
        return -couplings[0] * (a[0, 0] * b[0, 0] + a[0, 1] * b[0, 1] + a[0, 2] * b[0, 2]) ** 2

    def interaction(self, lattice):
        kinds = len(lattice.kind_names)
        return Quartic(Bilinear(np.zeros((kinds, 3, 3))), np.full(kinds, 0.6))


def ising(*terms, T):
    return Terms(terms, spins="ising", T=T)


DISCRETE = {
    "Potts 2": (Potts(q=2, h=0.2, T=1.1), Square(3)),
    "Potts 3": (Potts(q=3, T=1.0), Square(3)),
    "Potts 4 in a field": (Potts(q=4, h=0.3, T=0.9), Square((2, 4))),
    "antiferro Potts": (Potts(q=3, J=-1, T=0.6), Triangular(3)),
    "Potts 10": (Potts(q=10, T=0.6), Chain(5)),
    "clock": (Clock(q=6, h=0.2, T=1.0), Square((2, 3))),
    "Blume-Capel": (BlumeCapel(Delta=1.5, h=0.1, T=1.1), Square(3)),
    "Baxter-Wu": (ising(Term("product", sites=TRIANGLE), T=3.0), Triangular((3, 6))),
    "products in a field": (
        ising(
            Term("product", -1, sites=PLAQUETTE), Term("exchange", 0.3), Term("field", 0.2), T=1.5
        ),
        Square(4),
    ),
    "Ashkin-Teller": (ising(*ASHKIN_TELLER, T=7.0), UnitCell(3, **BILAYER)),
    "gauge theory": (ising(*WEGNER, T=1.2), UnitCell(3, **LINKS)),
    "dipolar spin ice": (
        ising(AXES, Term("exchange", -3.72), Term("dipolar", 1.41), Term("field", 0.3), T=1.5),
        Pyrochlore((2, 2, 1)),
    ),
    "dipolar film": (ising(Term("exchange"), Term("dipolar", 0.6), T=1.0), Square(4)),
    "long range": (
        ising(
            *(Term("exchange", 1 / r, distance=r) for r in (1, 2**0.5, 2, 5**0.5, 3, 4, 5)), T=9.0
        ),
        Square(4),
    ),
}
CONTINUOUS = {
    "chirality": (
        Terms([Term("exchange", -0.5), Term("chirality", sites=TRIANGLE)], T=0.6),
        Triangular(3),
    ),
    "ring": (Terms([Term("exchange"), Term("ring", -0.8, sites=PLAQUETTE)], T=0.7), Square(3)),
    "three sites": (
        Terms([Term("four_spin", sites=((0, 0), (0, 1), (0, 1), (0, 2)))], T=0.5),
        Chain(5),
    ),
    "sixth order": (
        Terms([Term("exchange"), Term("polynomial", 30, formula="x**2*y**2*z**2 + 0.01*z")], T=0.5),
        Chain(4),
    ),
    "planar": (
        Terms([Term("dipolar"), Term("polynomial", formula="x**4 + y**4")], spins="planar", T=1.0),
        Square((3, 2)),
    ),
    "local axes": (
        Terms([Term("uniaxial", 3, axis=(1, 1, 1), sites=AXES.sites), Term("exchange")], T=0.5),
        Pyrochlore(1),
    ),
    "ferrimagnet": (
        Terms(
            [Term("exchange", -1), Term("biquadratic", 0.1), Term("field", 0.4)],
            lengths=(1, 1.5),
            g=(2, 1),
            T=4.0,
        ),
        BCC(2),
    ),
    "dipoles": (Terms([Term("dipolar", demagnetisation=0.1)], T=0.8), Cubic((2, 2, 3))),
    "far shells": (
        Terms(
            [Term("exchange", 1 / n**2, distance=n**0.5) for n in range(1, 22) if n % 8 != 7], T=3.0
        ),
        Cubic(2),
    ),
    "plugin": (Chiral(T=0.6), Triangular(3)),
    "plugin with fast updates": (FastChiral(T=1.2), Triangular(3)),
}


def sampled(model, lattice, sampler, sweeps=1500):
    chains = sampler.start(model, lattice, np.random.default_rng(0))
    chains.advance(100, adapt=True)
    spins = np.concatenate([(chains.advance(2), chains.spins())[1] for _ in range(sweeps)])
    return [estimate(series, chains.count) for series in measured(model, lattice, spins)]


def measured(model, lattice, spins):
    return model.energy(spins, lattice), np.sum(spins.mean(axis=1) ** 2, axis=(1, 2), dtype=float)


def every_state(model, lattice):
    states = spin_states(model, lattice)
    states = np.array([[[0, 0, 1.0], [0, 0, -1]]]) if states is None else states
    return spins_in(np.array(list(product(range(states.shape[1]), repeat=lattice.sites))), states)


@pytest.mark.sampled
@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_spins_have_the_averages_of_an_exact_enumeration(name):
    model, lattice = DISCRETE[name][0], DISCRETE[name][1].build()
    check_model(model, lattice)
    exact = measured(model, lattice, every_state(model, lattice))
    weights = np.exp(-lattice.sites * (exact[0] - exact[0].min()) / model.T)
    for sampler in Default(annealing=50), Metropolis(annealing=50):
        for found, values in zip(sampled(model, lattice, sampler), exact, strict=True):
            assert abs(found.mean - np.average(values, weights=weights)) < 4 * found.error
            assert found.error < 0.03 * np.ptp(values)


def test_loops_keep_a_dipolar_spin_ice_in_equilibrium_where_single_flips_freeze():
    """Monopoles have a weight below 1e-6 here, so the sum is over the ice states alone."""
    model, lattice = DISCRETE["dipolar spin ice"][0].at({"T": 0.3}), Pyrochlore(2).build()
    corners, _ = tetrahedra(lattice, -np.ones(len(lattice.bonds)))
    signs = np.zeros((1, lattice.sites), dtype=int)
    for one in np.eye(lattice.sites, dtype=int):
        signs = np.vstack([signs + one, signs - one])
        # At most two of a kind on each tetrahedron.
        sums = np.abs(signs[:, corners].sum(axis=2)) + np.abs(signs[:, corners]).sum(axis=2)
        signs = signs[sums.max(axis=1) <= 4]
    exact = measured(model, lattice, spins_in((signs < 0) * 1, spin_states(model, lattice)))
    weights = np.exp(-lattice.sites * (exact[0] - exact[0].min()) / model.T)
    for found, values in zip(sampled(model, lattice, Default(annealing=200)), exact, strict=True):
        assert abs(found.mean - np.average(values, weights=weights)) < 4 * found.error < 0.02


@pytest.mark.sampled
@pytest.mark.parametrize("name", CONTINUOUS)
def test_the_fast_updates_agree_with_metropolis(name):
    model, lattice = CONTINUOUS[name][0], CONTINUOUS[name][1].build()
    check_model(model, lattice)
    fast = sampled(model, lattice, Default(annealing=50))
    for one, other in zip(
        fast, sampled(model, lattice, Metropolis(chains=16, annealing=50)), strict=True
    ):
        assert abs(one.mean - other.mean) < 4 * np.hypot(one.error, other.error) < 0.08


@pytest.mark.sampled
@pytest.mark.parametrize("name", ["chirality", "sixth order", "dipoles", "plugin"])
def test_metropolis_agrees_with_weighted_random_spins(name):
    """The two samplers read the same tables, and this needs only the energy."""
    model, lattice = CONTINUOUS[name][0].at({"T": 5.0}), CONTINUOUS[name][1].build()
    energies = model.energy(
        random_snapshots(model, lattice, 100_000, np.random.default_rng(1)), lattice
    )
    weights = np.exp(-lattice.sites * energies / model.T)
    mean, found = np.average(energies, weights=weights), sampled(model, lattice, Metropolis())[0]
    error = np.linalg.norm(weights * (energies - mean)) / weights.sum()
    assert abs(found.mean - mean) < 4 * np.hypot(found.error, error) < 0.03


@pytest.mark.parametrize("name", ["Baxter-Wu", "Potts 3"])
def test_tempering_swaps_by_the_whole_energy(name):
    model, lattice = DISCRETE[name][0], DISCRETE[name][1].build()
    ladder = Tempering(replicas=3, T_max=2 * model.T, swap_interval=1, annealing=50)
    one, other = (sampled(model, lattice, s, 500)[0] for s in (ladder, Default(annealing=50)))
    assert abs(one.mean - other.mean) < 4 * np.hypot(one.error, other.error)


@pytest.mark.parametrize("name", ["clock", "Blume-Capel", "dipolar spin ice"])
def test_free_energies_of_discrete_spins_are_those_of_the_partition_sum(name):
    model, lattice = DISCRETE[name][0].at({"T": 3.0}), DISCRETE[name][1].build()
    spins = every_state(model, lattice)
    energies = lattice.sites * model.energy(spins, lattice)
    exact = -model.T * np.logaddexp.reduce(-energies / model.T) / lattice.sites
    restarts = Restarts(model, lattice, Default(), 8, False, np.random.default_rng(0))
    (value,), (error,) = free_energies(restarts, spins[[energies.argmin()]], effort=20)
    assert abs(value - exact) < min(4 * error, 0.05)


def test_the_energies_are_those_of_the_formulas():
    lattice, rng = Square(5).build(), np.random.default_rng(0)
    spins = random_snapshots(Terms(), lattice, 1, rng)
    S = spins[0, :, 0].reshape(5, 5, 3)
    a, b, c, d = (np.roll(S, (-y, -x), (0, 1)) for _, x, y in PLAQUETTE)

    def dot(u, v):
        return np.sum(u * v, axis=-1)

    x, y, z = np.moveaxis(S, -1, 0)
    expected = {
        Term("ring", sites=PLAQUETTE): dot(a, b) * dot(c, d)
        + dot(a, d) * dot(b, c)
        - dot(a, c) * dot(b, d),
        Term("four_spin", sites=PLAQUETTE): dot(a, b) * dot(c, d) + dot(a, d) * dot(b, c),
        Term("four_spin", sites=PLAQUETTE, images=False): dot(a, b) * dot(c, d),
        Term("chirality", sites=PLAQUETTE[:3]): sum(
            dot(u, np.cross(v, w)) for u, v, w in [(a, b, c), (b, c, d), (c, d, a), (d, a, b)]
        ),
        Term("polynomial", formula="(Sx - 2*y)**3 * z**3 + x*y - z"): (x - 2 * y) ** 3 * z**3
        + x * y
        - z,
        Term("biquadratic", distance=1.414): dot(a, c) ** 2 + dot(b, d) ** 2,
        Term("dm", axis="across", sites=PLAQUETTE[:2]): np.cross(a, b)[..., 1]
        - np.cross(a, d)[..., 0],
    }
    for term, gains in expected.items():
        assert Terms([term]).energy(spins, lattice)[0] == pytest.approx(-gains.mean()), term


@pytest.mark.parametrize("periodic", [True, False, (True, False)])
def test_both_ways_to_hold_the_usual_terms_give_one_energy(periodic):
    terms = [
        Term("exchange", -0.4), Term("kitaev", 0.3), Term("gamma"), Term("dm", axis="along"),
        Term("exchange", 0.7, shell=3), Term("biquadratic", 0.6, bonds="x"), Term("cubic", 0.3),
        Term("field", 0.2, axis=(1, 2, 3)), Term("uniaxial", 0.9, axis=(1, 0, 1)),
    ]  # fmt: skip
    lattice = Kagome((3, 4), periodic).build()
    spins = random_snapshots(Terms(), lattice, 3, np.random.default_rng(0))
    usual, further = Terms(terms), Terms(terms, lengths=(1, 1, 1))
    assert further.further_terms(lattice) and not usual.further_terms(lattice)
    assert further.energy(spins, lattice) == pytest.approx(usual.energy(spins, lattice))
