"""J(q), the Fourier transform of a model's couplings, and the waves that it favours.

For spins S(r) = Σ_q a(q) exp(2πi q·r), the part of the energy that is quadratic in them is
−Σ_q a(q)† J(q) a(q) a cell. Without the constraint |S| = 1, the eigenvector of the largest
eigenvalue would be the ground state (Luttinger and Tisza). It is also the first mode to order in
mean-field theory.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from phaselab.arrays import Complexes, Floats
from phaselab.physics.cell import Bond
from phaselab.physics.energy import Hamiltonian
from phaselab.physics.further import Pairs
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables, spin_states
from phaselab.thresholds import EXACT_SYMMETRY

# Entries of J(q), and phases of bonds, that are held in memory at once.
_BATCH = 2**20


@dataclass(frozen=True, eq=False)
class Modes:
    """The linear and quadratic terms of an energy, in the n components that a spin has.

    Attributes:
        pairs: all terms S_i·M·S_j. An anisotropy is one between a site and itself.
        frames: the n orthonormal directions of each sublattice's spins, shape (basis, n, 3).
        field: h of −h·S on each sublattice, shape (basis, n).
        is_whole: whether there is no term on three or more sites, which J(q) leaves out.
    """

    pairs: tuple[Pairs, ...]
    frames: Floats
    field: Floats
    is_whole: bool = True

    @classmethod
    def of(cls, model: Model, lattice: Lattice) -> "Modes | None":
        """Read the terms off the energies of spins along the axes, so that any model will do.

        None for triads, for a lattice without a cell, and where no bond has a bilinear part.
        """
        lattice = model.bonded(lattice)
        if lattice.cell is None or model.site.is_triad or not lattice.cell_bonds:
            return None
        hamiltonian, axes = Hamiltonian.of(model, lattice), np.eye(3)[model.site.axes]
        anisotropy, field = _site_terms(hamiltonian, axes)
        on_sites = np.tile(axes.T @ anisotropy @ axes, (lattice.basis, 1, 1))
        fields = np.tile(field @ axes, (lattice.basis, 1))
        pairs, further = [_bond_terms(hamiltonian, lattice, axes)], further_tables(model, lattice)
        tensors = further.tensors if further else ()
        for term in (one.standard for one in tensors if len(one.sites) < 3):
            (source, *_), (target, *offset) = term.sites[0], term.sites[-1]
            if len(set(term.sites)) == 2:
                pairs.append(Pairs.on_bonds([Bond(source, target, tuple(offset))], [term.tensor]))
            else:
                (fields, on_sites)[len(term.sites) - 1][source] += term.tensor
        pairs += further.pairs if further else ()
        numbers = [*(one.matrices for one in pairs), on_sites, fields]
        if not any(one.matrices.any() for one in pairs):
            return None
        if not all(np.isfinite(values).all() for values in numbers):
            return None
        own = [Bond(s, s, (0,) * len(lattice.shape)) for s in range(lattice.basis)]
        frames = _frames(model, lattice)
        return cls(
            (*pairs, Pairs.on_bonds(own, on_sites)),
            frames,
            np.einsum("sna,sa->sn", frames, fields),
            all(len(set(term.sites)) < 3 for term in tensors),
        )

    @property
    def basis(self) -> int:
        return len(self.frames)

    @cached_property
    def tolerance(self) -> float:
        """Eigenvalues that differ by less than this are equal."""
        return EXACT_SYMMETRY * sum(float(np.abs(one.matrices).sum()) for one in self.pairs)

    def at(self, wave_vectors: Floats) -> Complexes:
        """J(q) at each (count, axes), shape (count, basis × n, basis × n)."""
        blocks = sum(one.fourier(wave_vectors, self.basis) for one in self.pairs)
        found = self.frames[:, None] @ blocks @ self.frames.swapaxes(1, 2)
        square = found.swapaxes(2, 3).reshape(len(found), self.field.size, -1)
        return (square + square.conj().swapaxes(1, 2)) / 2

    def heights(self, wave_vectors: Floats) -> Floats:
        """The largest eigenvalue (count,) at each wave vector (count, axes)."""
        each = (3 * self.basis) ** 2 + sum(len(one.ends) for one in self.pairs)
        batches = np.array_split(wave_vectors, 1 + len(wave_vectors) * each // _BATCH)
        return np.concatenate([np.linalg.eigvalsh(self.at(batch))[:, -1] for batch in batches])

    def degeneracy(self, wave_vector: Floats) -> int:
        values = np.linalg.eigvalsh(self.at(wave_vector[None])[0])
        return int(np.sum(values > values[-1] - self.tolerance))

    def polarisation(self, wave_vector: Floats, rng: np.random.Generator) -> Complexes:
        """A random unit eigenvector (basis, n) of the largest eigenvalue at a wave vector."""
        values, vectors = np.linalg.eigh(self.at(wave_vector[None])[0])
        space = vectors[:, values > values[-1] - self.tolerance]
        mixed = space @ (rng.normal(size=(space.shape[1], 2)) @ [1, 1j])
        return (mixed / np.linalg.norm(mixed)).reshape(self.basis, -1)

    def satisfies_every_term(self, wave_vectors: Floats) -> bool:
        """Whether a mode at one of these (count, axes) gains all that each term can give.

        The model is then unfrustrated. A field must be gained too, which needs q = 0.
        """
        sizes, (*bonds, on_sites) = np.zeros((self.basis, self.basis)), self.pairs

        def felt(pairs: Pairs) -> Floats:
            first, second = self.frames[pairs.ends.T]
            return first @ pairs.matrices @ second.swapaxes(1, 2)

        for pairs in bonds:
            np.add.at(sizes, tuple(pairs.ends.T), np.linalg.norm(felt(pairs), 2, axis=(1, 2)))
        sizes += np.diag(np.linalg.eigvalsh(felt(on_sites))[:, -1])
        most = np.linalg.eigvalsh((sizes + sizes.T) / 2)[-1]
        tried = 0 * wave_vectors[:1] if self.field.any() else wave_vectors
        return self.is_whole and bool(self.heights(tried).max() > most - self.tolerance)


def _frames(model: Model, lattice: Lattice) -> Floats:
    """`Modes.frames`. Discrete spins have only the directions that their states span."""
    if (states := spin_states(model, lattice)) is None:
        return np.tile(np.eye(3)[model.site.axes], (lattice.basis, 1, 1))
    return np.linalg.svd(states)[2][:, : np.linalg.matrix_rank(states).max()]


def _bond_terms(hamiltonian: Hamiltonian, lattice: Lattice, axes: Floats) -> Pairs:
    """The part of each bond's energy that is linear in both spins, within some axes (n, 3)."""
    signed, n = np.concatenate([axes, -axes]), len(axes)
    first, second = np.repeat(signed, 2 * n, axis=0), np.tile(signed, (2 * n, 1))
    by_kind = {}
    for number, kind in enumerate(lattice.kind_names):
        energies = hamiltonian.of_bonds(number, first[:, None], second[:, None])
        by_kind[kind] = -(first.T * energies) @ second / 4
    return Pairs.on_bonds(lattice.cell_bonds, [by_kind[bond.kind] for bond in lattice.cell_bonds])


def _site_terms(hamiltonian: Hamiltonian, axes: Floats) -> tuple[Floats, Floats]:
    """A and h of −S·A·S − h·S, in these orthonormal axes (n, 3)."""

    def parts(spin: Floats) -> Floats:
        """The parts of −E that are even and odd in a spin."""
        unit = spin / np.linalg.norm(spin)
        plus, minus = -hamiltonian.of_sites(np.array([[unit], [-unit]]))
        return np.array([plus + minus, plus - minus]) / 2

    even, odd = np.array([parts(axis) for axis in axes]).T
    anisotropy = np.diag(even)
    for a, b in product(range(len(axes)), repeat=2):
        if a != b:
            anisotropy[a, b] = (parts(axes[a] + axes[b])[0] - parts(axes[a] - axes[b])[0]) / 2
    return anisotropy, odd


def unit_spins(vectors: Floats, rng: np.random.Generator) -> Floats:
    """Vectors (…, n) scaled to length 1. One that vanishes gets a random direction."""
    nudged = vectors + EXACT_SYMMETRY * rng.normal(size=vectors.shape)
    return nudged / np.linalg.norm(nudged, axis=-1, keepdims=True)
