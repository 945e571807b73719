"""Gather the sites into clusters, whose spins the monomials are made of."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import prod
from string import ascii_uppercase
from typing import Literal

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice, cell_coordinates
from phaselab.physics.motifs import Motif, of_bond, rings, site_numbers
from phaselab.physics.sites import SiteType, occupied_sites, random_spins
from phaselab.tensors import monomials


@dataclass(frozen=True)
class Cluster:
    """Which sites form one cluster.

    `site` is a single site, `cell` a unit cell, and `supercell` a block of `size` cells along each
    axis. `sublattices` takes one cell from each of `size` sublattices, where the cell at (x, y, z)
    belongs to sublattice (x − y + z) mod size: a checkerboard for 2, the 120° pattern for 3.

    Clusters overlap for `bond`, which is every bond of the lattice, for `plaquette`, every shortest
    ring of bonds, and with `overlap`, which starts a supercell at every cell. `auto` takes no
    cluster, but the amplitudes at the peaks of the structure factors.
    """

    kind: Literal["site", "cell", "supercell", "sublattices", "bond", "plaquette", "auto"] = "site"
    size: int | tuple[int, ...] = 2
    overlap: bool = False

    def __post_init__(self) -> None:
        if np.size(self.size) == 0 or np.min(self.size) < 1:
            raise PhaselabError(f"cluster.size must be at least 1, not {self.size}.")
        if self.kind == "sublattices" and not isinstance(self.size, int):
            raise PhaselabError("cluster.size must be one number for cluster.kind=sublattices.")
        if self.overlap and self.kind != "supercell":
            raise PhaselabError("cluster.overlap is for cluster.kind=supercell.")

    @property
    def is_searched(self) -> bool:
        """Whether the search chooses the features, and the user has chosen no cluster."""
        return self.kind == "auto"

    @property
    def is_one_site(self) -> bool:
        return self.kind == "site" or self.is_searched

    @property
    def overlaps(self) -> bool:
        return self.overlap or self.kind in ("bond", "plaquette")

    def motifs(self, lattice: Lattice) -> tuple[Motif, ...]:
        """The clusters that start in one cell, if they overlap."""
        if not self.overlaps:
            return ()
        if self.overlap:
            cells = cell_coordinates(self.block(lattice.shape)).tolist()
            return (tuple((s, *cell) for cell in cells for s in range(lattice.basis)),)
        found: tuple[Motif, ...] = ()
        if (cell := lattice.cell) is not None:
            found = tuple(map(of_bond, cell.bonds)) if self.kind == "bond" else rings(cell)
        if not found:
            raise PhaselabError(
                f"cluster.kind={self.kind} needs a lattice that has them. For data, set "
                "data.shape, and name its geometry as in lattice=triangular."
            )
        return found

    def block(self, shape: tuple[int, ...]) -> tuple[int, ...]:
        """The cells of one cluster along each axis of a lattice with this shape."""
        if self.kind not in ("supercell", "sublattices"):
            return (1,) * len(shape)
        sizes = self.size
        if isinstance(sizes, int):
            sizes = tuple(sizes if cells > 1 or not axis else 1 for axis, cells in enumerate(shape))
        if len(sizes) != len(shape) or any(
            np.less(shape, sizes) if self.overlap else np.remainder(shape, sizes)
        ):
            raise PhaselabError(
                f"cluster.size = {self.size} does not tile a lattice of {list(shape)} cells. "
                "Each side of the lattice must be a multiple of it."
            )
        return sizes if self.kind == "supercell" else (sizes[0],) + (1,) * (len(shape) - 1)

    def indices(self, shape: tuple[int, ...], basis: int) -> Ints:
        """The sites of each cluster, shape (clusters, sites per cluster)."""
        if self.is_one_site:
            return np.arange(prod(shape) * basis)[:, None]
        block = self.block(shape)
        cells = np.arange(prod(shape))
        position = np.array(np.unravel_index(cells, shape, order="F"))
        sides = np.array(block)[:, None]
        cluster = np.ravel_multi_index(tuple(position // sides), shape, order="F")
        if self.kind == "sublattices":
            member = (-1) ** np.arange(len(shape)) @ position % block[0]
        else:
            member = np.ravel_multi_index(tuple(position % sides), block, order="F")
        ordered = np.lexsort((member, cluster)).reshape(-1, prod(block))
        return (ordered[:, :, None] * basis + np.arange(basis)).reshape(len(ordered), -1)


@dataclass(frozen=True)
class Layout:
    """Everything needed to turn a snapshot into clusters, and to name their spins.

    Attributes:
        chosen: the site's colours that enter the features.
        shape, basis: as in `Lattice`.
        motifs, periodic: where clusters overlap, those of one cell, and the axes that they wrap.
    """

    site: SiteType
    chosen: tuple[str, ...]
    cluster: Cluster
    shape: tuple[int, ...]
    basis: int = 1
    motifs: tuple[Motif, ...] = ()
    periodic: tuple[bool, ...] = ()

    @classmethod
    def on(
        cls, lattice: Lattice, site: SiteType, chosen: tuple[str, ...], cluster: Cluster
    ) -> "Layout":
        periodic = lattice.periodic if cluster.overlaps else ()
        return cls(
            site, chosen, cluster, lattice.shape, lattice.basis, cluster.motifs(lattice), periodic
        )

    def __post_init__(self) -> None:
        valid = self.site.colours
        if not self.chosen or len(set(self.chosen).intersection(valid)) != len(self.chosen):
            raise PhaselabError(
                f"kernel.colours = [{', '.join(self.chosen)}] must name distinct colours of a "
                f"{self.site.name} site: {', '.join(valid)}. Use null for all of them."
            )
        self.cluster.block(self.shape)

    @property
    def members(self) -> int:
        """Sites in one cluster."""
        if self.cluster.is_one_site:
            return 1
        if self.motifs:
            return len(self.motifs[0])
        return prod(self.cluster.block(self.shape)) * self.basis

    @property
    def sites(self) -> int:
        return prod(self.shape) * self.basis

    @property
    def clusters(self) -> int:
        return len(self.indices) if self.motifs else self.sites // self.members

    @cached_property
    def indices(self) -> Ints:
        """The sites of each cluster, shape (clusters, members)."""
        if not self.motifs:
            return self.cluster.indices(self.shape, self.basis)
        sites, inside = site_numbers(self.motifs, self.shape, self.basis, self.periodic)
        return sites[inside]

    @property
    def member_names(self) -> Sequence[str]:
        if self.members <= len(ascii_uppercase):
            return ascii_uppercase[: self.members]
        return [f"S{number + 1}" for number in range(self.members)]

    @property
    def colours(self) -> tuple[str, ...]:
        """The name of each spin in a cluster: l, m, n on one site, or A, B, … on several."""
        if self.members == 1:
            return self.chosen
        prefixes = self.chosen if self.site.is_triad else ("",)
        return tuple(prefix + member for member in self.member_names for prefix in prefixes)

    @property
    def is_one_triad(self) -> bool:
        """Whether a cluster is an orthonormal frame, so that colour indices rotate like space."""
        return self.members == 1 and len(self.chosen) == 3

    def gather(self, spins: Floats) -> Floats:
        """Turn (samples, sites, site colours, 3) into (samples, clusters, cluster colours, 3)."""
        if self.members > 1:
            spins = spins[:, self.indices.ravel()]
        return self._choose(spins).reshape(len(spins), self.clusters, -1, 3)

    def features(self, spins: Floats, rank: int, part: slice = slice(None)) -> Floats:
        """φ (samples, features) of snapshots, over that `part` of the clusters that are whole."""
        clusters = self.gather(spins)[:, part]
        if occupied_sites(spins, self.site) is None:
            return monomials.features(clusters, rank)
        whole = np.asarray(clusters.any(axis=-1).all(axis=-1))
        share = np.maximum(whole.mean(axis=1, keepdims=True), 1 / whole.shape[1])
        return monomials.features(clusters * whole[:, :, None, None], rank) / share

    def random_clusters(self, samples: int, clusters: int, rng: np.random.Generator) -> Floats:
        """Infinite-temperature clusters, shape (samples, clusters, cluster colours, 3)."""
        spins = random_spins(self.site, (samples, clusters * self.members), rng)
        return self._choose(spins).reshape(samples, clusters, -1, 3)

    def _choose(self, spins: Floats) -> Floats:
        if self.chosen == self.site.colours:
            return spins
        return spins[:, :, [self.site.colours.index(colour) for colour in self.chosen]]
