"""Work out what each axis of a stored array runs over."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from math import isqrt, prod

from phaselab.data.components import STATE_KINDS
from phaselab.data.series import DataSettings, UnclearLayout
from phaselab.errors import PhaselabError
from phaselab.learning.training import FEWEST_SAMPLES

# Slowest first: the order in which a `Series` streams its numbers.
AXIS_ORDER = ("point", "sample", "z", "y", "x", "site", "basis", "colour", "component")
_LATTICE_AXES = {1: ["site"], 2: ["y", "x"], 3: ["z", "y", "x"]}
# A lattice axis this short is as likely to count the sites of a unit cell.
_LARGEST_LIKELY_BASIS = 4


@dataclass(frozen=True)
class Clues:
    """What an array's numbers and its file say about its axes.

    Attributes:
        is_vector: whether the numbers along an axis form vectors of one length.
        are_signs: whether they are Ising spins side by side, which no vector is made of.
        is_sweep: whether the second axis looks as if it counted snapshots, and the first points.
        listed: the length of a list of parameters beside it, and whether its values all differ.
        column_major: its first axis is the fastest, and the snapshots may come first or last.
        dipoles: it is stacked from Sunny's array, which has a cell's sites before the cells.
    """

    is_vector: Callable[[int], bool] = lambda axis: False
    are_signs: Callable[[int], bool] = lambda axis: False
    is_sweep: Callable[[list[int]], bool] = lambda axes: False
    listed: tuple[int, bool] | None = None
    column_major: bool = False
    dipoles: bool = False


def array_axes(
    source: str, shape: tuple[int, ...], settings: DataSettings, clues: Clues | None = None
) -> Sequence[str]:
    """`data.axes`, or the one natural reading: snapshots first and components last."""
    if settings.axes is None:
        return _Guess(source, shape, settings, clues or Clues()).axes()
    axes = settings.axes
    lattice = "".join(axis for axis in "xyz" if axis in axes)
    if len(axes) != len(shape):
        problem = f"names {len(axes)} axes, but {source} has the shape {shape}"
    elif len(set(axes)) != len(axes) or not set(axes) <= set(AXIS_ORDER):
        problem = f"must name each axis once, from {', '.join(AXIS_ORDER)}"
    elif ("site" in axes) == bool(lattice) or not "xyz".startswith(lattice):
        problem = "must hold either site, or the lattice axes x, y and z as far as they go"
    elif "colour" in axes and (
        shape[axes.index("colour")] != 1
        and ("component" not in axes or shape[axes.index("component")] != 3)
    ):
        problem = f"has a colour axis, which needs a component axis of 3, but {source} is {shape}"
    else:
        return axes
    raise PhaselabError(f"data.axes = [{', '.join(axes)}] {problem}.")


def is_square_or_cube(count: int) -> bool:
    return isqrt(count) ** 2 == count or round(count ** (1 / 3)) ** 3 == count


class _Guess:
    """Names the axes within a site, then those that count snapshots, and the rest as a lattice."""

    def __init__(
        self, source: str, shape: tuple[int, ...], settings: DataSettings, clues: Clues
    ) -> None:
        self.source, self.shape, self.settings, self.clues = source, shape, settings, clues
        slowest_first = list(range(len(shape)))[:: -1 if clues.column_major else 1]
        self.named = self._site_axes(slowest_first)
        self.outer = [axis for axis in slowest_first if axis not in self.named]
        self.sizes = [shape[axis] for axis in self.outer]

    def axes(self) -> list[str]:
        sizes, sites = self.sizes, self.settings.snapshot_sites
        if self._stacks_states():
            return self._full(["point", "sample", *_LATTICE_AXES[len(sizes) - 2]])
        if self.clues.listed and (found := self._by_list(*self.clues.listed)):
            return self._full(found)
        if sites == prod(sizes) and len(sizes) <= 3 and sizes[0] > 1:
            return self._full(_LATTICE_AXES[len(sizes)])
        if len(sizes) == 1:
            if not self.named or self.clues.is_vector(*list(self.named)[-1:]):
                return self._full(["site"])
            several = [["sample", "site"]] if len(self.shape) == 2 else []
            raise self._unclear([self._full(["site"]), *several], self._full(["site"]))
        if self.clues.dipoles and len(sizes) == 4 and sizes[0] < FEWEST_SAMPLES:
            return self._full(["basis", "z", "y", "x"])
        if self.clues.column_major and (found := self._sample_at_either_end()):
            return self._full(found)
        stack = self._full(["sample", *self._lattice(sizes[1:])])
        if sites is None and len(set(sizes)) == 1 and len(sizes) <= 3:
            # A square or a cube is as likely to be one snapshot as a stack of them.
            single = self._full(_LATTICE_AXES[len(sizes)])
            raise self._unclear([stack, single], single)
        if sites in (None, prod(sizes[2:])) and self._may_be_sweep():
            sweep = self._full(["point", "sample", *_LATTICE_AXES[len(sizes) - 2]])
            raise self._unclear([sweep, stack], sweep=sweep)
        pages = len(sizes) > 2 and len(set(sizes[:-1])) == 1 and sizes[-1] >= FEWEST_SAMPLES
        if sites is None and pages and "basis" not in stack:
            other = self._full([*_LATTICE_AXES[len(sizes) - 1], "sample"])
            raise self._unclear([other, stack][:: 1 if sizes[-1] > sizes[0] else -1])
        return stack

    def _stacks_states(self) -> bool:
        """Whether the shots of a state are the second axis. Far fewer shots than qubits is none."""
        sizes, settings = self.sizes, self.settings
        if settings.site != "pauli6" or settings.snapshot_sites or len(sizes) not in (3, 4):
            return False
        return sizes[0] < prod(sizes[1:]) and sizes[1] > max(sizes[2:])

    def _may_be_sweep(self) -> bool:
        """Whether what follows the first two axes is a whole snapshot, and the numbers agree."""
        samples, cells = self.sizes[1], self.sizes[2:]
        whole = len(set(cells)) == 1 and (len(cells) > 1 or is_square_or_cube(cells[0]))
        if not whole or len(cells) > 3 or samples < FEWEST_SAMPLES or samples == cells[0]:
            return False
        return self.settings.snapshot_sites is not None or self.clues.is_sweep(self.outer)

    def _full(self, outer: Sequence[str]) -> list[str]:
        names = self.named | dict(zip(self.outer, outer, strict=True))
        return [names[axis] for axis in range(len(self.shape))]

    def _unclear(
        self,
        readings: list[list[str]],
        single: list[str] | None = None,
        sweep: list[str] | None = None,
    ) -> UnclearLayout:
        return UnclearLayout(
            f"{self.source} has the shape {self.shape}, which does not show what each axis is. "
            f"Name them, as in {' or '.join(map(_option, readings))}.",
            *(replace(self.settings, axes=axes) if axes else None for axes in (single, sweep)),  # type: ignore[arg-type]
        )

    def _site_axes(self, axes: list[int]) -> dict[int, str]:
        """The axes within one site or cell. A wrong reading fails the checks on the spins."""
        settings, last = self.settings, axes[-1]
        shape = tuple(self.shape[axis] for axis in axes)
        if len(shape) < 2 or settings.site in STATE_KINDS or settings.packed:
            return {last: "component"} if len(shape) > 2 and shape[-1] == 1 else {}
        if not settings.angles and not (shape[-1] in (2, 3, 9) and self.clues.is_vector(last)):
            short = (axis for axis in axes[::-1] if self.shape[axis] in (2, 3, 4))
            if (found := next(filter(self.clues.is_vector, short), None)) is not None:
                return {found: "component"}
        if len(shape) > 2 and self._holds_signs(last):
            return {last: "basis"} if self._is_cell(shape) else {}
        if shape[-1] not in ((1, 2) if settings.angles else (1, 2, 3, 9)):
            return {}
        if settings.site == "ising" and shape[-1] in (2, 9):
            return {}
        if shape[-1] == 9 and settings.site is None and shape[-2] == 9:
            return {}
        one_spin = settings.site in ("ising", "planar", "vector") or settings.basis == 3
        says_triad = settings.site in ("triad", "right_handed_triad")
        is_triad = shape[-2:] == (3, 3) and len(shape) > 2 and (says_triad or not one_spin)
        if is_triad or (shape[-2:] == (1, 3) and len(shape) > 3):
            return {axes[-2]: "colour", last: "component"}
        return {last: "component"}

    def _holds_signs(self, axis: int) -> bool:
        """Whether each number is a site, unless the settings say that they belong together."""
        settings = self.settings
        is_free = settings.site in (None, "ising") and not (settings.angles or settings.normalise)
        return is_free and self.shape[axis] in (2, 3, 4, 9) and self.clues.are_signs(axis)

    def _is_cell(self, shape: tuple[int, ...]) -> bool:
        """Whether the last axis is short, and nothing else lays claim to it."""
        settings, clues = self.settings, self.clues
        if settings.basis or settings.snapshot_sites or clues.column_major or clues.dipoles:
            return False
        is_listed = clues.listed is not None and clues.listed[0] == shape[-1]
        return shape[-1] <= _LARGEST_LIKELY_BASIS and shape[-1] < min(shape[1:-1]) and not is_listed

    def _by_list(self, length: int, distinct: bool) -> list[str] | None:
        """A list of parameters runs along the snapshots, or along points that each have several."""
        sizes = self.sizes
        matches = [k for k, size in enumerate(sizes) if size == length]
        if len(sizes) < 2 or not matches or (len(matches) > 1 and matches[0]):
            return None
        at = matches[0]
        rest = sizes[:at] + sizes[at + 1 :]

        def reading(sample: int | None) -> list[str]:
            lattice = self._lattice([n for k, n in enumerate(rest) if k != sample])
            if sample is not None:
                lattice.insert(sample, "sample")
            return [*lattice[:at], "sample" if sample is None else "point", *lattice[at:]]

        sites = self.settings.snapshot_sites
        alone = prod(rest) == sites if sites else len(set(rest)) == 1
        if alone or not distinct or self.clues.dipoles:
            return reading(0 if self.clues.dipoles and len(rest) == 5 else None)
        for sample in (0, len(rest) - 1):
            others = rest[:sample] + rest[sample + 1 :]
            if prod(others) == sites if sites else len(others) > 1 and len(set(others)) == 1:
                return reading(sample)
        sample = len(rest) - 1 if at > 1 else 0
        if length < 2 * FEWEST_SAMPLES:
            return reading(sample)
        raise self._unclear([self._full(reading(one)) for one in (sample, None)])

    def _sample_at_either_end(self) -> list[str] | None:
        """MATLAB users stack pages along the last axis, and rows along the first."""
        sizes, sites = self.sizes, self.settings.snapshot_sites

        def fits(cells: list[int]) -> bool:
            if sites:
                return prod(cells) == sites
            return is_square_or_cube(cells[0]) if len(cells) == 1 else len(set(cells)) == 1

        first, last = fits(sizes[1:]), fits(sizes[:-1])
        if len(sizes) == 2 and first == last:
            raise self._unclear([self._full(["sample", "site"]), self._full(["site", "sample"])])
        return [*self._lattice(sizes[:-1]), "sample"] if last and not first else None

    def _lattice(self, cells: list[int]) -> list[str]:
        """Names for the axes of one snapshot, of which the first or the last may be a cell's."""
        settings, count = self.settings, len(cells)

        def unclear(*readings: list[str]) -> UnclearLayout:
            lead = ["point", "sample"][count - len(self.sizes) :]
            return self._unclear([self._full([*lead, *reading]) for reading in readings])

        has_basis = "basis" in self.named.values()
        if count + has_basis > 4:
            raise PhaselabError(
                f"{self.source} has the shape {self.shape}. Name its axes in data.axes, from "
                f"{', '.join(AXIS_ORDER)}."
            )
        if count < 2 or has_basis:
            return list(_LATTICE_AXES[max(count, 1)])
        after, before = [*_LATTICE_AXES[count - 1], "basis"], ["basis", *_LATTICE_AXES[count - 1]]
        if count == 4 and self.clues.dipoles:
            return before
        if cells[-1] == settings.basis and (cells[-1] > 1 or count == 4):
            return after
        if cells[0] == settings.basis and (cells[0] > 1 or count == 4):
            return before
        if count == 4:
            sweep = [["point", "sample", *_LATTICE_AXES[3]]] if len(self.sizes) == 5 else []
            even = [len({n for n in part if n > 1}) == 1 for part in (cells[1:], cells[:-1])]
            if even[0] and cells[0] < cells[-1] and cells[0] < FEWEST_SAMPLES:
                return before
            if even[1] and cells[-1] < cells[0]:
                return after
            if sweep and even[0] and cells[0] >= FEWEST_SAMPLES:
                raise self._unclear(
                    [self._full(sweep[0]), self._full(["sample", *before])],
                    sweep=self._full(sweep[0]),
                )
            raise unclear(*[before, after][:: 1 if cells[0] <= cells[-1] else -1])
        short = 1 < cells[-1] <= _LARGEST_LIKELY_BASIS and cells[-1] < min(cells[:-1])
        if short and not settings.basis and not settings.shape:
            # A chain of cells has many more cells than a cell has sites.
            is_block = count == 2 and 2 * cells[-1] > cells[0]
            raise unclear(*[after, _LATTICE_AXES[count]][:: -1 if is_block else 1])
        return list(_LATTICE_AXES[count])


def _option(axes: Sequence[str]) -> str:
    return f"'data.axes=[{','.join(axes)}]'"
