from dataclasses import dataclass

import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.physics.model import Model
from phaselab.physics.sites import TRIAD
from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.testing.models import are_spins, check_model
from phaselab.testing.samplers import check_sampler
from phaselab_plugins.lattices.standard import Chain, Cubic, Kagome
from phaselab_plugins.models.exchange import Exchange
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.models.magnets import XY, Heisenberg, Ising
from phaselab_plugins.models.nematics import LebwohlLasher, Straley
from phaselab_plugins.samplers.annealing import Annealing
from phaselab_plugins.samplers.default import Default
from phaselab_plugins.samplers.metropolis import Metropolis
from phaselab_plugins.samplers.tempering import Tempering


@dataclass(frozen=True)
class Handed(Model):
    """Triads whose energy depends on their handedness, and that offer no fast form."""

    site = TRIAD

    @staticmethod
    def bond_energy(a, b, couplings):
        return -0.7 * np.sum(a[2] * b[2])

    @staticmethod
    def site_energy(a, couplings):
        return -0.5 * np.sum(np.cross(a[0], a[1]) * a[2])


@dataclass(frozen=True)
class Biquadratic(Heisenberg):
    @staticmethod
    def bond_energy(a, b, couplings):
        return -couplings[0] * np.sum(a * b) ** 2


def run(model, builder, sampler, schedule):
    rng = np.random.default_rng(0)
    return run_chains(model, builder.build(), sampler, schedule, rng, lambda _: None)


@pytest.mark.sampled
@pytest.mark.parametrize("sampler", [Default(), Metropolis(), Annealing(200), Tempering(3)])
@pytest.mark.parametrize("model", [None, Handed(), Gauge(1.0, "D2h", 1.5, 2.0)], ids=str)
def test_samplers_conform(sampler, model):
    check_sampler(sampler, model)


def test_a_minimal_model_conforms_and_has_observables():
    check_model(Handed())
    record = run(Handed(), Chain(4), Default(), Schedule(8))
    assert list(record.observables) == ["magnetisation", "uniaxial", "biaxial", "energy"]


def test_a_subclass_with_a_new_energy_does_not_run_its_parents_fast_form():
    check_sampler(Default(), Biquadratic())


def test_the_general_step_adapts_during_thermalisation_only():
    chains = Default().start(Biquadratic(0.01), Cubic(3).build(), np.random.default_rng(0))
    chains.advance(200, adapt=True)
    step = chains.diagnostics()["step"]
    chains.advance(1000)
    assert chains.diagnostics()["step"] == step < 0.2
    assert chains.diagnostics()["acceptance"] == pytest.approx(0.45, abs=0.07)


@pytest.mark.parametrize("T", [1e-4, 1.0, np.inf])
@pytest.mark.parametrize("J", [0.0, 1.0])
def test_spins_stay_valid_through_long_runs_and_extremes(T, J):
    for model in (
        Gauge(T, "D2h", J, J),
        Gauge(T, "D3", J, -J),
        Straley(T, J, 0.0, J),
        LebwohlLasher(T, J),
        Heisenberg(T, J),
        XY(T, J),
        Exchange(T, J, D=J, A=J),
    ):
        chains = Default(annealing=50).start(model, Chain(3).build(), np.random.default_rng(0))
        chains.advance(3000)
        spins = chains.spins()
        assert are_spins(model.site, spins)
        assert np.abs(np.linalg.norm(spins, axis=-1) - 1).max() < 1e-6


def test_tempering_reports_its_swaps_and_warns_of_a_wide_ladder():
    schedule = Schedule(80, thermalisation=100, spacing=5)
    good = run(Heisenberg(0.5), Cubic(4), Tempering(4), schedule)
    assert all(0.2 < good.diagnostics[f"swap_rate_{low}"] < 0.8 for low in range(3))
    assert not good.warnings
    poor = run(Heisenberg(0.5), Cubic(4), Tempering(2, T_max=5.0), schedule)
    assert "sampler.replicas" in poor.warnings[0]


def test_tempering_frees_a_chain_that_is_stuck_against_its_field():
    model = Exchange(0.5, J=1.0, A=1.0, h=0.15)
    signs = {}
    for sampler in Default("random"), Tempering(12, T_max=3.0, initial="random"):
        chains = sampler.start(model, Cubic(3).build(), np.random.default_rng(0))
        chains.advance(2000)
        signs[type(sampler)] = np.sign(chains.spins()[:, :, 0, 2].sum(axis=1))
    assert signs[Default].min() == -1
    assert signs[Tempering].min() == 1


@pytest.mark.parametrize(
    ("model", "make", "message"),
    [
        (Heisenberg(J=-1.0), lambda: Default("ordered"), "no ordered state"),
        (Heisenberg(1e-9), Default, "Raise T"),
        (Model(), Default, "bond_energy"),
        (Ising(), lambda: Tempering(replicas=1), "sampler.replicas"),
        (Ising(), lambda: Annealing(T_max=0.0), "sampler.T_max"),
        (Ising(), lambda: Metropolis(chains=0), "sampler.chains"),
    ],
)
def test_bad_settings_are_refused(model, make, message):
    with pytest.raises(PhaselabError, match=message):
        run(model, Kagome(2), make(), Schedule(8))
