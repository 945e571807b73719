"""Draw a run's figures and write its report: one page that needs nothing else."""

import base64
from collections import defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2

from phaselab.execution import Progress, no_progress
from phaselab.files import write_text
from phaselab.records import Record
from phaselab.reporting import latex, materials, methods, wording

if TYPE_CHECKING:
    from phaselab.reporting.drawing import Saved

FORMAT = 1


def write_report(
    result: Record,
    folder: Path,
    title: str,
    config: str = "",
    figures: bool = True,
    progress: Progress = no_progress,
) -> list[Path]:
    """Write `figures/`, the LaTeX files, any mCIFs and `report.html`. Returns the paths."""
    paths: list[Path] = []
    pictures: dict[Any, list[dict[str, str]]] = defaultdict(list)
    for section, saved in _drawn(result, folder / "figures", progress) if figures else ():
        paths += [saved.png, saved.pdf]
        uri = "data:image/png;base64," + base64.b64encode(saved.png.read_bytes()).decode()
        # Several panels side by side need the room.
        pixels = 110 if str(section).startswith(("scan", "transition", "phase", "material")) else 74
        width = f"{pixels * saved.inches:.0f}"
        pictures[section].append({"uri": uri, "caption": saved.caption, "width": width})
    if result.classifiers or any(phase.order_parameters for phase in result.phases):
        paths.append(folder / "order_parameters.tex")
        write_text(paths[-1], latex.table(result))
    if result.transitions:
        paths.append(folder / "transitions.tex")
        write_text(paths[-1], latex.transitions(result))
    for name, text in (("methods.tex", methods.as_latex), ("references.bib", methods.as_bibtex)):
        paths.append(folder / name)
        write_text(paths[-1], text(result))
    for structure in result.material.structures if result.material else ():
        if structure.mcif:
            paths.append(folder / f"phase_{structure.phase}.mcif")
            write_text(paths[-1], structure.mcif)
    page = render("report", result, title=title, config=config, pictures=pictures, format=FORMAT)
    write_text(folder / "report.html", page)
    return [*paths, folder / "report.html"]


def remove_stale_files(folder: Path, written: Iterable[Path]) -> None:
    """Delete what an earlier run in this folder wrote, and this one did not replace."""
    tables = "classifiers curves pair_biases phases regimes order_parameters"
    tables += " transitions crossings scaling correlators bonds thermodynamics specific_heat"
    names = [f"{name}.csv" for name in tables.split()] + ["order_parameters.tex", "transitions.tex"]
    names += ["phase_[0-9].mcif", "phase_[0-9][0-9].mcif"]
    figures = "*-vs-*_rank[1-6]_* biases decisions order_parameters phase_diagram graph fiedler"
    figures += " thermodynamics strings phase_[0-9] phase_[0-9][0-9] scan_[0-9] transition_[0-9]*_*"
    names += [f"figures/{name}.{end}" for name in figures.split() for end in ("png", "pdf")]
    for stale in {path for name in names for path in folder.glob(name)} - set(written):
        stale.unlink(missing_ok=True)


def render(template: str, result: Record, **values: Any) -> str:
    """Fill in one of this package's HTML templates."""
    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("phaselab.reporting", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(
        wording=wording, materials=materials, methods=methods, typeset=latex.typeset
    )
    return environment.get_template(f"{template}.html.jinja").render(result=result, **values)


def _drawn(result: Record, folder: Path, progress: Progress) -> list[tuple[Any, "Saved"]]:
    from phaselab.reporting.drawing import saving
    from phaselab.reporting.figures.contents import drawings_of
    from phaselab.reporting.figures.style import paper_style

    drawings, files = drawings_of(result), {}
    with paper_style():
        finished = saving(drawings, folder)
        with progress("Drawing", len(drawings)) as advance:
            for number, own in finished:
                files[number] = own
                advance()
    return [(drawing.section, saved) for k, drawing in enumerate(drawings) for saved in files[k]]
