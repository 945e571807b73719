"""Local quantities that can order: site multipoles, and products of neighbouring spins."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.physics import motifs as shapes
from phaselab.physics.motifs import Motif
from phaselab.physics.sites import TRIAD, SiteType, occupied_sites
from phaselab.symmetry.group import Symmetry
from phaselab.tensors.harmonics import cartesian, combined_harmonics, harmonics, nodes, wigner

HIGHEST_MOMENTUM = 6
# A cell with more bonds or corners than this has its nearest bonds searched, and no corners.
_MOST_MOTIFS = 64

FieldKind = Literal["multipole", "scalar", "vector_chirality", "scalar_chirality", "bond_tensor"]


@dataclass(frozen=True)
class Field:
    """One kind of quantity, on each of the `motifs` of every cell.

        multipole          a site's traceless tensor of rank `momentum`, of size 1 for one spin
        scalar             the product of two sites' multipoles, such as S_i·S_j
        vector_chirality   S_i × S_j, or l × m of a triad
        scalar_chirality   S_i·(S_j × S_k), or the handedness of a triad
        bond_tensor        the traceless symmetric part of S_i ⊗ S_j

    A value has `slots` rows, which lattice operations permute, and `components` columns, which
    spin rotations mix.

    Attributes:
        colours: for triads, the orthonormal multipoles of the colours that the local group keeps.
    """

    kind: FieldKind
    momentum: int
    site: SiteType
    motifs: tuple[Motif, ...]
    colours: tuple[tuple[float, ...], ...] = ((1.0,),)

    @property
    def rank(self) -> int:
        """The degree in the spins."""
        degrees = {"multipole": self.momentum, "scalar": 2 * self.momentum, "scalar_chirality": 3}
        return degrees.get(self.kind, 2)

    @property
    def on_sites(self) -> bool:
        return len(self.motifs[0]) == 1

    @property
    def slots(self) -> int:
        return len(self.motifs) * (len(self.colours) if self.on_sites else 1)

    @property
    def components(self) -> int:
        return len(self.harmonics)

    @property
    def size(self) -> int:
        return self.slots * self.components

    @property
    def antisymmetric(self) -> bool:
        return self.kind.endswith("chirality")

    @property
    def name(self) -> str:
        if self.kind == "multipole":
            names = {1: "dipole", 2: "quadrupole", 3: "octupole"}
            return names.get(self.momentum, f"rank-{self.momentum} multipole")
        return "bond product" if self.kind == "scalar" else self.kind.replace("_", " ")

    @property
    def spin_momentum(self) -> int:
        """The ℓ by which its components turn."""
        fixed = {"scalar": 0, "scalar_chirality": 0, "vector_chirality": 1, "bond_tensor": 2}
        return fixed.get(self.kind, self.momentum)

    @property
    def harmonics(self) -> list[int]:
        """Which of the 2ℓ + 1 harmonics its components are."""
        count = 2 * self.spin_momentum + 1
        if self.site.components == 3 or count == 1:
            return list(range(count))
        in_plane = self.site.components == 2 and self.kind != "vector_chirality"
        return [0, 1] if in_plane else [count - 1]

    def turning(self, matrices: Floats) -> Floats:
        """What spin matrices (count, 3, 3) do to the components. Shape (count, m, m)."""
        turned = wigner(matrices, self.spin_momentum)
        if self.components < turned.shape[-1]:
            turned = turned[:, self.harmonics][:, :, self.harmonics]
        return turned * np.linalg.det(matrices)[:, None, None] if self.antisymmetric else turned

    def values(self, spins: Floats, shape: tuple[int, ...], periodic: Sequence[bool]) -> Floats:
        """Map snapshots (samples, sites, colours, 3) to (samples, cells, slots, components).

        A motif that an open boundary cuts gets the mean of its copies, so that it adds no peak.
        So does one with an empty site, which holds a zero vector.
        """
        spins = np.asarray(spins, dtype=np.float32)
        cells = int(np.prod(shape))
        present = self.present(spins, shape, periodic)
        if self.on_sites:
            values = self._of_sites(spins)
            if present is not None:
                blocks = values.reshape(len(spins), cells, len(self.motifs), -1)
                values = without_gaps(blocks, present)
            return values.reshape(len(spins), cells, self.slots, -1)
        numbers, inside = shapes.site_numbers(self.motifs, shape, spins.shape[1] // cells, periodic)
        parts = self._multipoles(spins).reshape(*spins.shape[:2], -1)
        parts = spins[:, :, 0] if self.kind != "scalar" else parts
        a, b, *others = (parts.take(sites, axis=1) for sites in np.moveaxis(numbers, -1, 0))
        if self.kind == "scalar":
            values = np.einsum("...a,...a->...", a, b)[..., None] / len(self.colours)
        elif self.kind == "scalar_chirality":
            values = np.einsum("...a,...a->...", np.cross(a, b), others[0])[..., None]
        elif self.kind == "vector_chirality":
            values = np.cross(a, b)[..., self.harmonics]
        else:
            products = (a[..., None] * b[..., None, :]).reshape(*a.shape[:-1], 9)
            values = products @ cartesian(2)[self.harmonics].T.astype(np.float32)
        if present is not None:
            return without_gaps(values, present)
        if not inside.all():
            weights = (inside / np.maximum(inside.sum(axis=0), 1)).astype(np.float32)
            means = np.einsum("scjm,cj->sjm", values, weights)
            values = np.where(inside[..., None], values, means[:, None])
        return values

    def present(
        self, spins: Floats, shape: tuple[int, ...], periodic: Sequence[bool]
    ) -> Bools | None:
        """Which motifs (samples, cells, motifs) have all their sites, or None if none is empty."""
        if (occupied := occupied_sites(spins)) is None:
            return None
        cells = int(np.prod(shape))
        if self.on_sites:
            return occupied.reshape(len(spins), cells, -1)
        numbers, inside = shapes.site_numbers(self.motifs, shape, spins.shape[1] // cells, periodic)
        return occupied[:, numbers].all(axis=-1) & inside

    def _of_sites(self, spins: Floats) -> Floats:
        if not self.antisymmetric:
            return self._multipoles(spins)
        hand = np.einsum("...a,...a->...", np.cross(spins[:, :, 0], spins[:, :, 1]), spins[:, :, 2])
        return hand[..., None, None] * (self._multipoles(spins) if self.momentum else 1)

    def _multipoles(self, spins: Floats) -> Floats:
        """Shape (samples, sites, colour multipoles, components)."""
        if not self.site.is_triad:
            values, one = spins, np.ones((1, 1))
            if self.momentum > 1:
                values = combined_harmonics(spins, self.momentum, one, one)
            if self.site.components == 3:
                return values
            if self.site.components == 1:
                return values[..., -1:]
            return values[..., :2] / np.float32(harmonics(np.eye(3)[0:1], self.momentum)[0, 0])
        # A colour multipole is a sum of the multipoles of a few directions fixed in the triad.
        directions, inverse = nodes(self.momentum)
        return combined_harmonics(spins, self.momentum, directions, self.colours @ inverse)


def without_gaps(values: Floats, present: Bools) -> Floats:
    """Make every Fourier amplitude of `values` (samples, cells, motifs, numbers) a mean over those
    that are `present` (samples, cells, motifs), so that the sample's shape has no peaks."""
    weights = present / np.maximum(present.sum(axis=1, keepdims=True), 1)
    weights = weights[..., None].astype(np.float32)
    means = np.sum(values * weights, axis=1, keepdims=True)
    return means + (values - means) * weights * values.shape[1]


