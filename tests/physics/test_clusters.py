import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.errors import PhaselabError
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.sites import TRIAD, VECTOR


@given(
    st.sampled_from(["site", "cell", "supercell", "sublattices"]),
    st.integers(1, 3),
    st.lists(st.integers(1, 2), min_size=1, max_size=3),
    st.integers(1, 3),
)
def test_clusters_partition_the_sites(kind, size, repeats, basis):
    shape = tuple(size * repeat for repeat in repeats)
    layout = Layout(VECTOR, ("S",), Cluster(kind, size), shape, basis)
    indices = layout.cluster.indices(shape, basis)
    assert indices.shape == (layout.clusters, layout.members)
    assert sorted(indices.ravel()) == list(range(layout.sites))


def test_two_sublattices_are_a_checkerboard():
    indices = Cluster("sublattices", 2).indices((4, 4, 4), 1)
    parity = (indices % 4 + indices // 4 % 4 + indices // 16) % 2
    assert (parity == [0, 1]).all()


def test_supercell_members_run_with_the_first_axis_fastest():
    assert Cluster("supercell", 2).indices((4, 2), 1).tolist() == [[0, 1, 4, 5], [2, 3, 6, 7]]


def test_gather_picks_colours():
    spins = np.arange(2 * 9.0).reshape(1, 2, 3, 3)
    layout = Layout(TRIAD, ("n",), Cluster("supercell", 2), (2,))
    assert layout.colours == ("nA", "nB")
    np.testing.assert_array_equal(layout.gather(spins)[0, 0], spins[0, :, 2])


def test_refusals_name_the_setting():
    with pytest.raises(PhaselabError, match="does not tile"):
        Layout(VECTOR, ("S",), Cluster("sublattices", 3), (4, 4))
    with pytest.raises(PhaselabError, match="l, m, n"):
        Layout(TRIAD, ("x",), Cluster(), (4,))
