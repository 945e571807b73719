"""Groups against hand counts, and each element against the energy of whole random states."""

from dataclasses import dataclass

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from phaselab import Model
from phaselab.physics.sites import random_spins
from phaselab.symmetry.derivation import Groups, symmetry_of
from phaselab.testing.models import are_spins, ring
from phaselab_plugins.lattices.standard import (
    BCC,
    FCC,
    Chain,
    Cubic,
    Honeycomb,
    Kagome,
    Pyrochlore,
    Square,
    Triangular,
)
from phaselab_plugins.lattices.unit_cell import Bond, UnitCell
from phaselab_plugins.models.exchange import Exchange
from phaselab_plugins.models.gauge import Gauge
from phaselab_plugins.models.magnets import XY, Heisenberg, Ising
from phaselab_plugins.models.nematics import LebwohlLasher, Straley
from phaselab_plugins.models.terms import Term, Terms

LADDER = UnitCell(6, basis=2, bonds=(Bond(0, 1, (0,), "rung"), Bond(0, 0, (1,)), Bond(1, 1, (1,))))
LATTICES = [kind(4) for kind in (Chain, Square, Triangular, Honeycomb, Kagome)]
LATTICES += [kind(3) for kind in (Cubic, BCC, FCC, Pyrochlore)]
LATTICES += [LADDER, Square((4, 6)), Honeycomb(3, False), Cubic((4, 4, 3), (True, True, False))]
MODELS = [
    Heisenberg(),
    XY(),
    Ising(h=0.3),
    Exchange(Delta=0.5, D=0.3, h=0.2),
    LebwohlLasher(),
    Straley(J1=0.4),
    Gauge(group="D3", J1=1.0, J3=2.0),
]
COMPASS = [Term("exchange", axis="along")]


def assert_keeps_the_energy(model, lattice):
    group, rng = symmetry_of(model, lattice), np.random.default_rng(0)
    operations = np.repeat(group.exact_operations, len(group.spin.pieces))
    pieces = np.tile(group.spin.pieces, (len(group.exact_operations), 1, 1))
    spins = random_spins(model.site, (len(operations), lattice.sites), rng)
    steps = np.zeros((len(spins), len(lattice.shape)), dtype=int)
    each = group.apply(spins, operations, steps, group.spin.rotations(len(spins), rng) @ pieces)
    for moved in each, group.draw(spins, rng):
        assert are_spins(model.site, moved)
        np.testing.assert_allclose(
            model.energy(moved, lattice), model.energy(spins, lattice), atol=1e-6
        )
    return group


@pytest.mark.parametrize("builder", LATTICES, ids=str)
def test_every_element_keeps_the_energy_of_the_shipped_models(builder):
    for model in MODELS:
        assert_keeps_the_energy(model, builder.build())


def random_terms(rng, lattice):
    axes = [None, "x", (1, 1, 1), tuple(rng.normal(size=3)), "along", "across"]
    pool = [
        Term("exchange", rng.normal(), shell=int(rng.integers(1, 3))),
        Term("exchange", rng.normal(), axis=axes[rng.integers(6)]),
        Term("exchange", rng.normal(), bonds=str(rng.choice(lattice.kind_names))),
        Term("dm", rng.normal(), axis=axes[rng.integers(6)]),
        Term("biquadratic", rng.normal()),
        Term("field", rng.normal(), axis=axes[rng.integers(4)]),
        Term("uniaxial", rng.normal(), axis=axes[rng.integers(4)]),
        Term("cubic", rng.normal()),
    ]
    chosen = rng.choice(len(pool), rng.integers(1, 4), replace=False)
    return Terms([pool[k] for k in chosen], spins=rng.choice(["vector"] * 3 + ["planar", "ising"]))


@pytest.mark.parametrize("seed", range(27))
def test_every_element_keeps_the_energy_of_random_terms(seed):
    lattice = LATTICES[seed % 9].build()
    assert_keeps_the_energy(random_terms(np.random.default_rng(seed), lattice), lattice)


