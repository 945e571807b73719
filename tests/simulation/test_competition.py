"""Free energies against exact ones, and the choice that they make between rival states."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
from scipy.special import i0, logsumexp

import phaselab
from phaselab.simulation.candidates import Restarts
from phaselab.simulation.free_energy import free_energies
from phaselab.simulation.metastability import DISAGREE
from phaselab.simulation.schedule import Schedule
from phaselab_plugins import (
    XY,
    Chain,
    Cubic,
    Default,
    Exchange,
    Heisenberg,
    Ising,
    Local,
    Metropolis,
    Pyrochlore,
    Tempering,
    Term,
    Terms,
    Triangular,
)

ANNNI = Terms([Term("exchange"), Term("exchange", -0.9, offset=(0, 0, 2))], spins="ising", T=2.4)
BOX, SHORT = Cubic((6, 6, 24)), Schedule(16, 50, 2)


def integrated(model, builder, sampler, tethered):
    lattice, rng = model.bonded(builder.build()), np.random.default_rng(0)
    chains = sampler.start(model, lattice, rng)
    chains.advance(100, adapt=True)
    restarts = Restarts(model, lattice, sampler, chains.count, False, rng)
    (value,), (error,) = free_energies(restarts, chains.spins()[:1], 9, tethered)
    return value, error


@pytest.mark.sampled
@pytest.mark.parametrize("tethered", [True, False])
@pytest.mark.parametrize(
    ("model", "sampler", "exact"),
    [
        (Heisenberg(T=0.5), Default(), 4 * np.pi * np.sinh(2) / 2),
        (Heisenberg(T=0.5), Tempering(2), 4 * np.pi * np.sinh(2) / 2),
        (XY(T=0.5), Default(), 2 * np.pi * i0(2)),
        (XY(T=0.5), Metropolis(), 2 * np.pi * i0(2)),
        (Terms([Term("biquadratic")], spins="planar", T=0.5), Default(), 2 * np.pi * np.e * i0(1)),
    ],
)
def test_a_chain_has_its_exact_free_energy(model, sampler, exact, tethered):
    value, error = integrated(model, Chain(200), sampler, tethered)
    assert abs(value + model.T * np.log(exact)) < 3.5 * error + 1e-3 and error < 0.01


def test_a_frustrated_ising_model_has_the_free_energy_of_its_enumeration():
    model, builder = Ising(J=-1, h=1, T=2), Triangular((4, 3))
    states = np.array(list(product((-1.0, 1.0), repeat=12)))[:, :, None, None] * [0, 0, 1]
    exact = -model.T * logsumexp(-12 * model.energy(states, builder.build()) / model.T) / 12
    value, error = integrated(model, builder, Default(), True)
    assert abs(value - exact) < 3.5 * error and error < 0.02


@dataclass(frozen=True)
class WrongPeriod(Default):
    """Begins where cooling leaves the ANNNI model: at the maximum of J(q)."""

    def start(self, model, lattice, rng):
        signs = np.sign(np.cos(2 * np.pi * 5 / 24 * lattice.positions[:, 2] + 0.1))
        return self.resume(model, lattice, signs[None, :, None, None] * [0, 0, 1], rng)


class Untethered(WrongPeriod):
    def resume(self, *arguments):
        chains = super().resume(*arguments)
        chains.tether = None
        return chains


def period(point):
    layers = point.spins[:, :, 0, 2].reshape(len(point.spins), 24, -1).mean(axis=2)
    return np.abs(np.fft.rfft(layers)).mean(axis=0).argmax()


def test_the_lower_free_energy_is_sampled():
    (point,) = phaselab.sample(ANNNI, BOX, samples=16, schedule=SHORT, sampler=WrongPeriod())
    best, own = point.states[0], next(state for state in point.states if state.start == "own")
    assert (best.standing, best.sampled, best.wave_vector) == ("lowest", True, (0, 0, 0.25))
    assert (own.standing, own.sampled) == ("higher", False) and own.free_energy > best.free_energy
    assert period(point) == 6 and not point.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("sampler", "reason"),
    [(WrongPeriod("random"), "is lower for"), (Untethered(), "no free energy")],
)
def test_a_chosen_start_or_an_open_contest_keeps_its_samples_and_is_uncertain(sampler, reason):
    result = phaselab.discover(ANNNI, BOX, [{}], samples=40, schedule=SHORT, sampler=sampler)
    (text,) = (text for text in result.warnings if DISAGREE in text)
    assert reason in text and "(0, 0, 0.25)" in text and result.points[0].uncertain
    assert result.points[0].peaks[0].wave_vector == pytest.approx((0, 0, 5 / 24))


@pytest.mark.parametrize(("field", "moment"), [(2.2, 0.0), (4.2, 0.39)])
def test_either_side_of_a_spin_flop_is_found_from_the_other(field, moment):
    """At T = 0 the flop is at h = 6|J|√(Δ² − 1) = 3.6, and then M = h/6|J|(1 + Δ)."""

    class OtherSide(Default):
        def start(self, model, lattice, rng):
            other = Default().start(model.at({"h": 6.4 - field}), lattice, rng)
            return self.resume(model, lattice, other.spins(), rng)

    model = Exchange(J=-0.8, Delta=1.25, h=field, T=0.05)
    (point,) = phaselab.sample(model, Cubic(6), samples=16, schedule=SHORT, sampler=OtherSide())
    assert point.spins[..., 2].mean() == pytest.approx(moment, abs=0.02)


@pytest.mark.parametrize(
    ("model", "lattice"),
    [
        (Heisenberg(J=-1, T=2), Triangular(12)),
        (Heisenberg(J=-1, T=0.1), Triangular(12)),
        (Ising(J=-1, T=0.3), Triangular(12)),
        (Ising(J=-1, J2=0.002, T=0.2), Pyrochlore(3)),
    ],
)
def test_healthy_points_and_liquids_keep_their_own_chains(model, lattice):
    (point,) = phaselab.sample(model, lattice, samples=16)
    assert all(state.sampled == (state.start == "own") for state in point.states)
    assert not any(state.raises_doubt for state in point.states)


@pytest.mark.slow
def test_the_outcome_depends_on_neither_workers_nor_other_points():
    options = {"samples": 16, "schedule": SHORT, "sampler": WrongPeriod()}
    (alone,) = phaselab.sample(ANNNI, BOX, [{"T": 2}], executor=Local(workers=1), **options)
    among = phaselab.sample(ANNNI, BOX, [{"T": 9}, {"T": 2}], executor=Local(workers=2), **options)
    assert alone.states and alone.states == among[1].states
    assert np.array_equal(alone.spins, among[1].spins)
