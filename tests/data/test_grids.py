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


@pytest.mark.sampled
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


def block(shape, edges, places):
    cells = np.indices(shape).reshape(3, -1).T[:, None]
    return ((cells + np.array(places)) @ np.array(edges, dtype=float)).reshape(-1, 3)


@pytest.mark.sampled
@pytest.mark.parametrize("spacing", [1.7, 3.3, 9])
@pytest.mark.parametrize("unit", [1, 1e-6])
def test_distant_layers_and_distant_chains_are_three_dimensional(spacing, unit):
    for sides in ([1, 1, spacing], [1, spacing, spacing]):
        grid = find_grid(unit * block((12, 9, 5), np.diag(sides), [[0, 0, 0]]))
        assert (grid.shape, grid.basis) == ((12, 9, 5), 1)


@pytest.mark.parametrize("shifts", [[0, 1 / 3], [0, 1 / 3, 2 / 3], [0, 1 / 3, 0, 2 / 3]])
@pytest.mark.parametrize("lost_layers", [0, 1])
def test_a_stacking_has_its_period(shifts, lost_layers):
    period = len(shifts)
    places = [[shift, shift, layer / period] for layer, shift in enumerate(shifts)]
    atoms = block((6, 6, 5), [[1, 0, 0], [0.5, 0.75**0.5, 0], [0, 0, 2.2 * period]], places)
    grid = find_grid(atoms[atoms[:, 2] < 2.2 * (5 * period - lost_layers) - 1])
    assert (grid.shape, grid.basis) == ((6, 6, 5), period)


@pytest.mark.parametrize(("cells", "share"), [(6, 0.5), (8, 0.25), (12, 0.08)])
@pytest.mark.parametrize("has_box", [True, False])
@pytest.mark.parametrize("seed", range(3))
def test_a_dilute_crystal_keeps_its_cell(cells, share, has_box, seed):
    atoms = block((cells,) * 3, np.eye(3), [[0, 0, 0], [0.5, 0.5, 0.5]])
    atoms = atoms[np.random.default_rng(seed).random(len(atoms)) < share]
    grid = find_grid(atoms, cells * np.eye(3) if has_box else None)
    assert (grid.shape, grid.basis) == ((cells,) * 3, 2)


@pytest.mark.parametrize("shape", [(1, 1, 40), (3, 3, 20), (6, 6, 40)])
def test_a_wire_in_an_empty_box_is_open_across_it_wherever_it_lies(shape):
    atoms = block(shape, np.eye(3), [[0, 0, 0]]) - [1.5, 1.5, 0]
    grid = find_grid(atoms, np.diag([17.3, 17.3, shape[2]]))
    assert grid.sites == len(atoms) and grid.basis == 1
    assert [side for side, wraps in zip(grid.shape, grid.periodic, strict=True) if wraps] == [
        shape[2]
    ]


def test_stated_edges_hold_for_a_full_block():
    grid = find_grid(block((4, 5, 6), np.eye(3), [[0, 0, 0]]), wraps=(True, False, True))
    assert (grid.shape, grid.periodic) == ((4, 5, 6), (True, False, True))
