"""The curves of several sizes, their crossings and their collapse."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, NullFormatter, ScalarFormatter

from phaselab.arrays import Floats
from phaselab.reporting.figures.style import COLOURS, new_figure
from phaselab.transitions import Scan, SizeCurves, Transition

LABELS = {
    "xi": r"$\xi/L$",
    "correlation_ratio": r"$1 - S(q+\delta q)/S(q)$",
    "binder": r"Binder cumulant $U$",
    "moment": r"$\langle m^2\rangle^{1/2}$",
    "susceptibility": r"susceptibility $\chi$",
    "specific_heat": r"specific heat $C$",
}
_MARKERS = "osD^v<>p"
_MOST_ORDERS = 6

# Takes one size's curves, and gives x, y and the error of y.
Mapped = Callable[[SizeCurves], tuple[Floats, Floats, Floats]]


def scan_figures(
    scan: Scan, transitions: Sequence[Transition]
) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    for number, order in enumerate(
        list(dict.fromkeys(c.order for c in scan.curves))[:_MOST_ORDERS]
    ):
        curves = [one for one in scan.curves if one.order == order]
        figure = _panels(curves, scan.parameter, transitions, None)
        yield f"scan_{number}", f"{order} along the whole line.", figure


def transition_figures(
    found: Transition, number: int, dimensions: int
) -> Iterator[tuple[str, str, Figure]]:
    name = f"transition_{number}"
    if smooth := [one for one in found.curves if one.source != "measured"]:
        figure = _panels(found.curves, found.parameter, [found], _window(smooth, found))
        caption = (
            f"Round the crossing. Points are measured, and bands are {smooth[-1].source}, with one "
            "standard error. The grey bar is the estimate."
        )
        yield f"{name}_crossing", caption, figure
    if has_collapse(found):
        figure = new_figure(7.0, 2.6)
        names = ("xi", "binder", "moment") if found.nu else ("binder", "moment")
        for plot, quantity in zip(figure.subplots(1, len(names)), names, strict=True):
            draw_collapse(plot, found, dimensions, quantity)
        _legend(figure)
        caption = "The sizes collapse with the fitted exponents."
        if not found.nu:
            caption = "Against ξ/L the sizes collapse with η alone, and need no ν."
        yield f"{name}_collapse", caption, figure
    if found.histograms:
        quantities = list(dict.fromkeys(one.quantity for one in found.histograms))
        figure = new_figure(3.4 * len(quantities), 2.7)
        plots = figure.subplots(1, len(quantities), squeeze=False)[0]
        for plot, quantity in zip(plots, quantities, strict=True):
            draw_histograms(plot, found, quantity)
        _legend(figure)
        caption = "The distribution at the transition, where it comes closest to two peaks."
        yield f"{name}_histogram", caption, figure


def has_collapse(found: Transition) -> bool:
    return found.eta is not None and bool(found.curves)


def draw_quantity(
    plot: Axes,
    curves: Sequence[SizeCurves],
    name: str,
    parameter: str,
    transitions: Sequence[Transition],
    window: tuple[float, float] | None = None,
) -> None:
    def mapped(one: SizeCurves) -> tuple[Floats, Floats, Floats]:
        x, y, errors = map(np.array, (one.positions, one.values[name], one.errors[name]))
        shown = x.clip(*window) == x if window else np.isfinite(x)
        return x[shown], y[shown], errors[shown]

    _draw_sizes(plot, curves, mapped)
    for found in transitions:
        plot.axvspan(found.value - found.error, found.value + found.error, color="0.88", zorder=0)
        plot.axvline(found.value, color="0.5", linewidth=0.5, zorder=0)
    if window:
        plot.set_xlim(*window)
    if name in ("xi", "susceptibility") and not window:
        plot.set_yscale("log")
        # A frozen lattice has no finite ξ, and no susceptibility.
        heights = np.concatenate([one.values[name] for one in curves])
        low, high = (0.03, 10.0) if name == "xi" else (heights.max() / 1e4, np.inf)
        limits = np.clip([heights.min(), heights.max()], low, high)
        plot.set_ylim(limits[0] / 1.3, limits[1] * 1.3)
        plot.yaxis.set_major_formatter("{x:g}")
        plot.yaxis.set_minor_formatter(NullFormatter() if limits[1] > 12 * limits[0] else _sparse)
    plot.xaxis.set_major_locator(MaxNLocator(4))
    plot.set_xlabel(parameter)
    plot.set_ylabel(LABELS[name], parse_math=True)


def draw_collapse(plot: Axes, found: Transition, dimensions: int, name: str = "xi") -> None:
    assert found.eta is not None
    power = (dimensions - 2 + found.eta) / 2 if name == "moment" else 0.0
    ranges = {
        c.size: (c.positions[0], c.positions[-1]) for c in found.curves if c.source != "measured"
    }

    def mapped(one: SizeCurves) -> tuple[Floats, Floats, Floats]:
        x, xi = np.array(one.positions), np.array(one.values["xi"])
        y, errors = (np.array(part[name]) * one.size**power for part in (one.values, one.errors))
        if not found.nu:
            shown = (xi > 0.1) & (xi < 0.9)
            return xi[shown], y[shown], errors[shown]
        shown = x.clip(*ranges[one.size]) == x
        distance = 1 - found.value / x if found.parameter == "T" else x - found.value
        return (distance * one.size ** (1 / found.nu))[shown], y[shown], errors[shown]

    _draw_sizes(plot, found.curves, mapped)
    # A parameter's name is the user's text, and stays out of the formula.
    label = r"$(1 - T_c/T)\,L^{1/\nu}$" if found.parameter == "T" else r"$(x - x_c)\,L^{1/\nu}$"
    plot.set_xlabel(label if found.nu else LABELS["xi"], parse_math=True)
    scale = r"$\,L^{\eta/2}$" if dimensions == 2 else rf"$\,L^{{({dimensions - 2}+\eta)/2}}$"
    plot.set_ylabel(LABELS[name] + (scale if name == "moment" else ""), parse_math=True)


def draw_histograms(plot: Axes, found: Transition, quantity: str | None = None) -> None:
    """Of one quantity, by default the last that there is."""
    quantity = quantity or found.histograms[-1].quantity
    for number, one in enumerate(one for one in found.histograms if one.quantity == quantity):
        colour = COLOURS[number % len(COLOURS)]
        # The runs reach far into the tails of any one position.
        x, y = np.array(one.centres), np.array(one.density)
        first, last = np.flatnonzero(y > y.max() / 500)[[0, -1]]
        shown = slice(first, last + 1)
        plot.plot(x[shown], y[shown], color=colour, label=f"L = {one.size:g}")
    plot.set_xlabel(quantity + (" per site" if quantity != "order parameter" else ""))
    plot.set_ylabel("probability density")
    plot.set_ylim(bottom=0)
    plot.xaxis.set_major_formatter(ScalarFormatter(useOffset=False))


def _sparse(value: float, place: float) -> str:
    return f"{value:g}" if f"{value:e}"[0] in "25" else ""


def _window(smooth: Sequence[SizeCurves], found: Transition) -> tuple[float, float]:
    """Twice the range of the largest size, or that of the next if it is less."""
    reach = np.ptp(smooth[-1].positions)
    low, high = smooth[-2].positions[0], smooth[-2].positions[-1]
    low, high = max(low, found.value - reach), min(high, found.value + reach)
    return min(low, smooth[-1].positions[0]), max(high, smooth[-1].positions[-1])


def _panels(
    curves: Sequence[SizeCurves],
    parameter: str,
    transitions: Sequence[Transition],
    window: tuple[float, float] | None,
) -> Figure:
    figure = new_figure(7.0, 4.6)
    for plot, name in zip(figure.subplots(2, 3).flat, LABELS, strict=True):
        if name in curves[0].values:
            draw_quantity(plot, curves, name, parameter, transitions, window)
        else:
            plot.remove()
    _legend(figure)
    return figure


def _draw_sizes(plot: Axes, curves: Sequence[SizeCurves], mapped: Mapped) -> None:
    sizes = sorted({one.size for one in curves})
    has_bands = any(one.source != "measured" for one in curves)
    for one in curves:
        number, (x, y, errors) = sizes.index(one.size), mapped(one)
        colour = COLOURS[number % len(COLOURS)]
        if one.source != "measured":
            plot.fill_between(x, y - errors, y + errors, color=colour, alpha=0.3, linewidth=0)
            plot.plot(x, y, color=colour, linewidth=0.8)
            continue
        plot.errorbar(
            x,
            y,
            errors,
            fmt=_MARKERS[number % len(_MARKERS)] + ("" if has_bands else "-"),
            color=colour,
            linewidth=0.6,
            markersize=2.8,
            label=f"L = {one.size:g}",
        )


def _legend(figure: Figure) -> None:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=min(6, len(labels)))
