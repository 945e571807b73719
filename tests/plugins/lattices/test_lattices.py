from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.errors import PhaselabError
from phaselab.testing.lattices import check_lattice
from phaselab_plugins.lattices.standard import (
    Chain,
    Cubic,
    Honeycomb,
    Kagome,
    Pyrochlore,
    Square,
    Triangular,
)
from phaselab_plugins.lattices.unit_cell import Bond, UnitCell

HEXAGONAL = np.array([[1, 0], [0.5, np.sqrt(0.75)]])
FCC = 1 - np.eye(3)
# Axes, the sites of a cell in units of them, and the coordination number.
GEOMETRY = {
    Chain: (np.eye(1), [[0]], 2),
    Square: (np.eye(2), [[0, 0]], 4),
    Cubic: (np.eye(3), [[0, 0, 0]], 6),
    Triangular: (HEXAGONAL, [[0, 0]], 6),
    Honeycomb: (HEXAGONAL, [[0, 0], [1 / 3, 1 / 3]], 3),
    Kagome: (HEXAGONAL, [[0, 0], [0.5, 0], [0, 0.5]], 4),
    Pyrochlore: (FCC, [[0, 0, 0], *np.eye(3) / 2], 6),
}


@given(data=st.data())
@pytest.mark.parametrize("kind", GEOMETRY)
def test_bonds_join_the_nearest_sites_in_space(kind, data):
    axes, cell, _ = GEOMETRY[kind]
    size = data.draw(st.tuples(*[st.integers(3, 4)] * len(axes)))
    periodic = data.draw(st.tuples(*[st.booleans()] * len(axes)))
    check_lattice(kind(size, periodic))
    cells = np.array([place[::-1] for place in product(*map(range, size[::-1]))])
    places = (cells[:, None] + cell).reshape(-1, len(axes))
    steps = places[:, None] - places
    steps = steps - np.round(steps / size) * size * np.array(periodic)
    distances = np.linalg.norm(steps @ axes, axis=-1)
    nearest = np.triu(np.isclose(distances, distances[distances > 0].min()))
    bonds = np.sort(kind(size, periodic).build().bonds, axis=1)
    assert sorted(bonds.tolist()) == np.argwhere(nearest).tolist()


@pytest.mark.parametrize("kind", GEOMETRY)
def test_the_neighbour_table_has_each_bond_from_both_ends(kind):
    lattice = kind(3).build()
    starts, others, bonds, outgoing = lattice.neighbours
    assert set(np.diff(starts)) == {GEOMETRY[kind][2]}
    sites = np.repeat(np.arange(lattice.sites), np.diff(starts))
    directed = np.where(outgoing, [sites, others], [others, sites]).T
    assert np.array_equal(directed, lattice.bonds[bonds])


def test_only_bipartite_lattices_are_staggered():
    for builder in Cubic(4), Honeycomb(3), Chain(5, periodic=False):
        lattice = builder.build()
        assert np.all(lattice.staggering[lattice.bonds].sum(axis=1) == 0)
    for builder in Cubic(3), Triangular(6), Kagome(4), Pyrochlore(2):
        assert builder.build().staggering is None


def test_triangular_sublattices_and_honeycomb_kinds():
    y, x = np.divmod(Triangular(6).build().bonds, 6)
    assert np.all(np.diff((x - y) % 3) != 0)
    honeycomb = Honeycomb(3).build()
    assert honeycomb.kind_names == ("x", "y", "z")
    kinds = honeycomb.bond_kinds[honeycomb.neighbours.bonds].reshape(-1, 3)
    assert np.all(np.sort(kinds) == [0, 1, 2])


def test_a_unit_cell_can_spell_a_shipped_lattice():
    spelled = UnitCell(4, True, 3, tuple(Kagome().cell()[1]))
    check_lattice(spelled)
    assert np.array_equal(spelled.build().bonds, Kagome(4).build().bonds)


def test_the_size_of_a_huge_lattice_is_known_without_building_it():
    assert Pyrochlore(10**7).sites == 4 * 10**21


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Cubic(0), "at least 1"),
        (lambda: Cubic((4, 4)), "list of 3"),
        (lambda: Square(4, (True,)), "lattice.periodic"),
        (lambda: Cubic((4, 4, 1)), "own neighbour"),
        (lambda: UnitCell(bonds=()), "at least one bond"),
        (lambda: UnitCell(bonds=(Bond(0, 1, (1,)),)), "between 0 and 0"),
        (lambda: UnitCell(bonds=(Bond(0, 0, (0,)),)), "to itself"),
        (lambda: UnitCell(bonds=(Bond(0, 0, (1,)), Bond(0, 0, (-1,)))), "each bond once"),
        (lambda: UnitCell(bonds=(Bond(0, 0, (1,)), Bond(0, 0, (0, 1)))), "for each axis"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(PhaselabError, match=message):
        make()
