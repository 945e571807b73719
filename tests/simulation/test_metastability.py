"""The warning where chains agree with each other, and not with chains from the opposite start."""

from dataclasses import dataclass

import numpy as np
import pytest

import phaselab
from phaselab.simulation.metastability import DISAGREE, keep_apart
from phaselab.simulation.schedule import Schedule
from phaselab.testing.models import ring
from phaselab_plugins import (
    Annealing,
    Cubic,
    Default,
    Gauge,
    Heisenberg,
    Ising,
    Metropolis,
    Square,
    Tempering,
)


@dataclass(frozen=True)
class NarrowWell(phaselab.Model):
    """Neighbours gain only if they are nearly parallel, which makes the transition a strong one."""

    @property
    def isotropic(self):
        return True

    @staticmethod
    def bond_energy(a, b, couplings):
        cosine = a[0, 0] * b[0, 0] + a[0, 1] * b[0, 1] + a[0, 2] * b[0, 2]
        return -(((1 + cosine) / 2) ** 64)

    def ground_state(self, lattice):
        return np.tile([0.0, 0.0, 1.0], (lattice.sites, 1, 1))


def disagrees(model, lattice, **options):
    (point,) = phaselab.sample(model, lattice, samples=16, schedule=Schedule(16, 200, 2), **options)
    return [text for text in point.warnings if DISAGREE in text]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("T", "initial", "start"),
    [
        pytest.param(0.47, "ordered", "ordered", marks=pytest.mark.slow),
        (0.35, "random", "disordered"),
    ],
)
def test_a_chosen_start_is_warned_of_where_the_other_may_be_lower(T, initial, start):
    (text,) = disagrees(NarrowWell(T=T), Cubic(5), sampler=Default(initial))
    assert f"from the {start} start, may be metastable" in text


@pytest.mark.parametrize(
    ("model", "lattice"),
    [
        (NarrowWell(T=1.0), Cubic(4)),
        (Ising(T=0.5), Square(12)),
        (Ising(T=2.27), Square(12)),
        (Heisenberg(T=0.05), Cubic(6)),
        (Heisenberg(J=-1, J2=-0.2, T=0.3), Square(8)),
    ],
)
def test_no_warning_without_coexistence(model, lattice):
    assert not disagrees(model, lattice)


@pytest.mark.parametrize("sampler", [Default(), Annealing(), Tempering(2), Metropolis()])
@pytest.mark.parametrize("model", [Ising(), Heisenberg(), Gauge(J1=30, J3=30)])
def test_samplers_resume_from_the_states_given(sampler, model):
    lattice, rng = ring(4), np.random.default_rng(0)
    states = phaselab.sample(model, Square(2), samples=16)[0].spins[:3]
    chains = sampler.resume(model, lattice, states, rng)
    assert chains.spins() == pytest.approx(states[np.arange(chains.count) % 3], abs=1e-5)


def test_a_gap_counts_if_it_is_wide_enough_and_lasts():
    lower, noise = np.random.default_rng(0).normal(0, 0.1, (2, 20, 8))
    upper, one_fell = noise + 1, noise + (np.arange(8) > 0)
    assert keep_apart(lower, upper, 0.5) and not keep_apart(lower, upper, 1.5)
    assert keep_apart(lower, one_fell, 0.5, strays=0.25) and not keep_apart(lower, one_fell, 0.5)
    assert keep_apart(lower, upper, 0.5, earlier=(lower, noise + 1.1))
    assert not keep_apart(lower, upper, 0.5, earlier=(lower, noise + 1.4))
    assert not keep_apart(np.ones((1, 8)), np.full((1, 8), 1 + 1e-7), 0.0)
