"""`phaselab inspect`: how a path would be read, before any analysis."""

import argparse
import shlex
from collections.abc import Sequence
from pathlib import Path

from phaselab.app.assembly import assemble
from phaselab.app.config import compose
from phaselab.data.audit import Audit
from phaselab.data.dataset import check_classes
from phaselab.data.merging import point_name
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab.reporting import terminal
from phaselab.reporting.figures.snapshots import write_snapshot
from phaselab.study.layouts import data_lattice

_MOST_LISTED = 30


def inspect(arguments: Sequence[str], config_dirs: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="phaselab inspect",
        description="Show how a file, a folder or a manifest would be read, and draw a snapshot.",
    )
    parser.add_argument("path")
    parser.add_argument("overrides", nargs="*", help="such as data.basis=2 or lattice=triangular")
    parser.add_argument("--picture", type=Path, help="a PNG (default: snapshot.png in outputs)")
    parsed = parser.parse_intermixed_args(arguments)
    if parsed.picture and parsed.picture.suffix != ".png":
        raise PhaselabError(f"--picture must end in .png, not {parsed.picture}.")
    words = ["experiment=discover", f"data.path={parsed.path.removeprefix('data.path=')}"]
    words += parsed.overrides
    # Measuring takes any number of snapshots, so that data which is too short is shown too.
    config = compose([*words, "task=measure"], config_dirs)
    study = assemble(config)
    points = study.data
    rows = [(point_name(point), f"{point.samples:,}", *_findings(point)) for point in points]
    more = [(f"and {len(rows) - _MOST_LISTED} more", "", "", "")] * (len(rows) > _MOST_LISTED)
    terminal.print_listing("point, snapshots, source", rows[:_MOST_LISTED] + more)
    lattice = data_lattice(study)
    if first := next((point for point in points if point.batches), None):
        picture = parsed.picture or Path(config.value(str, "outputs")) / "snapshot.png"
        assert first.batches is not None
        spins = next(iter(first.batches()))[-1]
        write_snapshot(picture.expanduser(), spins, lattice, point_name(first))
        terminal.print_paths(f"A snapshot of {point_name(first)}", [picture])
    check_classes(points, config.section(DataSettings, "data"), single=True)
    folders = [word for folder in config_dirs for word in ("--config-dir", folder)]
    print(f"\nTo analyse it:\n{shlex.join(['phaselab', *folders, *words])}")
    return 0


def _findings(point: Series) -> tuple[str, str]:
    """The source, and what reading every snapshot shows."""
    return point.source, " ".join(Audit.of(point).warnings()) if point.batches else ""
