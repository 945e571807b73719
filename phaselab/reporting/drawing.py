"""Save figures, in several processes where that is safe. Matplotlib uses one core."""

from collections.abc import Iterator, Sequence
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import NamedTuple

from joblib import cpu_count

from phaselab.forking import forked
from phaselab.reporting.figures.contents import Drawing
from phaselab.reporting.figures.style import save_figure

_MOST_PROCESSES = 4


class Saved(NamedTuple):
    png: Path
    pdf: Path
    caption: str
    inches: float


def saving(drawings: Sequence[Drawing], folder: Path) -> Iterator[tuple[int, list[Saved]]]:
    """Each drawing's number and files, as it is done. Call this before anything starts a thread."""
    work = [partial(_save, drawing, folder) for drawing in drawings]
    import_module("matplotlib.backends.backend_pdf")  # once, and not in every process
    started = forked(work, min(cpu_count(), _MOST_PROCESSES))
    return started or enumerate(save() for save in work)


def _save(drawing: Drawing, folder: Path) -> list[Saved]:
    saved = []
    for name, caption, figure in drawing.draw():
        png, pdf = (folder / f"{drawing.prefix}{name}.{end}" for end in ("png", "pdf"))
        save_figure(figure, png, pdf)
        saved.append(Saved(png, pdf, caption, figure.get_figwidth()))
    return saved
