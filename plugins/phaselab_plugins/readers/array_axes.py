"""Work out what each axis of a stored array runs over."""

from collections.abc import Sequence
from math import prod

from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError

# Slowest first: the order in which a `Series` streams its numbers.
AXIS_ORDER = ("sample", "z", "y", "x", "site", "basis", "colour", "component")
_LATTICE_AXES = {1: ["site"], 2: ["y", "x"], 3: ["z", "y", "x"]}
# A lattice axis this short is as likely to count the sites of a unit cell.
_LARGEST_LIKELY_BASIS = 4


def array_axes(source: str, shape: tuple[int, ...], settings: DataSettings) -> Sequence[str]:
    """`data.axes`, or the one natural reading: snapshots first and components last."""
    if settings.axes is None:
        return _infer(source, shape, settings)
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


def _infer(source: str, shape: tuple[int, ...], settings: DataSettings) -> list[str]:
    def unclear(*readings: list[str]) -> PhaselabError:
        options = " or ".join(f"'data.axes=[{','.join(axes)}]'" for axes in readings)
        return PhaselabError(
            f"{source} has the shape {shape}, which does not show what each axis is. Name them, "
            f"as in {options}."
        )

    inner = _site_axes(shape, settings)
    outer = shape[: len(shape) - len(inner)]
    sites = settings.snapshot_sites
    if sites == prod(outer) and 1 <= len(outer) <= 3 and outer[0] > 1:
        return [*_LATTICE_AXES[len(outer)], *inner]
    if len(outer) < 2:
        several = [["sample", "site"]] if len(shape) == 2 else []
        raise unclear(["site", *inner], *several)
    cells = outer[1:]
    if len(cells) > 1 and cells[-1] == settings.basis and (cells[-1] > 1 or len(cells) == 4):
        cells, inner = cells[:-1], ["basis", *inner]
    elif len(cells) > 1 and not settings.basis and not settings.shape:
        short = 1 < cells[-1] <= _LARGEST_LIKELY_BASIS and cells[-1] < min(cells[:-1])
        if len(cells) == 4 or (short and len(cells) < 4):
            plain = [["sample", *_LATTICE_AXES[len(cells)], *inner]] if len(cells) < 4 else []
            raise unclear(["sample", *_LATTICE_AXES[len(cells) - 1], "basis", *inner], *plain)
    if len(cells) > 3:
        raise unclear(["sample", "z", "y", "x", "basis", "component"])
    axes = ["sample", *_LATTICE_AXES[len(cells)], *inner]
    if sites is None and len(set(outer)) == 1 and len(outer) <= 3:
        # A square or a cube is as likely to be one snapshot as a stack of them.
        raise unclear(axes, [*_LATTICE_AXES[len(outer)], *inner])
    return axes


def _site_axes(shape: tuple[int, ...], settings: DataSettings) -> list[str]:
    """The trailing axes that lie within one site. A wrong reading fails the checks on the spins."""
    if len(shape) < 2 or shape[-1] not in ((1, 2) if settings.angles else (1, 2, 3, 9)):
        return []
    if settings.site == "ising" and shape[-1] in (2, 9):
        return []
    if shape[-1] == 9 and settings.site is None and shape[-2] == 9:
        return []
    one_spin = settings.site in ("ising", "planar", "vector") or settings.basis == 3
    says_triad = settings.site in ("triad", "right_handed_triad")
    if shape[-2:] == (3, 3) and len(shape) > 2 and (says_triad or not one_spin):
        return ["colour", "component"]
    if shape[-2:] == (1, 3) and len(shape) > 3:
        return ["colour", "component"]
    return ["component"]
