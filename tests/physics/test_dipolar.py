"""Ewald sums, against plain sums and published energies."""

import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.physics.dipolar import dipole_sums
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.model import random_snapshots
from phaselab.physics.modes import Modes
from phaselab_plugins import BCC, FCC, Chain, Cubic, Honeycomb, Square, Term, Terms, UnitCell

DIPOLES = Terms([Term("dipolar")])


def tensors(r):
    length = np.linalg.norm(r, axis=-1)[..., None, None]
    return (3 * r[..., None] * r[..., None, :] / length**2 - np.eye(3)) / length**3


def energy(model, builder, spin):
    lattice = builder.build()
    cells = np.repeat(cell_coordinates(lattice.shape), lattice.basis, axis=0)
    return model.energy(np.array([[[spin(*cell)] for cell in cells]], float), lattice)[0]


@pytest.mark.parametrize("axes", [2, 3])
@pytest.mark.parametrize("seed", range(3))
def test_the_sums_do_not_depend_on_the_splitting(axes, seed):
    rng = np.random.default_rng(seed)
    periods = (np.eye(3) + 0.3 * rng.normal(size=(3, 3)))[:axes]
    separations = np.vstack([np.zeros(3), 2 * rng.normal(size=(4, 3))])
    waves = np.vstack([np.zeros(3), rng.normal(size=(2, axes)) @ periods])
    found = [dipole_sums(separations, periods, waves, np.eye(3) / 3, a) for a in (0.6, 1, 1.7)]
    assert np.abs(found[0]).max() > 1
    assert np.abs(np.diff(found, axis=0)).max() < 1e-7


@pytest.mark.parametrize(
    ("builder", "spin", "expected"),
    [
        # Luttinger and Tisza, Phys. Rev. 70, 954 (1946).
        (Cubic(4), lambda x, y, z: [(-1) ** (y + z), 0, 0], -2.6768),
        (Cubic((2, 4, 6)), lambda x, y, z: [(-1) ** (y + z), 0, 0], -2.6768),
        # In a needle, a cubic ferromagnet has the Lorentz field 4π/3 of its magnetisation.
        (Cubic(3), lambda *_: [0, 0, 1], -2 * np.pi / 3),
        (BCC(3), lambda *_: [0.6, 0, 0.8], -2 * np.pi / 3 * 2 * 0.75**1.5),
        (FCC(3), lambda *_: [1, 0, 0], -2 * np.pi / 3 * 2**0.5),
        # Σ 1/r³ over the square lattice is 4 ζ(3/2) β(3/2) = 9.033622.
        (Square(5), lambda *_: [0, 0, 1], 9.033622 / 2),
        (Square(4), lambda *_: [1, 0, 0], -9.033622 / 4),
        (Cubic((4, 4, 1), (True, True, False)), lambda *_: [1, 0, 0], -9.033622 / 4),
        (Chain(8), lambda *_: [1, 0, 0], -2 * 1.2020569),
    ],
)
def test_known_energies(builder, spin, expected):
    assert energy(DIPOLES, builder, spin) == pytest.approx(expected, abs=2e-5)


def test_the_demagnetising_factor_costs_what_magnetostatics_says():
    def uniform(factor, spin):
        return energy(Terms([Term("dipolar", demagnetisation=factor)]), Cubic(3), lambda *_: spin)

    assert uniform(1 / 3, [0, 0, 1]) == pytest.approx(0, abs=1e-9)
    assert uniform((0, 0, 1), [0, 0, 1]) - uniform((0, 0, 1), [1, 0, 0]) == pytest.approx(2 * np.pi)
    with pytest.raises(PhaselabError, match="has its own shape"):
        Terms([Term("dipolar", demagnetisation=0.2)]).check(Square(4).build())


def test_an_open_box_has_the_plain_sum_of_its_moments():
    g = np.array([[2, 0.3, 0], [0, 1, 0], [0.2, 0, 3]])
    model = Terms([Term("dipolar", 0.7)], lengths=(1, 2), g=(g, 1.5))
    lattice = BCC((2, 3, 2), periodic=False).build()
    spins = random_snapshots(model, lattice, 1, np.random.default_rng(0))
    moments = spins[0, :, 0].copy()
    moments[::2], moments[1::2] = moments[::2] @ g.T, 3 * moments[1::2]
    i, j = np.triu_indices(lattice.sites, 1)
    couplings = tensors(lattice.positions[j] - lattice.positions[i]) * 0.75**1.5
    expected = -0.7 * np.einsum("pa,pab,pb->", moments[i], couplings, moments[j])
    assert model.energy(spins, lattice)[0] * lattice.sites == pytest.approx(expected)


def test_a_film_of_two_layers_has_the_limit_of_the_plain_sum():
    separation, periods = np.array([0.3, 0.1, 0.8]), np.array([[1, 0, 0], [0.4, 1.1, 0]])
    steps = np.indices((601, 601)).reshape(2, -1).T - 300
    r = steps @ periods + separation
    radius = 200
    near = tensors(r[np.linalg.norm(r[:, :2], axis=1) < radius]).sum(axis=0)
    far = 2 * np.pi / (1.1 * radius) * np.diag([0.5, 0.5, -1])
    found = dipole_sums(separation[None], periods, np.zeros((1, 3)), np.zeros((3, 3)))
    assert found[0, 0] == pytest.approx(near + far, abs=2e-5)


@pytest.mark.parametrize("builder", [BCC((2, 3, 4)), Honeycomb((3, 4))])
def test_the_modes_of_the_infinite_lattice_sum_to_the_energy_of_a_box(builder):
    lattice = builder.build()
    cells, modes = cell_coordinates(lattice.shape), Modes.of(DIPOLES, lattice)
    spins, waves = (
        random_snapshots(DIPOLES, lattice, 1, np.random.default_rng(1)),
        cells / lattice.shape,
    )
    amplitudes = np.exp(-2j * np.pi * waves @ cells.T) @ spins.reshape(len(cells), -1) / len(cells)
    gain = np.einsum("qa,qab,qb->", amplitudes.conj(), modes.at(waves), amplitudes).real
    assert -gain / lattice.basis == pytest.approx(DIPOLES.energy(spins, lattice)[0])


def test_rounded_positions_keep_the_symmetry_of_their_lattice():
    import phaselab

    typed = UnitCell(4, vectors=((1, 0), (0.5, 0.866)), positions=((0, 0), (0.3333, 0.3333)))
    assert (
        phaselab.symmetry_of(DIPOLES, typed).order
        == phaselab.symmetry_of(DIPOLES, Honeycomb(4)).order
        == 48
    )


def test_a_box_too_large_for_all_pairs_is_refused_at_once():
    with pytest.raises(PhaselabError, match=r"Reduce lattice\.size"):
        DIPOLES.check(Cubic(32).build())
