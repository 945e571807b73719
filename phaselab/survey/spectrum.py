"""A field's connected structure factor, its peaks, and the sectors at each."""

from functools import cached_property
from itertools import product

import numpy as np

from phaselab.arrays import Complexes, Floats
from phaselab.physics.lattice import cell_coordinates, cell_numbers
from phaselab.survey import presence
from phaselab.survey.findings import Peak, Sector
from phaselab.survey.fourier import Amplitudes
from phaselab.symmetry.group import reduced
from phaselab.symmetry.sectors import Representation
from phaselab.thresholds import ORDERED, ROUNDING, SHORT_RANGE

# Stars that are examined in one field. Further ones are harmonics of these.
_MOST_STARS = 6
# Across an open side this thin, every layer is a surface, and differs from the next by itself.
_THIN = 4
# A wave within this many steps of a wave vector has a peak there that is sharp enough.
_NEAR_PERIOD = 1 / (2 * ORDERED**0.5)


class Spectrum:
    """The Fourier amplitudes of one field, without what the Hamiltonian induces.

    Args:
        values: shape (snapshots, cells, slots, components).
        chains: snapshot k comes from chain k % chains.
    """

    def __init__(self, values: Floats, action: Representation, chains: int = 1) -> None:
        lattice = action.symmetry.lattice
        self.action, self.chains, self.shape = action, chains, lattice.shape
        self.spatial = lattice.cell is not None
        if values.shape[1] != np.prod(self.shape):
            self.shape = (values.shape[1],) + (1,) * (len(self.shape) - 1)
        self.values = values.reshape(*values.shape[:2], -1)
        self.grid = cell_coordinates(self.shape) / self.shape
        sides = np.array(self.shape)
        self.thin = (sides <= _THIN) & (~np.array(lattice.periodic) if self.spatial else False)
        blocks = self.values.reshape(len(values), *self.shape[::-1], -1)
        axes = np.arange(1, len(sides) + 1)
        if self.thin.any():
            profile = blocks.mean(axis=(0, *axes[~self.thin[::-1]]), keepdims=True)
            blocks = blocks - (profile - profile.mean(axis=tuple(axes), keepdims=True))
            self.values = blocks.reshape(self.values.shape)
        self.amplitudes = Amplitudes(self.values, self.shape)
        self.means = self.amplitudes.uniform.astype(float)
        self.induced = self.means @ action.invariant @ action.invariant.T
        self.amplitudes.uniform[:] -= self.induced

    def at(self, wave_vectors: Floats) -> Complexes:
        """The amplitudes at wave vectors (count, axes), shape (snapshots, count, size)."""
        steps = wave_vectors * self.shape
        if np.allclose(steps, steps.round(), atol=1e-5, rtol=0):
            return self.amplitudes.at(cell_numbers(steps.round().astype(int), self.shape))
        phases = np.exp(-2j * np.pi * wave_vectors @ cell_coordinates(self.shape).T)
        connected = self.values - self.induced[:, None].astype(np.float32)
        return phases.astype(np.complex64) @ connected / len(self.grid)

    @cached_property
    def _steps(self) -> Floats:
        """To each neighbouring wave vector (count, axes), opposite steps at mirrored places."""
        long = (np.array(self.shape) > 2) & ~self.thin
        if not self.spatial:
            long &= np.arange(len(long)) == len(long) - 1 - long[::-1].argmax()
        steps = np.array(list(product(*([-1, 0, 1] if axis else [0] for axis in long))))
        return steps[steps.any(axis=1)] / self.shape

    @cached_property
    def power(self) -> Floats:
        """Shape (cells, components), summed over the slots."""
        squares = self.amplitudes.power()
        return squares.reshape(len(squares), -1, self.action.field.components).sum(axis=1)

    def candidates(self, strongest: bool) -> list[Floats]:
        """One wave vector of each star that stands out, and with `strongest`, of the highest."""
        zero = np.zeros(len(self.shape))
        if not self.spatial or not len(self._steps):
            return [zero]
        # The steps fill a box, so its sum is taken axis by axis.
        box = self.power.reshape(*self.shape[::-1], -1).astype(float)
        for axis in np.flatnonzero(self._steps[:, ::-1].any(axis=0)):
            box = box + np.roll(box, 1, axis) + np.roll(box, -1, axis)
        sides = (box.reshape(self.power.shape) - self.power) / len(self._steps)
        # An order in one slot of many lifts the sum over the slots that much less.
        needed = 1 + max(0.5, (SHORT_RANGE - 1) / self.action.field.slots)
        excess = np.where(self.power > needed * sides + ROUNDING**2, self.power, 0).sum(axis=1)
        chosen = np.argsort(-excess, kind="stable")[: np.count_nonzero(excess)].tolist()
        chosen = [int(self.power.sum(axis=1).argmax())] * strongest + chosen
        found: list[Floats] = []
        seen = {0}
        for number in chosen:
            if number not in seen and len(found) < (
                _MOST_STARS if self.action.field.rank <= 2 else _MOST_STARS // 2
            ):
                star = self.action.symmetry.star(self.grid[number])
                seen |= set(cell_numbers(np.round(star * self.shape).astype(int), self.shape))
                found.append(_leading(star))
        return [zero, *found]

    def between_grid_points(self, harmonic: int = 1) -> Floats | None:
        """Where the highest peak is, if it leaks to its sides as a misfit wave does.

        The peak may be this `harmonic` of a wave that nearly fits, which multiplies the misfit.
        """
        total = self.power.sum(axis=1)
        if total.max() < SHORT_RANGE * np.median(total):
            return None
        total = np.maximum(total - np.median(total), 0)
        top = cell_coordinates(self.shape)[total.argmax()]
        axes = np.eye(len(self.shape), dtype=int)
        ahead, behind = (np.sqrt(total[cell_numbers(top + s * axes, self.shape)]) for s in (1, -1))
        larger = np.maximum(ahead, behind)
        shifts = np.sign(ahead - behind) * larger / (larger + np.sqrt(total.max()) + ROUNDING)
        slack = _NEAR_PERIOD * np.where(self.thin, 1, harmonic)
        shifts *= (np.abs(shifts) > slack) & (np.array(self.shape) > 2)
        if not shifts.any() or not top.any():
            return None
        found = (top + shifts) / self.shape
        # An open side need not be a multiple of a short period.
        for period in (4, 3, 2):
            simple = np.round(found * period) / period
            is_near = np.abs(simple - found) * self.shape < np.where(self.thin, 0.51, _NEAR_PERIOD)
            found = np.where(is_near & (shifts != 0) & (simple % 1 != 0), simple, found)
        return reduced(found)

    def examine(self, wave_vector: Floats) -> tuple[list[Sector], Peak, float]:
        """Test each sector at a star. Also returns the independent snapshots behind the first."""
        action, field = self.action, self.action.field
        star = action.star(wave_vector)
        centre = (self.at(star.arms).swapaxes(0, 1) @ star.pulls.swapaxes(1, 2)).swapaxes(0, 1)
        sides = self._sides(wave_vector)
        flat = centre.reshape(-1, field.size)
        bases = action.sectors(wave_vector, flat.T @ flat.conj() / len(flat))
        # An arm and its opposite hold the same two real numbers.
        opposites = len(action.symmetry.star(wave_vector))
        sectors, cousins = [], action.symmetry.cousins(wave_vector)
        counts: list[float] = []
        is_paired = self._paired(wave_vector)
        for basis in bases:
            amplitudes, beside = centre @ basis.conj(), _projected(sides, basis)
            peak, side = _squared_lengths(amplitudes), _squared_lengths(beside)
            side = (side + side[..., ::-1]) / 2 if is_paired else side
            ratio = presence.peak_over_sides(peak, side, (10 * ROUNDING) ** 2)
            # The flat majority need no estimate of their own.
            if ratio > SHORT_RANGE or not counts:
                fluctuations = beside.reshape(len(beside), -1)
                counts.append(presence.independent_snapshots(fluctuations, self.chains))
            numbers = counts[-1 if ratio > SHORT_RANGE else 0] * opposites * basis.shape[1]
            rivals = sum(other.shape == basis.shape for other in bases)
            trials = (len(self.grid) if self.spatial else 1) * field.size
            state, marginal = presence.judge(ratio, numbers, trials, rivals)
            lowest = float(peak.mean() / (side.mean(axis=(0, 1)).min() + (10 * ROUNDING) ** 2))
            is_ridge = (
                state == "absent"
                and presence.judge(lowest, numbers, trials, rivals)[0] == "present"
            )
            series = amplitudes.reshape(len(amplitudes), -1)
            if state == "present" and not (self.spatial and len(self._steps)):
                state = "present" if presence.is_firm(ratio, series) else "doubtful"
            if state == "doubtful" and ratio < ORDERED and not presence.is_steady(series):
                state = "absent"
            sectors.append(
                Sector(
                    field=field,
                    arms=star.arms,
                    freedom=star.freedom,
                    cousins=cousins,
                    spaces=star.pulls.conj().swapaxes(1, 2) @ basis,
                    amplitudes=amplitudes.astype(np.complex64),
                    ratio=ratio,
                    moment=float(np.sqrt(opposites * peak.mean() / len(field.motifs))),
                    state=state,
                    marginal=marginal,
                    ridge=is_ridge,
                )
            )
        rows = np.arange(len(centre)), _squared_lengths(centre).argmax(axis=1)
        beside = sides[rows]
        noise = beside[:, _squared_lengths(beside).sum(axis=0).argmax()]
        found = Peak(field, star.arms[0], *(p.astype(np.complex64) for p in (centre[rows], noise)))
        return sectors, found, counts[0] if counts else float(len(centre))

    def _usable(self, wave_vector: Floats) -> Floats:
        """The steps that do not lead to −q, which is the same wave."""
        twice = 2 * wave_vector + self._steps
        return self._steps[np.abs(twice - twice.round()).max(axis=1, initial=0) > 1e-6]

    def _paired(self, wave_vector: Floats) -> bool:
        return len(self._usable(wave_vector)) == len(self._steps)

    def _sides(self, wave_vector: Floats) -> Complexes:
        """Amplitudes round each arm, turned to the first (snapshots, arms, steps, size)."""
        action, star = self.action, self.action.star(wave_vector)
        steps, field = self._usable(wave_vector), action.field
        if not len(steps):
            # A lattice this small has no δq. Single sites say how large fluctuations are.
            spread = self.values[:, :1] - self.values.mean(axis=(0, 1))
            spread = spread / np.sqrt(len(self.grid)) + 0j
            return np.repeat(spread[:, :, None], len(star.arms), axis=1)
        operations, near = action.symmetry.operations, wave_vector + steps
        cell = action.symmetry.lattice.cell
        centres = np.zeros((len(field.motifs), len(self.shape)))
        if cell is not None:
            sites = np.array(field.motifs)
            centres = np.mean(cell.fractional[sites[..., 0]] + sites[..., 1:], axis=1)
        # Phases that follow the true positions keep a large order's waves out of other sectors.
        centres = np.repeat(centres, field.slots // len(field.motifs), axis=0)
        gauge = np.exp(-2j * np.pi * steps @ centres.T)[:, :, None]
        found = []
        for number in star.operations:
            raw = self.at(near @ operations[number].matrix).swapaxes(0, 1)
            raw = raw.reshape(*raw.shape[:2], field.slots, -1)
            moves = gauge * action.permutations(np.full(len(near), number), near)
            moved = moves.astype(np.complex64) @ raw.swapaxes(1, 2).reshape(
                len(near), field.slots, -1
            )
            moved = moved.reshape(len(near), field.slots, -1, field.components)
            found.append((moved @ action.turns[number].T.astype(np.float32)).transpose(2, 0, 1, 3))
        return np.stack(found, axis=1).reshape(len(self.values), len(found), len(near), -1)


def _projected(amplitudes: Complexes, basis: Complexes) -> Complexes:
    """The coordinates (…, dimension) of amplitudes (…, size) in a basis (size, dimension)."""
    flat = amplitudes.reshape(-1, len(basis)) @ basis.conj().astype(amplitudes.dtype)
    return flat.reshape(*amplitudes.shape[:-1], -1)


def _squared_lengths(amplitudes: Complexes) -> Floats:
    """Σ|·|² over the last axis."""
    parts = np.ascontiguousarray(amplitudes).view(amplitudes.real.dtype)
    return np.einsum("...n,...n->...", parts, parts).astype(float)


def _leading(star: Floats) -> Floats:
    """The arm by which a star (arms, axes) is known: the smallest, with its zeros last."""
    return min(
        star, key=lambda arm: (round(float(arm.sum()), 6), tuple(arm == 0), tuple(arm.round(6)))
    )
