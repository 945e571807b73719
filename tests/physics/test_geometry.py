import numpy as np
import pytest
import spglib

from phaselab.errors import PhaselabError
from phaselab.physics.cell import Cell
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.crystallography import space_group_symbol
from phaselab.physics.lattice import Lattice
from phaselab.physics.reciprocal import name_of, named_points
from phaselab.physics.sites import VECTOR
from phaselab.physics.space_group import space_group
from phaselab.testing import check_lattice
from phaselab_plugins import (
    BCC,
    FCC,
    Chain,
    Cubic,
    Heisenberg,
    Honeycomb,
    Kagome,
    Pyrochlore,
    Square,
    Triangular,
    UnitCell,
)

HCP = Cell.at([[1, 0, 0], [0.5, 0.8660, 0], [0, 0, 1.6330]], [[0, 0, 0], [0.3333, 0.3333, 0.5]])
DIAMOND = Cell.at(1 - np.eye(3), [[0, 0, 0], [0.25, 0.25, 0.25]])


@pytest.mark.parametrize(
    ("cell", "coordination", "symbol", "order"),
    [
        (Chain().geometry, [2, 2, 2], "Pmmm", 2),
        (Square().geometry, [4, 4, 4, 8, 4], "P4/mmm", 8),
        (Triangular().geometry, [6, 6, 6, 12, 6], "P6/mmm", 12),
        (Honeycomb().geometry, [3, 6, 3, 6, 6], "P6/mmm", 12),
        (Kagome().geometry, [4, 4, 6, 8], "P6/mmm", 12),
        (Cubic().geometry, [6, 12, 8, 6, 24, 24, 12, 30], "Pm-3m", 48),
        (BCC().geometry, [8, 6, 12, 24, 8], "Im-3m", 96),
        (FCC().geometry, [12, 6, 24, 12, 24], "Fm-3m", 48),
        (Pyrochlore().geometry, [6, 12, 12], "Fd-3m", 48),
        (DIAMOND, [4, 12, 12, 6], "Fd-3m", 48),
        (HCP, [12, 6, 2, 18], "P6_3/mmc", 24),
    ],
)
def test_shells_and_space_groups_are_the_textbooks(cell, coordination, symbol, order):
    assert [cell.coordination(n + 1) for n in range(len(coordination))] == coordination
    assert (space_group_symbol(cell), len(space_group(cell))) == (symbol, order)
    assert set(cell.shell(1)) == set(cell.bonds)
    np.testing.assert_allclose(
        cell.vectors @ cell.reciprocal.T, 2 * np.pi * np.eye(cell.axes), atol=1e-12
    )
    # The bonds alone have the same symmetry, since they are the nearest neighbours.
    assert len(space_group(Cell.from_bonds(cell.basis, cell.bonds))) == order


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("seed", range(12))
def test_random_cells_have_spglibs_operations(seed):
    rng = np.random.default_rng(seed)
    vectors = [np.eye(3), 1 - np.eye(3), np.diag([1, 1, 1.4]), HCP.vectors][seed % 4]
    skewed = np.array([[1, 0, 0], [rng.integers(3), 1, 0], [0, rng.integers(2), 1]]) @ vectors
    positions = np.unique(rng.integers(4, size=(3, 3)) / 4, axis=0)
    expected = spglib.get_symmetry((skewed, positions, [0] * len(positions)), 1e-3)["rotations"]
    found = [operation.matrix for operation in space_group(Cell.at(skewed, positions))]
    assert sorted(W.ravel().tolist() for W in found) == sorted(W.ravel().tolist() for W in expected)


