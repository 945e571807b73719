"""`phaselab inspect`: how a path would be read, before any analysis."""

import argparse
import os
import re
import shlex
from collections.abc import Sequence
from pathlib import Path
from textwrap import fill

from phaselab.app.assembly import assemble, read_material
from phaselab.app.config import JobConfig, compose
from phaselab.data.audit import Audit
from phaselab.data.dataset import check_classes
from phaselab.data.merging import point_name
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab.materials.description import describe
from phaselab.registry.folders import material_path
from phaselab.reporting import terminal
from phaselab.reporting.console import WIDTH
from phaselab.reporting.figures.snapshots import write_snapshot
from phaselab.study.layouts import data_lattice

_MOST_LISTED = 30


def inspect(arguments: Sequence[str], config_dirs: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        prog="phaselab inspect",
        description="Show how snapshots, or a material's couplings, would be read.",
    )
    parser.add_argument("path")
    parser.add_argument("overrides", nargs="*", help="such as data.basis=2 or lattice=triangular")
    parser.add_argument("--picture", type=Path, help="a PNG (default: snapshot.png in outputs)")
    parsed = parser.parse_intermixed_args(arguments)
    if parsed.picture and parsed.picture.suffix != ".png":
        raise PhaselabError(f"--picture must end in .png, not {parsed.picture}.")
    key, path = re.fullmatch(r"(?s)(?:(data|material)\.path=)?(.*)", parsed.path).groups()  # type: ignore[union-attr]
    if key == "material" or (key is None and _holds_couplings(path, config_dirs)):
        words = ["experiment=material", f"material.path={path}", *parsed.overrides]
        _show_material(compose(words, config_dirs))
    else:
        words = ["experiment=discover", f"data.path={path}", *parsed.overrides]
        # Measuring takes any number of snapshots, so that data which is too short is shown too.
        _show_data(compose([*words, "task=measure"], config_dirs), parsed.picture)
    folders = [word for folder in config_dirs for word in ("--config-dir", folder)]
    print(f"\nTo analyse it:\n{shlex.join(['phaselab', *folders, *words])}")
    return 0


def _holds_couplings(text: str, config_dirs: Sequence[str]) -> bool:
    """A program's folder may hold its snapshots too, and those come first."""
    path, config = (
        Path(material_path(text)).expanduser(),
        compose(["experiment=discover"], config_dirs),
    )
    readers = config.readers("material_reader").values()
    if not os.path.exists(path) or not any(reader.find(path) for reader in readers):
        return False
    try:
        return not path.is_dir() or not assemble(
            compose(["experiment=discover", f"data.path={text}", "task=measure"], config_dirs)
        )
    except PhaselabError:
        return True


def _show_material(config: JobConfig) -> None:
    material = read_material(config)
    assert material is not None
    terminal.print_description(describe(material))
    for note in material.magnet.notes:
        print(f"\n{fill(note, WIDTH)}")


def _show_data(config: JobConfig, picture: Path | None) -> None:
    study = assemble(config)
    points = study.data
    rows = [(point_name(point), f"{point.samples:,}", *_findings(point)) for point in points]
    more = (
        [(f"and {len(rows) - _MOST_LISTED} more", "", "", "")] if len(rows) > _MOST_LISTED else []
    )
    terminal.print_listing("point, snapshots, source", rows[:_MOST_LISTED] + more)
    lattice = data_lattice(study)
    if first := next((point for point in points if point.batches), None):
        picture = picture or Path(config.value(str, "outputs")) / "snapshot.png"
        assert first.batches is not None
        spins = next(iter(first.batches()))[-1]
        write_snapshot(picture.expanduser(), spins, lattice, point_name(first))
        terminal.print_paths(f"A snapshot of {point_name(first)}", [picture])
    check_classes(points, config.section(DataSettings, "data"), single=True)


def _findings(point: Series) -> tuple[str, str]:
    """The source, and what reading every snapshot shows."""
    return point.source, " ".join(Audit.of(point).warnings()) if point.batches else ""
