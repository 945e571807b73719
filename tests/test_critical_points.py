"""Scaling at full size, against exact and published critical points."""

import math
from dataclasses import dataclass

import numpy as np
import pytest

import phaselab
from phaselab.physics.sites import PLANAR
from phaselab_plugins import (
    XY,
    BlumeCapel,
    Clock,
    Cubic,
    Gauge,
    Heisenberg,
    Honeycomb,
    Ising,
    LebwohlLasher,
    Line,
    Potts,
    Square,
    Term,
    Terms,
    Triangular,
)

pytestmark = pytest.mark.slow

ONSAGER = 2 / math.log(1 + math.sqrt(2))


@pytest.fixture
def scaled(pytestconfig):
    def only_transition(model, lattice, sizes, start, stop, **options):
        cache = pytestconfig.cache.mkdir("outputs") / "cache"
        line = Line({"T": start}, {"T": stop})
        (found,) = phaselab.scaling(model, lattice, line, sizes, cache=cache, **options).transitions
        return found

    return only_transition


@pytest.mark.parametrize(
    ("system", "exact", "name"),
    [
        ((Ising(), Square(), [16, 32, 64], 2.0, 2.6), (ONSAGER, 1, 0.25), "2D Ising"),
        ((Heisenberg(), Cubic(), [8, 12, 16], 1.3, 1.6), (1.443, 0.7116, 0.0378), "3D Heisenberg"),
        ((Heisenberg(J=-1), Cubic(), [8, 12, 16], 1, 2), (1.443, 0.7116, 0.0378), "3D Heisenberg"),
    ],
)
def test_continuous_transitions(scaled, system, exact, name):
    found = scaled(*system)
    assert found.kind == "continuous" and name in found.classes
    assert found.value == pytest.approx(exact[0], rel=0.002)
    assert found.nu == pytest.approx(exact[1], rel=0.05)
    assert found.eta == pytest.approx(exact[2], abs=0.03)


@pytest.mark.parametrize(
    ("lattice", "sizes", "line", "exact"),
    [
        (Square(), [8, 12, 16], (2, 2.6), ONSAGER),
        (Honeycomb(), [8, 12, 16], (1.3, 1.8), 2 / math.log(2 + math.sqrt(3))),
        # Ferrenberg, Xu and Landau, Phys. Rev. E 97, 043301.
        (Cubic(), [6, 8, 12], (4.2, 4.9), 4.511523),
    ],
)
def test_errors_cover_the_known_value(scaled, lattice, sizes, line, exact):
    runs = [scaled(Ising(), lattice, sizes, *line, seed=k, samples=4000) for k in range(20)]
    assert sum(abs(found.value - exact) < 2 * found.error for found in runs) >= 17


@pytest.mark.parametrize("seed", range(5))
def test_two_components_are_never_ising(run, seed):
    (found,) = run("experiment=gallery_stacked_triangular", f"seed={seed}").transitions
    assert found.value == pytest.approx(2.93, abs=0.02) and "3D Ising" not in found.classes
    assert any("3D XY" in text for text in found.evidence)


def test_a_helix_is_scaled_on_sizes_that_hold_it(run):
    result = run("experiment=gallery_helix_scaling")
    (found,) = result.transitions
    assert "[8,8,12], [12,12,18], [16,16,24]" in result.notes[0] and found.crossings
    # It must lie below the 1.443 of the ferromagnet, which has no frustration.
    assert 1 < found.value < 1.443 and found.error < 0.01 * found.value


def test_the_xy_model(scaled):
    found = scaled(XY(), Square(), [16, 32, 64], 0.7, 1.2)
    assert found.kind == "bkt" and found.value == pytest.approx(0.893, rel=0.03)


def test_the_square_heisenberg_model(scaled):
    assert scaled(Heisenberg(), Square(), [16, 32, 64], 0.4, 1.2).kind == "crossover"


def test_the_octahedral_gauge_model(scaled):
    model = Gauge(group="Oh", J1=1, J3=1)
    assert scaled(model, Cubic(), [6, 8, 12], 0.25, 0.4).kind == "first_order"


def test_the_lebwohl_lasher_model(scaled):
    found = scaled(LebwohlLasher(), Cubic(), [8, 12, 16], 1.0, 1.25)
    assert found.kind in ("first_order", "undecided")
    assert found.value == pytest.approx(1.1232, rel=0.005)


@dataclass(frozen=True)
class Sectors(phaselab.Model):
    """Planar spins that gain 1 in the same of `states` sectors: exactly the Potts model."""

    states: int = 20

    @property
    def site(self):
        return PLANAR

    @property
    def exact(self):
        """The square lattice's transition, which is first order above four states."""
        return 1 / math.log(1 + math.sqrt(self.states))

    def couplings(self, kind):
        return (self.states / (2 * math.pi),)

    @staticmethod
    def bond_energy(a, b, couplings):
        first = math.floor(couplings[0] * (math.atan2(a[0, 1], a[0, 0]) + math.pi))
        second = math.floor(couplings[0] * (math.atan2(b[0, 1], b[0, 0]) + math.pi))
        return -1.0 if first == second else 0.0

    def ground_state(self, lattice):
        return np.tile([math.cos(0.1), math.sin(0.1), 0.0], (lattice.sites, 1, 1))


def test_a_strong_first_order_transition_that_no_chain_crosses(scaled):
    found = scaled(Sectors(), Square(), [8, 12, 16], 0.49, 0.7, budget=40)
    assert found.kind == "first_order" and "starts disagree" in found.evidence[0]
    assert abs(found.value - Sectors().exact) < 2 * found.error


def test_baxter_wu(scaled):
    triangle = Term("product", sites=((0, 0, 0), (0, 1, 0), (0, 0, 1)))
    found = scaled(Terms([triangle], spins="ising"), Triangular(), None, 2.0, 2.6)
    assert found.kind == "continuous" and found.value == pytest.approx(ONSAGER, rel=0.003)
    assert abs(found.nu - 2 / 3) < 3 * found.nu_error


@pytest.mark.parametrize(
    ("q", "line", "kind"), [(3, (0.85, 1.2), "continuous"), (10, (0.6, 0.8), "first_order")]
)
def test_potts(scaled, q, line, kind):
    found = scaled(Potts(q=q), Square(), [16, 32, 64], *line)
    assert found.kind == kind
    assert found.value == pytest.approx(1 / math.log(1 + math.sqrt(q)), rel=0.003)
    assert q == 10 or found.nu == pytest.approx(5 / 6, rel=0.05)


def test_the_clock_model_has_two_transitions():
    found = phaselab.scaling(Clock(), Square(), [{"T": 0.5}, {"T": 1.1}], [16, 32, 64]).transitions
    assert [one.kind for one in found] == ["bkt", "bkt"]
    assert [one.value for one in found] == pytest.approx([0.70, 0.90], abs=0.03)


def test_blume_capel(scaled, run):
    found = scaled(BlumeCapel(), Square(), [12, 24, 48], 1.4, 2.0)
    assert found.kind == "continuous" and found.value == pytest.approx(1.694, rel=0.003)
    (jump,) = run("experiment=gallery_blume_capel").transitions
    assert jump.kind == "first_order" and 1.966 < jump.value < 2
    # Along T the two phases have nearly the same energy, and either lasts far beyond the balance.
    jump = scaled(BlumeCapel(Delta=1.99), Square(), [12, 24, 48], 0.35, 0.7)
    assert jump.kind == "first_order" and jump.value < 0.608
