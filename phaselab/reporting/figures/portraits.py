"""A phase's spin pattern and its structure factor."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from phaselab.arrays import Floats
from phaselab.records import Phase
from phaselab.reporting.figures.style import new_figure

_SPIN_COLOURS = "coolwarm"


def portrait_figures(phase: Phase, number: int) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    figure = new_figure(9.6, 3.6)
    left, right = figure.subplots(1, 2)
    draw_pattern(left, phase.portrait)
    draw_structure_factor(right, phase.portrait)
    caption = (
        "One layer of one snapshot, and the connected structure factor of the leading site order, "
        "averaged over all domains."
    )
    yield f"phase_{number}", caption, figure


def draw_pattern(plot: Axes, portrait: Mapping[str, Floats]) -> None:
    """Arrows for two spin components and colour for the third. A chain is drawn as curves."""
    places, spins = portrait["places"], portrait["spins"]
    if np.ptp(places[:, 1]) == 0:
        for axis in np.flatnonzero(spins.any(axis=0)):
            plot.plot(places[:, 0], spins[:, axis], ".-", label=f"spin {'xyz'[axis]}")
        plot.set(xlabel="position", ylim=(-1.1, 1.5))
        plot.legend(ncols=3, loc="upper center")
        return
    plot.add_collection(
        LineCollection(list(portrait["bonds"]), colors="0.85", linewidths=0.5, zorder=0)
    )
    spacing = np.sqrt(np.prod(np.ptp(places, axis=0)) / len(places))
    size = min(60.0, 9000 / len(places))
    dots = plot.scatter(
        places[:, 0],
        places[:, 1],
        c=spins[:, 2],
        s=size,
        cmap=_SPIN_COLOURS,
        norm=Normalize(-1, 1),
        linewidths=0,
    )
    if spins[:, :2].any():
        arrows: Any = {"angles": "xy", "scale_units": "xy", "scale": 1 / spacing, "pivot": "middle"}
        heads: Any = (
            {} if portrait["headless"].item() == 0 else {"headlength": 0, "headaxislength": 0}
        )
        plot.quiver(
            *places.T,
            *spins[:, :2].T,
            width=0.07 * spacing,
            units="xy",
            color="0.1",
            **arrows,
            **heads,
        )
    plot.update_datalim([places.min(axis=0) - spacing / 2, places.max(axis=0) + spacing / 2])
    plot.autoscale_view()
    plot.figure.colorbar(dots, ax=plot, shrink=0.7, label="spin z", ticks=[-1, 0, 1])
    plot.set(aspect="equal", title="arrows: spin x and y" if spins[:, :2].any() else "")
    plot.set_axis_off()


def draw_structure_factor(plot: Axes, portrait: Mapping[str, Floats]) -> None:
    waves, power = portrait["waves"], portrait["power"]
    floor = max(power.max(), 1e-12) / 1e4
    power = np.maximum(power, floor)
    if power.shape[1] == 1:
        plot.plot(waves[:, 0, 0], power[:, 0])
        plot.set(xlabel="wave vector", ylabel="S(q)")
        return
    # Diffuse patterns such as pinch points are lost on a logarithmic scale.
    sharp = power.max() > 30 * np.median(power)
    norm = (
        LogNorm(max(float(np.median(power)) / 3, float(floor)), power.max())
        if sharp
        else Normalize(0, power.max())
    )
    steps = waves[1, 0] - waves[0, 0], waves[0, 1] - waves[0, 0]
    rows, columns = np.indices([side + 1 for side in power.shape])[..., None] - 0.5
    corners = (waves[0, 0] + rows * steps[0] + columns * steps[1]).transpose(2, 0, 1)
    mesh = plot.pcolormesh(*corners, power, norm=norm, cmap="magma", rasterized=True)
    plot.figure.colorbar(mesh, ax=plot, shrink=0.7, label="S(q)", format="%g")
    axes = portrait["axes"].astype(int).tolist()
    title = f"plane of {tuple(axes[0])} and {tuple(axes[1])}" if len(axes[0]) == 3 else ""
    plot.set(aspect="equal", title=title, xlabel="wave vector")
