"""A storable recipe for some Fourier amplitudes of whole snapshots."""

from dataclasses import dataclass, replace
from math import prod

import numpy as np

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.features.fields import Field
from phaselab.features.fourier import amplitudes_at
from phaselab.physics.reciprocal import is_whole

Rows = tuple[tuple[float, ...], ...]


@dataclass(frozen=True)
class Waves:
    """A field's amplitudes at some wave vectors, scaled so that their norm is a moment.

    Attributes:
        shape, periodic: of the lattice that they were found on.
        wave_vectors: one of each pair ±q. A product has an entry for each of its domains.
        slots: for each of those, the real and imaginary part of a unit mixture of the slots.
        spin: for each, orthonormal rows of spin components. Both are empty to keep everything.
        operators: in their place, for each the real parts of orthonormal amplitudes (count, size),
            and under them the imaginary parts.
    """

    field: Field
    shape: tuple[int, ...]
    periodic: tuple[bool, ...]
    wave_vectors: Rows
    slots: tuple[Rows, ...] = ()
    spin: tuple[Rows, ...] = ()
    operators: tuple[Rows, ...] = ()

    @property
    def is_site_average(self) -> bool:
        field = self.field
        if len(field.motifs) > 1 or not field.on_sites or np.any(self.wave_vectors):
            return False
        count = self.columns(0).shape[1] if self.slots or self.operators else field.components
        return count == 2 * field.spin_momentum + 1

    def columns(self, entry: int) -> Complexes:
        """The orthonormal amplitudes (size, count) that are kept at one of the wave vectors."""
        if self.operators:
            real, imaginary = np.split(np.array(self.operators[entry]), 2)
            return (real + 1j * imaginary).T
        real, imaginary = np.array(self.slots[entry])
        return np.kron((real + 1j * imaginary)[:, None], np.transpose(self.spin[entry]))

    def fourier(self, spins: Floats, shape: tuple[int, ...] | None = None) -> Complexes:
        """Of snapshots (samples, sites, colours, 3), shape (samples, wave vectors, slots, m)."""
        shape = self.shape if shape is None else tuple(shape)
        basis = 1 + max(site[0] for motif in self.field.motifs for site in motif)
        if len(shape) != len(self.shape) or spins.shape[1] != prod(shape) * basis:
            raise PhaselabError(
                f"This needs whole snapshots of {' × '.join(map(str, shape))} cells of {basis} "
                f"site(s), not {spins.shape[1]} sites. For another size, pass its shape."
            )
        scales = np.sqrt(real_numbers(np.array(self.wave_vectors)) / self.field.sharing)
        found = replace(self, shape=shape).unscaled(spins) * scales[:, None]
        return found.reshape(len(spins), len(scales), self.field.slots, -1)

    def unscaled(self, spins: Floats) -> Complexes:
        """The Fourier amplitudes themselves, shape (samples, wave vectors, size)."""

        def of_batch(batch: Floats) -> Complexes:
            values = self.field.values(batch, self.shape, self.periodic)
            values = values.reshape(*values.shape[:2], -1)
            return amplitudes_at(values, self.shape, np.array(self.wave_vectors))

        return np.concatenate(list(map(of_batch, self.field.batches(spins, self.shape))))

    def amplitudes(self, spins: Floats, shape: tuple[int, ...] | None = None) -> Floats:
        """The real parts and then the imaginary ones, shape (samples, count)."""
        values = self.fourier(spins, shape).reshape(len(spins), len(self.wave_vectors), -1)
        if self.slots or self.operators:
            parts = [values[:, k] @ self.columns(k).conj() for k in range(values.shape[1])]
            values = np.stack(parts, axis=1)
        flat = values.reshape(len(values), -1)
        return np.hstack([flat.real, flat.imag])


def as_rows(values: Floats) -> Rows:
    return tuple(map(tuple, (np.asarray(values, dtype=float).round(9) + 0.0).tolist()))


def real_numbers(wave_vectors: Floats) -> Ints:
    """How many an amplitude holds at each wave vector (…, axes): two, unless −q is q."""
    return 2 - is_whole(2 * wave_vectors)


def one_of_each_pair(arms: Floats) -> list[int]:
    """The numbers of the arms (count, axes) that are not the opposite of an earlier one."""
    opposite = is_whole(arms[:, None] + arms)
    return np.flatnonzero(~np.tril(opposite, -1).any(axis=1)).tolist()
