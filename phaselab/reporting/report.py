"""Draw a run's figures and write its report: one page that needs nothing else."""

import base64
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import jinja2

from phaselab.execution import Progress, no_progress
from phaselab.files import write_text
from phaselab.reporting import latex, wording
from phaselab.results import Result
from phaselab.tracking import pair_names

FORMAT = 1
# Classifiers that get heat maps. `classifier_figures` draws any other on request.
_MOST_DRAWN = 12


def write_report(
    result: Result,
    folder: Path,
    title: str,
    config: str = "",
    figures: bool = True,
    progress: Progress = no_progress,
) -> list[Path]:
    """Write `figures/`, `order_parameters.tex` and `report.html`. Returns their paths."""
    from phaselab.reporting.figures.style import paper_style, save_figure

    paths: list[Path] = []
    pictures: dict[Any, list[dict[str, str]]] = defaultdict(list)
    drawings = _drawings(result) if figures else []
    with paper_style(), progress("Drawing", len(drawings)) as advance:
        for section, prefix, draw in drawings:
            for name, caption, figure in draw():
                png, pdf = (folder / "figures" / f"{prefix}{name}.{end}" for end in ("png", "pdf"))
                save_figure(figure, png, pdf)
                paths += [png, pdf]
                uri = "data:image/png;base64," + base64.b64encode(png.read_bytes()).decode()
                # Six panels side by side need the room.
                pixels = 110 if str(section).startswith(("scan", "transition")) else 74
                width = f"{pixels * figure.get_figwidth():.0f}"
                pictures[section].append({"uri": uri, "caption": caption, "width": width})
            advance()
    if result.classifiers or any(phase.order_parameters for phase in result.phases):
        paths.append(folder / "order_parameters.tex")
        write_text(paths[-1], latex.table(result))
    if result.transitions:
        paths.append(folder / "transitions.tex")
        write_text(paths[-1], latex.transitions(result))
    page = render("report", result, title=title, config=config, pictures=pictures, format=FORMAT)
    write_text(folder / "report.html", page)
    return [*paths, folder / "report.html"]


def remove_stale_files(folder: Path, written: Iterable[Path]) -> None:
    """Delete what an earlier run in this folder wrote, and this one did not replace."""
    tables = "classifiers curves pair_biases phases regimes order_parameters"
    tables += " transitions crossings scaling correlators"
    names = [f"{name}.csv" for name in tables.split()] + ["order_parameters.tex", "transitions.tex"]
    figures = "*-vs-*_rank[1-6]_* biases decisions order_parameters phase_diagram graph fiedler"
    figures += " strings phase_[0-9] phase_[0-9][0-9] scan_[0-9] transition_[0-9]*_*"
    names += [f"figures/{name}.{end}" for name in figures.split() for end in ("png", "pdf")]
    for stale in {path for name in names for path in folder.glob(name)} - set(written):
        stale.unlink(missing_ok=True)


def render(template: str, result: Result, **values: Any) -> str:
    """Fill in one of this package's HTML templates."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("phaselab.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(wording=wording, typeset=latex.typeset)
    return environment.get_template(f"{template}.html.jinja").render(result=result, **values)


def _drawings(result: Result) -> list[tuple[Any, str, Callable[[], Iterable[Any]]]]:
    """The section of the page, the prefix of the file names, and what draws the figures."""
    from phaselab.reporting.figures.coefficients import bias_table, classifier_figures
    from phaselab.reporting.figures.curves import curve_figures
    from phaselab.reporting.figures.maps import graph_figures, map_figures
    from phaselab.reporting.figures.portraits import portrait_figures
    from phaselab.reporting.figures.scaling import scan_figures, transition_figures
    from phaselab.reporting.figures.strings import string_figures

    drawings: list[tuple[Any, str, Callable[[], Iterable[Any]]]] = []
    if scan := result.scan:
        drawings.append(("scan", "", partial(scan_figures, scan, result.transitions)))
        for number, found in enumerate(result.transitions[:_MOST_DRAWN]):
            draw = partial(transition_figures, found, number, scan.dimensions)
            drawings.append((f"transition {number}", "", draw))
    if result.graph:
        drawings.append(("map", "", partial(map_figures, result)))
    if result.points[0].correlators:
        drawings.append(("strings", "", partial(string_figures, result)))
    if result.graph and result.graph.classifiers:
        drawings.append(("graph", "", partial(graph_figures, result)))
    for number, phase in enumerate(result.phases[:_MOST_DRAWN]):
        if phase.portrait:
            drawings.append((phase.label, "", partial(portrait_figures, phase, number)))
    if result.curves:
        drawings.append(("curves", "", partial(curve_figures, result.curves)))
    if result.classifiers and not result.classifiers[0].waves:
        caption = "The bias of each pair at each rank."
        drawings.append(
            ("pairs", "", lambda: [("biases", caption, bias_table(result.classifiers))])
        )
    names = pair_names(result)
    # Noise is worth a look only where there is nothing else.
    news = [k for k, c in enumerate(result.classifiers) if c.order_parameters and not c.trivial]
    for number in (news or list(range(len(names)))[:1])[:_MOST_DRAWN]:
        if result.classifiers[number].waves or result.classifiers[number].strings:
            continue
        prefix = names[number].replace("/", "_") + "_"
        drawings.append((number, prefix, partial(classifier_figures, result.classifiers[number])))
    return drawings
