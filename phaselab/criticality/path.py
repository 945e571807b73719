"""A straight line through parameter space, and a model's Boltzmann weight along it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, random_snapshots
from phaselab.physics.points import Point, describe, tidy, varying

# Small lattices round a transition off over a wide range, which may pass the line's ends. No
# symmetry changes with T, so a line in T may be followed this factor beyond them.
_BEYOND = 1.3
# The share of the line over which a weight that is not linear in the position is expanded.
_STENCIL = 0.02


@dataclass(frozen=True)
class Path:
    """Positions along it are 1/T where only the temperature changes, and else `parameter`."""

    parameter: str
    start: Point
    stop: Point

    @classmethod
    def through(cls, points: Sequence[Point]) -> "Path":
        names = varying(points)
        if not names:
            raise PhaselabError(
                "Scaling needs a line of points, along which a parameter changes, as in "
                "'points.start={T:2}' 'points.stop={T:2.6}'. Data gets its parameters from names "
                "such as L16_T2.2.npy, or from a manifest."
            )
        table = np.array([[point[name] for name in names] for point in points])
        if not np.isfinite(table).all():
            raise PhaselabError("A line's points must be finite. To reach T = inf, use beta = 0.")
        first, last = int(table[:, 0].argmin()), int(table[:, 0].argmax())
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = (table - table[first]) / (table[last] - table[first])
        if not np.allclose(shares, shares[:, :1], atol=1e-3):
            raise PhaselabError(
                f"Scaling follows one straight line, and these points vary {' and '.join(names)} "
                "independently. Use points=line, or find the boundaries with experiment=discover."
            )
        if names == ["T"] and table.min() <= 0:
            raise PhaselabError(f"T must be positive, not ({describe(points[first])}).")
        return cls(names[0], dict(points[first]), dict(points[last]))

    @property
    def thermal(self) -> bool:
        return varying([self.start, self.stop]) in (["T"], ["beta"])

    @property
    def conjugate(self) -> str:
        """What the position couples to, in words."""
        return "energy" if self.thermal else f"d(E/T)/d{self.parameter}"

    @property
    def ends(self) -> tuple[float, float]:
        low, high = sorted(map(self.position, (self.start, self.stop)))
        return low, high

    @property
    def reach(self) -> tuple[float, float]:
        """The positions between which new points may be placed."""
        low, high = self.ends
        return (low / _BEYOND, high * _BEYOND) if self.thermal else (low, high)

    def position(self, point: Point) -> float:
        return self.value(point[self.parameter])

    def value(self, position: float) -> float:
        """The parameter at a position. The map is its own inverse."""
        return float(1 / position if self.thermal and self.parameter == "T" else position)

    def error(self, position: float, error: float) -> float:
        """The parameter's error, from that of a position."""
        return float(error / position**2 if self.thermal and self.parameter == "T" else error)

    def point(self, position: float) -> Point:
        start, stop = self.start[self.parameter], self.stop[self.parameter]
        share = (self.value(position) - start) / (stop - start)
        return {
            name: tidy(value + share * (self.stop[name] - value))
            if self.stop.get(name, value) != value
            else value
            for name, value in self.start.items()
        }

    def text(self, position: float) -> str:
        return f"{self.parameter} = {self.value(position):.5g}"


@dataclass(frozen=True)
class Action:
    """E/T of a snapshot as a polynomial in the distance from a position, for reweighting.

    It is exact, with one energy or two, for the temperature and for any coupling that enters
    linearly. Otherwise, as where gauge fields are summed out, it is a short expansion.

    Attributes:
        terms: how many energies make it exact, or None.
    """

    path: Path
    model: Model
    terms: int | None

    @classmethod
    def of(cls, path: Path, model: Model, lattice: Lattice) -> "Action":
        spins = random_snapshots(model, lattice, 2, np.random.default_rng(0))
        positions = np.interp([0.13, 0.41, 0.62, 0.97], [0, 1], path.ends)
        values = cls(path, model, None)._at(positions, spins, lattice)
        tolerance = 1e-8 * np.abs(values).max()
        if path.thermal and np.allclose(
            values, np.outer(positions / positions[0], values[0]), 0, tolerance
        ):
            return cls(path, model, 1)
        slopes = np.diff(values, axis=0) / np.diff(positions)[:, None] * np.ptp(positions)
        return cls(path, model, 2 if np.allclose(slopes, slopes[0], 0, tolerance) else None)

    def count(self, precise: bool) -> int:
        """The energies that one snapshot costs. Reweighting needs a `precise` expansion."""
        return self.terms or (4 if precise else 3)

    def coefficients(
        self, position: float, spins: Floats, lattice: Lattice, precise: bool
    ) -> Floats:
        """Of snapshots (samples, sites, colours, 3), from the constant up. Shape (4, samples)."""
        found = np.zeros((4, len(spins)))
        if self.terms == 1:
            found[1] = lattice.sites * self.model.at(self.path.point(position)).energy(
                spins, lattice
            )
            found[0] = position * found[1]
            return found
        (low, high), count = self.path.reach, self.count(precise)
        width = _STENCIL * (high - low)
        first = np.clip(position - width / 2, low, high - width)
        nodes = np.linspace(first, first + width, count)
        powers = np.vander((nodes - position) / width, increasing=True)
        found[:count] = np.linalg.solve(powers, self._at(nodes, spins, lattice))
        return found / width ** np.arange(4)[:, None]

    def _at(self, positions: Floats, spins: Floats, lattice: Lattice) -> Floats:
        models = [self.model.at(self.path.point(position)) for position in positions]
        return np.array([lattice.sites * one.energy(spins, lattice) / one.T for one in models])