@lru_cache(maxsize=32)
def fields_of(symmetry: Symmetry) -> tuple[Field, ...]:
    """What is searched for order, from the lowest rank. Within a rank, sites come first."""
    site, lattice = symmetry.site, symmetry.lattice
    sites = shapes.single_sites(lattice.basis, len(lattice.shape))
    wanted: list[tuple[FieldKind, int]] = [
        ("multipole", momentum)
        for momentum in range(1, 2 if site.components == 1 else HIGHEST_MOMENTUM + 1)
    ]
    if site == TRIAD:
        wanted += [("vector_chirality", 1), ("scalar_chirality", 0)]
    found = [
        Field(kind, momentum, site, sites, colours)
        for kind, momentum in wanted
        if (colours := _kept_by(symmetry, momentum, kind != "multipole"))
    ]
    if found and lattice.cell is not None and lattice.cell.bonds:
        cell, lowest = lattice.cell, found[0]
        nearest = _orbits([shapes.of_bond(bond) for bond in cell.bonds], symmetry)
        # A spiral along a diagonal treats all nearest bonds alike, and only the next ones differ.
        further = [*lattice.cell_bonds, *(cell.shell(2) if cell.placed and cell.axes == 2 else ())]
        bonds = _orbits([*nearest, *map(shapes.of_bond, further)], symmetry)
        bonds = bonds if len(bonds) <= _MOST_MOTIFS else nearest
        found.append(Field("scalar", lowest.momentum, site, bonds, lowest.colours))
        if lowest.momentum == 1 and not site.is_triad and site.components > 1:
            found.append(Field("vector_chirality", 1, site, nearest))
            corners = _orbits(shapes.corners(cell), symmetry)
            if site.components == 3 and 0 < len(corners) <= _MOST_MOTIFS:
                found.append(Field("scalar_chirality", 1, site, corners))
    return tuple(sorted(found, key=lambda field: field.rank))


def _kept_by(symmetry: Symmetry, momentum: int, axial: bool) -> tuple[tuple[float, ...], ...]:
    """The colour multipoles that the local group leaves unchanged."""
    local = symmetry.local
    if not symmetry.site.is_triad:
        return () if local is not None and local.min() < 0 and momentum % 2 else ((1.0,),)
    local = np.eye(3)[None] if local is None else local
    signs = np.linalg.det(local) if axial else np.ones(len(local))
    average = np.mean(signs[:, None, None] * wigner(local, momentum), axis=0)
    # Unequal weights keep the basis along the harmonics, where the group allows that.
    values, vectors = np.linalg.eigh((average * np.linspace(1, 2, len(average))) @ average)
    return tuple(map(tuple, vectors.T[values > 0.5].tolist()))


def _orbits(motifs: Sequence[Motif], symmetry: Symmetry) -> tuple[Motif, ...]:
    """The motifs in their order, then any other images, so that the group permutes them."""
    images = (op.of_sites(motif) for op in symmetry.operations for motif in motifs)
    return tuple(dict.fromkeys(map(shapes.anchored, images)))
