"""The bias graph, the Fiedler vector and the phase diagram, over one to three parameters."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from scipy.spatial import KDTree

from phaselab.arrays import Floats
from phaselab.physics.points import varying
from phaselab.reporting.figures.style import COLOURS, lower_indices, new_figure
from phaselab.results import Phase, Result

_MOST_EDGES = 4000
_PIXELS = 500
_LONGEST_FORMULA = 45


def map_figures(result: Result) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    space = _Space(result)
    yield "phase_diagram", "The phases that were found.", _diagram(result, space)
    caption = "The bias graph. An edge joins two points with no transition between them."
    yield "graph", caption, _graph(result, space)
    caption = "The Fiedler vector, its histogram, and the lowest eigenvalues of the Laplacian."
    yield "fiedler", caption, _fiedler(result, space)


class _Space:
    """The points' coordinates. Beyond three parameters, the first three are shown."""

    def __init__(self, result: Result) -> None:
        points = [point.parameters for point in result.points]
        names = [n for n in varying(points) if np.isfinite([p[n] for p in points]).all()][:3]
        self.names = names or ["point number"]
        rows = [[point[name] for name in names] or [k] for k, point in enumerate(points)]
        self.dimensions = len(self.names)
        # A line is drawn as a plane of no height.
        self.places = np.pad(np.array(rows, dtype=float), ((0, 0), (0, int(self.dimensions == 1))))

    def axes(self, figure: Figure | SubFigure) -> Any:
        plot = figure.add_subplot(projection="3d" if self.dimensions == 3 else None)
        plot.set(**dict(zip(("xlabel", "ylabel", "zlabel"), self.names, strict=False)))
        if self.dimensions == 1:
            plot.set_yticks([])
        if isinstance(plot, Axes3D):
            # The layout leaves no room for a three-dimensional plot's labels.
            plot.set_box_aspect(None, zoom=0.85)
        return plot

    def fill(self, plot: Any, values: Floats, **colouring: Any) -> None:
        """Colour each place as its nearest point, and leave blank what is far from all."""
        if self.dimensions == 3:
            plot.scatter(*self.places.T, c=values, depthshade=False, s=25, **colouring)
            return
        low, span = self.places.min(axis=0), np.ptp(self.places, axis=0)
        span = np.where(span > 0, span, 1.0)
        tree = KDTree((self.places - low) / span)
        spacing = tree.query(tree.data, k=2)[0][:, 1].max()
        margin = min(spacing / 2, 0.06)
        steps = np.linspace(-margin, 1 + margin, _PIXELS)
        across = steps if self.dimensions == 2 else np.zeros(1)
        distance, nearest = tree.query(np.stack(np.meshgrid(steps, across), axis=-1))
        image = np.ma.masked_where(
            (distance > 0.8 * spacing) & (self.dimensions == 2), values[nearest]
        )
        extent = np.array([low - margin * span, low + (1 + margin) * span]).T.ravel()
        if self.dimensions == 1:
            extent[2:] = -1, 1
        plot.imshow(
            image, origin="lower", extent=extent, aspect="auto", interpolation="none", **colouring
        )


def _phase_colours(result: Result) -> Floats:
    return np.array([to_rgb(COLOURS[k % len(COLOURS)]) for k in range(len(result.phases))])


def _annotation(phase: Phase) -> str:
    lines = [phase.name + (f", {phase.symmetry}" if phase.symmetry else "")]
    for order in phase.order_parameters[:4]:
        short = order.text if len(order.text) <= _LONGEST_FORMULA else order.simplified
        lines.append(short or order.text[:_LONGEST_FORMULA] + " …")
    return "\n".join(lines)


def _diagram(result: Result, space: _Space) -> Figure:
    figure = new_figure(6.2, 2.2 if space.dimensions == 1 else 3.9)
    plot = space.axes(figure)
    pale = 0.5 + 0.5 * _phase_colours(result)
    phases = np.array([point.phase for point in result.points])
    space.fill(plot, phases, cmap=ListedColormap(pale), vmin=-0.5, vmax=len(pale) - 0.5)
    uncertain = np.array([point.uncertain for point in result.points])
    size = min(6.0, 500 / len(phases))
    plot.scatter(*space.places[~uncertain].T, s=size, color="0.25", linewidths=0)
    plot.scatter(
        *space.places[uncertain].T,
        s=(60 if space.dimensions == 3 else 12) + size,
        facecolors="none",
        edgecolors="k",
        linewidths=0.6,
    )
    handles: list[Any] = [
        Patch(color=colour, label=_annotation(phase))
        for colour, phase in zip(pale, result.phases, strict=True)
    ]
    if uncertain.any():
        handles.append(Line2D([], [], marker="o", color="k", mfc="none", ls="", label="uncertain"))
    lower_indices(
        figure.legend(
            handles=handles[::-1], loc="outside right center", labelspacing=1.2, fontsize=10
        )
    )
    return figure


def _graph(result: Result, space: _Space) -> Figure:
    figure = new_figure(4.2, 3.9)
    plot = space.axes(figure)
    table = result.pairs
    edges = np.flatnonzero(table.weights > 0.05)
    title = f"{len(edges):,} edges among {len(table.pairs):,} pairs"
    if len(edges) > _MOST_EDGES:
        edges = np.random.default_rng(0).choice(edges, _MOST_EDGES, replace=False)
        title += f", {_MOST_EDGES:,} shown"
    segments = space.places[table.pairs[edges]]
    if space.dimensions == 1:
        angles = np.linspace(0, np.pi, 25)
        centres, radii = segments[:, :, 0].mean(axis=1), np.ptp(segments[:, :, 0], axis=1) / 2
        arcs = centres[:, None] + np.outer(radii, np.cos(angles)), np.outer(radii, np.sin(angles))
        segments = np.stack(arcs, axis=-1)
    if len(edges):
        shades = np.outer(table.weights[edges] * min(0.6, 250 / len(edges) + 0.03), [0, 0, 0, 1])
        collection = Line3DCollection if space.dimensions == 3 else LineCollection
        plot.add_collection(collection(list(segments), colors=shades, linewidths=0.5))
    colours = _phase_colours(result)[np.array([point.phase for point in result.points])]
    plot.scatter(*space.places.T, c=colours, s=min(22.0, 3000 / len(colours)), zorder=3)
    plot.set_title(title)
    return figure


def _fiedler(result: Result, space: _Space) -> Figure:
    assert result.graph is not None
    figure = new_figure(7.0, 3.6)
    left, right = figure.subfigures(1, 2, squeeze=False, width_ratios=(3, 2))[0]
    fiedler = np.array(result.graph.fiedler)
    colouring = ScalarMappable(Normalize(fiedler.min(), fiedler.max()), "viridis")
    plot = space.axes(left)
    space.fill(plot, fiedler, cmap=colouring.cmap, norm=colouring.norm)
    left.colorbar(colouring, ax=plot, label="Fiedler vector")
    histogram, spectrum = right.subplots(2, 1)
    counts, edges = np.histogram(fiedler, bins=40)
    centres = (edges[1:] + edges[:-1]) / 2
    histogram.bar(centres, counts, np.diff(edges), color=colouring.to_rgba(centres))
    histogram.set(xlabel="element of the Fiedler vector", ylabel="points")
    values = result.graph.spectrum[:10]
    spectrum.plot(range(1, len(values) + 1), values, "o")
    spectrum.set(xlabel="number", ylabel="eigenvalue", xticks=range(1, len(values) + 1))
    return figure
