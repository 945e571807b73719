"""The test for order: is the structure factor's peak as sharp as the lattice allows?

The test statistic is R = S(q)/S(q + δq), with δq one step of the lattice's grid of wave vectors.
For a correlation length ξ, R = 1 + (2πξ/L)². So R grows with the size L where there is order, and
tends to 1 where there is none, however small the moment and however large the susceptibility.
`docs/order.md` gives the whole test.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import fdtri

from phaselab.arrays import Bools, Complexes, Floats
from phaselab.features.fields import Field
from phaselab.features.waves import real_numbers
from phaselab.order.findings import Sector, State
from phaselab.order.zone import Zone
from phaselab.physics.reciprocal import in_first_zone
from phaselab.physics.sites import QUBIT
from phaselab.simulation.statistics import estimate
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import star_of
from phaselab.thresholds import (
    MOST_TESTED,
    ORDERED,
    ROUNDING,
    SHARP,
    SHORT_RANGE,
    SIGNIFICANCE,
    SMALL_LATTICE,
    STANDARD_ERRORS,
    UNBROKEN,
)

# A power that rounding alone can leave.
FLOOR = (10 * ROUNDING) ** 2


class Outcome(NamedTuple):
    """The attributes of a `Sector` that its test gives."""

    ratio: float
    moment: float
    state: State
    marginal: bool
    ridge: bool


class OrderTest:
    """The test for operators of one field at one star, on snapshots that did not propose them.

    Attributes:
        independent: how many independent snapshots were behind the first operator tested.
    """

    def __init__(
        self, zone: Zone, wave_vector: Floats, symmetry: Symmetry, field: Field, chains: int
    ) -> None:
        self.zone, self.symmetry, self.field, self.chains = zone, symmetry, field, chains
        self.star, self.independent = star_of(wave_vector, symmetry), 0.0
        # An arm and its opposite hold the same two real numbers.
        self._waves = len(symmetry.star(wave_vector)) / len(self.star.arms)
        steps, cell = zone.steps_from(wave_vector), symmetry.lattice.cell
        self._is_paired = len(steps) == len(zone.steps)
        # R − 1 grows as δq². These factors convert each step's R − 1 to that of the shortest step.
        squares = np.sum((steps @ cell.reciprocal) ** 2, axis=1) if cell and len(steps) else 1.0
        self._reaches = np.min(squares) / squares

    def __call__(
        self,
        centre: Complexes,
        beside: Complexes,
        noise: float = 0.0,
        fluctuations: Complexes | None = None,
    ) -> Outcome:
        """Test one operator for order, from its Fourier amplitudes.

        Args:
            centre: at the peak, shape (snapshots, arms, dimension).
            beside: one step away, shape (snapshots, arms, steps, dimension).
            noise: the part of each power that is `shot_noise`.
            fluctuations: amplitudes of the same shape as `beside`, to take in its place for the
                autocorrelation time.
        """
        peak, sides = squared_lengths(centre), squared_lengths(beside)
        # If a neighbour is q = 0, subtracting the induced part also removed its shot noise.
        sides += np.maximum(noise - sides.mean(axis=(0, 1)), 0)
        sides = (sides + sides[..., ::-1]) / 2 if self._is_paired else sides
        waves = self._waves * centre.shape[1]
        if self.field.is_product:
            waves = float(real_numbers(self.star.arms[0]))
        height, around, per_snapshot = peak.mean(), sides.mean(axis=(0, 1)), waves * centre.shape[2]
        # Shot noise is known only on average, and not in the snapshots that have the peak. On a
        # small lattice, those may have it by chance, unless all do.
        is_small = self.symmetry.lattice.sites < SMALL_LATTICE
        if not noise and (not is_small or is_locked(np.sqrt(peak.sum(axis=1)))):
            height, around, per_snapshot = self._in_own_domain(peak, sides, per_snapshot)
        independent = self.independent
        # Most operators have no peak at all. They reuse the first one's costly estimate.
        if height > SHORT_RANGE * (around.min() - noise) or not independent:
            varying = beside if fluctuations is None else fluctuations
            independent = independent_snapshots(varying.reshape(len(beside), -1), self.chains)
            self.independent = self.independent or independent
        # Autocorrelation links the tested snapshots to those that proposed the operator. So the
        # significance level is still divided among all the wave vectors and operators.
        trials = (len(self.zone.grid) if self.zone.spatial else 1) * self.field.size
        evidence = noise, independent * per_snapshot, trials
        # The highest side counts, so that a ridge or a pinch point is no peak.
        ratio, state, marginal = _peak_state(float(height), float(around.max()), *evidence)
        sharpest = height / (1 + np.max((height / (around + FLOOR) - 1) * self._reaches) + FLOOR)
        # A ridge is flat in the mean of all snapshots, however rough it is in single ones.
        plain = _peak_state(float(peak.mean()), float(sides.mean(axis=(0, 1)).max()), *evidence)[0]
        ridge = (
            plain < SHORT_RANGE and _peak_state(float(height), sharpest, *evidence)[1] == "present"
        )
        series = centre.reshape(len(centre), -1)
        if state == "present" and not self.zone.has_peaks and not is_firm(ratio, series):
            state = "doubtful"
        if state == "doubtful" and ratio < ORDERED and not is_steady(series):
            state = "absent"
        moment = np.sqrt(waves * max(peak.mean() - noise, 0) / self.field.sharing)
        return Outcome(ratio, float(moment), state, marginal, ridge)

    def _in_own_domain(
        self, peak: Floats, sides: Floats, numbers: float
    ) -> tuple[float, Floats, float]:
        """The power at the peak and at each step (steps,), and the real numbers a snapshot gives.

        A snapshot in one domain has its peak on only some arms of the star, so a plain mean over
        snapshots and arms understates it. To find the height where the peak is, each power p of
        `peak` (snapshots, arms) is weighted by p². That would also inflate noise: with weights pⁿ,
        the mean of Gaussian noise grows in proportion to n, while a steady peak does not change.
        So the means for n = 2 and n = 3 are extrapolated to n = 0, which removes that growth.
        """
        weights = peak**2 / max(float(np.sum(peak**2)), FLOOR**2)
        weighted = np.tensordot(weights, sides, 2)
        second = float(np.sum(weights * peak))
        own = 3 * second - 2 * float(np.sum(weights * peak**2)) / max(second, FLOOR)
        at_an_arm = numbers / peak.shape[1] * real_numbers(self.star.arms[0]) / self._waves
        # A peak that few snapshots have is a rare event, such as a wall, and no domain.
        share = 1 / max(len(peak) * np.sum(weights.sum(axis=1) ** 2), FLOOR)
        if own > peak.mean() and share > UNBROKEN:
            return own, weighted, at_an_arm * share
        return peak.mean(), np.minimum(sides.mean(axis=(0, 1)), weighted), numbers

    def sector(
        self, spaces: Complexes, amplitudes: Complexes, proposed: Complexes, outcome: Outcome
    ) -> Sector:
        """The record of a tested operator. The arguments are as in `Sector`."""
        star, cousins = self.star, self.symmetry.cousins(self.star.arms[0])
        series = amplitudes.astype(np.complex64), proposed.astype(np.complex64)
        length = 0.0
        if cell := self.symmetry.lattice.cell:
            step = np.min(np.linalg.norm(cell.reciprocal, axis=1) / self.zone.shape)
            nearest = in_first_zone(star.arms[:1], cell) @ cell.reciprocal
            length = float(np.linalg.norm(nearest) / step)
        place = star.arms, star.freedom, cousins, length
        return Sector(self.field, *place, spaces, *series, **outcome._asdict())


def squared_lengths(amplitudes: Complexes) -> Floats:
    """Σ|·|² over the last axis."""
    parts = np.ascontiguousarray(amplitudes).view(amplitudes.real.dtype)
    return np.einsum("...n,...n->...", parts, parts).astype(float)


def shot_noise(values: Floats, field: Field) -> Floats:
    """What measuring qubits adds to the power (numbers,) of `values` (snapshots, cells, numbers).

    The square of a Pauli matrix is 1, and that of its estimate from one shot is larger. Products
    that share a qubit also bias each other, so theirs is left in, which only hides weak order.
    """
    if field.site != QUBIT or not field.on_sites:
        return np.zeros(values.shape[2])
    return np.maximum(np.mean(values**2, axis=(0, 1)) - 1, 0) / values.shape[1]


def scatter(numbers: float, trials: float = 1) -> float:
    """The largest ratio of a peak to its neighbours that Gaussian noise gives by chance.

    It is the quantile 1 − SIGNIFICANCE/trials of the F distribution with (n, 2n) degrees of
    freedom.

    Args:
        numbers: n, the independent real amplitudes behind the peak. Its two neighbours have 2n.
        trials: the number of peaks that it was picked from.
    """
    return float(fdtri(numbers, 2 * numbers, 1 - SIGNIFICANCE / trials))


def enough(independent: float) -> bool:
    """Whether a flat structure factor from this many independent snapshots rules out order."""
    return scatter(independent) < ORDERED


def _peak_state(
    peak: float, side: float, noise: float, numbers: float, trials: float
) -> tuple[float, State, bool]:
    """The ratio R = peak/side, its state, and whether R is within its error of the threshold.

    With e = `scatter(numbers)`, the order is present if R > `scatter(numbers, trials)` and R ≥
    max(ORDERED, SHORT_RANGE·e). Otherwise it is doubtful if R > max(SHORT_RANGE, ORDERED/e), and
    else absent.

    Args:
        peak, side: the mean powers S(q) and S(q + δq).
        noise: the shot noise in both, which is subtracted. The side keeps at least its error.
        numbers: the independent real amplitudes behind the peak.
        trials: the wave vectors and operators that it was picked from.
    """
    error = scatter(numbers)
    ratio = (peak - noise) / (max(side - noise, min(side, noise * (error - 1))) + FLOOR)
    is_significant = peak > scatter(numbers, trials) * (side + FLOOR)
    if is_significant and ratio >= max(ORDERED, SHORT_RANGE * error):
        return ratio, "present", ratio < ORDERED * error
    # Whether a flat spectrum means anything is for `enough` to say, once for the whole point.
    return ratio, "doubtful" if ratio > max(SHORT_RANGE, ORDERED / error) else "absent", False


def is_steady(amplitudes: Complexes | Floats) -> bool:
    """Whether ‖O‖² varies much less than a Gaussian's, for amplitudes (snapshots, components).

    Like Binder's cumulant, it tells order from a large susceptibility without a wave vector.
    """
    parts = np.hstack([amplitudes.real, amplitudes.imag]).astype(float)
    squares, moments = np.sum(parts**2, axis=1), parts.T @ parts / len(parts)
    return bool(squares.var() < SHARP * 2 * np.sum(moments**2))


def is_locked(sizes: Floats, floor: float = 0.0) -> Bools:
    """Whether the mean of a size (snapshots, …) exceeds `floor` by 3.3 standard deviations.

    This is the scatter of single snapshots, and not the error of their mean. So a quantity that is
    large in some snapshots and near zero in others does not pass.
    """
    return sizes.mean(axis=0) - STANDARD_ERRORS * sizes.std(axis=0) > floor


def is_firm(ratio: float, amplitudes: Complexes | Floats) -> bool:
    """Whether a peak is more than a soft Gaussian mode: R ≥ ORDERED², or ordered and `is_steady`.

    The ratio R alone cannot decide that for sites without positions, which have no δq, or for the
    transverse fluctuations of another order, whose S(q) also has a sharp peak.
    """
    return ratio >= ORDERED**2 or (ratio >= ORDERED and is_steady(amplitudes))


def independent_snapshots(fluctuations: Complexes, chains: int) -> float:
    """N/2τ: how many independent snapshots N correlated ones are worth.

    τ = ½ + Σₜ c(t) is the integrated autocorrelation time, with c made non-increasing and
    non-negative. The amplitudes' mean is known to be 0, so a series that is shorter than τ does not
    seem uncorrelated. Snapshots that were each rotated at random are correlated only in their
    sizes, so the larger of the amplitudes' τ and the sizes' τ is taken.

    Args:
        fluctuations: amplitudes beside a peak, shape (snapshots, numbers).
        chains: snapshot k comes from chain k % chains.
    """
    count = len(fluctuations)
    powers = np.sum(np.abs(fluctuations) ** 2, axis=1).astype(float)
    if count < 2 or powers.max() < ROUNDING**2:
        return float(count)
    series = np.zeros((count + -count % chains, fluctuations.shape[1]), dtype=complex)
    series[:count] = fluctuations
    series = series.view(float).reshape(len(series) // chains, -1)
    # The work grows as the square of the length, and a long series shows its memory early.
    series = series[: 2 * MOST_TESTED]
    times = np.arange(len(series))
    lags = (times[:, None] - times).ravel()
    memory = np.bincount(lags[lags >= 0], (series @ series.T).ravel()[lags >= 0])
    tau = np.minimum.accumulate(memory / memory[0]).clip(0).sum() - 0.5
    return max(1.0, count / (2 * max(float(tau), estimate(powers, chains).tau)))
