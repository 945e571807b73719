"""The bias graph, the Fiedler vector and the phase diagram, over one to three parameters."""

import textwrap
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize, to_rgb
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MaxNLocator
from mpl_toolkits.mplot3d import Axes3D
from mpl_toolkits.mplot3d.art3d import Line3DCollection
from scipy.spatial import KDTree

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.physics.points import varying
from phaselab.records import Phase, Record
from phaselab.reporting.figures.style import COLOURS, PIXELS, lower_indices, new_figure
from phaselab.reporting.wording import is_of_qubits, telling_regimes

_MOST_EDGES = 4000
_RESOLUTION = 500
_LONGEST_FORMULA = 45


def map_figures(result: Record) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    space = _Space(result)
    legend = 0.5 + sum(0.36 + 0.21 * text.count("\n") for text in _legends(result))
    figure = new_figure(6.6, max(2.2 if space.dimensions == 1 else 3.9, legend))
    handles = draw_diagram(space.axes(figure), result)
    lower_indices(
        figure.legend(handles=handles, loc="outside right center", labelspacing=1.0, fontsize=10)
    )
    dashed = (
        " Dashed lines are crossovers between regimes."
        if len(result.regimes) > len(result.phases)
        else ""
    )
    caption = "The regimes." if is_of_qubits(result) else "The phases that were found." + dashed
    yield "phase_diagram", caption, figure


def graph_figures(result: Record) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    space = _Space(result)
    caption = "The bias graph. An edge joins two points whose classifier does not set them apart."
    yield "graph", caption, _graph(result, space)
    if not (result.graph and result.graph.fiedler):
        return
    caption = "The Fiedler vector, its histogram, and the lowest eigenvalues of the Laplacian."
    yield "fiedler", caption, _fiedler(result, space)


class _Space:
    """The points' coordinates. Beyond three parameters, the first three are shown."""

    def __init__(self, result: Record) -> None:
        points = [point.parameters for point in result.points]
        names = [n for n in varying(points) if np.isfinite([p[n] for p in points]).all()][:3]
        self.names = names or ["point number"]
        rows = [[point[name] for name in names] or [k] for k, point in enumerate(points)]
        self.dimensions = len(self.names)
        # A line is drawn as a plane of no height.
        self.places = np.pad(np.array(rows, dtype=float), ((0, 0), (0, int(self.dimensions == 1))))
        # An axis that spans decades is drawn by its logarithm.
        lows, highs = self.places.min(axis=0), self.places.max(axis=0)
        middles = np.array([np.median(np.unique(column)) for column in self.places.T])
        self.logarithmic = (
            (lows > 0) & (highs > 30 * lows) & (middles < highs / 4) & (self.dimensions < 3)
        )
        self.places[:, self.logarithmic] = np.log10(self.places[:, self.logarithmic])

    def axes(self, figure: Figure | SubFigure) -> Any:
        plot = figure.add_subplot(projection="3d" if self.dimensions == 3 else None)
        return self.labelled(plot)

    def labelled(self, plot: Any) -> Any:
        plot.set(**dict(zip(("xlabel", "ylabel", "zlabel"), self.names, strict=False)))
        for axis, logarithmic in zip((plot.xaxis, plot.yaxis), self.logarithmic, strict=False):
            if logarithmic:
                axis.set_major_locator(MaxNLocator(integer=True))
                axis.set_major_formatter(FuncFormatter(lambda power, _: f"{10**power:.3g}"))
        if self.dimensions == 1:
            plot.set_yticks([])
        if isinstance(plot, Axes3D):
            # The layout leaves no room for a three-dimensional plot's labels.
            plot.set_box_aspect(None, zoom=0.85)
        return plot

    def fill(self, plot: Any, values: Floats | Ints, **colouring: Any) -> None:
        """Colour each place as its nearest point, and leave blank what is far from all."""
        if self.dimensions == 3:
            plot.scatter(*self.places.T, c=values, depthshade=False, s=25, **colouring)
            return
        nearest, extent = self.territories
        image = np.ma.masked_where(nearest < 0, values[nearest])
        plot.imshow(image, origin="lower", extent=extent, aspect="auto", **PIXELS, **colouring)

    @cached_property
    def territories(self) -> tuple[Ints, Floats]:
        """The nearest point to each pixel, or −1 far from all, and the plane's extent."""
        low, span = self.places.min(axis=0), np.ptp(self.places, axis=0)
        span = np.where(span > 0, span, 1.0)
        tree = KDTree((self.places - low) / span)
        spacing = min(1.0, tree.query(tree.data, k=2)[0][:, 1].max())
        if self.dimensions == 2:
            # A grid may be much finer along one axis than along the other.
            gaps = [np.diff(np.unique(column), prepend=0).max() for column in tree.data.T]
            spacing = max(spacing, *gaps)
        margin = min(spacing / 2, 0.06)
        steps = np.linspace(-margin, 1 + margin, _RESOLUTION)
        across = steps if self.dimensions == 2 else np.zeros(2)
        distance, nearest = tree.query(np.stack(np.meshgrid(steps, across), axis=-1))
        nearest[(distance > 0.8 * spacing) & (self.dimensions == 2)] = -1
        extent = np.array([low - margin * span, low + (1 + margin) * span]).T.ravel()
        if self.dimensions == 1:
            extent[2:] = -1, 1
        return nearest, extent


