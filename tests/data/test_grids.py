"""Lattices are recovered from shuffled, shifted, shaken and incomplete lists of positions."""

import numpy as np
import pytest

from phaselab.data.grids import find_grid
from phaselab.physics.lattice import Lattice
from phaselab_plugins import (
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

LATTICES = [
    (Chain(20), 2),
    (Square((9, 6)), 4),
    (Cubic(4), 6),
    (Cubic((10, 5, 7)), 6),
    (Triangular(9), 6),
    (Honeycomb(6), 3),
    (Kagome(6), 4),
    (BCC(5), 8),
    (FCC(6), 12),
    (Pyrochlore(4), 6),
]


def neighbours(lattice, slots):
    """The pairs of atoms that a lattice's bonds join, for atoms at these slots."""
    atoms = np.full(lattice.sites, -1)
    atoms[slots] = np.arange(len(slots))
    return {frozenset(pair) for pair in atoms[lattice.bonds].tolist() if min(pair) >= 0}


@pytest.mark.parametrize(("builder", "coordination"), LATTICES, ids=repr)
@pytest.mark.parametrize(("shaking", "lost"), [(0, 0), (0.03, 0), (0.02, 0.15)])
def test_a_periodic_crystal_has_its_true_bonds(builder, coordination, shaking, lost):
    rng, true = np.random.default_rng(0), builder.build()
    bond = np.linalg.norm(true.cell.vector(true.cell.bonds[0]))
    kept = rng.permutation(true.sites)[: round(true.sites * (1 - lost))]
    places = true.positions[kept] + shaking * bond * rng.normal(size=(len(kept), 3))
    edges = np.array(true.shape)[:, None] * true.cell.vectors
    grid = find_grid(2.87 * (places + rng.normal(size=3)), 2.87 * edges)
    assert (grid.shape, grid.basis, grid.cell.coordination()) == (
        true.shape,
        true.basis,
        coordination,
    )
    found = Lattice.tiled(grid.cell, grid.shape, grid.periodic)
    assert neighbours(found, grid.slots) == neighbours(true, kept)


@pytest.mark.parametrize(("builder", "coordination"), LATTICES, ids=repr)
def test_a_block_without_a_box_is_filled(builder, coordination):
    true = builder.build()
    grid = find_grid(np.random.default_rng(1).permutation(true.positions))
    assert (grid.sites, grid.cell.coordination()) == (true.sites, coordination)


def test_a_cubic_box_of_fcc_has_four_sites_a_cell():
    cells = np.indices((4, 4, 4)).reshape(3, -1).T[:, None]
    places = (cells + np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2).reshape(-1, 3)
    for periods in (4 * np.eye(3), None):
        grid = find_grid(places, periods)
        assert (grid.shape, grid.basis, grid.cell.coordination()) == ((4, 4, 4), 4, 12)


def test_a_film_and_a_ball():
    places = Cubic((12, 12, 2)).build().positions
    film = find_grid(places, np.diag([12.0, 12, 30])[:2])
    assert film.sites == 288 and film.periodic[:2] == (True, True)
    assert len(Lattice.tiled(film.cell, film.shape, film.periodic).bonds) == 2 * 288 + 144
    places = BCC(9).build().positions
    places = places[np.linalg.norm(places - 4, axis=1) < 3.7]
    ball = find_grid(places)
    assert ball.cell.coordination() == 8 and not any(ball.periodic)
    close = np.linalg.norm(places[:, None] - places, axis=-1) < 0.9
    bonds = neighbours(Lattice.tiled(ball.cell, ball.shape, ball.periodic), ball.slots)
    assert len(bonds) == (close.sum() - len(places)) // 2


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("seed", range(2))
def test_gases_and_dense_liquids_have_no_lattice(axes, seed):
    rng = np.random.default_rng(seed)
    gas, liquid = rng.uniform(size=(300, 3)) * (np.arange(3) < axes), []
    for place in rng.uniform(size=(3000, 3)) * (np.arange(3) < axes):
        apart = np.reshape(liquid, (-1, 3)) - place
        if np.all(np.linalg.norm(apart - apart.round(), axis=1) > 0.05 * (axes - 1) ** 1.3):
            liquid.append(place)
    for places in (gas, np.array(liquid)):
        assert find_grid(places, np.eye(3)) is None and find_grid(places) is None
