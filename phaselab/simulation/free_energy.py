"""The free energy of a state that chains do not leave, by thermodynamic integration.

Each spin is tethered to its direction s_i in one snapshot, by H₀ = −κ Σ_i s_i·S_i, whose free
energy F₀ is known. Under λH + (1 − λ)H₀ the spins stay in the snapshot's state as λ rises, and

    F = F₀ + ∫₀¹ ⟨H − H₀⟩_λ dλ

(Frenkel and Ladd, J. Chem. Phys. 81, 3188). With κ = 0 this is the integral over 1/T from infinite
temperature. Soft modes make the integrand steep near λ = 1, so the nodes are evenly spaced in
ln[λ/(1 − λ)].
"""

from dataclasses import replace

import numpy as np
from scipy.special import expit, i0e, logsumexp

from phaselab.arrays import Floats
from phaselab.physics.flips import flips_of
from phaselab.physics.model import random_snapshots, spin_states
from phaselab.simulation.candidates import Restarts

# The first node, in ln[λ/(1 − λ)]. Below it the integrand is constant to about 2%.
_FIRST_NODE = -4.0
# Measurements at a node for each unit of effort, and the sweeps before each.
_MEASUREMENTS, _STRIDE = 4, 2
# Snapshots of random spins that give the energy at infinite temperature.
_RANDOM = 8


def can_integrate(restarts: Restarts, spins: Floats) -> bool:
    """Whether the chains take tethers, and a tether on one vector a site holds the state."""
    model, lattice = restarts.model, restarts.lattice
    if model.site.is_triad or model.local_symmetries() is not None:
        return False
    if (flips := flips_of([model], lattice)) and flips.is_extensive:
        return False
    # λ is applied through T, on which the energy itself must therefore not depend.
    energies = [replace(model, T=T).energy(spins[:1], lattice) for T in (model.T, 2 * model.T)]
    tether = getattr(restarts.begin(spins[:1]), "tether", None)
    pulls = np.zeros((restarts.count, lattice.sites, 3))
    return bool(np.allclose(energies[0], energies[1]) and tether and tether(pulls))


def free_energies(
    restarts: Restarts, spins: Floats, effort: int, tethered: bool = True
) -> tuple[Floats, Floats]:
    """F a site and its error, each (states,), for some states (states, sites, 1, 3).

    Without tethers, the chains cool from random spins, and count the entropy of all that they pass.
    """
    found = [_integrate(restarts, batch, effort, tethered) for batch in restarts.batches(spins)]
    values, errors = np.concatenate(found, axis=1)
    return values, errors


def _integrate(restarts: Restarts, states: Floats, effort: int, tethered: bool) -> Floats:
    """Values and errors (2, states) of one batch. Spare chains repeat its states."""
    model, lattice, T = restarts.model, restarts.lattice, restarts.model.T
    owners = np.arange(restarts.count) % len(states)
    disordered = random_snapshots(model, lattice, _RANDOM, restarts.rng)
    # A spin's mean local field, which makes the tether about as stiff as the state itself.
    gains = np.median(model.energy(disordered, lattice)) - model.energy(states, lattice)
    fields = 2 * np.nan_to_num(gains, posinf=0.0).clip(0)
    anchors = (tethered * fields[:, None, None] * states[:, :, 0])[owners]
    # Without a tether, the integrand changes as soon as λ × the field reaches T. At the other end,
    # less than one mode in all is left beyond the last node.
    first = _FIRST_NODE - (0 if tethered else np.log1p(fields.max() / T))
    shares = expit(np.arange(first, np.log(lattice.sites) + 1))

    def measured(share: float, spins: Floats) -> tuple[Floats, Floats]:
        """H − H₀ a site at one node (measurements, chains), and where the chains end."""
        chains = restarts.sampler.resume(replace(model, T=T / share), lattice, spins, restarts.rng)
        chains.tether((1 - share) * anchors / T)
        chains.advance(_STRIDE * _MEASUREMENTS * effort // 2, adapt=True)
        rows = np.empty((_MEASUREMENTS * effort, restarts.count))
        for row in rows:
            chains.advance(_STRIDE)
            spins = chains.spins()
            pulled = np.einsum("csa,csa->c", anchors, spins[:, :, 0]) / lattice.sites
            row[:] = model.energy(spins, lattice) + pulled
        return rows, spins

    # One pass goes on from node to node, and the other begins each node from the state itself. They
    # differ if the chains are too slow, or if a first-order transition lies on the way.
    spins, passes = states if tethered else disordered, []
    for share in shares:
        onward, spins = measured(share, spins)
        passes.append([onward, measured(share, states)[0]])

    # Repeats are averaged first, so that what biases them all stays in the error.
    averaging = (owners[:, None] == np.arange(len(states))) / np.bincount(owners)
    values, errors = _quadrature(shares, np.array(passes) @ averaging)
    if (allowed := spin_states(model, lattice)) is None:
        logarithms = log_partition(fields * tethered / T, model.site.components)
    else:
        pulls = anchors[: len(states)].reshape(len(states), -1, lattice.basis, 1, 3) / T
        logarithms = logsumexp(pulls @ allowed.swapaxes(1, 2), axis=4).mean(axis=(1, 2, 3))
    return np.array([values - T * logarithms, errors])


def _quadrature(shares: Floats, table: Floats) -> tuple[Floats, Floats]:
    """The integral and its error (states,), from a table (nodes, 2 passes, measurements, states).

    The error is the scatter of the measurements, or if that is larger, half the difference between
    the two passes, the early and the late measurements, or the even and the odd nodes.
    """

    def weights(nodes: Floats, step: int) -> Floats:
        found = step * nodes * (1 - nodes)
        # The ends stand for what lies beyond them.
        tails = np.array([nodes[0], 1 - nodes[-1]])
        found[[0, -1]] += (1 - found.sum()) * tails / tails.sum()
        return found

    sums = np.tensordot(weights(shares, 1), table, 1)
    halves = [
        sums.mean(axis=1),
        [half.mean(axis=(0, 1)) for half in np.split(sums, 2, axis=1)],
        [weights(shares[k::2], 2) @ table[k::2].mean(axis=(1, 2)) for k in (0, 1)],
    ]
    variances = table.var(axis=2, ddof=1).mean(axis=1) / (2 * table.shape[2])
    errors = [np.sqrt(weights(shares, 1) ** 2 @ variances), *np.ptp(halves, axis=1) / 2]
    return sums.mean(axis=(0, 1)), np.max(errors, axis=0)


def log_partition(pulls: Floats, components: int) -> Floats:
    """ln ∫ dS exp(a s·S) for each pull a ≥ 0, over two states, the circle or the sphere.

    >>> np.exp(log_partition(np.zeros(1), 3)).round(3).tolist()
    [12.566]
    """
    if components == 1:
        return np.logaddexp(pulls, -pulls)
    if components == 2:
        return pulls + np.log(2 * np.pi * i0e(pulls))
    pulls = np.maximum(pulls, np.finfo(float).tiny)
    return pulls + np.log(-2 * np.pi * np.expm1(-2 * pulls) / pulls)
