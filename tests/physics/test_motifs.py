import pytest

from phaselab.physics.motifs import connected, hexagons
from phaselab_plugins import Cubic, Honeycomb, Square, Triangular


@pytest.mark.parametrize(
    ("builder", "counts"),
    [
        (Square(8), [2, 6, 19, 63]),
        (Triangular(9), [3, 11, 44, 186]),
        (Cubic(8), [3, 15, 86, 534]),
        (Honeycomb(8), [3, 6, 14, 36]),
    ],
)
def test_connected_motifs_are_the_fixed_lattice_animals(builder, counts):
    """OEIS A001168, A001207, A001931 and A001420."""
    bonds = frozenset(builder.build().cell.bonds)
    assert [len(connected(bonds, size, 4096)) for size in (2, 3, 4, 5)] == counts


def test_a_honeycomb_cell_has_one_hexagon():
    assert [len(ring) for ring in hexagons(Honeycomb(8).build().cell)] == [6]
