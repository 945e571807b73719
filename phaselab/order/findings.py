"""What a survey finds at one point, as plain values."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from phaselab.arrays import Bools, Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.features.strings import Strings
from phaselab.features.waves import one_of_each_pair, real_numbers
from phaselab.physics.reciprocal import is_whole
from phaselab.physics.sites import SiteType
from phaselab.symmetry.group import wave_key
from phaselab.thresholds import ALIGNED, RESOLVED, UNBROKEN

State = Literal["present", "doubtful", "absent"]


@dataclass(frozen=True, eq=False)
class Proposal:
    """Operators that the SVM found among the monomials of one motif, at one wave vector.

    Attributes:
        motif: its number in the product `field`.
        operators: orthonormal columns, shape (monomials, count).
    """

    field: Field
    motif: int
    wave_vector: Floats
    operators: Floats


@dataclass(frozen=True, eq=False)
class Sector:
    """One irreducible sector of one field at one star, and its test for order.

    Attributes:
        arms: the star, shape (arms, axes). `freedom` is as in `Star`, `cousins` as in `Symmetry`.
        length: of the wave vector, in the box's shortest steps δq.
        spaces: the sector's orthonormal amplitudes at each arm, shape (arms, size, dimension).
        amplitudes: each snapshot's coordinates in those, shape (snapshots, arms, dimension).
        proposed: the same for the first few of the snapshots that proposed the sector.
        ratio: S(q) / S(q + δq).
        moment: the root-mean-square size on one site or bond, which is 1 at most.
        marginal: whether the ratio is within its error of the threshold.
        ridge: whether a peak that is absent is sharp in some directions, as for ordered layers that
            are stacked at random.
        long_range: False where only a finite lattice can hold this order.
        minima: of its angle, where those are enough to allow quasi-order. See `pinning`.
        trivial: whether the orders before it leave no symmetry that forbids it.
        implied_by: the sectors of the same field and star, by number, that each make it trivial.
        proposal: of a product, what the SVM proposed.
    """

    field: Field
    arms: Floats
    freedom: Floats
    cousins: Floats
    length: float
    spaces: Complexes
    amplitudes: Complexes
    proposed: Complexes
    ratio: float
    moment: float
    state: State
    marginal: bool
    ridge: bool = False
    long_range: bool = True
    minima: int | None = None
    trivial: bool = False
    implied_by: tuple[int, ...] = ()
    proposal: Proposal | None = None

    @property
    def wave_vector(self) -> Floats:
        return self.arms[0]

    @property
    def peak(self) -> tuple[Field, tuple[float, ...]]:
        """Equal for the sectors of one field at one star."""
        return self.field, wave_key(self.arms[0])

    @property
    def drifts(self) -> bool:
        """Whether symmetry leaves the wave vector free to move."""
        return bool(np.abs(self.freedom).max() > 1e-9)

    @property
    def is_order(self) -> bool:
        return self.state == "present" and not self.trivial

    @property
    def powers(self) -> Floats:
        """Shape (snapshots, arms)."""
        return np.sum(np.abs(self.amplitudes) ** 2, axis=-1)

    @property
    def held(self) -> Bools:
        """Which snapshots (snapshots,) have it. Others may be in a domain on another star."""
        return have_peak(self.powers.sum(axis=1))

    @property
    def series(self) -> Complexes:
        """Shape (snapshots, arms × dimension)."""
        return self.amplitudes.reshape(len(self.amplitudes), -1)

    def placed(self) -> Complexes:
        """The amplitudes within the sector, shape (snapshots, arms, slots, components)."""
        values = (self.amplitudes.swapaxes(0, 1) @ self.spaces.swapaxes(1, 2)).swapaxes(0, 1)
        return values.reshape(*values.shape[:2], self.field.slots, -1)

    @property
    def footprint(self) -> Floats:
        """How the sector is spread over the spin components (m, m), with a trace of 1."""
        return spin_footprint(self.spaces, self.field.components)

    @property
    def seen_axes(self) -> str | None:
        """The axis, or the plane `xy`, that a dipole's samples keep to, whatever the group says."""
        if self.field.components != 3 or self.field.rank != 1:
            return None
        weights = np.sum(np.abs(self.placed()) ** 2, axis=(0, 1, 2))
        weights /= weights.sum()
        if weights.max() > ALIGNED:
            return "xyz"[weights.argmax()]
        is_flat = weights[2] < 1 - ALIGNED and weights[:2].min() > UNBROKEN
        return "xy" if is_flat else None


