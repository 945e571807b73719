"""Choose a study's box for `lattice.size=auto`, and say when the user's own misfits the model."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

import numpy as np

from phaselab.arrays import Floats
from phaselab.criticality.settings import ScalingSettings, resized, side_of
from phaselab.errors import PhaselabError
from phaselab.interpretation.notation import wave_vector_text
from phaselab.physics.boxes import favoured_waves, fitting_shape, misfits, worst_misfit
from phaselab.physics.flips import flip_waves
from phaselab.physics.lattice import Lattice, LatticeBuilder
from phaselab.physics.model import Model
from phaselab.physics.modes import Modes
from phaselab.physics.points import Point, describe
from phaselab.thresholds import (
    BOX_SITES,
    FITS,
    LADDER_SITES,
    LADDERS,
    MISFITS,
    MOST_SITES,
    ROUNDING,
)

# J(q) is read off a lattice of this size, on which no usual bond wraps onto itself.
_TRIAL_SIZE = 7
# Sets of couplings whose J(q) is examined. Those of a larger map are spread evenly over it.
_MOST_EXAMINED = 16


@dataclass(frozen=True, eq=False)
class FavouredWaves:
    """What the couplings at some points favour on a kind of lattice.

    Attributes:
        found: a point with each set of couplings, its modes, and their wave vectors (count, axes).
        flipped: the wave vectors (count, axes) of the flips of some sites that all points have.
    """

    lattice: Lattice
    found: list[tuple[Point, Modes, Floats]]
    flipped: Floats

    @classmethod
    def of(cls, model: Model, points: Sequence[Point], lattice: Lattice) -> "FavouredWaves":
        couplings = [{k: v for k, v in point.items() if k not in ("T", "beta")} for point in points]
        distinct = list({tuple(point.items()): point for point in couplings}.values())
        found, models = [], []
        for number in np.unique(np.linspace(0, len(distinct) - 1, _MOST_EXAMINED).round()):
            here = model.at(point := distinct[int(number)])
            here.check(lattice)
            models.append(here)
            if lattice.cell and (modes := Modes.of(here, lattice)):
                found.append((point, modes, favoured_waves(modes, lattice.cell)))
        return cls(lattice, found, flip_waves(models, lattice))

    @classmethod
    def on_any_size(
        cls, model: Model, points: Sequence[Point], builder: LatticeBuilder
    ) -> "FavouredWaves":
        lattice = resized(builder, _TRIAL_SIZE).build()
        if lattice.cell is None:
            raise PhaselabError(
                "Scaling and lattice.size=auto need bonds that repeat from cell to cell."
            )
        return cls.of(model, points, lattice)

    @property
    def waves(self) -> Floats:
        """All of them (count, axes), without their parts along open sides, where any fits."""
        return (
            np.vstack([*(waves for *_, waves in self.found), self.flipped]) * self.lattice.periodic
        )

    def box(self) -> tuple[int, ...]:
        assert self.lattice.cell is not None
        return fitting_shape(self.waves, self.lattice.cell, BOX_SITES, MOST_SITES)

    def sizes(self, wanted: Sequence[tuple[int, ...]] = ()) -> list[tuple[int, ...]]:
        """Multiples of one small box that fits: the nearest to those `wanted`, or the usual."""
        cell = self.lattice.cell
        assert cell is not None
        most = 2 * MOST_SITES // LADDERS[-1][-1] ** cell.axes
        base, axes = fitting_shape(self.waves, cell, LADDER_SITES, most), tuple(range(cell.axes))
        if np.abs(misfits(self.waves, base)).max() > FITS:
            # Scaling holds for any one shape, so a long period may have a long box.
            oblong = fitting_shape(self.waves, cell, LADDER_SITES, most, most / LADDER_SITES)
            base = oblong if prod(oblong) * cell.basis <= most else base
        factors = [0]
        for shape in wanted:
            factors.append(max(factors[-1] + 1, round(side_of(shape, axes) / side_of(base, axes))))
        sites = prod(base) * cell.basis
        small = (own for own in LADDERS if sites * own[-1] ** cell.axes <= MOST_SITES / 2)
        usual = next(small, LADDERS[-1])
        return [tuple(k * side for side in base) for k in factors[1:] or usual]

    def reason(self, shape: tuple[int, ...]) -> str:
        """What a chosen box was chosen for."""
        if not self.found and self.flipped.any():
            return "The model's flips of some sites are held."
        if not self.found:
            return "The model has no J(q) to favour a wave vector."
        texts = list(dict.fromkeys(wave_vector_text(waves[0]) for *_, waves in self.found))
        listed = ", ".join(texts) if len(texts) < 4 else f"{texts[0]} to {texts[-1]}"
        distance = np.abs(misfits(self.waves, shape) / shape).max()
        held = f"within {distance:.4f}" if distance > ROUNDING else "exactly"
        return f"The maxima of J(q), such as q = {listed}, are held {held}."

    def misfit(self, shape: tuple[int, ...]) -> str:
        """In words, if a box clearly cannot hold what some point favours."""
        gaps = np.abs(misfits(self.flipped * self.lattice.periodic, shape)).max(axis=1)
        if gaps.max() > ROUNDING:
            return (
                "The Hamiltonian is unchanged by flips of some sites with q = "
                f"{wave_vector_text(self.flipped[gaps.argmax()])}, which {_cells(shape)} do not "
                "hold. An order that breaks them would be missed."
            )
        for point, modes, waves in self.found if all(self.lattice.periodic) else ():
            if (wave := worst_misfit(modes, waves, shape)) is not None:
                nearest = wave + misfits(wave, shape) / shape
                where = f" at {describe(point)}" if point else ""
                return (
                    f"The couplings{where} favour q = {wave_vector_text(wave)}, and the nearest on "
                    f"{_cells(shape)} is {wave_vector_text(nearest % 1)}. "
                    "That may change the order."
                )
        return ""


def is_automatic(builder: LatticeBuilder) -> bool:
    size = getattr(builder, "size", None)
    return isinstance(size, str) and size == "auto"


def chosen_box(
    model: Model, points: Sequence[Point], builder: LatticeBuilder
) -> tuple[LatticeBuilder, tuple[str, ...]]:
    """The lattice with a size, and a note if that had to be chosen."""
    if not is_automatic(builder):
        return builder, ()
    preferences = FavouredWaves.on_any_size(model, points, builder)
    shape = preferences.box()
    return resized(builder, shape), (f"The box has {_cells(shape)}. {preferences.reason(shape)}",)


def box_warnings(model: Model, points: Sequence[Point], lattice: Lattice) -> tuple[str, ...]:
    preferences = FavouredWaves.of(model, points, lattice)
    if not (text := preferences.misfit(lattice.shape)):
        return ()
    if (better := preferences.box()) == lattice.shape:
        return (f"{text} No box of up to {MOST_SITES:,} sites suits these points better.",)
    return (f"{text} lattice.size=auto would take {_option(better)}.",)


def chosen_sizes(
    model: Model, points: Sequence[Point], builder: LatticeBuilder, settings: ScalingSettings
) -> tuple[list[LatticeBuilder], tuple[str, ...], tuple[str, ...]]:
    """The lattices of a scaling study, the smallest first, with notes and warnings about them.

    With `lattice.size=auto`, sizes that misfit give way to the nearest that fit.
    """
    builders = [] if settings.sizes is None else settings.lattices(builder)
    preferences = FavouredWaves.on_any_size(model, points, builder)
    axes = len(preferences.lattice.shape)
    shapes = [tuple(np.broadcast_to(one.size, axes).tolist()) for one in builders]  # type: ignore[attr-defined]
    fit = all(np.abs(misfits(preferences.waves, shape)).max() <= MISFITS for shape in shapes)
    if builders and (fit or not is_automatic(builder)):
        text = next(filter(None, map(preferences.misfit, [] if fit else shapes)), "")
        if not text:
            return builders, (), ()
        sizes = ",".join(map(_option, preferences.sizes(shapes)))
        return builders, (), (f"{text} Try 'scaling.sizes=[{sizes}]'.",)
    shapes = preferences.sizes(shapes)
    note = f"The sizes are {', '.join(map(_option, shapes))}. {preferences.reason(shapes[0])}"
    warnings = tuple(filter(None, map(preferences.misfit, shapes)))[:1]
    return [resized(builder, shape) for shape in shapes], (note,), warnings


def _cells(shape: tuple[int, ...]) -> str:
    return f"{' × '.join(map(str, shape))} cells"


def _option(shape: tuple[int, ...]) -> str:
    """As it would be typed."""
    return str(shape[0]) if len(set(shape)) == 1 else f"[{','.join(map(str, shape))}]"
