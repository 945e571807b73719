"""Three-dimensional and frustrated systems against other programs' and published results."""

import csv

import numpy as np
import pytest

from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.simulation.statistics import estimate
from phaselab_plugins.lattices.standard import Cubic, Kagome, Square, Triangular
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.models.magnets import Heisenberg, Ising
from phaselab_plugins.models.nematics import LebwohlLasher
from phaselab_plugins.samplers.annealing import Annealing
from phaselab_plugins.samplers.default import Default
from phaselab_plugins.samplers.metropolis import Metropolis
from phaselab_plugins.samplers.tempering import Tempering


def run(model, builder, schedule, sampler=None):
    rng = np.random.default_rng(0)
    return run_chains(model, builder.build(), sampler or Default(), schedule, rng, lambda _: None)


@pytest.mark.parametrize(
    ("sampler", "samples"),
    [
        (Default(), 1000),
        pytest.param(Annealing(2000), 1000, marks=pytest.mark.slow),
        pytest.param(Tempering(replicas=3), 400, marks=pytest.mark.slow),
        pytest.param(Metropolis(), 200, marks=pytest.mark.slow),
    ],
    ids=["default", "annealing", "tempering", "metropolis"],
)
def test_observables_of_the_original_program(shared, sampler, samples):
    with (shared / "reference" / "observables.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert rows
    records = {}
    for row in rows:
        case = Gauge(1.0, row["group"], float(row["J1"]), float(row["J3"])), Cubic(int(row["L"]))
        if case not in records:
            records[case] = run(*case, Schedule(samples), sampler)
        found = estimate(records[case].observables[row["observable"]], records[case].chains)
        error = np.hypot(found.error, float(row["error"]))
        assert abs(found.mean - float(row["mean"])) < 4 * error, row


def binder(model, builder, samples):
    order = run(model, builder, Schedule(samples)).observables["magnetisation"]
    return 1 - np.mean(order**4) / np.mean(order**2) ** 2 / 3


@pytest.mark.parametrize(
    ("model", "small", "large", "critical"),
    [
        (Heisenberg, Cubic(4), Cubic(10), 1 / 0.693),
        (Ising, Square(8), Square(24), 2 / np.log(1 + np.sqrt(2))),
    ],
)
def test_binder_cumulants_cross_within_3_percent_of_Tc(model, small, large, critical):
    below, above = model(0.97 * critical), model(1.03 * critical)
    assert binder(below, large, 3000) > binder(below, small, 8000)
    assert binder(above, large, 3000) < binder(above, small, 8000)


def test_lebwohl_lasher_orders_within_3_percent_of_Tc():
    # T_c = 1.1232(6): Fabbri and Zannoni, 1986.
    below, above = (
        run(LebwohlLasher(1.1232 * ratio), Cubic(16), Schedule(80)).observables["uniaxial"].mean()
        for ratio in (0.97, 1.03)
    )
    assert below > 0.4
    assert above < 0.15


def test_the_triangular_antiferromagnet_finds_its_120_degree_state():
    found = run(Heisenberg(0.05, -1.0), Triangular(12), Schedule(100)).observables
    assert found["ordered_moment"].min() > 0.9
    assert found["energy"].mean() == pytest.approx(-1.5 + 0.05, abs=0.003)


def test_kagome_spins_become_coplanar():
    schedule = Schedule(200, thermalisation=2000, spacing=100)
    cold, warm = (
        run(Heisenberg(T, -1.0), Kagome(9), schedule, Annealing(3000)).observables
        for T in (0.001, 0.05)
    )
    for name in "quadrupole", "octupole":
        assert cold[name].mean() > 0.5 > 0.2 > warm[name].mean()
    # One mode in six is quartic, which lowers the heat capacity from 1 towards 11/12.
    assert (cold["energy"].mean() + 1) / 0.001 == pytest.approx(11 / 12, abs=0.03)