@pytest.mark.parametrize(
    ("model", "builder", "spin", "operations", "pure", "order"),
    [
        (Heisenberg(), Cubic(4), "O(3)", 48, 48, 96),
        (Exchange(h=1.0, h_axis=(1, 2, 3)), Cubic(4), "C∞v", 48, 48, 96),
        (Exchange(Delta=2.0), Cubic(4), "D∞h", 48, 48, 192),
        (Exchange(Delta=2.0, h=1.0), Cubic(4), "C∞v", 48, 48, 96),
        (Exchange(Delta=2.0, h=1.0, h_axis=(1, 2, 0)), Cubic(4), "C2v", 48, 48, 192),
        (Exchange(Delta=2.0, h=1.0, h_axis=(1, 2, 3)), Cubic(4), "Cs", 48, 48, 96),
        # Each sign of each component, times the six permutations of the bonds, twice.
        (Exchange(J=0.0, K=1.0), Honeycomb(4), "D2h", 12, 2, 96),
        (Exchange(J=0.0, K=1.0, h=1.0, h_axis=(1, 1, 1)), Honeycomb(4), "C1", 12, 2, 12),
        (Exchange(J=0.0, K=1.0, h=1.0), Honeycomb(4), "C2v", 4, 2, 16),
        (Terms(COMPASS), Square(4), "D2h", 8, 4, 64),
        (Terms([*COMPASS, Term("field")]), Square(4), "C2v", 8, 4, 32),
        (Terms(COMPASS), Cubic(4), "D2h", 48, 8, 384),
        # A mirror reverses the hand of a helix, and in a plane a half turn undoes that.
        (Exchange(D=1.0, D_axis="along"), Square(4), "Ci", 8, 1, 16),
        (Exchange(D=1.0, D_axis="along", h=1.0), Square(4), "C1", 8, 1, 8),
        (Exchange(D=1.0, D_axis="along"), Cubic(4), "Ci", 24, 1, 48),
        (Exchange(D=1.0, D_axis="along", h=1.0), Cubic(4), "C1", 8, 1, 8),
        (Exchange(J=-1.0, D=0.2), BCC(3), "C∞h", 96, 48, 192),
        (Terms([Term("exchange"), Term("cubic")]), Cubic((4, 4, 6)), "Oh", 16, 16, 768),
        (Heisenberg(), LADDER, "O(3)", 4, 4, 8),
    ],
)
def test_groups_have_the_orders_worked_out_by_hand(model, builder, spin, operations, pure, order):
    group = assert_keeps_the_energy(model, builder.build())
    found = group.spin.name, len(group.operations), len(group.pure), group.order
    assert found == (spin, operations, pure, order)


@dataclass(frozen=True)
class TurnedKitaev(Model):
    """Declares nothing, and has its axes in a frame of its own."""

    def couplings(self, kind):
        return Rotation.from_rotvec([0.3, -0.8, 0.5]).as_matrix()["xyz".index(kind)]

    @staticmethod
    def bond_energy(a, b, couplings):
        return -np.sum(a[0] * couplings) * np.sum(b[0] * couplings)


def test_a_bond_energy_model_gets_its_group_from_its_energy():
    assert assert_keeps_the_energy(TurnedKitaev(), Honeycomb(3).build()).order == 96
    assert assert_keeps_the_energy(TurnedKitaev(), ring(5)).translations == 1


def test_points_share_what_their_groups_have_in_common():
    models = [Exchange(), Exchange(Delta=2.0), Exchange(Delta=3.0), Exchange(h=1.0)]
    groups = Groups(models, Square(4).build())
    own, common = [groups.of(model) for model in models], groups.common
    assert [group.spin.name for group in own] == ["O(3)", "D∞h", "D∞h", "C∞v"]
    assert own[1] is own[2] and own[3] is common


def test_stars():
    triangular = symmetry_of(Heisenberg(), Triangular(6).build())
    np.testing.assert_allclose(triangular.star(np.array([1, 2]) / 3) * 3, [[1, 2], [2, 1]])
    assert len(triangular.star(np.array([0.5, 0]))) == 3
    assert len(symmetry_of(Heisenberg(), Cubic(7).build()).star(np.array([0, 1, 2]) / 7)) == 24
