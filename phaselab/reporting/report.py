"""Draw a run's figures and write its report: one page that needs nothing else."""

import base64
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import partial
from importlib.resources import files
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
                width = f"{74 * figure.get_figwidth():.0f}"
                pictures[section].append({"uri": uri, "caption": caption, "width": width})
            advance()
    if result.classifiers:
        paths.append(folder / "order_parameters.tex")
        write_text(paths[-1], latex.table(result))
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    template = files(__package__).joinpath("report.html.jinja").read_text(encoding="utf-8")
    page = environment.from_string(template).render(
        result=result,
        title=title,
        config=config,
        pictures=pictures,
        wording=wording,
        typeset=latex.typeset,
        format=FORMAT,
    )
    write_text(folder / "report.html", page)
    return [*paths, folder / "report.html"]


def _drawings(result: Result) -> list[tuple[Any, str, Callable[[], Iterable[Any]]]]:
    """The section of the page, the prefix of the file names, and what draws the figures."""
    from phaselab.reporting.figures.coefficients import bias_table, classifier_figures
    from phaselab.reporting.figures.curves import curve_figures
    from phaselab.reporting.figures.maps import map_figures

    drawings: list[tuple[Any, str, Callable[[], Iterable[Any]]]] = []
    if result.graph:
        drawings.append(("map", "", partial(map_figures, result)))
    if result.curves:
        drawings.append(("curves", "", partial(curve_figures, result.curves)))
    if result.classifiers:
        caption = "The bias of each pair at each rank."
        drawings.append(
            ("pairs", "", lambda: [("biases", caption, bias_table(result.classifiers))])
        )
    names = pair_names(result)
    # Noise is worth a look only where there is nothing else.
    news = [k for k, c in enumerate(result.classifiers) if c.order_parameters and not c.trivial]
    for number in (news or list(range(len(names)))[:1])[:_MOST_DRAWN]:
        prefix = names[number].replace("/", "_") + "_"
        drawings.append((number, prefix, partial(classifier_figures, result.classifiers[number])))
    return drawings
