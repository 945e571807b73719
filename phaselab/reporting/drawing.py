"""Save figures, in several processes where that is safe. Matplotlib uses one core."""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import NamedTuple

from phaselab.reporting.figures.contents import Drawing
from phaselab.reporting.figures.style import save_figure

_MOST_PROCESSES = 4


class Saved(NamedTuple):
    png: Path
    pdf: Path
    caption: str
    inches: float


# A forked process finds its work here, so that results and figures need no pickling.
_inherited: list[Drawing] = []


@contextmanager
def saving(
    drawings: Sequence[Drawing], folder: Path, may_fork: bool
) -> Iterator[Iterator[list[Saved]]]:
    """The files of each drawing in turn. Enter this before anything starts a thread."""
    alone = may_fork and sys.platform == "linux" and threading.active_count() == 1
    processes = min(len(os.sched_getaffinity(0)), len(drawings), _MOST_PROCESSES) if alone else 1
    if processes < 2:
        yield (_save(drawing, folder) for drawing in drawings)
        return
    _inherited[:] = drawings
    context, quiet = multiprocessing.get_context("fork"), (signal.SIGINT, signal.SIG_DFL)
    with ProcessPoolExecutor(processes, context, signal.signal, quiet) as pool:
        yield pool.map(partial(_save_inherited, folder), range(len(drawings)))


def _save_inherited(folder: Path, number: int) -> list[Saved]:
    return _save(_inherited[number], folder)


def _save(drawing: Drawing, folder: Path) -> list[Saved]:
    saved = []
    for name, caption, figure in drawing.draw():
        png, pdf = (folder / f"{drawing.prefix}{name}.{end}" for end in ("png", "pdf"))
        save_figure(figure, png, pdf)
        saved.append(Saved(png, pdf, caption, figure.get_figwidth()))
    return saved