def have_peak(powers: Floats) -> Bools:
    """Which powers (snapshots,) are not far below those that make up most of their sum."""
    return powers >= UNBROKEN * np.average(powers, weights=powers + 1e-30)


def spin_footprint(spaces: Complexes, components: int) -> Floats:
    """How columns (arms, size, dimension) are spread over the spin components (m, m)."""
    rows = spaces.swapaxes(1, 2).reshape(-1, components)
    matrix = (rows.conj().T @ rows).real
    return matrix / np.trace(matrix)


@dataclass(frozen=True, eq=False)
class Peak:
    """A field's amplitudes at a star, turned to one arm, for the SVM to learn a formula from.

    `signal` is each snapshot's strongest arm, and `noise` a wave vector beside it. Both have shape
    (snapshots, size), without the induced part. A product has only the monomials of one `motif`,
    among which the tested `operators` (monomials, count) lie.
    """

    field: Field
    wave_vector: Floats
    signal: Complexes
    noise: Complexes
    motif: int = 0
    operators: Floats | None = None

    def is_of(self, sector: Sector) -> bool:
        return self.field == sector.field and bool(is_whole(sector.arms - self.wave_vector).any())


@dataclass(frozen=True, eq=False)
class Invariant:
    """A product of spins that the group keeps, measured on a point's tested snapshots.

    Attributes:
        means: its lattice average in each (snapshots,), over its root mean square on one motif.
        is_own: whether this point proposed it, since it outweighs every shorter product here.
        defies_group: whether the group is only assumed, and does not keep it after all.
    """

    proposal: Proposal
    means: Floats
    peak: Peak
    is_own: bool
    defies_group: bool


@dataclass(frozen=True, eq=False)
class Dipoles:
    """The mean spins of one domain: S(r) = Σ_q F(q) exp(2πi q·r) in the cell r.

    Attributes:
        wave_vectors: whole stars, shape (waves, axes). The leading star comes first.
        amplitudes: F, shape (waves, basis, 3). Only one wave of a pair ±q need be listed.
        primary: the part of F that is the leading order, without what follows from it.
    """

    wave_vectors: Floats
    amplitudes: Complexes
    primary: Complexes

    def at(self, cells: Ints) -> Floats:
        """The spins (cells, basis, 3) of some cells (cells, axes)."""
        pairs = one_of_each_pair(self.wave_vectors)
        waves = self.wave_vectors[pairs]
        phases = real_numbers(waves) * np.exp(2j * np.pi * cells @ waves.T)
        return np.tensordot(phases, self.amplitudes[pairs], 1).real

    @property
    def arms(self) -> Ints:
        """The numbers of the waves that hold the leading order, one of each pair ±q."""
        pairs = np.array(one_of_each_pair(self.wave_vectors))
        sizes = np.linalg.norm(self.primary[pairs], axis=(1, 2))
        return pairs[sizes > UNBROKEN * sizes.max()]

    @property
    def uniform(self) -> Floats:
        """The mean spin of each sublattice, shape (basis, 3)."""
        return self.amplitudes[~self.wave_vectors.any(axis=1)].sum(axis=0).real

    @property
    def in_use(self) -> Floats:
        """The wave vectors (count, axes) that have any weight."""
        weights = np.sum(np.abs(self.amplitudes) ** 2, axis=(1, 2))
        return self.wave_vectors[weights > RESOLVED * weights.max()]

    @property
    def dimensions(self) -> int:
        """The number of directions that the order spans at the leading order's wave vectors."""
        return len(span(self.amplitudes[np.any(self.primary, axis=(1, 2))]))


