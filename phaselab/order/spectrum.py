"""One of the usual fields: its structure factor, the sectors at its peaks, and their test."""

from functools import cached_property

import numpy as np

from phaselab.arrays import Complexes, Floats
from phaselab.features.fourier import Amplitudes, amplitudes_at
from phaselab.order import presence
from phaselab.order.findings import Peak, Sector
from phaselab.order.zone import Zone, leading_arm
from phaselab.physics.lattice import cell_numbers
from phaselab.physics.reciprocal import is_whole
from phaselab.symmetry.representation import Representation, Star, star_of
from phaselab.thresholds import EXAMPLES, MOST_STARS, ROUNDING, SHORT_RANGE

Examined = tuple[list[Sector], Peak, float]


class Spectrum:
    """The Fourier amplitudes of one field, without what the Hamiltonian induces.

    Args:
        values: shape (snapshots, cells, slots, components).
        chains: snapshot k comes from chain k % chains.
    """

    def __init__(self, values: Floats, action: Representation, chains: int = 1) -> None:
        self.action, self.chains = action, chains
        self.zone = Zone(action.symmetry.lattice, values.shape[1])
        self.values = self.zone.without_profile(values).reshape(*values.shape[:2], -1)
        self.amplitudes = Amplitudes(self.values, self.zone.shape)
        self._shot_noise = presence.shot_noise(self.values, action.field)
        self.means = self.amplitudes.uniform.astype(float)
        self.induced = self.means @ action.invariant @ action.invariant.T
        self.amplitudes.uniform[:] -= self.induced

    def at(self, wave_vectors: Floats) -> Complexes:
        """The amplitudes at wave vectors (count, axes), shape (snapshots, count, size)."""
        shape = self.zone.shape
        steps = wave_vectors * shape
        if is_whole(steps).all():
            return self.amplitudes.at(cell_numbers(steps.round().astype(int), shape))
        connected = self.values - self.induced[:, None].astype(np.float32)
        return amplitudes_at(connected, shape, wave_vectors)

    @cached_property
    def power(self) -> Floats:
        """Shape (cells, components), summed over the slots."""
        squares = self.amplitudes.power()
        return squares.reshape(len(squares), -1, self.action.field.components).sum(axis=1)

    @property
    def own_power(self) -> Floats:
        """Shape (cells,), summed over all numbers, without what measuring qubits adds."""
        return np.maximum(self.power.sum(axis=1) - self._shot_noise.sum(), 0)

    def candidates(self, strongest: bool) -> list[Floats]:
        """One wave vector of each star that stands out, and with `strongest`, of the highest."""
        zone, field = self.zone, self.action.field
        found = [zone.grid[0]]
        if not zone.has_peaks:
            return found
        # An order in one slot of many lifts the sum over the slots that much less.
        needed = 1 + max(0.5, (SHORT_RANGE - 1) / field.slots)
        stands_out = self.power > needed * zone.surroundings(self.power) + ROUNDING**2
        excess = np.where(stands_out, self.power, 0).sum(axis=1)
        chosen = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)].tolist()
        if strongest:
            chosen.insert(0, int(self.power.sum(axis=1).argmax()))
        seen = {0}
        for number in chosen:
            if number not in seen and len(found) <= MOST_STARS // (1 + (field.rank > 2)):
                star = self.action.symmetry.star(zone.grid[number])
                seen |= set(cell_numbers(np.round(star * zone.shape).astype(int), zone.shape))
                found.append(leading_arm(star))
        return found

    def examine(self, wave_vector: Floats, proposing: "Spectrum") -> Examined:
        """Test the sectors that the `proposing` snapshots have at a star on these snapshots.

        Also returns the peak's amplitudes, and the independent snapshots behind the first sector.
        """
        action, field, symmetry = self.action, self.action.field, self.action.symmetry
        star = star_of(wave_vector, symmetry)
        proposed, centre, sides = proposing._pulled(star), self._pulled(star), self._sides(star)
        flat = proposed.reshape(-1, field.size)
        test = presence.OrderTest(self.zone, wave_vector, symmetry, field, self.chains)
        sectors = []
        for basis in action.sectors(wave_vector, flat.T @ flat.conj() / len(flat)):
            amplitudes = _projected(centre, basis)
            noise = self._shot_noise @ np.sum(np.abs(basis) ** 2, axis=1)
            sectors.append(
                test.sector(
                    spaces=action.pulls(star).conj().swapaxes(1, 2) @ basis,
                    amplitudes=amplitudes,
                    proposed=_projected(proposed[:EXAMPLES], basis),
                    outcome=test(amplitudes, _projected(sides, basis), float(noise)),
                )
            )
        sectors.sort(key=lambda sector: -sector.moment)
        rows = np.arange(len(centre)), presence.squared_lengths(centre).argmax(axis=1)
        beside = sides[rows]
        noisiest = beside[:, presence.squared_lengths(beside).sum(axis=0).argmax()]
        signal = centre[rows]
        # A further order may lie on another arm than the strongest.
        for sector in (sector for sector in sectors[1:] if sector.state == "present"):
            own = sector.amplitudes[rows[0], sector.powers.argmax(axis=1)]
            signal += (own - sector.amplitudes[rows]) @ sector.spaces[0].T
        peak = Peak(field, star.arms[0], signal, noisiest)
        return sectors, peak, test.independent or float(len(centre))

    def _pulled(self, star: Star) -> Complexes:
        """The amplitudes at each arm, turned to the first (snapshots, arms, size)."""
        pulls = self.action.pulls(star).swapaxes(1, 2).astype(np.complex64)
        return (self.at(star.arms).swapaxes(0, 1) @ pulls).swapaxes(0, 1)

    def _sides(self, star: Star) -> Complexes:
        """Amplitudes round each arm, turned to the first (snapshots, arms, steps, size)."""
        action, field, steps = self.action, self.action.field, self.zone.steps_from(star.arms[0])
        if not len(steps):
            # A lattice this small has no δq. Single sites say how large fluctuations are.
            spread = self.values[:, :1] - self.values.mean(axis=(0, 1))
            spread = spread / np.float32(len(self.zone.grid) ** 0.5) + 0j
            return np.repeat(spread[:, :, None], len(star.arms), axis=1)
        operations, near = action.symmetry.operations, star.arms[0] + steps
        cell = action.symmetry.lattice.cell
        centres = np.zeros((len(field.motifs), steps.shape[1]))
        if cell is not None:
            sites = np.array(field.motifs)
            centres = np.mean(cell.fractional[sites[..., 0]] + sites[..., 1:], axis=1)
        # Phases that follow the true positions keep a large order's waves out of other sectors.
        centres = np.repeat(centres, field.slots // len(field.motifs), axis=0)
        gauge = np.exp(-2j * np.pi * steps @ centres.T)[:, :, None]
        found = []
        for number in star.operations:
            raw = self.at(near @ operations[number].matrix).reshape(-1, field.components)
            raw = raw @ action.turns[number].T.astype(np.complex64)
            raw = raw.reshape(len(self.values), len(near), field.slots, -1).transpose(1, 2, 0, 3)
            moves = gauge * action.permutations(np.full(len(near), number), near)
            moved = moves.astype(np.complex64) @ raw.reshape(len(near), field.slots, -1)
            found.append(moved.reshape(raw.shape).transpose(2, 0, 1, 3))
        return np.stack(found, axis=1).reshape(len(self.values), len(found), len(near), -1)


def _projected(amplitudes: Complexes, basis: Complexes) -> Complexes:
    """The coordinates (…, dimension) of amplitudes (…, size) in a basis (size, dimension)."""
    flat = amplitudes.reshape(-1, len(basis)) @ basis.conj().astype(amplitudes.dtype)
    return flat.reshape(*amplitudes.shape[:-1], -1)
