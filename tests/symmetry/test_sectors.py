"""Representations against transforming the snapshots themselves."""

import numpy as np
import pytest

from phaselab.order.families import usual_fields
from phaselab.order.local import skyrmion_numbers, watched
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.sites import random_spins
from phaselab.simulation.states import Signature
from phaselab.symmetry.derivation import symmetry_of
from phaselab.symmetry.representation import representation
from phaselab_plugins import (
    XY,
    Cubic,
    Exchange,
    Gauge,
    Heisenberg,
    Honeycomb,
    Kagome,
    Pyrochlore,
    Square,
)


@pytest.mark.parametrize(
    ("model", "builder"),
    [
        (Exchange(K=1.0), Honeycomb(4)),
        (Exchange(D=1.0, D_axis="along"), Square(5)),
        (XY(), Kagome(3)),
        (Heisenberg(), Pyrochlore(3)),
        (Gauge(group="C2h", J1=1.0), Cubic(3)),
    ],
)
def test_amplitudes_transform_as_the_snapshots_do(model, builder):
    lattice, rng = builder.build(), np.random.default_rng(0)
    group = symmetry_of(model, lattice)
    numbers = np.arange(len(group.operations))
    spins = np.repeat(random_spins(model.site, (1, lattice.sites), rng), len(numbers), axis=0)
    rotations = group.spin.draw(len(numbers), rng)
    moved = group.apply(
        spins, numbers, np.zeros((len(numbers), len(lattice.shape)), int), rotations
    )
    q = np.arange(1, len(lattice.shape) + 1) / lattice.shape
    sources = q @ np.array([operation.matrix for operation in group.operations])
    for field in {*usual_fields(group), *watched(group)}:

        def amplitudes(snapshots, waves, field=field):
            values = field.values(snapshots, lattice.shape, lattice.periodic)
            return np.einsum(
                "sc,scjm->sjm",
                np.exp(-2j * np.pi * waves @ cell_coordinates(lattice.shape).T),
                values,
            )

        waves = np.tile(q, (len(numbers), 1))
        matrices = representation(field, group).matrices(numbers, q)
        before = amplitudes(spins, sources)
        expected = (matrices @ before.reshape(len(numbers), -1, 1)).reshape(before.shape)
        expected = expected @ field.turning(rotations).swapaxes(1, 2)
        np.testing.assert_allclose(amplitudes(moved, waves), expected, atol=1e-3)


@pytest.mark.parametrize(
    ("model", "builder", "rank", "q", "invariant", "dimensions"),
    [
        (Heisenberg(), Honeycomb(4), 1, (0, 0), 0, [3, 3]),
        (Heisenberg(), Honeycomb(6), 1, (1 / 3, 2 / 3), 0, [6]),
        (Exchange(h=1.0), Square(4), 1, (0, 0), 1, [2]),
        (Exchange(h=1.0), Square(4), 1, (0.5, 0.5), 0, [1, 2]),
        (Exchange(Delta=2.0), Square(4), 2, (0, 0), 1, [2, 2]),
        (Exchange(K=1.0), Honeycomb(4), 1, (0.5, 0), 0, [1, 1, 2, 2]),
        (Heisenberg(), Pyrochlore(2), 1, (0, 0, 0), 0, [3, 9]),
        (Gauge(group="D4h", J3=1.0), Cubic(2), 4, (0, 0, 0), 0, [9, 9]),
    ],
)
def test_sectors_have_the_dimensions_of_the_irreducible_representations(
    model, builder, rank, q, invariant, dimensions
):
    group = symmetry_of(model, builder.build())
    field = next(f for f in usual_fields(group) if (f.kind, f.rank) == ("multipole", rank))
    action = representation(field, group)
    assert sorted(sector.shape[1] for sector in action.sectors(np.array(q, float))) == dimensions
    assert np.any(q) or action.invariant.shape[1] == invariant


@pytest.mark.parametrize("builder", [Square(20), Honeycomb(14), Kagome(12)], ids=str)
def test_one_skyrmion_wraps_the_sphere_once(builder):
    lattice = builder.build()
    x, y, _ = (lattice.positions - lattice.positions.mean(axis=0)).T
    polar, azimuth = np.pi * np.clip(1 - np.hypot(x, y) / 4, 0, 1), np.arctan2(y, x)
    spins = np.stack(
        [np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], -1
    )
    charge = skyrmion_numbers(spins[None, :, None], symmetry_of(Heisenberg(), lattice))
    assert charge == pytest.approx([-1])
    state = Signature.of(spins[None, :, None], Heisenberg(), lattice).described("own", lattice)
    assert ("1 skyrmion," in str(state)) == (lattice.basis == 1)
