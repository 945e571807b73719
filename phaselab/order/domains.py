"""The images of a proposed product under the lattice operations, and their amplitudes.

A snapshot may have the order on any image of the motif, at any arm of the star. The other images
hold only noise, so each snapshot is measured in its strongest.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.features.fourier import Amplitudes, amplitudes_at
from phaselab.features.waves import Waves, as_rows, real_numbers
from phaselab.order import presence
from phaselab.order.findings import Invariant, Peak, Proposal, Sector
from phaselab.order.zone import Zone, leading_arm
from phaselab.physics.motifs import site_numbers
from phaselab.physics.reciprocal import is_whole
from phaselab.symmetry.group import Symmetry, reduced, wave_key
from phaselab.symmetry.representation import representation
from phaselab.thresholds import EXAMPLES, LEADING, SAME_DIRECTION, UNBROKEN


class Domains:
    """A proposal's image under each operation.

    Attributes:
        motifs: the motif that each operation takes to the proposal's, shape (operations,).
        arms: the wave vector that it takes to the proposal's, shape (operations, axes).
        operators: the proposal's there, shape (operations, monomials, count).
    """

    def __init__(self, proposal: Proposal, symmetry: Symmetry) -> None:
        self.proposal, self.symmetry, self.field = proposal, symmetry, proposal.field
        self.action, self.zone = representation(self.field, symmetry), Zone(symmetry.lattice)
        self.motifs: Ints = np.argmax(self.action.targets == proposal.motif, axis=1)
        self.arms = reduced(proposal.wave_vector @ symmetry.matrices)
        self.steps = self.zone.steps_from(proposal.wave_vector)

    @cached_property
    def operators(self) -> Floats:
        own, images = self.proposal.operators.T, enumerate(self.motifs)
        return np.array([self.action.backwards(number, motif, own).T for number, motif in images])

    @cached_property
    def classes(self) -> Ints:
        """For each operation (operations,), the first that gives the same domain."""
        first = np.arange(len(self.arms))
        for number, operators in enumerate(self.operators):
            same = is_whole(self.arms - self.arms[number]) | is_whole(self.arms + self.arms[number])
            for other in np.flatnonzero(same & (self.motifs == self.motifs[number])):
                overlap = np.sum((self.operators[other].T @ operators) ** 2)
                if first[other] == other and overlap > SAME_DIRECTION * operators.shape[1]:
                    first[number] = other
                    break
        return first

    def lie_in(self, sector: Sector) -> bool:
        """Whether a sector has the proposal."""
        arms = np.flatnonzero(is_whole(sector.arms - self.arms[0]))
        if sector.field != self.field or not len(arms):
            return False
        space = sector.spaces[arms[0]].reshape(self.field.slots, self.field.components, -1)
        shares = np.sum(np.abs(self.operators[0].T @ space[self.motifs[0]]) ** 2, axis=1)
        return bool(shares.mean() > SAME_DIRECTION)

    def in_use(self, spins: Floats) -> tuple[float, Ints]:
        """The sharpest of one domain and of all: its ratio, and its operations' numbers."""
        centre, beside = self._measured(spins)
        distinct = np.unique(self.classes)
        options = [*distinct[:, None], distinct]
        ratios = []
        for chosen in options:
            strongest = _strongest(centre[:, chosen], beside[:, chosen])
            peak, sides = (presence.squared_lengths(part).mean() for part in strongest)
            ratios.append(peak / (sides + presence.FLOOR))
        return max(ratios), options[int(np.argmax(ratios))]

    def examine(
        self, chosen: Ints, proposing: Floats, tested: Floats, chains: int
    ) -> tuple[Sector, Peak]:
        """Test the `chosen` domains for order."""
        centre, beside = self._measured(tested)
        test = presence.OrderTest(self.zone, self.arms[0], self.symmetry, self.field, chains)
        varying = _strongest(*(part[:, chosen] for part in self._measured(tested, in_bulk=True)))[1]
        outcome = test(*_strongest(centre[:, chosen], beside[:, chosen]), fluctuations=varying)
        first = leading_arm(self.symmetry.star(self.arms[0]))
        test = presence.OrderTest(self.zone, first, self.symmetry, self.field, chains)
        spaces, coordinates = self._spaces(test.star.arms)
        amplitudes, proposed = (
            np.einsum("oadk,sok->sad", coordinates, self._without_noise(own, chosen))
            for own in (centre, self._measured(proposing[:EXAMPLES])[0])
        )
        sector = replace(test.sector(spaces, amplitudes, proposed, outcome), proposal=self.proposal)
        return sector, self.peak(
            tested, chosen[presence.squared_lengths(centre[:, chosen]).argmax(axis=1)]
        )

    def peak(self, spins: Floats, operations: Ints | None = None, connected: bool = False) -> Peak:
        """All monomials of each snapshot in one domain, turned to a common one and made real.

        `operations` (snapshots,) choose the domains. By default each snapshot takes its strongest.
        """
        waves = [min(wave_key(arm), wave_key(-arm)) for arm in self.arms]
        places = np.column_stack([self.motifs, waves])
        options = (
            np.unique(places, axis=0, return_index=True)[1]
            if operations is None
            else np.unique(operations)
        )
        steps = np.vstack([0 * self.steps[0], self.steps[-1]])
        found = np.stack(
            [
                self.action.forwards(k, self.motifs[k], self._amplitudes(spins, k, steps))
                for k in options
            ],
            1,
        )
        if connected:
            found[:, :, 0] -= self._induced(spins)[:, None, self.proposal.motif]
        taken = presence.squared_lengths(found[:, :, 0]).argmax(axis=1)
        taken = taken if operations is None else np.searchsorted(options, operations)
        found = found[np.arange(len(spins)), taken]
        # Translations turn the phase of an amplitude, and leave the operator in its real part.
        found *= np.exp(-0.5j * np.angle(np.sum(found**2, axis=2, keepdims=True)))
        # Snapshots that are all in one domain are described in that one.
        common = 0 if operations is None else min(options, key=self._simplicity)
        motif = int(self.motifs[common])
        found = self.action.backwards(common, motif, found.real).astype(np.complex64)
        place = motif, self.action.backwards(common, motif, self.proposal.operators.T).T
        return Peak(self.field, self.arms[common], found[:, 0], found[:, 1], *place)

    def invariant(self, spins: Floats, is_own: bool) -> Invariant:
        """Measure the part of the first operator's mean that the Hamiltonian induces.

        A group that is only assumed is too large if it does not keep that mean. All of it is then
        taken to be induced.
        """
        operator, motif = self.proposal.operators[:, -1], self.proposal.motif
        means = self._means(spins)
        whole, induced, squares = means[:, motif], self.action.induced(means)[:, motif], []
        kept, total = (np.mean(part @ operator) for part in (induced, whole))
        defies_group = self.symmetry.assumed and bool(abs(kept) < LEADING * abs(total))
        induced = whole if defies_group else induced
        for batch in self._on(motif).batches(spins, self.zone.shape):
            squares.append(np.mean((self._values(batch, motif) @ operator) ** 2, axis=1))
        peak = self.peak(spins, np.zeros(len(spins), dtype=int))
        peak = replace(peak, signal=induced.astype(np.complex64))
        size = np.sqrt(np.concatenate(squares).mean() + presence.FLOOR)
        return Invariant(self.proposal, induced @ operator / size, peak, is_own, defies_group)

    def power(self, spins: Floats) -> Floats:
        """The proposal's own structure factor, shape (cells,)."""
        values = self._projected(spins, self.proposal.motif, self.proposal.operators)
        return Amplitudes(values, self.zone.shape).power().sum(axis=1)

    def _simplicity(self, operation: int) -> tuple[bool, int]:
        is_first = np.allclose(self.arms[operation], leading_arm(self.symmetry.star(self.arms[0])))
        return not is_first, int(self.motifs[operation])

    def _on(self, motif: int) -> Field:
        return replace(self.field, motifs=(self.field.motifs[motif],))

    def _values(self, spins: Floats, motif: int) -> Floats:
        lattice = self.symmetry.lattice
        return self._on(motif).values(spins, lattice.shape, lattice.periodic)[:, :, 0]

    def _projected(self, spins: Floats, motif: int, columns: Floats) -> Floats:
        """Operators (monomials, count) on every copy of a motif (snapshots, cells, count)."""
        batches = self._on(motif).batches(spins, self.zone.shape)
        parts = [self._values(batch, motif) @ columns.astype(np.float32) for batch in batches]
        return self.zone.without_profile(np.concatenate(parts))

    def _amplitudes(self, spins: Floats, operation: int, steps: Floats) -> Complexes:
        """All monomials at some steps from one image's peak (snapshots, steps, monomials)."""
        waves = self.arms[operation] + steps @ self.symmetry.matrices[operation]
        field, periodic = self._on(self.motifs[operation]), self.symmetry.lattice.periodic
        return Waves(field, self.zone.shape, periodic, as_rows(waves)).unscaled(spins)

    def _means(self, spins: Floats) -> Floats:
        """The monomials' lattice averages, shape (snapshots, motifs, monomials)."""
        lattice = self.symmetry.lattice
        waves = Waves(self.field, lattice.shape, lattice.periodic, as_rows(0 * self.arms[:1]))
        return waves.unscaled(spins).real.reshape(len(spins), self.field.slots, -1)

    def _induced(self, spins: Floats) -> Floats:
        """The part of the `_means` that the group keeps."""
        return self.action.induced(self._means(spins))

    def _measured(self, spins: Floats, in_bulk: bool = False) -> tuple[Complexes, Complexes]:
        """Each image's amplitudes at its peak and beside it.

        The shapes are (snapshots, operations, count) and (snapshots, operations, steps, count).

        An edge cuts some copies of a motif. That lends the same share of the peak to its neighbours
        in every snapshot, which would look like a frozen chain. `in_bulk` leaves out those copies
        and that share, whether or not the box is said to have edges.
        """
        steps, count = np.vstack([0 * self.steps[0], self.steps]), self.operators.shape[2]
        found = np.zeros((len(spins), len(self.arms), len(steps), count), dtype=np.complex64)
        shape, basis = self.zone.shape, self.symmetry.lattice.basis
        is_uncut = site_numbers(self.field.motifs, shape, basis, (False,) * len(shape))[1]
        for motif in np.unique(self.motifs):
            numbers, bulk = np.flatnonzero(self.motifs == motif), is_uncut[:, [motif]]
            values = self._projected(spins, motif, np.hstack(list(self.operators[numbers])))
            values = values * bulk if in_bulk else values
            for number, own in zip(numbers, np.split(values, len(numbers), axis=2), strict=True):
                shifts = steps @ self.symmetry.matrices[number]
                columns = own.transpose(1, 0, 2).reshape(1, len(self.zone.grid), -1)
                amplitudes = amplitudes_at(columns, shape, self.arms[number] + shifts)[0]
                if in_bulk:
                    shares = amplitudes_at(bulk[None] / np.float32(bulk.mean()), shape, shifts)[0]
                    amplitudes = amplitudes - shares * amplitudes[0]
                found[:, number] = amplitudes.reshape(len(steps), len(spins), -1).swapaxes(0, 1)
        if not self.arms[0].any():
            induced = self._induced(spins)[:, self.motifs]
            found[:, :, 0] -= np.einsum("som,omk->sok", induced, self.operators)
        return found[:, :, 0], found[:, :, 1:]

    def _without_noise(self, centre: Complexes, chosen: Ints) -> Complexes:
        """Amplitudes (snapshots, operations, count), kept where a snapshot has that domain."""
        # A state that keeps an operation has the order on several images, chosen or not.
        powers = presence.squared_lengths(centre)
        kept = powers > UNBROKEN * powers[:, chosen].max(axis=1, keepdims=True)
        # Several operations give each domain, and half of them its opposite arm.
        repeats = np.mean(self.classes == 0) * len(self.arms) / real_numbers(self.arms[0])
        return centre * kept[..., None] / repeats

    def _spaces(self, arms: Floats) -> tuple[Complexes, Floats]:
        """The span of the images at each arm (arms, size, dimension), and their coordinates in it.

        Those have shape (operations, arms, dimension, count).
        """
        is_at = is_whole(self.arms[:, None] - arms)
        images = np.zeros((len(self.arms), self.field.slots, *self.operators.shape[1:]))
        images[np.arange(len(images)), self.motifs] = self.operators
        images = images.reshape(len(images), self.field.size, -1)
        spans = [np.linalg.svd(np.hstack(list(images[own])), False) for own in is_at.T]
        sizes = spans[0][1] ** 2
        spaces = np.array([span[0][:, sizes > UNBROKEN * sizes[0]] for span in spans])
        coordinates = np.einsum("and,onk,oa->oadk", spaces, images, is_at, optimize=True)
        return spaces.astype(np.complex64), coordinates


def _strongest(centre: Complexes, beside: Complexes) -> tuple[Complexes, Complexes]:
    """Each snapshot's largest amplitude among the domains, at the peak and at each step alike.

    Choosing in the same way on both keeps their ratio at 1 where there is no order.
    """
    return tuple(  # type: ignore[return-value]
        np.take_along_axis(
            part, presence.squared_lengths(part).argmax(axis=1)[:, None, ..., None], 1
        )
        for part in (centre, beside)
    )
