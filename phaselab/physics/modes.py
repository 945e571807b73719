"""J(q), the Fourier transform of a model's couplings, and the waves that it favours.

For spins S(r) = Σ_q a(q) exp(2πi q·r), the part of the energy that is quadratic in them is
−Σ_q a(q)† J(q) a(q) a cell. Without the constraint |S| = 1, the eigenvector of the largest
eigenvalue would be the ground state (Luttinger and Tisza). It is also the first mode to order in
mean-field theory.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.physics.energy import Hamiltonian
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model
from phaselab.thresholds import EXACT_SYMMETRY

# Entries of J(q), and phases of bonds, that are held in memory at once.
_BATCH = 2**20


@dataclass(frozen=True, eq=False)
class Modes:
    """The linear and quadratic terms of an energy, in the n components that a spin has.

    Attributes:
        ends: each bond's two sublattices, shape (bonds, 2).
        offsets: in cells, shape (bonds, axes).
        matrices: M of −S_i·M·S_j, shape (bonds, n, n).
        anisotropy: A of −S·A·S, shape (n, n).
        field: h of −h·S, shape (n,).
    """

    basis: int
    ends: Ints
    offsets: Ints
    matrices: Floats
    anisotropy: Floats
    field: Floats

    @classmethod
    def of(cls, model: Model, lattice: Lattice) -> "Modes | None":
        """Read the terms off the energies of spins along the axes, so that any model will do.

        None for triads, for a lattice without a cell, and where no bond has a bilinear part.
        """
        lattice = model.bonded(lattice)
        if lattice.cell is None or model.site.is_triad or not lattice.cell_bonds:
            return None
        hamiltonian, axes = Hamiltonian.of(model, lattice), np.eye(3)[model.site.axes]
        signed, n = np.concatenate([axes, -axes]), len(axes)
        first, second = np.repeat(signed, 2 * n, axis=0), np.tile(signed, (2 * n, 1))
        signs, by_kind = np.array([1, -1]), {}
        for number, kind in enumerate(lattice.kind_names):
            energies = hamiltonian.of_bonds(number, first[:, None], second[:, None])
            by_kind[kind] = (
                -np.einsum("s,satb,t->ab", signs, energies.reshape(2, n, 2, n), signs) / 4
            )
        bonds = lattice.cell_bonds
        matrices = np.array([by_kind[bond.kind] for bond in bonds])
        terms = matrices, *_site_terms(hamiltonian, axes)
        if not matrices.any() or not all(np.isfinite(term).all() for term in terms):
            return None
        ends = np.array([(bond.source, bond.target) for bond in bonds])
        return cls(lattice.basis, ends, np.array([bond.offset for bond in bonds]), *terms)

    @property
    def tolerance(self) -> float:
        """Eigenvalues that differ by less than this are equal."""
        return EXACT_SYMMETRY * float(np.abs(self.matrices).sum())

    def at(self, wave_vectors: Floats) -> Complexes:
        """J(q) at each (count, axes), shape (count, basis × n, basis × n)."""
        n, phases = len(self.field), np.exp(2j * np.pi * wave_vectors @ self.offsets.T)
        found = np.zeros((len(wave_vectors), self.basis, n, self.basis, n), dtype=complex)
        for source, target in np.unique(self.ends, axis=0):
            chosen = np.all(self.ends == (source, target), axis=1)
            found[:, source, :, target] = np.tensordot(phases[:, chosen], self.matrices[chosen], 1)
        square = found.reshape(len(found), self.basis * n, -1)
        on_sites = np.kron(np.eye(self.basis), self.anisotropy)
        return (square + square.conj().swapaxes(1, 2)) / 2 + on_sites

    def heights(self, wave_vectors: Floats) -> Floats:
        """The largest eigenvalue (count,) at each wave vector (count, axes)."""
        each = (self.basis * len(self.field)) ** 2 + len(self.offsets)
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
        sizes = np.zeros((self.basis, self.basis))
        np.add.at(sizes, tuple(self.ends.T), np.linalg.norm(self.matrices, 2, axis=(1, 2)))
        most = np.linalg.eigvalsh((sizes + sizes.T) / 2)[-1]
        most += np.linalg.eigvalsh(self.anisotropy)[-1]
        tried = 0 * wave_vectors[:1] if self.field.any() else wave_vectors
        return bool(self.heights(tried).max() > most - self.tolerance)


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
