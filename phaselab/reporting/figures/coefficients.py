"""Heat maps of C, of its colour blocks and of one block's interior, and the table of biases."""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phaselab.arrays import Floats
from phaselab.interpretation.deviation import elements
from phaselab.interpretation.order import index_name
from phaselab.records import Classifier
from phaselab.reporting import wording
from phaselab.reporting.figures.style import PIXELS, new_figure
from phaselab.tensors.symmetric import all_indices, positions

VIEWS = ("matrix", "blocks", "interior")

_LARGEST_SIDE = 729
_MOST_TICKS = 36
_SIDE = 2.7
_MOST_PAIRS = 40
_VERDICT_COLOURS = {
    "transition": "#a6dbc9",
    "same_phase": "#b3d4e8",
    "ambiguous": "#f7dfa6",
    "indistinguishable": "#eeeeee",
}


def classifier_figures(
    found: Classifier, views: Sequence[str] = VIEWS
) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure) for the `views` that a classifier is small enough for."""
    colours, rank = found.colours, found.rank
    title = textwrap.fill(found.name, 48)
    blocks = [tuple(index) for index in all_indices(len(colours), rank)]
    names = [index_name(index, colours) for index in blocks]
    if "matrix" in views and len(colours) > 1 and (3 * len(colours)) ** rank <= _LARGEST_SIDE:
        values = elements(found.form, len(colours), blocks)
        figure = _single(values, names, title, 3**rank)
        yield "matrix", "The coefficient matrix, with colour indices the more significant.", figure
    if "blocks" in views and found.blocks:
        order: Sequence[int] = range(len(found.blocks.names))
        if len(blocks) <= 27:
            order = positions(np.array(blocks), len(colours)).tolist()
        else:
            names = found.blocks.names
        figure, plots, bar = _panels(2, names, title_lines=2)
        sizes = (found.blocks.sums, "sum"), (found.blocks.norms, "Frobenius norm")
        for plot, (weights, by) in zip(plots, sizes, strict=True):
            heat_map(plot, np.array(weights)[np.ix_(order, order)], names, f"by {by}")
        _colour_bar(plots[0], bar)
        figure.suptitle(found.name, fontsize=10, y=0.985)
        yield "blocks", "The weights of the colour blocks.", figure
    if "interior" in views and (found.contractions or len(colours) == 1):
        index = found.contractions.colour_indices if found.contractions else blocks[0]
        block = index_name(index, colours)
        axes = ["".join("xyz"[axis] for axis in index) for index in all_indices(3, rank)]
        values = elements(found.form, len(colours), [index])
        figure = _single(values, axes, f"{title}\nblock ({block}, {block})")
        yield "interior", f"The interior of the block ({block}, {block}).", figure


def _single(values: Floats, names: Sequence[str], title: str, side: int = 1) -> Figure:
    figure, (plot,), bar = _panels(1, names, title.count("\n") + 1)
    heat_map(plot, values, names, title, side)
    _colour_bar(plot, bar)
    return figure


def _panels(count: int, names: Sequence[str], title_lines: int) -> tuple[Figure, list[Axes], Axes]:
    """Square plots and a colour bar, placed by the labels' length.

    Matplotlib's own layout draws a figure several times to measure it.
    """
    _, size, upright = _ticks(names)
    labels = 0.14 + 0.62 * size / 72 * max(map(len, names))
    below = 0.28 if upright else labels
    width, height = count * (labels + _SIDE + 0.12) + 0.62, below + _SIDE + 0.14 + 0.2 * title_lines
    figure = Figure(figsize=(width, height))

    def placed(left: float, bottom: float, across: float, up: float) -> Axes:
        plot = figure.add_axes((left / width, bottom / height, across / width, up / height))
        # Fixed places spare it from measuring every tick for each of these.
        plot.xaxis.set_label_coords(0.5, 0)
        plot.yaxis.set_label_coords(0, 0.5)
        plot.set_title("", y=1)
        return plot

    plots = [
        placed(labels + k * (labels + _SIDE + 0.12), below, _SIDE, _SIDE) for k in range(count)
    ]
    return figure, plots, placed(width - 0.58, below + 0.1 * _SIDE, 0.12, 0.8 * _SIDE)


def _colour_bar(plot: Axes, bar: Axes) -> None:
    plot.figure.colorbar(plot.images[0], cax=bar, ticks=[-1, -0.5, 0, 0.5, 1])


def _ticks(names: Sequence[str]) -> tuple[int, float, bool]:
    """Every how many names are shown, their size in points, and whether they fit side by side."""
    stride = 1 if len(names) <= _MOST_TICKS else len(names) // 9
    shown = len(names[::stride])
    return stride, 9 if shown <= 12 else 6.5, shown * len(names[0]) <= 18


def heat_map(plot: Axes, values: Floats, names: Sequence[str], title: str, side: int = 1) -> None:
    """Draw `values` scaled to at most 1, with a name for each block of `side` rows."""
    scaled = values / (np.abs(values).max() or 1.0)
    plot.imshow(scaled, cmap="RdBu_r", vmin=-1, vmax=1, origin="lower", **PIXELS)
    stride, size, upright = _ticks(names)
    centres = (side * np.arange(len(names)) + (side - 1) / 2)[::stride]
    plot.set_xticks(centres, names[::stride], rotation=0 if upright else 90, fontsize=size)
    plot.set_yticks(centres, names[::stride], fontsize=size)
    plot.tick_params(bottom=False, left=False, pad=0)
    plot.set_title(title, y=1)
    if side > 1:
        edges = side * np.arange(1, len(names)) - 0.5
        plot.hlines(edges, -0.5, len(values) - 0.5, color="0.75", linewidth=0.3)
        plot.vlines(edges, -0.5, len(values) - 0.5, color="0.75", linewidth=0.3)
    elif len(values) <= 9:
        for row, column in np.argwhere(np.abs(scaled) > 0.05):
            value = scaled[row, column]
            colour = "white" if abs(value) > 0.6 else "black"
            plot.text(column, row, f"{value:.2f}", ha="center", va="center", size=6.5, color=colour)


def bias_table(classifiers: Sequence[Classifier]) -> Figure:
    """ρ for each pair and rank, coloured by verdict."""
    ranks = sorted({found.rank for found in classifiers})
    pairs = list(dict.fromkeys(frozenset(found.labels) for found in classifiers))[:_MOST_PAIRS]
    titles = {}
    figure = new_figure(3.9 + 0.6 * (len(ranks) - 1), 1.1 + 0.32 * len(pairs))
    plot = figure.subplots()
    handles: dict[str, Artist] = {}
    for found in classifiers:
        if (pair := frozenset(found.labels)) not in pairs:
            continue
        if pair not in titles or found.verdict == "transition":
            titles[pair] = " / ".join(
                textwrap.shorten(label, 24) or label for label in found.labels
            )
        row, column = pairs.index(pair), ranks.index(found.rank)
        colour = _VERDICT_COLOURS[found.verdict]
        handles[found.verdict] = plot.barh(row, 0.96, 0.92, column - 0.48, color=colour)[0]
        text = wording.bias(found)
        plot.text(
            column, row, text + ("*" if found.trivial else ""), ha="center", va="center", size=9
        )
    plot.set_xticks(range(len(ranks)), [f"rank {rank}" for rank in ranks])
    plot.set_yticks(range(len(pairs)), [titles[pair] for pair in pairs])
    plot.set(xlim=(-0.5, len(ranks) - 0.5), ylim=(len(pairs) - 0.5, -0.5), frame_on=False)
    plot.set_title(
        "bias ρ" + (" (* trivial)" if any(found.trivial for found in classifiers) else "")
    )
    plot.tick_params(length=0)
    figure.legend(handles.values(), handles, loc="outside lower center", ncols=4, fontsize=8)
    return figure
