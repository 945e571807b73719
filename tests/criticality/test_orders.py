"""A learned order, measured on another size."""

import numpy as np
import pytest

import phaselab
from phaselab import api
from phaselab.criticality.orders import OrderMeter, orders_of
from phaselab.execution import Workspace
from phaselab.pipeline import run_study
from phaselab.stages.phases import PhaseMap
from phaselab.study import plan
from phaselab_plugins import XY, Cubic, Heisenberg, Ising, LebwohlLasher, Square, Triangular


def learned(model, lattice):
    study = api._study("map", model, lattice, [{}], 64, {}, "auto", "auto", 0.1)
    result, samples = run_study(study, plan(study), Workspace())
    found = PhaseMap(samples, result.points, phases=result.phases)
    return result, orders_of(found, phaselab.symmetry_of(model, lattice))


@pytest.mark.parametrize(
    ("model", "kind", "sizes", "facts"),
    [
        (Heisenberg(J=-1, T=0.5), Cubic, (4, 6), (3, 3, False)),
        (LebwohlLasher(T=0.5), Cubic, (4, 5), (5, 3, True)),
        (Ising(J=1, J2=-1, T=1), Square, (8, 12), (2, 0, False)),
        (XY(J=-1, T=0.2), Triangular, (6, 9), (4, 1, False)),
    ],
)
def test_the_meter_gives_the_learned_order_in_every_domain(model, kind, sizes, facts):
    result, orders = learned(model, kind(sizes[0]))
    order = next(one for one in orders if one.field.on_sites)
    assert (order.components, order.rotations, order.cubic) == facts

    lattice = kind(sizes[1]).build()
    spins = phaselab.sample(model, kind(sizes[1]), samples=8)[0].spins
    meter = OrderMeter([order], lattice.shape, lattice.periodic, tuple(range(len(lattice.shape))))
    peak = meter(spins)[0, 0]
    formula = next(one for one in result.phases[0].order_parameters if one.text == order.text)
    assert np.sqrt(peak) == pytest.approx(formula.measure(spins, lattice.shape), rel=1e-4)
    moved = phaselab.symmetry_of(model, lattice).draw(spins, np.random.default_rng(0))
    assert meter(moved)[0, 0] == pytest.approx(peak, rel=1e-4)


def test_the_sides_of_a_peak_are_those_of_the_fourier_transform():
    (order,) = learned(Ising(J=-1, T=1), Square(8))[1]
    signs = np.random.default_rng(0).choice([-1.0, 1.0], (5, 6, 6))
    power = np.abs(np.fft.fft2(signs) / 36) ** 2
    found = OrderMeter([order], (6, 6), (True, True), (0, 1))(
        signs.reshape(5, 36, 1, 1) * [0, 0, 1]
    )
    assert found[0, 0] == pytest.approx(power[:, 3, 3], abs=1e-6)
    assert found[1, 0] == pytest.approx((power[:, 3, 4] + power[:, 4, 3]) / 2, abs=1e-6)
    assert order.fits((6, 6), (True, True)) and not order.fits((7, 7), (True, True))
