"""Flips of some Ising spins, against trying every flip."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phaselab
from phaselab.physics.flips import flips_of
from phaselab.physics.model import random_snapshots
from phaselab.study.boxes import box_warnings, chosen_box
from phaselab_plugins import Ising, Square, Term, Terms, Triangular, UnitCell

BAXTER_WU = Terms([Term("product", sites=((0, 0, 0), (0, 1, 0), (0, 0, 1)))], spins="ising")
BILAYER = UnitCell(4, vectors=((1, 0), (0, 1)), positions=((0, 0, 0), (0, 0, 1)))
PLACES = [(0, x, y) for x in range(3) for y in range(3)]


@given(
    motifs=st.lists(
        st.lists(st.sampled_from(PLACES), min_size=2, max_size=4, unique=True),
        min_size=1,
        max_size=2,
    ),
    periodic=st.booleans(),
)
def test_the_flips_are_all_those_that_keep_the_energy(motifs, periodic):
    terms = [Term("product", 1 + k**0.5 / 3, sites=m, images=False) for k, m in enumerate(motifs)]
    model, lattice = Terms(terms, spins="ising"), Square((3, 4), periodic).build()
    signs = np.array(list(product((1, -1), repeat=lattice.sites)))
    # All spins up gain from every term, so a flip keeps the energy if it keeps theirs.
    energies = model.energy(signs[:, :, None, None] * np.eye(3)[2], lattice)
    kept = {tuple(row) for row in signs[np.isclose(energies, energies[0])].tolist()}
    if (flips := flips_of([model], lattice)) is None:
        assert kept <= {(1,) * 12, (-1,) * 12}
    else:
        assert 2 ** len(flips.generators) == len(kept)
        assert set(map(tuple, flips.generators.tolist())) <= kept


def test_a_gauge_group_is_drawn_over_and_keeps_only_closed_loops():
    plaquette = (0, 0, 0), (1, 1, 0), (0, 0, 1), (1, 0, 0)
    model = Terms([Term("product", sites=plaquette, images=False)], spins="ising")
    links = UnitCell(12, vectors=((1, 0), (0, 1)), positions=((0.5, 0), (0, 0.5))).build()
    group, rng = phaselab.symmetry_of(model, links), np.random.default_rng(0)
    drawn = group.draw(np.tile(np.eye(3)[2], (50, links.sites, 1, 1)), rng)
    assert model.energy(drawn, links) == pytest.approx(-0.5)
    assert np.mean(drawn.mean(axis=1) ** 2) < 1 / links.sites
    star = (0, 0, 0), (1, 0, 0), (0, -1, 0), (1, 0, -1)
    assert group.flips.keep([plaquette, star]).tolist() == [True, False]


def test_the_group_of_two_layers_flips_each_by_itself():
    terms = [Term("exchange", sites=((0, 0, 0), (0, 1, 0)))]
    model, lattice, rng = Terms(terms, spins="ising"), BILAYER.build(), np.random.default_rng(0)
    group, spins = phaselab.symmetry_of(model, lattice), random_snapshots(model, lattice, 30, rng)
    assert str(group) == "spin group ±1, 16 lattice operations, 1 flip(s) of some sites"
    assert group.order == 64
    assert model.energy(group.draw(spins, rng), lattice) == pytest.approx(
        model.energy(spins, lattice)
    )


def test_layers_that_order_one_after_the_other_give_three_phases():
    terms = [
        Term("exchange", J, sites=((layer, 0, 0), (layer, *step)), images=False)
        for layer, J in enumerate((1, 0.4))
        for step in ((1, 0), (0, 1))
    ]
    lattice = UnitCell(12, vectors=BILAYER.vectors, positions=BILAYER.positions)
    points = [{"T": T} for T in (6, 1.7, 0.6)]
    result = phaselab.discover(Terms(terms, spins="ising"), lattice, points, samples=96)
    assert [result.phases[point.phase].domains for point in result.points] == [None, 2, 4]


def test_ordinary_models_have_none():
    assert flips_of([Ising()], Square(4).build()) is None
    assert flips_of([Ising(J=0, J2=1), Ising(J=1, J2=1)], Square(4).build()) is None
    assert len(flips_of([Ising(J=0, J2=1)], Square(4).build()).images) == 2


def test_a_box_must_hold_the_flips():
    assert "would be missed" in box_warnings(BAXTER_WU, [{}], Triangular(16).build())[0]
    assert not box_warnings(BAXTER_WU, [{}], Triangular(15).build())
    assert not np.any(np.array(chosen_box(BAXTER_WU, [{}], Triangular("auto"))[0].size) % 3)
