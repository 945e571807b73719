"""The subcommands: compare, ui and cache."""

import argparse
import json
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from phaselab.app.config import compose
from phaselab.app.job import SETTINGS_FILE, SETTINGS_FORMAT, cache_folder
from phaselab.app.listing import list_options
from phaselab.app.sweep import SWEEP_FILE, job_summaries
from phaselab.errors import PhaselabError
from phaselab.files import check_format
from phaselab.reporting import comparison, terminal
from phaselab.storage.cache import Cache
from phaselab.storage.runs import RESULT_FILE, load_summary
from phaselab.tracking import RunSummary, metrics

_LATEST = 10


def _parser(command: str, description: str) -> argparse.ArgumentParser:
    return argparse.ArgumentParser(prog=f"phaselab {command}", description=description)


def compare(arguments: Sequence[str], config_dirs: Sequence[str]) -> int:
    parser = _parser("compare", "Tabulate and plot runs, with only the settings that differ.")
    parser.add_argument(
        "runs",
        nargs="*",
        help=f"folders, names or tracker IDs of runs and sweeps (default: the latest {_LATEST} "
        "runs), and overrides such as outputs=<folder> or tracker.uri=<address>",
    )
    parser.add_argument("--csv", type=Path, help="write the table here")
    parser.add_argument(
        "--plot", type=Path, help="a PNG or PDF (default: comparison.png in outputs)"
    )
    parsed = parser.parse_intermixed_args(arguments)
    overrides = [word for word in parsed.runs if "=" in word and not Path(word).exists()]
    config = compose(overrides, config_dirs)
    outputs = Path(config.value(str, "outputs"))
    if parsed.plot and parsed.plot.suffix not in (".png", ".pdf"):
        raise PhaselabError(f"--plot must end in .png or .pdf, not {parsed.plot}.")
    runs: list[RunSummary] = []
    for name in [word for word in parsed.runs if word not in overrides] or [None]:
        places = [Path(name), outputs / "runs" / name, outputs / "sweeps" / name] if name else []
        if folder := next((place for place in places if place.is_dir()), None):
            runs += _in_folder(folder)
        elif found := config.plugin("tracker").find(name):
            runs += found
        elif name:
            raise PhaselabError(
                f"{name!r} is neither a folder nor the name or ID of a tracked run."
            )
        else:
            runs += _in_folder(outputs)[-_LATEST:]
    keys = comparison.differing(runs)
    terminal.print_comparison(runs, keys)
    files = comparison.write_plot(runs, keys, parsed.plot or outputs / "comparison.png")
    if parsed.csv:
        files.append(comparison.write_table(runs, keys, parsed.csv))
    terminal.print_paths("Wrote", files)
    return 0


def _in_folder(folder: Path) -> list[RunSummary]:
    if (folder / SWEEP_FILE).is_file() and (jobs := job_summaries(folder)):
        return jobs
    runs = []
    for path in sorted(folder.rglob(SETTINGS_FILE), key=lambda path: path.stat().st_mtime):
        if (
            path.with_name(RESULT_FILE).is_file()
            and "artifacts" not in path.relative_to(folder).parts
        ):
            document = json.loads(path.read_text(encoding="utf-8"))
            check_format(path, document.get("format"), SETTINGS_FORMAT)
            result = load_summary(path.parent)
            runs.append(
                RunSummary(_name(path.parent.resolve()), document["settings"], metrics(result))
            )
    if not runs:
        raise PhaselabError(f"There is no finished run in {folder}.")
    return runs


def _name(folder: Path) -> str:
    """A sweep's jobs are only numbered, so they take the sweep's name too."""
    in_sweep = (folder.parent / SWEEP_FILE).is_file()
    return f"{folder.parent.name}-{folder.name}" if in_sweep else folder.name


def ui(arguments: Sequence[str], config_dirs: Sequence[str]) -> int:
    parser = _parser("ui", "Serve the tracker's user interface on this machine only.")
    parser.add_argument("overrides", nargs="*", help="such as outputs=<folder>")
    parser.add_argument("--port", type=int, default=5000)
    parsed = parser.parse_intermixed_args(arguments)
    return compose(parsed.overrides, config_dirs).plugin("tracker").serve(parsed.port)


def cache(arguments: Sequence[str], config_dirs: Sequence[str]) -> int:
    parser = _parser("cache", "List or prune the cached samples and fits.")
    parser.add_argument("words", nargs="*", metavar="list | prune", help="and outputs=<folder>")
    parser.add_argument(
        "--older-than", type=float, metavar="DAYS", help="prune what was unused this long"
    )
    parser.add_argument(
        "--keep-gb", type=float, metavar="GB", help="prune the least recently used beyond this"
    )
    parser.add_argument("--all", action="store_true", help="prune everything")
    parsed = parser.parse_intermixed_args(arguments)
    store = Cache(
        cache_folder(compose([word for word in parsed.words if "=" in word], config_dirs))
    )
    action = [word for word in parsed.words if "=" not in word] or ["list"]
    limits = [limit for limit in (parsed.older_than, parsed.keep_gb) if limit is not None]
    if action == ["list"] and not (limits or parsed.all):
        entries = sorted(store.entries(), key=lambda entry: (entry.kind, entry.last_used))
        rows = [
            (
                entry.kind,
                f"{entry.size / 1e6:.1f} MB",
                f"{datetime.fromtimestamp(entry.last_used):%F %R}",
                entry.title,
            )
            for entry in entries
        ]
        size = sum(entry.size for entry in entries) / 1e6
        terminal.print_listing(f"{len(entries)} entries, {size:.1f} MB, in {store.folder}", rows)
    elif action == ["prune"] and (limits or parsed.all) and all(limit >= 0 for limit in limits):
        keep = 0.0 if parsed.all else parsed.keep_gb
        freed = store.prune(parsed.older_than, None if keep is None else keep * 1e9)
        print(f"Freed {freed / 1e6:.1f} MB.")
    else:
        raise PhaselabError(
            "Use `phaselab cache list`, or `phaselab cache prune` with --older-than DAYS, "
            "--keep-gb GB or --all."
        )
    return 0


# For programs that import these from here. The command line loads `listing` alone, which is quick.
COMMANDS = {"list": list_options, "compare": compare, "ui": ui, "cache": cache}
