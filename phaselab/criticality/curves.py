"""An order's observables on one lattice as functions of the position, with their resamples."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.path import Path
from phaselab.criticality.runs import Run, by_position, replicas, scatter, unfrozen
from phaselab.transitions import SizeCurves

GRID = 81
# Below this, ξ/L is lost in the noise of a flat structure factor.
_SHORTEST = 0.02
# Frozen spins have no weight beside their peak, and none at another's.
_TINY = 1e-12


@dataclass(frozen=True)
class Box:
    """One lattice: its side L in cells, and its sites."""

    side: float
    sites: int


@dataclass(frozen=True, eq=False)
class Curves:
    """Each of `values` has shape (1 + GROUPS, positions), and `positions` rise.

    They are `square` = ln⟨m²⟩, `ratio` = ln S(q)/S(q + δq), `binder`, and the logarithms of
    `susceptibility` and `specific_heat`. All are smooth in the position, and so can be fitted.
    """

    box: Box
    positions: Floats
    values: dict[str, Floats]
    source: Literal["measured", "reweighted", "interpolated"] = "measured"

    @property
    def levels(self) -> Floats:
        """ln ξ/L."""
        side, excess = self.box.side, np.expm1(self.values["ratio"]).clip(0)
        return np.log(np.maximum(np.sqrt(excess) / (2 * side * np.sin(np.pi / side)), _SHORTEST))

    def of(self, name: str) -> Floats:
        return self.levels if name == "level" else self.values[name]

    def part(self, chosen: np.ndarray | slice) -> "Curves":
        values = {name: table[:, chosen] for name, table in self.values.items()}
        return replace(self, positions=self.positions[chosen], values=values)

    def at(self, name: str, positions: Floats | float) -> Floats:
        """A quantity at one position for each resample, shape (1 + GROUPS,)."""
        table = self.of(name)
        places = np.broadcast_to(positions, len(table))
        return np.array(
            [np.interp(x, self.positions, row) for x, row in zip(places, table, strict=True)]
        )

    def where(self, name: str, heights: Floats | float, sign: int) -> Floats:
        """The inverse of `at`, for a quantity that rises with `sign` × the position."""
        table, found = self.of(name)[:, ::sign], []
        for height, row in zip(np.broadcast_to(heights, len(table)), table, strict=True):
            # A Binder cumulant may dip before it rises.
            first = int(row.argmin())
            rising = np.maximum.accumulate(row[first:])
            found.append(np.interp(height, rising, self.positions[::sign][first:]))
        return np.array(found)

    def record(self, order: str, path: Path) -> SizeCurves:
        shown = {
            "moment": np.exp(self.values["square"] / 2),
            "xi": np.exp(self.levels),
            "correlation_ratio": -np.expm1(-self.values["ratio"]),
            "binder": self.values["binder"],
        } | {
            name: np.exp(self.values[name])
            for name in ("susceptibility", "specific_heat")
            if name in self.values
        }
        values = np.array([path.value(position) for position in self.positions])
        rising = np.argsort(values)
        return SizeCurves(
            order=order,
            size=self.box.side,
            source=self.source,
            positions=rounded(values[rising], 9),
            values={name: rounded(table[0, rising], 6) for name, table in shown.items()},
            errors={name: rounded(scatter(table)[rising], 3) for name, table in shown.items()},
        )


def rounded(values: Floats, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def terms(runs: Sequence[Run], order: int, position: float, thermal: bool) -> Floats:
    """What is averaged to get the observables at a position, shape (terms, samples)."""
    peak, side = np.concatenate([run.powers[:, order] for run in runs], axis=1)
    found = [np.sqrt(peak), peak, peak**2, side]
    if runs[0].action is not None:
        heat, bending = np.concatenate([_heat(run, position, thermal) for run in runs], axis=1)
        heat -= heat.mean()
        found += [heat, heat**2 - bending]
    return np.array(found)


def _heat(run: Run, position: float, thermal: bool) -> Floats:
    """E/T, and what an energy that depends on T takes from the specific heat (2, samples)."""
    assert run.action is not None
    step, (a, b, c, d) = position - run.position, run.action
    if not thermal:
        return np.array([a + step * (b + step * (c + step * d)), 0 * a])
    slope, curvature = b + step * (2 * c + 3 * step * d), 2 * c + 6 * step * d
    return np.array([position * slope, position**2 * curvature])


def from_means(box: Box, positions: Floats, means: Floats) -> Curves:
    """From the means of `terms`, shape (positions, 1 + GROUPS, terms)."""
    size, square, fourth, side, *heat = means.T
    values = {
        "square": np.log(square + _TINY),
        "ratio": np.log((square + _TINY) / (side + _TINY)),
        "binder": 1 - (fourth + _TINY**2) / (3 * (square + _TINY) ** 2),
        "susceptibility": np.log(np.maximum(box.sites * (square - size**2), _TINY)),
    }
    if heat:
        values["specific_heat"] = np.log(np.maximum((heat[1] - heat[0] ** 2) / box.sites, _TINY))
    return Curves(box, positions, values)


def measured(runs: Sequence[Run], order: int, box: Box, thermal: bool) -> Curves:
    """The plain averages at each position that has runs."""
    places, means = by_position(runs), []
    for position, own in places.items():
        own = unfrozen([run for run in own if run.precise] or own, order)
        weights = replicas(np.concatenate([run.groups for run in own]))
        totals = weights @ terms(own, order, position, thermal).T
        means.append(totals / weights.sum(axis=1, keepdims=True))
    return from_means(box, np.array(list(places)), np.array(means))


def joined(points: Curves, positions: Floats, straight: bool = False) -> Curves:
    """Pass through every point, without overshooting or, if `straight`, in straight lines."""
    from scipy.interpolate import PchipInterpolator, make_interp_spline

    x, inside = points.positions, np.clip(positions, *points.positions[[0, -1]])
    values = {
        name: (
            make_interp_spline(x, table, k=1, axis=1)
            if straight
            else PchipInterpolator(x, table, 1)
        )(inside)
        for name, table in points.values.items()
    }
    return Curves(points.box, positions, values, "interpolated")


def fitted(points: Curves, degree: int = 3) -> Curves:
    """Polynomials through points near a transition, which average their noise if they are many."""
    x, grid = points.positions, np.linspace(points.positions[0], points.positions[-1], GRID)
    basis, drawn = (np.vander((v - x.mean()) / np.ptp(x), degree + 1) for v in (x, grid))
    values = {}
    for name, table in points.values.items():
        errors = scatter(table)
        # An error that is small by chance must not pin the curve.
        weights = 1 / (np.hypot(errors, np.median(errors)) + _TINY)
        solver = np.linalg.pinv(basis * weights[:, None]) * weights
        values[name] = table @ (drawn @ solver).T
    return Curves(points.box, grid, values, "interpolated")
