"""A material as a model, in kelvin and tesla, and the lattice that goes with it."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from math import prod
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.materials.listing import MaterialReader, Vector, reader_for
from phaselab.materials.magnet import Magnet, magnet_of
from phaselab.materials.units import DIPOLAR, KELVIN, ZEEMAN
from phaselab.physics.cell import Cell
from phaselab.physics.dipolar import DipolarPairs
from phaselab.physics.further import FurtherTerm, TensorTerm
from phaselab.physics.interactions import Bilinear, Extended
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables
from phaselab.physics.motifs import single_sites
from phaselab.physics.observables import magnetic

Size = int | tuple[int, ...] | Literal["auto"]


@dataclass(frozen=True)
class MaterialSettings:
    """The `material` section of the config.

    Attributes:
        T, B, B_axis: in kelvin and tesla, where points set none. B is by default the file's.
        symmetrise: average the couplings that the crystal's symmetry makes equal within noise.
    """

    path: str | None = None
    T: float = 1.0
    B: float | None = None
    B_axis: Vector | None = None
    symmetrise: bool = True

    def read(self, readers: Mapping[str, MaterialReader]) -> "Material":
        reader, file = reader_for(Path(self.path or "").expanduser(), readers)
        magnet = magnet_of(reader.read(file), str(file), self.symmetrise)
        for text in magnet.warnings:
            logging.getLogger("phaselab").warning(text)
        strength = float(np.linalg.norm(magnet.field))
        axis = self.B_axis or (magnet.field if strength else (0.0, 0.0, 1.0))
        return Material(self.T, strength if self.B is None else self.B, axis, magnet=magnet)


@dataclass(frozen=True)
class MaterialLattice:
    """A periodic box of a material's cells. `size` is as for any lattice."""

    geometry: Cell = field(repr=False)
    size: Size = "auto"

    @property
    def _shape(self) -> tuple[int, ...]:
        axes = self.geometry.axes
        if (
            isinstance(self.size, str)
            or np.size(self.size) not in (1, axes)
            or np.min(self.size) < 2
        ):
            raise PhaselabError(
                f"lattice.size must be one number of cells or {axes} of them for this material, "
                f"each at least 2, not {self.size}."
            )
        return tuple(np.broadcast_to(self.size, axes).tolist())

    @property
    def sites(self) -> int:
        return prod(self._shape) * self.geometry.basis

    def build(self) -> Lattice:
        return Lattice.tiled(self.geometry, self._shape, (True,) * self.geometry.axes)


@dataclass(frozen=True)
class Material(Model):
    """The model of a file of couplings. T is in kelvin, B in tesla, and energies in kelvin too."""

    B: float = 0.0
    B_axis: Vector = (0.0, 0.0, 1.0)
    magnet: Magnet = field(kw_only=True, repr=False)

    parameters: ClassVar[tuple[str, ...]] = ("B", "T")

    def lattice(self, size: Size = "auto") -> MaterialLattice:
        """The material's lattice, with this many cells along each axis."""
        return MaterialLattice(self.magnet.cell, size)

    def check(self, lattice: Lattice) -> None:
        super().check(lattice)
        cell = self.magnet.cell
        if lattice.cell is None or not np.array_equal(lattice.cell.positions, cell.positions):
            raise PhaselabError("A material has its own lattice. Use material.lattice(size).")
        if not 0 < np.linalg.norm(self.B_axis) < np.inf:
            raise PhaselabError("material.B_axis must be three finite numbers, not all zero.")
        if self.B and not self.magnet.has_moments:
            raise PhaselabError(f"{self.magnet.source} gives no moments, so B has no meaning.")

    def further_terms(self, lattice: Lattice) -> Sequence[FurtherTerm]:
        terms = _in_kelvin(self.magnet, lattice if self.magnet.dipolar else None)
        if not self.B:
            return terms
        pull = self.B * ZEEMAN / KELVIN * np.array(self.B_axis) / np.linalg.norm(self.B_axis)
        sites = single_sites(lattice.basis, len(lattice.shape))
        return *terms, *map(TensorTerm, sites, np.outer(self.magnet.moments, pull))

    def interaction(self, lattice: Lattice) -> Extended:
        no_bonds = Bilinear(np.zeros((len(lattice.kind_names), 3, 3)))
        return Extended(no_bonds, further_tables(self, lattice))

    def observables(self, spins: Floats, lattice: Lattice) -> dict[str, Floats]:
        found = magnetic(spins[:, :, 0], lattice)
        if self.magnet.has_moments:
            weights = np.tile(self.magnet.moments, prod(lattice.shape)) / lattice.sites
            found["moment"] = np.linalg.norm(weights @ spins[:, :, 0], axis=1)
        return found | {"energy": self.energy(spins, lattice)}

    def remarks(self, lattice: Lattice) -> Sequence[str]:
        return self.magnet.notes


@lru_cache(maxsize=16)
def _in_kelvin(magnet: Magnet, lattice: Lattice | None) -> tuple[FurtherTerm, ...]:
    """The terms without the field. Only the dipolar one needs the `lattice`."""
    terms: list[FurtherTerm] = [
        *magnet.tensors,
        *([magnet.pairs] if len(magnet.pairs.ends) else []),
    ]
    if lattice is not None and magnet.dipolar:
        moments = magnet.moments[:, None, None] * np.eye(3)
        dipoles = DipolarPairs.on(lattice, moments, np.diag(magnet.dipolar))
        terms.append(dipoles.scaled(DIPOLAR / dipoles.strength))
    return tuple(term.scaled(1 / KELVIN) for term in terms)
