"""Choose the temperatures and the boxes for a material, from its couplings."""

from dataclasses import dataclass, replace

import numpy as np

from phaselab.arrays import Ints
from phaselab.criticality.settings import FEWEST_SIZES
from phaselab.errors import PhaselabError
from phaselab.materials.description import describe
from phaselab.materials.model import Material
from phaselab.physics.points import Point, line
from phaselab.study.boxes import FavouredWaves
from phaselab.study.specification import Study
from phaselab.thresholds import MATERIAL_PARTNERS, MATERIAL_SITES, MATERIAL_TEMPERATURES, THIN

# The largest side over the smallest, as wanted and at least. Sizes that lie close together show no
# drift to extrapolate.
_SPAN, _LEAST_SPAN = 3, 1.75


@dataclass(frozen=True)
class Temperatures:
    """Evenly spaced, in kelvin."""

    low: float
    high: float
    count: int

    def generate(self, rng: np.random.Generator) -> list[Point]:
        return line({"T": self.low}, {"T": self.high}, self.count)


def completed(study: Study) -> Study:
    """A material's scaling study with whatever points and sizes the user has left out."""
    material = study.simulation and study.simulation.model
    if not isinstance(material, Material) or study.task != "scaling":
        return study
    if study.points is None:
        study = replace(study, points=temperatures(material))
    if study.scaling.sizes is None:
        assert study.points is not None
        points = study.points.generate(np.random.default_rng(study.seed))
        study = replace(study, scaling=replace(study.scaling, sizes=_sizes(material, points)))
    return study


def temperatures(material: Material) -> Temperatures:
    """Up to just above the mean-field T_c, which fluctuations only lower."""
    if (mean_field := describe(material).mean_field) <= 0:
        raise PhaselabError(
            "These couplings have no mean-field T_c to choose temperatures by. Give a line, "
            "with points=line, points.start and points.stop."
        )
    low, high, count = MATERIAL_TEMPERATURES
    # Round numbers read better in tables.
    step = float(f"{mean_field * (high - low) / (count - 1):.2g}")
    first = step * max(1, round(low * mean_field / step))
    return Temperatures(first, first + step * (count - 1), count)


def _sizes(material: Material, points: list[Point]) -> tuple[int | tuple[int, ...], ...] | None:
    """Multiples of one shape, as large as the number of couplings allows.

    None for a period above two cells, for which scaling chooses boxes as for any model.
    """
    preferences = FavouredWaves.on_any_size(material, points, material.lattice())
    waves = preferences.waves
    if not np.allclose(2 * waves, np.round(2 * waves)):
        return None
    magnet, period = material.magnet, 2 if np.any(waves % 1) else 1
    basis, axes = magnet.cell.basis, magnet.cell.axes
    partners = MATERIAL_PARTNERS**0.5 if magnet.dipolar else len(magnet.pairs.ends) / basis
    sites = min(MATERIAL_SITES, max(MATERIAL_PARTNERS / max(partners, 1), MATERIAL_PARTNERS**0.5))
    # In periods, as are the sides. The shortest side must be a dimension on every size.
    least = THIN // period + FEWEST_SIZES - 1
    shape = _aspect(preferences, sites / basis / (period * least) ** axes)
    largest = max(least, int((sites / basis / shape.prod()) ** (1 / axes) / period + 1e-9))
    if shape.max() > 1:
        largest = max(largest, round(_LEAST_SPAN * THIN / period))
    smallest = max(THIN // period, round(largest / _SPAN))
    sides = [period * round(k) for k in np.geomspace(smallest, largest, FEWEST_SIZES)]
    return tuple(tuple((side * shape).tolist()) if shape.max() > 1 else side for side in sides)


def _aspect(preferences: FavouredWaves, most: float) -> Ints:
    """Whole numbers (axes,) in the ratio of the correlation lengths, with a product to `most`.

    Along each axis, ξ grows as the root of the stiffness, which is the curvature of J(q) at its
    maximum. A box of another shape is a needle or a slab for the order, and its crossings drift.
    """
    shape = np.array(preferences.lattice.shape)
    if not preferences.found:
        return np.ones_like(shape)
    (_, modes, waves), steps = preferences.found[0], np.diag(1 / (2 * shape))
    # The mean over a star keeps axes equal that symmetry relates.
    beside = np.mean([modes.heights(q + sign * steps) for q in waves for sign in (1, -1)], axis=0)
    stiffness = modes.heights(waves).mean() - beside
    if stiffness.min() <= modes.tolerance:
        return np.ones_like(shape)
    lengths = np.sqrt(stiffness / stiffness.min())
    caps = range(round(lengths.max()), 0, -1)
    options = (np.minimum(lengths.round(), cap).astype(int) for cap in caps)
    return next(option for option in options if option.prod() <= max(most, 1))
