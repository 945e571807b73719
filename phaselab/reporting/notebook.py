"""What a `Result` does in a notebook: show itself, plot, give data frames, and save."""

import io
from collections.abc import Callable
from functools import partial
from pathlib import Path
from textwrap import fill
from typing import TYPE_CHECKING, Any

import numpy as np
from rich.console import Console

from phaselab.errors import PhaselabError
from phaselab.physics.points import varying
from phaselab.records import Classifier, Record
from phaselab.reporting import terminal
from phaselab.reporting.console import WIDTH
from phaselab.reporting.report import remove_stale_files, render, write_report
from phaselab.storage import runs
from phaselab.storage.tables import tables_of
from phaselab.tensors.symmetric import sorted_indices

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes


def as_html(result: Record) -> str:
    return render("notebook", result)


def as_text(result: Record) -> str:
    text = io.StringIO()
    terminal.print_findings(
        result,
        Console(
            file=text, width=WIDTH, markup=False, highlight=False, emoji=False, force_jupyter=False
        ),
    )
    warnings = (fill(f"warning: {line}", WIDTH, subsequent_indent="  ") for line in result.warnings)
    return "\n".join([text.getvalue().strip("\n"), *warnings])


def table(result: Record, name: str) -> "pandas.DataFrame":
    import pandas

    tables = tables_of(result)
    if name not in tables:
        raise PhaselabError(f"Unknown table {name!r}. Choices: {', '.join(tables)}.")
    return pandas.DataFrame(tables[name])


def save(result: Record, folder: Path, figures: bool) -> Path:
    if any(found.form is None for found in result.classifiers):
        raise PhaselabError("This is only a run's summary. Open it with phaselab.load to save it.")
    folder = folder.expanduser()
    was_a_run = (folder / runs.RESULT_FILE).is_file()
    files = runs.save(result, folder) + write_report(
        result, folder, folder.resolve().name, figures=figures
    )
    if was_a_run:
        remove_stale_files(folder, files)
    return folder


def plot(result: Record, what: str | None, ax: "Axes | None", index: int) -> "Axes":
    from phaselab.reporting.figures import coefficients, curves, maps, portraits, strings, style

    pictured = [phase for phase in result.phases if phase.portrait]
    scaled = _scaling_plots(result)
    available: dict[str, Any] = scaled | {
        "phases": result.phases,
        "curves": result.curves,
        "matrix": result.classifiers,
        "observables": result.points[0].observables,
        "strings": result.points[0].correlators,
        "structure": [phase for phase in pictured if "cell_spins" in phase.portrait],
        "pattern": pictured,
        "structure_factor": pictured,
    }
    choices = [name for name, content in available.items() if content]
    what = what or next(iter(choices), None)
    if what not in choices:
        raise PhaselabError(
            f"This result has no plot {what!r}. It has: {', '.join(choices) or 'none'}."
        )
    if not -len(available[what]) <= index < len(available[what]):
        raise PhaselabError(f"The plot {what!r} has no index {index}.")
    if ax is None:
        from matplotlib import pyplot

        # The first figure sets up a notebook's display, which leaving the style would undo.
        figure = pyplot.figure(layout="constrained")
    with style.paper_style():
        if ax is None:
            solid = what == "phases" and len(varying([p.parameters for p in result.points])) > 2
            solid |= what == "structure" and portraits.is_solid(available[what][index].portrait)
            ax = figure.add_subplot(projection="3d" if solid else None)
        if what in scaled:
            scaled[what][index](ax)
            ax.legend()
        elif what == "phases":
            handles = maps.draw_diagram(ax, result)
            style.lower_indices(
                ax.legend(handles=handles, loc="center left", bbox_to_anchor=(1, 0.5))
            )
        elif what == "curves":
            curves.draw_curves(ax, result.curves)
            style.lower_indices(ax.legend())
        elif what == "matrix":
            found = result.classifiers[index]
            matrix = found.coefficient_matrix()
            coefficients.heat_map(ax, matrix, _feature_names(found, len(matrix)), found.name)
        elif what == "strings":
            strings.draw_strings(ax, result)
            ax.legend()
        elif what == "structure":
            portraits.draw_structure(ax, available[what][index].portrait)
        elif what == "observables":
            _draw_observables(ax, result)
        else:
            draw = portraits.draw_pattern if what == "pattern" else portraits.draw_structure_factor
            draw(ax, pictured[index].portrait)
    return ax


def _scaling_plots(result: Record) -> dict[str, list[Callable[["Axes"], None]]]:
    """A quantity for each order along the line, and the pictures of the transitions with one."""
    from phaselab.reporting.figures import scaling

    if (scan := result.scan) is None:
        return {}
    orders = dict.fromkeys(one.order for one in scan.curves)
    plots: dict[str, list[Callable[[Axes], None]]] = {
        name: [
            partial(
                scaling.draw_quantity,
                curves=[one for one in scan.curves if one.order == order],
                name=name,
                parameter=scan.parameter,
                transitions=result.transitions,
            )
            for order in orders
            if name in scan.curves[0].values
        ]
        for name in scaling.LABELS
    }
    plots["collapse"] = [
        partial(
            scaling.draw_collapse,
            found=found,
            dimensions=scan.dimensions,
            name="xi" if found.nu else "moment",
        )
        for found in result.transitions
        if scaling.has_collapse(found)
    ]
    plots["histogram"] = [
        partial(scaling.draw_histograms, found=found)
        for found in result.transitions
        if found.histograms
    ]
    return plots


def _feature_names(found: Classifier, count: int) -> list[str]:
    if found.strings:
        return list(found.strings)
    if found.waves:
        return [str(number) for number in range(count)]
    parts = [
        axis if len(found.colours) == 1 else colour + axis
        for colour in found.colours
        for axis in "xyz"
    ]
    return [" ".join(parts[k] for k in index) for index in sorted_indices(len(parts), found.rank)]


def _draw_observables(ax: "Axes", result: Record) -> None:
    points = [point.parameters for point in result.points]
    name = next(iter(varying(points)), None)
    x = np.array([point[name] if name else number for number, point in enumerate(points)])
    for observable in result.points[0].observables:
        if any(observable not in point.observables for point in result.points):
            continue
        estimates = [point.observables[observable] for point in result.points]
        ax.errorbar(
            x, [e.mean for e in estimates], [e.error for e in estimates], fmt="o", label=observable
        )
    ax.set_xlabel(name or "point")
    ax.legend()
