"""What was measured along a line of points."""

import textwrap
from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from phaselab.arrays import Floats
from phaselab.records import Curve
from phaselab.reporting.figures.style import lower_indices, new_figure

_MOST_CURVES = 8


def curve_figures(curves: Sequence[Curve]) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    observables = [curve for curve in curves if curve.kind == "observable"]
    decisions = [curve for curve in curves if curve.kind == "decision"][:_MOST_CURVES]
    orders = [curve for curve in curves if curve.kind == "order"][:_MOST_CURVES]
    if decisions:
        figure = new_figure(7.0, 3.2)
        raw, shifted = figure.subplots(1, 2)
        raw.axhline(0, color="0.8", linewidth=0.6)
        for curve in decisions:
            mean, error = np.array(curve.mean), np.array(curve.error)
            _draw(raw, curve, mean, error)
            _draw(shifted, curve, curve.scale * (mean + curve.shift), abs(curve.scale) * error)
        for square in observables[1:]:
            _draw(shifted, square, np.array(square.mean), np.array(square.error))
        raw.set_ylabel("decision function d")
        shifted.set_ylabel("d + ρ, rescaled" if observables else "d + ρ")
        figure.legend(*shifted.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        yield "decisions", "The decision functions, raw and shifted by ρ.", figure
    if shown := orders + observables[:1]:
        figure = new_figure(7.0, 3.2)
        size, response = figure.subplots(1, 2)
        draw_curves(size, curves)
        for curve in shown:
            heights, errors = np.array(curve.susceptibility), np.array(curve.susceptibility_error)
            _draw(response, curve, heights, errors)
            if curve.transition is not None:
                response.axvline(curve.transition, color="0.6", linewidth=0.6, linestyle=":")
        response.set_ylabel("susceptibility N var ‖O‖")
        entries = size.get_legend_handles_labels()
        lower_indices(figure.legend(*entries, loc="outside lower center", ncols=2))
        yield "order_parameters", "The order parameters and their susceptibilities.", figure


def draw_curves(plot: Axes, curves: Sequence[Curve]) -> None:
    """The learned order parameters, and the model's own."""
    own = [curve for curve in curves if curve.kind == "observable"][:1]
    for curve in [curve for curve in curves if curve.kind == "order"][:_MOST_CURVES] + own:
        _draw(plot, curve, np.array(curve.mean), np.array(curve.error))
    plot.set_ylabel("order parameter ‖O‖")


def _draw(plot: Axes, curve: Curve, values: Floats, errors: Floats) -> None:
    """The model's own quantities are black lines, and learned ones are points."""
    true = curve.kind == "observable"
    plot.errorbar(
        curve.positions,
        values,
        np.nan_to_num(errors, posinf=0.0),
        fmt="k-" if true else "o:",
        linewidth=0.9,
        label=f"model's {curve.name}"
        if true
        else textwrap.shorten(curve.name, 55, placeholder=" …"),
    )
    plot.set_xlabel(curve.parameter)
