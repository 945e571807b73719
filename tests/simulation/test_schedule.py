from dataclasses import dataclass

import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.physics.model import Model
from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.simulation.statistics import estimate
from phaselab.simulation.trials import Trials
from phaselab_plugins.lattices.standard import Chain, Cubic
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.samplers.default import Default


@dataclass(frozen=True)
class Dial(Model):
    def observables(self, spins, lattice):
        return {"x": spins[:, 0, 0, 0], "chain": spins[:, 0, 0, 1] * 0}


class Relaxing:
    """Gaussian chains with a known relaxation time, which begin `offset` deviations away."""

    count = 8

    def __init__(self, time, offset=0.0):
        self.time, self.offset = time, offset

    def start(self, model, lattice, rng):
        self.rng, self.sweeps, self.last_adapted = rng, 0, 0
        self.x = self.offset + rng.normal(size=self.count)
        return self

    def advance(self, sweeps, adapt=False):
        memory = np.exp(-sweeps / self.time)
        self.x = memory * self.x + np.sqrt(1 - memory**2) * self.rng.normal(size=self.count)
        self.sweeps += sweeps
        self.last_adapted = self.sweeps if adapt else self.last_adapted

    def spins(self):
        columns = self.x, np.arange(self.count), np.full(self.count, self.sweeps)
        return np.stack(columns, axis=1)[:, None, None]

    def diagnostics(self):
        return {}


def run(sampler, schedule, model=None, lattice=None, seed=0):
    batches = []
    lattice = (lattice or Chain(1, periodic=False)).build()
    rng = np.random.default_rng(seed)
    record = run_chains(model or Dial(), lattice, sampler, schedule, rng, batches.append)
    return record, np.concatenate(batches)


@pytest.mark.parametrize("time", [2, 10, 50])
def test_spacing_and_thermalisation_follow_the_relaxation_time(time):
    record, _ = run(Relaxing(time, offset=100), Schedule(2000))
    assert time <= record.spacing <= 4 * time
    assert record.thermalisation > 10 * time
    result = estimate(record.observables["x"], record.chains)
    assert abs(result.mean) < 4 * result.error
    assert result.tau < 1.3


def test_chains_in_equilibrium_raise_no_false_alarm():
    for seed in range(200):
        assert not run(Relaxing(5), Schedule(20 + 3 * seed), seed=seed)[0].warnings


def test_samples_come_in_time_order_and_after_all_adaptation():
    sampler = Relaxing(1)
    record, spins = run(sampler, Schedule(21, thermalisation=7, spacing=3))
    assert (record.thermalisation, record.spacing, sampler.last_adapted) == (7, 3, 7)
    assert spins[:, 0, 0, 1].tolist() == [k % 8 for k in range(21)]
    assert spins[:, 0, 0, 2].tolist() == [10 + 3 * (k // 8) for k in range(21)]


@pytest.mark.parametrize(("enough", "strides"), [(4, [1, 4]), (99, [1, 4, 16, 39])])
def test_trials_lengthen_until_one_passes_or_none_twice_as_long_is_left(enough, strides):
    chains, tried = Relaxing(1).start(None, None, np.random.default_rng(0)), []
    trials = Trials(chains, 1, lambda spins: {"sweeps": spins[:, 0, 0, 2]}, 10, 600)

    def passes():
        tried.append(trials.stride)
        return trials.stride >= enough

    assert trials.lengthen(1, passes, lambda: trials.longer(4 * trials.stride)) == (enough == 4)
    assert tried == strides and len(trials.last["sweeps"]) == 80
    assert trials.last["sweeps"][-1] == 600 - trials.left == 10 * sum(strides)


def test_either_count_can_be_fixed_alone():
    assert run(Relaxing(10), Schedule(8, spacing=3))[0].spacing == 3
    record, _ = run(Relaxing(10), Schedule(8, thermalisation=500))
    assert record.thermalisation >= 500
    assert 10 <= record.spacing <= 40


@pytest.mark.parametrize(
    ("sampler", "schedule", "advice"),
    [
        (Relaxing(1e5), Schedule(200, max_thermalisation=1000), "max_thermalisation"),
        (Relaxing(1), Schedule(200, max_thermalisation=0), "max_thermalisation"),
        (Relaxing(30, offset=20), Schedule(800, thermalisation=0, spacing=1), "thermalisation"),
        (Relaxing(1e5), Schedule(800, thermalisation=0, spacing=1), "R̂"),
        (Relaxing(50), Schedule(8000, max_spacing=4), "max_spacing"),
    ],
)
def test_a_poor_run_is_warned_of(sampler, schedule, advice):
    record, _ = run(sampler, schedule)
    assert len(record.warnings) == 1
    assert advice in record.warnings[0]
    assert record.thermalisation <= schedule.max_thermalisation


@pytest.mark.parametrize("settings", [{"samples": 0}, {"spacing": 0}, {"thermalisation": -1}])
def test_impossible_counts_are_refused(settings):
    with pytest.raises(PhaselabError, match=f"sampling.{next(iter(settings))}"):
        Schedule(**settings)


def test_infinite_temperature_is_drawn_directly():
    record, spins = run(None, Schedule(300), Gauge(np.inf, "D3", 5.0, 5.0), Cubic(3))
    assert record.thermalisation == 0
    assert np.all(np.linalg.det(spins) > 0)
    result = estimate(record.observables["bond_nn2"])
    assert abs(result.mean - 1 / 3) < 4 * result.error


def test_snapshots_forget_an_ordered_start():
    _, spins = run(Default(), Schedule(600), Gauge(1.0, "D2h", 9.0, 9.0), Cubic(4))
    assert np.linalg.norm(spins.mean(axis=1), axis=-1).mean() < 1.2 / np.sqrt(64)
    n = spins[:, 0, 2]
    assert np.abs(n.T @ n / len(n) - np.eye(3) / 3).max() < 0.06
    assert abs(np.linalg.det(spins).mean()) < 0.03


def test_the_seed_decides_the_result():
    model = Gauge(1.0, "D2h", 1.0, 2.0)
    first, same, other = (run(Default(), Schedule(20), model, Cubic(3), s)[1] for s in (1, 1, 2))
    assert np.array_equal(first, same)
    assert not np.array_equal(first, other)
