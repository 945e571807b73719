"""J(q), and the boxes that are chosen from it."""

import numpy as np
import pytest

import phaselab
from phaselab.criticality.settings import ScalingSettings
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.modes import Modes
from phaselab.physics.sites import random_spins
from phaselab.study.boxes import box_warnings, chosen_box, chosen_sizes
from phaselab_plugins import (
    XY,
    Cubic,
    Exchange,
    Gauge,
    Heisenberg,
    Honeycomb,
    Ising,
    Kagome,
    Square,
    Term,
    Terms,
    Triangular,
)


def axial(kappa, spins="vector", T=1.0):
    return Terms([Term("exchange"), Term("exchange", -kappa, offset=(0, 0, 2))], spins=spins, T=T)


@pytest.mark.parametrize(
    ("model", "builder"),
    [
        (Exchange(K=0.7, Gamma=0.3, D=0.4, J2=-0.2, h=0.5, A=0.6, A_axis=(1, 2, 3)), Honeycomb(5)),
        (Exchange(J=-1, D=0.5, D_axis="along", Delta=0.4), Kagome(4)),
        (XY(J3=-0.5), Triangular(6)),
        (Ising(J=-1, J2=0.3, h=0.2), Cubic((3, 4, 5))),
    ],
)
def test_the_modes_sum_to_the_energy(model, builder):
    lattice = builder.build()
    modes, cells = Modes.of(model, lattice), cell_coordinates(lattice.shape)
    spins = random_spins(model.site, (1, lattice.sites), np.random.default_rng(0))
    own, waves = spins[0, :, 0, model.site.axes], cells / lattice.shape
    amplitudes = np.exp(-2j * np.pi * waves @ cells.T) @ own.reshape(len(cells), -1) / len(cells)
    quadratic = np.einsum("qa,qab,qb->", amplitudes.conj(), modes.at(waves), amplitudes).real
    energy = -quadratic / lattice.basis - own.mean(axis=0) @ modes.field[0]
    assert energy == pytest.approx(model.energy(spins, lattice)[0])


@pytest.mark.parametrize("seed", range(8))
def test_a_chosen_box_holds_a_random_helix(seed):
    q = np.random.default_rng(seed).uniform(0.04, 0.24)
    shape = chosen_box(axial(1 / (4 * np.cos(2 * np.pi * q))), [{}], Cubic("auto"))[0].size
    assert abs(round(q * shape[2]) / shape[2] - q) < 0.007
    assert max(shape) <= 1.5 * min(shape) and 512 <= np.prod(shape) <= 2**14


@pytest.mark.parametrize(
    ("model", "kind", "periods"),
    [
        (Heisenberg(J=-1), Triangular, (3, 3)),
        (Heisenberg(J=-1), Kagome, (6, 6)),
        (Heisenberg(J=-1, J2=-1), Square, (2, 2)),
        (axial(0.9, "ising"), Cubic, (2, 2, 4)),
        (Gauge(), Cubic, (2, 2, 2)),
    ],
)
def test_a_chosen_box_holds_the_known_cells(model, kind, periods):
    assert not np.any(np.mod(chosen_box(model, [{}], kind("auto"))[0].size, periods))


def test_a_misfit_is_named_with_a_better_size():
    (text,) = box_warnings(Heisenberg(J=-1), [{}], Triangular(16).build())
    assert "⅓" in text and "16 × 16" in text and text.endswith("would take 24.")
    assert not box_warnings(Heisenberg(J=-1), [{}], Triangular(18).build())
    assert not box_warnings(Heisenberg(J=-1), [{}], Triangular(16, periodic=False).build())
    # Some point of a ring of maxima is near every box's grid.
    assert not box_warnings(Heisenberg(J=-1, J2=-0.3), [{}], Honeycomb(20).build())


def test_scaling_sizes_are_multiples_of_the_period():
    def sizes(size, wanted):
        found = chosen_sizes(axial(0.5), [{}], Cubic(size), ScalingSettings(wanted))
        return [one.size for one in found[0]], found[2]

    fitting = [(8, 8, 12), (12, 12, 18), (16, 16, 24)]
    assert sizes("auto", None) == sizes(8, None) == sizes("auto", (8, 14, 20)) == (fitting, ())
    assert sizes("auto", (6, 12, 18)) == ([6, 12, 18], ())
    kept, (warning,) = sizes(8, (8, 14, 20))
    assert kept == [8, 14, 20] and "scaling.sizes=[[8,8,12]," in warning


def test_a_run_takes_the_box_that_it_chose():
    result = phaselab.discover(Heisenberg(J=-1, T=3), Triangular("auto"), [{}], samples=40)
    assert result.layout.shape == (24, 24) and "24 × 24 cells" in result.notes[0]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_a_random_helimagnet_gets_its_wave_vector(seed):
    q = np.random.default_rng(seed).uniform(0.06, 0.22)
    model = axial(1 / (4 * np.cos(2 * np.pi * q)), T=0.3)
    found = phaselab.discover(model, Cubic("auto"), [{}], seed=seed).points[0].peaks[0]
    assert found.ordered and found.wave_vector == pytest.approx((0, 0, q), abs=0.01)


def test_snapshots_cannot_choose_a_size():
    with pytest.raises(PhaselabError, match="simulates a model"):
        phaselab.discover([np.ones((40, 16))], Square("auto"))
