import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import eval_legendre

from phaselab.physics.observables import biaxial, multipole, ordered_moment
from phaselab.physics.sites import TRIAD, VECTOR, random_spins
from phaselab.physics.triad_loops import bond_moments
from phaselab_plugins.lattices.standard import Cubic, Honeycomb, Square, Triangular


@given(st.integers(1, 6), st.integers(1, 9), st.integers(0, 999))
def test_multipole_is_the_mean_over_pairs(rank, count, seed):
    spins = random_spins(VECTOR, (2, count), np.random.default_rng(seed))[:, :, 0]
    pairs = eval_legendre(rank, spins @ spins.swapaxes(1, 2)).mean(axis=(1, 2))
    assert multipole(spins, rank) ** 2 == pytest.approx(pairs)


def test_parallel_triads_are_fully_biaxial():
    assert biaxial(np.tile(np.eye(3), (1, 5, 1, 1))) == pytest.approx([1])


def test_bond_moments_follow_their_definition():
    bonds = Cubic(3).build().bonds
    spins = random_spins(TRIAD, (4, 27), np.random.default_rng(0)).astype(np.float32)
    overlaps = spins[:, bonds[:, 0]] @ spins[:, bonds[:, 1]].swapaxes(2, 3)
    squares, quartics = bond_moments(spins, bonds)
    assert squares == pytest.approx(np.mean(overlaps[..., 2, 2] ** 2, axis=1), abs=1e-5)
    assert quartics == pytest.approx(np.sum(overlaps**4, axis=(2, 3)).mean(axis=1), abs=1e-5)


@pytest.mark.parametrize(
    ("builder", "wave"),
    [
        (Square((4, 6)), (0, 0)),
        (Square((4, 6)), (1 / 2, 1 / 2)),
        (Square((4, 6)), (0, 1 / 2)),
        (Square((4, 6)), (0, 1 / 6)),
        (Square((5, 6)), (2 / 5, 1 / 2)),
        (Triangular(6), (1 / 3, -1 / 3)),
        (Honeycomb((4, 6)), (1 / 2, 0)),
    ],
)
def test_a_spiral_has_the_full_moment(builder, wave):
    lattice = builder.build()
    cells, sublattices = np.divmod(np.arange(lattice.sites), lattice.basis)
    angles = 2 * np.pi * (np.array(wave) @ np.unravel_index(cells, lattice.shape, order="F"))
    angles += np.pi * sublattices
    spins = np.stack([np.cos(angles), np.sin(angles), 0 * angles], axis=1)
    assert ordered_moment(spins[None], lattice) == pytest.approx([1])


def test_nematicity_takes_any_numbers_and_only_three_components():
    for dtype in np.float16, ">f4", int:
        assert multipole(np.array([[[0, 0, 1], [0, 0, -1]]], dtype), 2) == pytest.approx([1])
    with pytest.raises(ValueError, match="count, 3"):
        multipole(np.ones((2, 5, 2)), 2)
