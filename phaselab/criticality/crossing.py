"""A critical point and its exponents, from the curves of several sizes round their crossing.

Each size is read at fixed values of ξ/L, and not at a fixed position. The distance between two such
values falls as L^(−1/ν), ⟨m²⟩ at one of them as L^(2−d−η), and their positions meet at the critical
point. So no exponent inherits the error of the position.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.curves import GRID, Curves
from phaselab.criticality.extrapolation import Limit, exponent, extrapolate, fit
from phaselab.criticality.path import Path
from phaselab.criticality.runs import scatter
from phaselab.thresholds import SOFTEST_NU, STANDARD_ERRORS, WINDOW
from phaselab.transitions import Crossing


@dataclass(frozen=True)
class CriticalPoint:
    """What the sizes agree on, at the `level` ln ξ/L.

    Attributes:
        inverse_nu: 1/ν.
        separation: by how many errors the largest size lags the smallest at the window's disordered
            end, and leads it at the other. The lesser of the two.
        collapse: as in `Transition`.
    """

    position: Limit
    inverse_nu: Limit
    eta: Limit
    level: float
    separation: float
    collapse: float

    @property
    def nu(self) -> Limit:
        rate = max(self.inverse_nu.value, 1e-3)
        errors = self.inverse_nu.statistical, self.inverse_nu.systematic
        return Limit(1 / rate, errors[0] / rate**2, errors[1] / rate**2)

    @property
    def is_clear(self) -> bool:
        return self.separation > STANDARD_ERRORS and self.nu.value < SOFTEST_NU

    def widened(self, other: "CriticalPoint") -> "CriticalPoint":
        """With the distance to another method's values added to the errors."""
        names = "position", "inverse_nu", "eta"
        pairs = {name: (getattr(self, name), getattr(other, name)) for name in names}
        return replace(self, **{n: a.widened(a.value - b.value) for n, (a, b) in pairs.items()})


def critical_point(
    curves: Sequence[Curves], sign: int, level: float, dimensions: int
) -> CriticalPoint | None:
    """Extrapolate the position, 1/ν and η to the infinite lattice. See `extrapolate` for errors.

    With x(L) the position at which ln ξ/L has the critical `level`, and w(L) the distance along the
    line per unit of ln ξ/L, the fits are

        x(L) = x_c + w(L) (c + b/L)
        −ln w(L) = (1/ν) ln L + c + b/L
        −ln ⟨m²⟩ = (d − 2 + η) ln L + c + b/L

    Returns None if the sizes share too little of the range of ξ/L to be compared.

    Args:
        curves: of each size, the smallest first.
        sign: +1 if the order grows with the position, and else −1.
        level: a first guess of ln ξ/L at the crossing.
        dimensions: d.
    """
    sides = np.array([one.box.side for one in curves])
    bottom = max(one.levels.min(axis=1).max() for one in curves)
    top = min(one.levels.max(axis=1).min() for one in curves)
    if top - bottom < WINDOW / 2:
        return None

    def where(name: str, height: float) -> Floats:
        return np.array([one.where(name, height, sign) for one in curves]).T

    # The window is placed by the plain fit to all sizes, which has the least noise.
    place = 0.0
    for step in range(4):
        level = curves[-1].at("level", place)[0] if step else level
        level = float(np.clip(level, bottom, top))
        low, high = max(bottom, level - WINDOW), min(top, level + WINDOW)
        starts, stops = where("level", low), where("level", high)
        widths = np.maximum(sign * (stops - starts), 1e-12) / (high - low)
        columns = np.ones(len(sides)), widths[0], widths[0] / sides
        centres = where("level", level)
        place = float(fit(centres, np.array(columns[:2]))[0][0])

    found = extrapolate(centres, *columns)
    binder = curves[-1].at("binder", place)[0]
    if all(one.of("binder")[0].min() < binder < one.of("binder")[0].max() for one in curves):
        found = _combined(found, extrapolate(where("binder", binder), *columns))
    squares = np.array([one.at("square", x) for one, x in zip(curves, centres.T, strict=True)]).T
    decay, inverse_nu = exponent(-squares, sides), exponent(-np.log(widths), sides)
    gaps = sign * np.array([starts[:, -1] - starts[:, 0], stops[:, 0] - stops[:, -1]]).T
    heights = np.linspace(low, high, 9)
    places = np.array([where("level", height)[0] for height in heights])
    scaled = (places - found.value) * (sides / sides[-1]) ** inverse_nu.value
    return CriticalPoint(
        position=found,
        inverse_nu=inverse_nu,
        eta=replace(decay, value=decay.value + 2 - dimensions),
        level=level,
        separation=float(np.min(gaps[0] / (scatter(gaps) + 1e-300))),
        collapse=float(np.sqrt(scaled.var(axis=1).mean()) / widths[0, -1]),
    )


def _combined(first: Limit, second: Limit) -> Limit:
    """Two estimates from the same samples, so that their errors do not average out."""
    weights = np.array([second.error, first.error]) ** 2 + 1e-300
    table = [[one.value, one.statistical, one.systematic] for one in (first, second)]
    return Limit(*(weights @ table / weights.sum()).tolist()).widened(
        (first.value - second.value) / 2
    )


def crossings(curves: Sequence[Curves], near: float, path: Path) -> tuple[Crossing, ...]:
    """Of each size with the next, for ξ/L and Binder's cumulant: those closest to `near`."""
    found = []
    for name in ("level", "binder"):
        for small, large in pairwise(curves):
            low = max(small.positions[0], large.positions[0])
            high = min(small.positions[-1], large.positions[-1])
            grid = np.linspace(low, high, GRID)
            gaps = np.array([large.at(name, x) - small.at(name, x) for x in grid]).T
            roots = np.array([_root(grid, row, near) for row in gaps])
            if low < high and np.isfinite(roots).all():
                height = float(large.at(name, roots)[0])
                found.append(
                    Crossing(
                        quantity="xi" if name == "level" else name,
                        sizes=(small.box.side, large.box.side),
                        value=path.value(roots[0]),
                        error=path.error(roots[0], float(scatter(roots))),
                        height=float(np.exp(height)) if name == "level" else height,
                    )
                )
    return tuple(found)


def _root(grid: Floats, values: Floats, near: float) -> float:
    before = np.flatnonzero(values[:-1] * values[1:] < 0)
    shares = values[before] / (values[before] - values[before + 1])
    roots = grid[before] + shares * (grid[before + 1] - grid[before])
    return float(roots[np.abs(roots - near).argmin()]) if len(roots) else np.nan