@pytest.mark.parametrize(
    ("cell", "cartesian"),
    [
        (Square().geometry, {"X": (0.5, 0, 0), "M": (0.5, 0.5, 0)}),
        (Kagome().geometry, {"M": (0, 3**-0.5, 0), "K": (2 / 3, 0, 0)}),
        (Cubic().geometry, {"X": (0, 0.5, 0), "M": (0.5, 0, 0.5), "R": (0.5, 0.5, 0.5)}),
        (BCC().geometry, {"N": (0.5, 0.5, 0), "P": (0.5, 0.5, 0.5), "H": (0, 0, 1)}),
        (
            FCC().geometry,
            {"L": (0.5, 0.5, 0.5), "X": (1, 0, 0), "K": (0.75, 0.75, 0), "W": (1, 0.5, 0)},
        ),
    ],
)
def test_named_points_lie_where_the_textbooks_put_them(cell, cartesian):
    found = named_points(cell)
    assert set(found) == {"Γ", *cartesian}
    for name, place in cartesian.items():
        assert np.linalg.norm(found[name] @ cell.reciprocal) == pytest.approx(
            2 * np.pi * np.linalg.norm(place)
        )
        assert name_of(cell, cell.vectors @ place) == (name if name != "H" else "Γ")


def test_a_cell_needs_only_vectors_and_positions():
    honeycomb = UnitCell(4, vectors=((1, 0), (0.5, 0.866)), positions=((0, 0), (0.3333, 0.3333)))
    for builder in honeycomb, BCC(3), FCC(3):
        check_lattice(builder)
    pairs = [np.sort(b.build().bonds, axis=1).tolist() for b in (honeycomb, Honeycomb(4))]
    assert sorted(pairs[0]) == sorted(pairs[1])
    np.testing.assert_allclose(
        honeycomb.build().positions, Honeycomb(4).build().positions, atol=1e-3
    )
    ladder = UnitCell(5, vectors=((1,),), positions=((0, 0), (0, 1)))
    assert (ladder.geometry.coordination(), len(space_group(ladder.geometry))) == (3, 4)


def test_a_plain_table_of_bonds_gets_the_cell_that_it_repeats():
    built = Kagome((4, 5), (True, False)).build()
    table = Lattice(built.shape, 3, built.bonds, built.bond_kinds, built.kind_names)
    assert table.periodic == (True, False) and set(table.cell.bonds) == set(built.cell.bonds)
    assert (
        Lattice(built.shape, 3, built.bonds[1:], built.bond_kinds[1:], built.kind_names).cell
        is None
    )


@pytest.mark.parametrize(
    ("settings", "complaint"),
    [
        ({"positions": ((0, 0),)}, "Give both"),
        ({"vectors": ((1, 0), (2, 0))}, "independent"),
        ({"vectors": ((1, 0), (0, 1)), "positions": ((0, 0), (1, 0))}, "same site"),
        ({"vectors": ((1, 0), (0, 1)), "positions": ((0,),)}, "each of the lattice's axes"),
        ({"vectors": ((1, 0), (0, 1)), "basis": 2}, "a position for each"),
    ],
)
def test_bad_cells_are_refused(settings, complaint):
    with pytest.raises(PhaselabError, match=complaint):
        UnitCell(**settings)


@pytest.mark.parametrize(
    ("builder", "cluster", "clusters", "members"),
    [
        (Triangular(4), Cluster("bond"), 48, 2),
        (Square(4, False), Cluster("plaquette"), 9, 4),
        (Honeycomb(4), Cluster("plaquette"), 16, 6),
        (Kagome(3), Cluster("plaquette"), 18, 3),
        (Cubic(3), Cluster("plaquette"), 81, 4),
        (Square(5), Cluster("supercell", 2, overlap=True), 25, 4),
    ],
)
def test_overlapping_clusters_count_every_bond_or_plaquette(builder, cluster, clusters, members):
    lattice = builder.build()
    layout = Layout.on(lattice, VECTOR, ("S",), cluster)
    assert layout.indices.shape == (layout.clusters, layout.members) == (clusters, members)
    assert len(np.unique(np.sort(layout.indices), axis=0)) == clusters
    if not cluster.overlap:
        sides = np.stack([layout.indices, np.roll(layout.indices, 1, axis=1)], axis=-1).reshape(
            -1, 2
        )
        assert set(map(frozenset, sides.tolist())) == set(map(frozenset, lattice.bonds.tolist()))


def test_kagomes_normalisation_stays_on_kagome():
    lattice = Pyrochlore(2).build()
    aligned = np.broadcast_to([0.0, 0.0, 1.0], (1, lattice.sites, 1, 3))
    found = Heisenberg(J=-1).observables(aligned, lattice)
    assert (found["quadrupole"], found["octupole"]) == pytest.approx((1, 1))
