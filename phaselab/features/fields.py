"""The one kind of feature: monomials of spin components on a motif, in every cell.

A `product` field holds all the monomials with one component from each site of a motif. The other
kinds are the combinations of monomials that physicists try first.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import prod
from typing import Literal

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.physics.motifs import Motif, site_numbers
from phaselab.physics.sites import SiteType, occupied_sites
from phaselab.tensors.harmonics import cartesian, combined_harmonics, harmonics, nodes, wigner
from phaselab.tensors.symmetric import antisymmetric_basis

FieldKind = Literal[
    "multipole", "scalar", "vector_chirality", "scalar_chirality", "bond_tensor", "product"
]
# Values in one batch of snapshots. The monomials behind them are up to 27 times as many.
_BATCH = 2**18


@dataclass(frozen=True)
class Field:
    """One kind of quantity, on each of the `motifs` of every cell.

        multipole          a site's traceless tensor of rank `momentum`, of size 1 for one spin
        scalar             the product of two sites' multipoles, such as S_i·S_j
        vector_chirality   S_i × S_j, or l × m of a triad
        scalar_chirality   S_i·(S_j × S_k), or the handedness of a triad
        bond_tensor        the traceless symmetric part of S_i ⊗ S_j
        product            S_i ⊗ S_j ⊗ …, with a factor from each site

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

    @classmethod
    def of_products(cls, site: SiteType, motifs: Sequence[Motif]) -> "Field":
        return cls("product", 1, site, tuple(motifs))

    @property
    def is_product(self) -> bool:
        return self.kind == "product"

    @property
    def rank(self) -> int:
        """The degree in the spins."""
        if not self.on_sites:
            return self.momentum * len(self.motifs[0])
        return {"vector_chirality": 2, "scalar_chirality": 3}.get(self.kind, self.momentum)

    @property
    def on_sites(self) -> bool:
        return len(self.motifs[0]) == 1

    @property
    def slots(self) -> int:
        return len(self.motifs) * (len(self.colours) if self.on_sites else 1)

    @property
    def components(self) -> int:
        return self.site.components**self.rank if self.is_product else len(self.harmonics)

    @property
    def size(self) -> int:
        return self.slots * self.components

    @property
    def sharing(self) -> int:
        """The motifs over which a moment is a mean. A product's is that of its ordered motif."""
        return 1 if self.is_product else len(self.motifs)

    @property
    def antisymmetric(self) -> bool:
        return self.kind.endswith("chirality")

    @property
    def name(self) -> str:
        if self.kind == "multipole":
            names = {1: "dipole", 2: "quadrupole", 3: "octupole"}
            return names.get(self.momentum, f"rank-{self.momentum} multipole")
        if self.is_product:
            return f"{self.rank}-spin product"
        return "bond product" if self.kind == "scalar" else self.kind.replace("_", " ")

    @property
    def spin_momentum(self) -> int:
        """The ℓ by which its components turn. For a product, the highest."""
        fixed = {"scalar": 0, "scalar_chirality": 0, "vector_chirality": 1}
        return fixed.get(self.kind, self.rank)

    @property
    def harmonics(self) -> list[int]:
        """Which of the 2ℓ + 1 harmonics its components are. A product's are monomials instead."""
        count = 2 * self.spin_momentum + 1
        if self.site.components == 3 or count == 1:
            return list(range(count))
        in_plane = self.site.components == 2 and self.kind != "vector_chirality"
        return [0, 1] if in_plane else [count - 1]

    def turning(self, matrices: Floats) -> Floats:
        """What spin matrices (count, 3, 3) do to the components. Shape (count, m, m)."""
        if self.is_product:
            felt = matrices[:, self.site.axes, self.site.axes]
            turned = felt
            for _ in range(self.rank - 1):
                turned = np.einsum("cij,cab->ciajb", turned, felt)
                turned = turned.reshape(len(felt), *[turned.shape[1] * felt.shape[1]] * 2)
            return turned
        turned = wigner(matrices, self.spin_momentum)
        if self.components < turned.shape[-1]:
            turned = turned[:, self.harmonics][:, :, self.harmonics]
        return turned * np.linalg.det(matrices)[:, None, None] if self.antisymmetric else turned

    def batches(self, spins: Floats, shape: tuple[int, ...]) -> Iterator[Floats]:
        """Snapshots in runs whose values fit the processor's cache, or else one by one."""
        size = max(1, _BATCH // (prod(shape) * self.size))
        return (spins[first : first + size] for first in range(0, len(spins), size))

    def values(self, spins: Floats, shape: tuple[int, ...], periodic: Sequence[bool]) -> Floats:
        """Map snapshots (samples, sites, colours, 3) to (samples, cells, slots, components).

        A copy that an open boundary cuts is left out, as `without_gaps` does it. So is one with an
        empty site, which holds a zero vector.
        """
        cells, parts = prod(shape), []
        numbers, inside = site_numbers(self.motifs, shape, spins.shape[1] // cells, periodic)
        for batch in self.batches(np.asarray(spins, dtype=np.float32), shape):
            values = self._of_sites(batch) if self.on_sites else self._of_motifs(batch, numbers)
            values = values.reshape(len(batch), cells, len(self.motifs), -1)
            if (present := self.present(batch, shape, periodic)) is not None:
                values = without_gaps(values, present)
            elif not inside.all():
                values = without_gaps(values, inside[None])
            parts.append(values.reshape(len(batch), cells, self.slots, -1))
        return np.concatenate(parts) if len(parts) > 1 else parts[0]

    def present(
        self, spins: Floats, shape: tuple[int, ...], periodic: Sequence[bool]
    ) -> Bools | None:
        """Which motifs (samples, cells, motifs) have all their sites, or None if none is empty."""
        if (occupied := occupied_sites(spins, self.site)) is None:
            return None
        numbers, inside = site_numbers(self.motifs, shape, spins.shape[1] // prod(shape), periodic)
        return occupied[:, numbers].all(axis=-1) & inside

    def _of_motifs(self, spins: Floats, numbers: np.ndarray) -> Floats:
        from phaselab.features.loops import products

        copies = numbers.reshape(-1, numbers.shape[-1])
        if self.kind == "scalar":
            parts = self._multipoles(spins).reshape(*spins.shape[:2], -1)
            first, second = (parts.take(sites, axis=1) for sites in copies.T)
            return np.einsum("...a,...a->...", first, second) / len(self.colours)
        axes = tuple(range(3)[self.site.axes] if self.is_product else range(3))
        monomials = products(np.ascontiguousarray(spins[:, :, 0]), copies, axes)
        if self.is_product:
            return monomials
        return monomials.reshape(-1, 3**self.rank) @ _combinations(self.kind)[self.harmonics].T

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


@cache
def _combinations(kind: FieldKind) -> Floats:
    """The rows (2ℓ + 1, 3ⁿ) that make a kind's components from the monomials of its n sites."""
    epsilon = np.sign(antisymmetric_basis(3, 3))
    rows = {"vector_chirality": epsilon.reshape(3, 9), "scalar_chirality": epsilon}
    return rows.get(kind, cartesian(2)).astype(np.float32)


def without_gaps(values: Floats, present: Bools) -> Floats:
    """Make every Fourier amplitude of `values` (samples, cells, motifs, numbers) a mean over those
    that are `present` (samples, cells, motifs), so that the sample's shape has no peaks."""
    weights = present / np.maximum(present.sum(axis=1, keepdims=True), 1)
    weights = weights[..., None].astype(np.float32)
    means = np.sum(values * weights, axis=1, keepdims=True)
    return means + (values - means) * weights * values.shape[1]
