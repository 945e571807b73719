"""Describe one snapshot by itself: a relaxed micromagnetic state has no ensemble to test."""

from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.physics.lattice import Lattice
from phaselab.physics.sites import VECTOR
from phaselab.physics.topology import wrappings
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.stated import bare_lattice
from phaselab.thresholds import LOCKED_NEIGHBOURS, UNBROKEN


@dataclass(frozen=True, eq=False)
class Texture:
    """Of one snapshot's occupied sites.

    Attributes:
        mean: the mean spin, shape (3,).
        alignment: the mean of S·S over the bonds, if the lattice has any.
        charge: the skyrmion number within the sample, for a block that of its middle xy layer.
    """

    mean: Floats
    alignment: float | None
    charge: float | None

    @classmethod
    def of(cls, snapshot: Floats, symmetry: Symmetry) -> "Texture":
        """`snapshot` has the shape (sites, 1, 3)."""
        spins, lattice = snapshot[:, 0].astype(float), symmetry.lattice
        occupied = np.asarray(spins.any(axis=1))
        bonds = lattice.bonds[occupied[lattice.bonds].all(axis=1)]
        alignment = float(np.sum(spins[bonds].prod(axis=1)) / len(bonds)) if len(bonds) else None
        charge = _charge(spins, lattice) if symmetry.site == VECTOR else None
        return cls(spins[occupied].mean(axis=0), alignment, charge)

    @property
    def name(self) -> str | None:
        """None unless neighbours are locked, which they are in no paramagnet."""
        if self.alignment is None or abs(self.alignment) < LOCKED_NEIGHBOURS:
            return None
        has_skyrmion = abs(self.charge or 0) > 1 - UNBROKEN
        return "skyrmion texture" if has_skyrmion else "magnetic texture"

    def __str__(self) -> str:
        parts = [f"the mean spin is ({', '.join(f'{x:z.2f}' for x in self.mean)})"]
        if self.alignment is not None:
            parts.append(f"neighbours have S·S = {self.alignment:z.2f}")
        if self.name and self.charge is not None:
            parts.append(f"the skyrmion number of an xy layer is {self.charge:z.2f}")
        return ", ".join(parts).replace("-", "−")


def _charge(spins: Floats, lattice: Lattice) -> float | None:
    """With open edges, since a vortex has a number of ½ only if nothing wraps round."""
    cell, shape = lattice.cell, lattice.shape
    if cell is not None and len(shape) == 3 and lattice.basis == 1:
        spins = spins.reshape(shape[2], -1, 3)[shape[2] // 2]
        cell, shape = bare_lattice(shape[:2], 1).cell, shape[:2]
    if cell is None:
        return None
    charges = wrappings(spins[None, :, None], Lattice.tiled(cell, shape, (False,) * len(shape)))
    return None if charges is None else float(charges[0])
