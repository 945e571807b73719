"""The conformance check for `sampler` plugins."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, random_snapshots
from phaselab.simulation.sampler import Sampler
from phaselab.simulation.statistics import estimate
from phaselab.testing.lattices import require, require_plugin
from phaselab.testing.models import are_spins, ring

_STANDARD_ERRORS = 5


def check_sampler(sampler: Sampler, model: Model | None = None) -> None:
    """Raise AssertionError unless `sampler` is reproducible and draws Boltzmann weights.

    The mean energy on a ring of three sites is compared with uniform draws that are weighted
    exactly.

    Args:
        sampler: a `sampler` plugin.
        model: one that the sampler supports, with T no lower than its couplings. By default a
            vector model with a field and directed bonds, which offers no fast form.

    >>> from phaselab_plugins import Default, Ising
    >>> check_sampler(Default(), Ising(T=2))
    """
    require_plugin(sampler)
    model, lattice = model or _Twisted(), ring(3)
    first, same, other = (_short_run(sampler, model, lattice, seed) for seed in (0, 0, 1))
    require(np.array_equal(first, same), "All randomness must come from the `rng` argument.")
    require(not np.array_equal(first, other), "Different seeds must give different chains.")

    chains = sampler.start(model, lattice, np.random.default_rng(2))
    chains.advance(200, adapt=True)
    snapshots = []
    for _ in range(max(200, 4000 // chains.count)):
        chains.advance(4)
        snapshots.append(chains.spins())
    spins = np.concatenate(snapshots)
    require(are_spins(model.site, spins), "The spins must stay valid states of the site type.")
    require(
        all(math.isfinite(value) for value in chains.diagnostics().values()),
        "diagnostics() must be finite numbers.",
    )
    found = estimate(model.energy(spins, lattice), chains.count)
    require(found.tau < 20, f"The chains barely move: the energy is {found}.")
    expected, error = _reweighted_energy(model, lattice)
    require(
        abs(found.mean - expected) <= _STANDARD_ERRORS * math.hypot(found.error, error) + 1e-9,
        f"The chains must draw Boltzmann weights, but the energy is {found}, not {expected:.6g}.",
    )


def _short_run(sampler: Sampler, model: Model, lattice: Lattice, seed: int) -> Floats:
    chains = sampler.start(model, lattice, np.random.default_rng(seed))
    snapshots, copies = [], []
    for _ in range(20):
        chains.advance(2, adapt=True)
        snapshots.append(chains.spins())
        copies.append(np.array(snapshots[-1]))
    shape = (chains.count, lattice.sites, len(model.site.colours), 3)
    require(copies[0].shape == shape, f"spins() must have the shape {shape}.")
    require(np.array_equal(snapshots, copies), "spins() must be a copy that later sweeps leave.")
    return np.array(copies)


def _reweighted_energy(model: Model, lattice: Lattice) -> tuple[float, float]:
    spins = random_snapshots(model, lattice, 100_000, np.random.default_rng(3))
    energies = model.energy(spins, lattice)
    weights = np.exp((energies.min() - energies) * lattice.sites / model.T)
    weights /= weights.sum()
    if weights @ weights > 1 / 200:
        raise ValueError("This model is too cold for the check to know the answer. Raise its T.")
    mean = float(weights @ energies)
    return mean, float(np.linalg.norm(weights * (energies - mean)))


@dataclass(frozen=True)
class _Twisted(Model):
    def couplings(self, kind: str) -> Sequence[float]:
        return 0.8, {"x": 0.9, "y": -0.4, "z": 0.6}[kind]

    @staticmethod
    def bond_energy(a: Floats, b: Floats, couplings: Floats) -> float:
        return -couplings[0] * a[0, 2] * b[0, 2] - couplings[1] * a[0, 0] * b[0, 1]

    @staticmethod
    def site_energy(a: Floats, couplings: Floats) -> float:
        return -0.7 * a[0, 0]
