"""A phase's structure, one of its snapshots, and its structure factor."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patheffects import withStroke
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from phaselab.arrays import Floats
from phaselab.interpretation.notation import wave_vector_text
from phaselab.records import Phase
from phaselab.reporting.figures.style import COLOURS, new_figure

_SPIN_COLOURS = "coolwarm"


def portrait_figures(phase: Phase, number: int) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    portrait, has_cell = phase.portrait, "cell_spins" in phase.portrait
    figure = new_figure(4.4 * (2 + has_cell), 3.8)
    grid, caption = figure.add_gridspec(1, 2 + has_cell), "One layer of one snapshot, "
    if has_cell:
        draw_structure(
            figure.add_subplot(grid[0], projection="3d" if is_solid(portrait) else None), portrait
        )
        caption = "The mean spins of one domain, one layer of one snapshot in its own domain, "
    draw_pattern(figure.add_subplot(grid[-2]), portrait)
    draw_structure_factor(figure.add_subplot(grid[-1]), portrait)
    caption += "and the connected structure factor of the leading site order over all domains."
    yield f"phase_{number}", caption, figure


def is_solid(portrait: Mapping[str, Floats]) -> bool:
    """Whether its structure needs axes with `projection="3d"`."""
    return portrait["cell_places"].shape[1] == 3


def draw_structure(plot: Any, portrait: Mapping[str, Floats]) -> None:
    places, spins, bonds = (portrait[f"cell_{name}"] for name in ("places", "spins", "bonds"))
    if not is_solid(portrait):
        # Spins in the xz plane are drawn in that of the page.
        is_upright = np.abs(spins[:, 1]).max() < 0.05 < np.abs(spins[:, 0]).max()
        layer = {"places": places, "spins": spins, "bonds": bonds, "headless": np.zeros(1)}
        draw_pattern(plot, layer, "xz" if is_upright else "xy", "structure")
        return
    length = 0.8 * np.linalg.norm(bonds[0, 0] - bonds[0, 1]) if len(bonds) else 1.0
    plot.add_collection(Line3DCollection(list(bonds), colors="0.8", linewidths=0.4))
    # The colour follows the direction along which the spins differ most.
    heights = spins @ np.linalg.svd(spins - spins.mean(axis=0), full_matrices=False)[2][0]
    plot.scatter(*places.T, s=6, color="0.2", depthshade=False)
    for side, colour in (heights >= 0, COLOURS[5]), (heights < 0, COLOURS[0]):
        plot.quiver(*places[side].T, *spins[side].T, length=length, pivot="middle", color=colour)
    low, high = places.min(axis=0) - length / 2, places.max(axis=0) + length / 2
    plot.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), zlim=(low[2], high[2]))
    plot.set(xticks=[], yticks=[], zticks=[], title="structure")
    for axis, name in zip((plot.xaxis, plot.yaxis, plot.zaxis), "xyz", strict=True):
        axis.set_label_text(name)
        axis.labelpad = -12
    plot.set_box_aspect(high - low)
    plot.set_proj_type("ortho")
    plot.view_init(18, -68)


def draw_pattern(
    plot: Axes, portrait: Mapping[str, Floats], arrows_of: str = "xy", title: str = "snapshot"
) -> None:
    """Arrows for two spin components and colour for z. A chain is drawn as curves."""
    places, spins = portrait["places"], portrait["spins"]
    if np.ptp(places[:, 1]) == 0:
        for axis in np.flatnonzero(spins.any(axis=0)):
            plot.plot(places[:, 0], spins[:, axis], ".-", label=f"spin {'xyz'[axis]}")
        plot.set(xlabel="position", ylim=(-1.1, 1.5), title=title)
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
    flat = spins[:, ["xyz".index(axis) for axis in arrows_of]]
    if np.abs(flat).max() > 0.01:
        title += f", with arrows for spin {' and '.join(arrows_of)}"
        arrows: Any = {"angles": "xy", "scale_units": "xy", "scale": 1 / spacing, "pivot": "middle"}
        heads: Any = (
            {} if portrait["headless"].item() == 0 else {"headlength": 0, "headaxislength": 0}
        )
        plot.quiver(
            *places.T,
            *flat.T,
            width=0.07 * spacing,
            units="xy",
            color="0.1",
            **arrows,
            **heads,
        )
    plot.update_datalim([places.min(axis=0) - spacing / 2, places.max(axis=0) + spacing / 2])
    plot.autoscale_view()
    plot.figure.colorbar(dots, ax=plot, shrink=0.7, label="spin z", ticks=[-1, 0, 1])
    plot.set(aspect="equal", title=title)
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
    units = portrait.get("units", np.ones(2))
    steps = waves[1, 0] - waves[0, 0], waves[0, 1] - waves[0, 0]
    rows, columns = np.indices([side + 1 for side in power.shape])[..., None] - 0.5
    corners = ((waves[0, 0] + rows * steps[0] + columns * steps[1]) / units).transpose(2, 0, 1)
    mesh = plot.pcolormesh(*corners, power, norm=norm, cmap="magma", rasterized=True)
    plot.figure.colorbar(mesh, ax=plot, shrink=0.7, label="S(q)", format="%g")
    plot.set(aspect=units[1] / units[0], xlabel="wave vector")
    # Older runs have stored no zone.
    if "zone" not in portrait:
        return
    plot.plot(*(portrait["zone"] / units).T, color="cyan", linewidth=0.7)
    for place, letter in zip(portrait["points"] / units, portrait["letters"], strict=True):
        text = plot.annotate(chr(int(letter)), place, (5, 5), textcoords="offset points")
        text.set(color="cyan", path_effects=[withStroke(linewidth=2, foreground="black")])
        plot.plot(
            *place, "o", color="cyan", markersize=7, markerfacecolor="none", markeredgewidth=0.6
        )
    if "origin" not in portrait:
        plot.set_xlabel("$q_x$", parse_math=True)
        plot.set_ylabel("$q_y$", parse_math=True)
        return
    across, up = (
        f"({', '.join({1: name, 0: '0', -1: f'−{name}'}[round(k)] for k in axis)})"
        for axis, name in zip(
            portrait["axes"], ["hkl"[np.abs(a).argmax()] for a in portrait["axes"]], strict=True
        )
    )
    origin = portrait["origin"].round(6)
    plot.set(
        xlabel=across,
        ylabel=up,
        title=f"through {wave_vector_text(origin)}" if origin.any() else "",
    )