def _phase_colours(result: Record) -> Floats:
    return np.array([to_rgb(COLOURS[k % len(COLOURS)]) for k in range(len(_legends(result)))])


def _parts(result: Record) -> Ints:
    """What each point (points,) is coloured by: its phase or, for qubits, its regime."""
    return np.array([p.regime if is_of_qubits(result) else p.phase for p in result.points])


def _legends(result: Record) -> list[str]:
    if is_of_qubits(result):
        return [regime.name for regime in result.regimes]
    return [_annotation(phase) for phase in result.phases]


def _annotation(phase: Phase) -> str:
    lines = [phase.name + (f", {phase.symmetry}" if phase.symmetry else "")]
    lines[0] += " (quasi-ordered)" if phase.kind == "quasi_ordered" else ""
    for order in [order for order in phase.order_parameters if not order.trivial][:4]:
        short = order.text if len(order.text) <= _LONGEST_FORMULA else order.simplified
        lines.append(short or order.text[:_LONGEST_FORMULA] + " …")
    return "\n".join(lines)


def _draw_regimes(plot: Any, result: Record, space: _Space) -> None:
    """Outline the crossovers within each phase, and name the regimes."""
    from scipy.ndimage import distance_transform_edt

    nearest, extent = space.territories
    regimes = np.array([point.regime for point in result.points])[nearest]
    phases = np.array([point.phase for point in result.points])[nearest]
    x, y = (np.linspace(extent[2 * k], extent[2 * k + 1], regimes.shape[1 - k]) for k in (0, 1))
    for number, regime in telling_regimes(result):
        inside = (regimes == number) & (nearest >= 0)
        # Each crossover is drawn once, from its earlier side.
        others = (phases != regime.phase) | (regimes < number) | (nearest < 0)
        if (~others & ~inside).any() and inside.any():
            levels = np.ma.masked_where(others, inside.astype(float))
            plot.contour(x, y, levels, [0.5], colors="0.15", linewidths=0.9, linestyles="--")
        room = distance_transform_edt(np.pad(inside if len(y) > 2 else inside[[0] * 99], 1))[
            1:-1, 1:-1
        ]
        rows, columns = np.nonzero(room > 0.9 * room.max())
        middle = np.argmin((rows - rows.mean()) ** 2 + (columns - columns.mean()) ** 2)
        height = y[rows[middle]] if len(y) > 2 else 0.5
        words = textwrap.fill(regime.name, 14, break_long_words=False)
        halo = [withStroke(linewidth=2, foreground="white", alpha=0.7)]
        plot.text(
            x[columns[middle]], height, words, ha="center", va="center", size=8, path_effects=halo
        )


def draw_diagram(plot: Any, result: Record) -> list[Any]:
    """Draw the phase diagram, and return the handles for its legend."""
    space = _Space(result)
    if space.dimensions == 3 and not isinstance(plot, Axes3D):
        raise PhaselabError('Three parameters vary, so this needs axes with projection="3d".')
    space.labelled(plot)
    pale, phases = 0.5 + 0.5 * _phase_colours(result), _parts(result)
    space.fill(plot, phases, cmap=ListedColormap(pale), vmin=-0.5, vmax=len(pale) - 0.5)
    if space.dimensions < 3 and result.regimes:
        _draw_regimes(plot, result, space)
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
        Patch(color=colour, label=legend)
        for colour, legend in zip(pale, _legends(result), strict=True)
    ]
    if uncertain.any():
        handles.append(Line2D([], [], marker="o", color="k", mfc="none", ls="", label="uncertain"))
    return handles[::-1]


def _graph(result: Record, space: _Space) -> Figure:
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
    colours = _phase_colours(result)[_parts(result)]
    plot.scatter(*space.places.T, c=colours, s=min(22.0, 3000 / len(colours)), zorder=3)
    plot.set_title(title)
    return figure


def _fiedler(result: Record, space: _Space) -> Figure:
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
