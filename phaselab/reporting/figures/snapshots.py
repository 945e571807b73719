"""A picture of one snapshot, as it was read."""

from math import isqrt
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.files import atomic_path
from phaselab.interpretation.portrait import layer_of
from phaselab.physics.lattice import Lattice
from phaselab.reporting.figures.portraits import draw_pattern
from phaselab.reporting.figures.style import new_figure

_LONGEST_SIDE = 48


def write_snapshot(path: Path, spins: Floats, lattice: Lattice, title: str) -> None:
    """Draw a layer of spins (sites, colours, 3), or rows of them if their places are unknown."""
    if lattice.cell is None:
        width = isqrt(len(spins) - 1) + 1
        rows, columns = np.divmod(np.arange(len(spins)), width)
        shown = (rows < _LONGEST_SIDE) & (columns < _LONGEST_SIDE)
        layer = {
            "places": np.column_stack([columns, rows])[shown].astype(float),
            "spins": spins[shown, -1],
            "bonds": np.zeros((0, 2, 2)),
            "headless": np.zeros(1),
        }
        title += f", in rows of {width} sites"
    else:
        layer = layer_of(spins, lattice, _LONGEST_SIDE // isqrt(lattice.basis))
    figure = new_figure(6.4, 5.6)
    draw_pattern(figure.subplots(), layer)
    figure.suptitle(
        title + (", third axis of each triad" if spins.shape[1] == 3 else ""), parse_math=False
    )
    path.parent.mkdir(parents=True, exist_ok=True)
    with atomic_path(path) as scratch:
        figure.savefig(scratch, format="png", dpi=130)
