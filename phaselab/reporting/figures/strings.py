"""The Pauli strings of a quantum simulator's points."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phaselab.physics.points import describe, varying
from phaselab.records import Record
from phaselab.reporting.figures.style import new_figure


def string_figures(result: Record) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    figure = new_figure(6.6, 3.4)
    draw_strings(plot := figure.add_subplot(), result)
    figure.legend(*plot.get_legend_handles_labels(), loc="outside right center")
    yield "strings", "The regimes' largest strings at every point. Trivial ones are dotted.", figure


def draw_strings(plot: Axes, result: Record) -> None:
    """Against the one parameter that varies, or else point by point."""
    points = result.points
    names = varying([point.parameters for point in points])
    along = len(names) == 1 and all(np.isfinite(p.parameters[names[0]]) for p in points)
    x = np.array([p.parameters[names[0]] for p in points] if along else range(len(points)))
    new = {c.name for regime in result.regimes for c in regime.correlators if not c.trivial}
    plot.axhline(0, color="0.8", linewidth=0.6)
    for column in zip(*(point.correlators for point in points), strict=True):
        means, errors = np.array([(c.mean, c.error) for c in column]).T
        style = ("o", "-") if column[0].name in new else (".", ":")
        plot.errorbar(
            x,
            np.where(np.isfinite(errors), means, np.nan),
            np.nan_to_num(errors, posinf=0.0),
            fmt=style[0] + style[1] * along,
            linewidth=1,
            label=column[0].name,
        )
    plot.set(xlabel=names[0] if along else "point", ylabel="mean", ylim=(-1.05, 1.05))
    if not along and len(points) <= 12:
        labels = [point.name or describe(point.parameters) for point in points]
        plot.set_xticks(x, labels, rotation=30, ha="right", parse_math=False)
