"""Orders that no list holds: products of spins, planted at random, which the SVM must propose."""

import numpy as np
import pytest

import phaselab
from phaselab.physics.lattice import cell_coordinates, cell_numbers
from phaselab_plugins import Cubic, Honeycomb, Square, Triangular


def random_motif(rng, lattice, size):
    """Connected sites, each a sublattice and a cell, sorted and with the first in cell 0."""
    ends = [e for bond in lattice.cell.bonds for e in (bond.ends, bond.reversed_ends)]
    sites = {(0,) * (1 + len(lattice.shape))}
    while len(sites) < size:
        own, *cell = sorted(sites)[rng.integers(len(sites))]
        _, target, offset = rng.permutation(np.array([e for e in ends if e[0] == own], object))[0]
        sites.add((target, *np.add(cell, offset).tolist()))
    ordered = np.array(sorted(sites))
    return ordered - [0, *ordered[0, 1:]]


def plant(rng, lattice, motif, axes, q, count=80, fidelity=0.95, spins=None):
    """Free spins, but for the sign of one product, which follows a wave in a random domain.

    Each copy of the motif sets the sign of one component of its last site, in an order in which
    no later copy changes it.
    """
    cells = cell_coordinates(lattice.shape)
    copies = (
        lattice.basis * cell_numbers(cells[:, None] + motif[:, 1:], lattice.shape) + motif[:, 0]
    )
    if spins is None:
        spins = rng.normal(size=(count, lattice.sites, 3)) * ([0, 0, 1] if axes is None else 1)
        spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
    axes = [2] * len(motif) if axes is None else axes
    shifts = rng.integers(lattice.shape, size=(count, len(lattice.shape)))
    waves = np.cos(2 * np.pi * (cells + shifts[:, None]) @ q + 0.1)
    wanted = np.sign(waves) * rng.choice([1, -1], waves.shape, p=[fidelity, 1 - fidelity])
    last = max(range(len(motif)), key=lambda k: (*motif[k, :0:-1], motif[k, 0]))
    for cell in np.argsort(copies[:, last]):
        signs = np.sign(spins[:, copies[cell], axes].prod(axis=1))
        spins[:, copies[cell, last], axes[last]] *= signs * wanted[:, cell]
    return spins


def monomial(lattice, motif, axes):
    names = "S" if lattice.basis == 1 else "ABCD"
    return " ".join(
        f"{names[site[0]]}_{'xyz'[axis]}({','.join(map(str, site[1:]))})".replace("-", "−")
        for site, axis in zip(
            motif.tolist(), [2] * len(motif) if axes is None else axes, strict=True
        )
    )


def planted_case(seed):
    rng = np.random.default_rng(seed)
    builder = [Square(24), Triangular(24), Cubic(10), Honeycomb(24)][seed // 2 % 4]
    lattice = builder.build()
    motif = random_motif(rng, lattice, rng.integers(2, 5))
    axes = rng.integers(3, size=len(motif)).tolist() if seed % 2 else None
    while not (q := rng.integers(lattice.shape) / lattice.shape).any():
        pass
    spins = [plant(rng, lattice, motif, axes, q, fidelity=fidelity) for fidelity in (0.5, 0.9)]
    spins = [own[..., 2] for own in spins] if axes is None else spins
    return builder, spins, monomial(lattice, motif, axes), q


def has_wave_vector(order, q):
    apart = np.array([np.subtract(order.wave_vectors[0], q), np.add(order.wave_vectors[0], q)])
    return np.abs(apart - apart.round()).max(axis=1).min() < 1e-6


def assert_recovered(seed):
    builder, spins, formula, q = planted_case(seed)
    result = phaselab.discover(spins, builder)
    plain, ordered = (result.phases[point.phase] for point in result.points)
    assert (plain.kind, ordered.kind) == ("disordered", "ordered")
    first = next(order for order in ordered.order_parameters if not order.trivial)
    assert (first.terms, has_wave_vector(first, q)) == ({formula: 1}, True)
    assert [found.verdict for found in result.classifiers][0] == "transition"


@pytest.mark.parametrize("seed", range(8))
def test_a_random_product_on_a_random_motif_is_recovered_with_its_formula(seed):
    assert_recovered(seed)