def span(vectors: Complexes | Floats, m: int = 3) -> Floats:
    """Orthonormal rows (count, m) for the real and imaginary parts of some spins (…, m)."""
    rows = np.reshape(vectors, (-1, m))
    sizes, axes = np.linalg.eigh((rows.conj().T @ rows).real)
    return axes.T[sizes > RESOLVED * sizes.max()][::-1]


@dataclass(frozen=True)
class Unbroken:
    """What a structure leaves of the group. A part is None if its candidates disagree on it.

    Attributes:
        name: of the elements that move no site.
        kept, lost: for the elements in order of their defects, whether every candidate keeps them,
            and whether all clearly lose them. That is the same for conjugate subgroups, and tells
            apart states of the same sectors.
        broken: the kinds of operation that are lost, in words.
        domains: the states that no continuous rotation connects.
    """

    name: str | None = None
    kept: tuple[bool, ...] = ()
    lost: tuple[bool, ...] = ()
    broken: tuple[str, ...] = ()
    domains: int | None = None


@dataclass(frozen=True, eq=False)
class Neighbourhood:
    """What the sites do locally, whether they order or not.

    Attributes:
        means: the lattice averages of each of `local.watched`, side by side (snapshots, numbers).
        moments: for each clique, ⟨v vᵀ⟩ of its spins' components v and a last entry 1, in batches
            of snapshots. Shape (batches, size + 1, size + 1).
        charges: the skyrmion number of each snapshot (snapshots,), where there is one.
    """

    means: Floats
    moments: tuple[Floats, ...] = ()
    charges: Floats | None = None


@dataclass(frozen=True, eq=False)
class Survey:
    """Everything that was found at one point.

    Attributes:
        sectors: the orders, the doubtful ones, and the strongest of the lowest field.
        peaks: the amplitudes at the stars of those for which a formula may be asked.
        independent: the number of independent snapshots among the tested `snapshots`.
        dipoles: the spontaneous part of the structure. There are several where the samples do not
            choose, the commonest first, and none where no dipole orders.
        example: one snapshot, shape (sites, colours, 3).
        structure_factor: between the sublattices of the leading site field, shape
            (cells, basis, basis), with q running like the cells.
        strings: for qubits, the means of their Pauli strings, which stand in for `local`.
        invariants: the products that describe this point or another one of the run.
        unread: the peaks of products, in words, from which the SVM proposed nothing.
    """

    sectors: tuple[Sector, ...]
    peaks: tuple[Peak, ...]
    unbroken: Unbroken
    snapshots: int
    independent: float
    dipoles: tuple[Dipoles, ...] = ()
    local: Neighbourhood | None = None
    example: Floats | None = None
    structure_factor: Complexes | None = None
    strings: Strings | None = None
    invariants: tuple[Invariant, ...] = ()
    unread: tuple[str, ...] = ()

    @property
    def orders(self) -> list[Sector]:
        return [sector for sector in self.sectors if sector.is_order]

    @property
    def usual_orders(self) -> list[Sector]:
        return [sector for sector in self.orders if sector.proposal is None]

    @property
    def present(self) -> list[Sector]:
        return [sector for sector in self.sectors if sector.state == "present"]

    @property
    def has_ridge(self) -> bool:
        """Whether nothing orders, although correlations span the lattice in some direction."""
        return not self.orders and any(sector.ridge for sector in self.sectors)

    def doubts(self) -> Iterator[Sector]:
        """The sectors that could change the pattern, if there were more samples.

        One that another implies changes nothing, unless the structure is unresolved without it.
        """
        unsure = (s for s in self.sectors if s.state == "doubtful" or s.marginal)
        is_unresolved = len(self.dipoles) > 1
        for sector in unsure:
            could_resolve = is_unresolved and sector.state == "doubtful"
            if not sector.trivial and (could_resolve or not sector.implied_by):
                yield sector


# What a survey is made of, and all that is built when one is read from the cache.
PLAIN_VALUES = (
    Dipoles, Field, Invariant, Neighbourhood, Peak, Proposal, Sector, SiteType, Survey, Unbroken
)  # fmt: skip
