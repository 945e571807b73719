"""A point's survey, together with what tests any formula of the user's own clusters for order."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import ndtri

from phaselab.arrays import Floats
from phaselab.features.fields import Field
from phaselab.order import presence
from phaselab.order.findings import Sector, Survey
from phaselab.order.search import spread, survey_of_features, symmetry_of_clusters
from phaselab.physics.clusters import Layout
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.motifs import site_numbers
from phaselab.physics.sites import RIGHT_HANDED_TRIAD
from phaselab.symmetry.group import Symmetry
from phaselab.tensors.harmonics import cartesian
from phaselab.tensors.monomials import features
from phaselab.thresholds import HELD, MOST_TESTED, ORDERED, SIGNIFICANCE


@dataclass(frozen=True, eq=False)
class Observation:
    """What is known of one point's order.

    Attributes:
        symmetry: the point's own group.
        features: φ of the surveyed snapshots by rank, each of shape (snapshots, features).
        induced: the part of φ (features,) that the group keeps, by rank.
        beside: like `features`, at the longest wave that the clusters have.
    """

    survey: Survey
    symmetry: Symmetry
    features: Mapping[int, Floats] = field(default_factory=dict)
    induced: Mapping[int, Floats] = field(default_factory=dict)
    beside: Mapping[int, Floats] = field(default_factory=dict)

    @cached_property
    def enough(self) -> bool:
        return presence.enough(self.survey.independent)

    @cached_property
    def certain(self) -> bool:
        survey = self.survey
        return self.enough and not (any(survey.doubts()) or survey.has_ridge or survey.unread)

    @property
    def strength(self) -> float:
        return sum(sector.moment**2 for sector in self.survey.orders)

    def shows(
        self, amplitudes: Callable[[Floats], Floats], rank: int, scalar: bool = False
    ) -> bool:
        """Put a linear function of φ to the survey's test. A `scalar`'s mean is never order."""
        if not self.survey.orders:
            return False
        peak = amplitudes(self.features[rank] - self.induced[rank])
        peak = peak - peak.mean(axis=0) if scalar else peak
        sides = amplitudes(self.beside[rank])
        ratio = float(np.mean(peak**2) / (np.mean(sides**2) + presence.FLOOR))
        return (
            presence.is_firm(ratio, peak)
            if self.symmetry.lattice.cell is None
            else ratio >= ORDERED
        )


def features_beside(spins: Floats, layout: Layout, rank: int) -> Floats:
    """Half the difference of φ between the lattice's two halves, shape (snapshots, features)."""
    if not (half := layout.clusters // 2):
        return free_spins(layout, rank)[1]
    first, second = slice(half), slice(-half, None)
    return (layout.features(spins, rank, first) - layout.features(spins, rank, second)) / 2


@lru_cache(maxsize=16)
def free_spins(layout: Layout, rank: int) -> tuple[Floats, Floats]:
    """The mean φ (features,) of independent spins, and (draws, features) of its fluctuations.

    Fluctuations shrink as 1/√clusters, so small systems are drawn and scaled.
    """
    drawn = features(layout.random_clusters(256, 16, np.random.default_rng(0)), rank)
    mean = drawn.mean(axis=0)
    fluctuations = (drawn - mean) * np.sqrt(16 / layout.clusters)
    chance = -ndtri(SIGNIFICANCE / 2 / len(mean)) * drawn.std(axis=0) / np.sqrt(len(drawn))
    return np.where(np.abs(mean) > chance, mean, 0.0), fluctuations


def assumed_induced(layout: Layout, rank: int) -> Floats:
    """The mean φ (features,) of a fully symmetric state, as a traceless tensor sees it."""
    mean = free_spins(layout, rank)[0]
    return 0 * mean if layout.site.components == 3 else mean


def of_features(
    phi: dict[int, Floats], layout: Layout, symmetry: Symmetry | None = None
) -> Observation:
    """Observe a point of which only φ (samples, features) by rank is left."""
    if symmetry is None or symmetry.lattice.cell is not None:
        symmetry = _cluster_symmetry(layout, symmetry)
    count = len(next(iter(phi.values())))
    rows = spread(count, 2 * MOST_TESTED)
    return Observation(
        survey_of_features(phi, layout, symmetry),
        symmetry,
        {rank: values[rows] for rank, values in phi.items()},
        {rank: assumed_induced(layout, rank) for rank in phi},
        {rank: free_spins(layout, rank)[1] for rank in phi},
    )


@lru_cache(maxsize=16)
def _cluster_symmetry(layout: Layout, known: Symmetry | None) -> Symmetry:
    found = symmetry_of_clusters(layout)
    return found if known is None else replace(found, spin=known.spin, assumed=known.assumed)


def is_held(sector: Sector, layout: Layout, rank: int) -> bool:
    """Whether the monomials of this rank, averaged over these clusters, hold a sector's order."""
    own, site = sector.field, layout.site
    # l × m = n lets a right-handed triad change the parity of a rank.
    if rank < own.rank or ((rank - own.rank) % 2 and site != RIGHT_HANDED_TRIAD):
        return False
    if layout.members < len(own.motifs[0]):
        return False
    if site.is_triad and len(layout.chosen) < 3 and own.site.is_triad:
        return _colours_hold(sector, layout)
    if len(layout.shape) != sector.arms.shape[1] or (
        own.on_sites and len(own.motifs) != layout.basis
    ):
        return True
    if own.is_product and not _holds_a_copy(own, layout):
        return False
    cells, sublattices = np.divmod(layout.indices, layout.basis)
    waves = np.exp(2j * np.pi * cell_coordinates(layout.shape)[cells] @ sector.arms.T)
    if not own.on_sites:
        return bool(np.abs(waves.mean(axis=0)).max() ** 2 > HELD)
    # Axes: member, arm, sublattice.
    weights = np.einsum("cja,cjs->jas", waves, np.eye(layout.basis)[sublattices]) / len(cells)
    spaces = sector.spaces.reshape(len(sector.arms), layout.basis, -1)
    kept = np.sum(np.abs(np.einsum("jas,asn->jan", weights, spaces)) ** 2, axis=2)
    return bool(kept.max() * layout.basis > HELD * sector.spaces.shape[2])


def _holds_a_copy(product: Field, layout: Layout) -> bool:
    """Whether one of the clusters that begin in the first cell has all the sites of a motif."""
    copies = site_numbers(product.motifs, layout.shape, layout.basis, (True,) * len(layout.shape))[
        0
    ]
    clusters = layout.indices[: max(1, len(layout.motifs))]
    return any(np.isin(copies, cluster).all(axis=2).any() for cluster in clusters)


def _colours_hold(sector: Sector, layout: Layout) -> bool:
    """Whether some of a triad's axes, on single sites, carry the sector's colour tensor."""
    tensors = colour_tensors(sector)
    chosen = [layout.site.colours.index(colour) for colour in layout.chosen]
    if not sector.field.on_sites or sector.field.antisymmetric:
        return len(chosen) >= sector.field.rank
    part = tensors[np.ix_(range(len(tensors)), *[chosen] * sector.field.rank)]
    spatial = layout.members > 1 or not sector.wave_vector.any()
    return spatial and bool(np.sum(part**2) > HELD * np.sum(tensors**2))


def colour_tensors(sector: Sector) -> Floats:
    """Real tensors (count, 3, …, 3) that span the colours of a triad's sector."""
    own = sector.field
    if not own.on_sites or not own.momentum:
        return np.ones((1,) + (3,) * own.momentum)
    mixtures = sector.spaces[0].reshape(len(own.motifs), len(own.colours), -1).swapaxes(1, 2)
    mixtures = np.concatenate([mixtures.real, mixtures.imag]).reshape(-1, len(own.colours))
    _, sizes, directions = np.linalg.svd(mixtures, full_matrices=False)
    tensors = directions[sizes > sizes[0] / 2] @ np.array(own.colours) @ cartesian(own.momentum)
    return tensors.reshape(-1, *(3,) * own.momentum)
