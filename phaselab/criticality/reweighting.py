"""Multi-histogram reweighting without bins, also known as MBAR, for every resample at once."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
from numpy.polynomial.polynomial import polyval

from phaselab.arrays import Floats
from phaselab.criticality.curves import GRID, Box, Curves, from_means, terms
from phaselab.criticality.runs import Run, by_position, replicas
from phaselab.thresholds import OVERLAP

_MOST_STEPS = 200


def overlap(runs: Sequence[Run]) -> bool:
    """Whether the runs have energies, and these reach from each position to the next."""
    if not runs or runs[0].action is None:
        return False
    widths = {
        position: np.concatenate([run.energies for run in own]).std()
        for position, own in by_position(runs).items()
    }
    return all((b - a) * min(widths[a], widths[b]) < OVERLAP for a, b in pairwise(widths))


class Ensemble:
    """The samples of some runs on one lattice, as one draw from the mixture of their weights."""

    def __init__(self, runs: Sequence[Run]) -> None:
        places = by_position(runs)
        self.runs = [run for own in places.values() for run in own]
        self.positions = np.array(list(places))
        states = np.repeat(
            np.arange(len(places)), [sum(r.count for r in o) for o in places.values()]
        )
        actions = np.array([self.action(position) for position in places])
        # The trapezoidal rule for the free energy is a close first guess.
        steps = [
            np.mean((actions[k + 1] - actions[k])[(states == k) | (states == k + 1)])
            for k in range(len(places) - 1)
        ]
        exponents = np.cumsum([0.0, *steps])[:, None] - actions
        self._shifts = exponents.max(axis=0)
        factors = np.exp(exponents - self._shifts)
        self._weights = replicas(np.concatenate([run.groups for run in self.runs]))
        offsets: Floats = np.zeros(len(places))
        for number, kept in enumerate(self._weights):
            counts = np.bincount(states, kept).astype(float)
            solved = _free_energies(factors, counts, kept, offsets)
            offsets = offsets if number else solved
            kept /= (counts * np.exp(solved)) @ factors

    def action(self, position: float) -> Floats:
        """E/T of every sample at a position, shape (samples,)."""
        return np.concatenate(
            [polyval(position - run.position, run.action) for run in self.runs]  # type: ignore[arg-type]
        )

    def weights(self, position: float) -> Floats:
        """Shape (1 + GROUPS, samples), each row summing to 1."""
        weights = self._weights * self._tilt(position)
        return weights / weights.sum(axis=1, keepdims=True)

    def curves(self, order: int, box: Box, thermal: bool) -> Curves:
        """Between the runs, and as far beyond as one width of their energies."""
        margins = [
            min(1 / (run.energies.std() + 1e-30), np.ptp(self.positions) / 4 or np.inf)
            for run in (self.runs[0], self.runs[-1])
        ]
        low, high = self.positions[0] - margins[0], self.positions[-1] + margins[1]
        grid, means = (
            np.linspace(max(low, self.positions[0] / 2) if thermal else low, high, GRID),
            [],
        )
        for position in grid:
            tilt = self._tilt(position)
            totals = self._weights @ (terms(self.runs, order, position, thermal) * tilt).T
            means.append(totals / (self._weights @ tilt)[:, None])
        return replace(from_means(box, grid, np.array(means)), source="reweighted")

    def _tilt(self, position: float) -> Floats:
        exponents = -self.action(position) - self._shifts
        return np.exp(exponents - exponents.max())


def _free_energies(factors: Floats, counts: Floats, kept: Floats, first: Floats) -> Floats:
    """Newton's method for the offsets (states,) at which each state claims what it drew.

    `factors` (states, samples) are the Boltzmann weights, and `kept` (samples,) marks a resample.
    """
    offsets = first.copy()
    for _ in range(_MOST_STEPS):
        shares = (counts * np.exp(offsets))[:, None] * factors
        shares /= shares.sum(axis=0)
        claimed = shares @ kept
        curvature = np.diag(claimed) - (shares * kept) @ shares.T
        step = np.linalg.lstsq(curvature[1:, 1:], (counts - claimed)[1:])[0]
        size = np.abs(step).max(initial=0.0)
        offsets[1:] += step / max(1.0, size)
        if size < 1e-7:
            break
    return offsets
