"""The `phaselab` command."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING

from phaselab.errors import RESUMES, PhaselabError

if TYPE_CHECKING:
    from phaselab.app.config import JobConfig

USAGE = """\
Find the phases of a spin system and their order parameters.

  phaselab                                  the quickstart
  phaselab experiment=NAME key=value ...    one run
  phaselab experiment=discover ...          the phases of a model or of data.path=PATH
  phaselab experiment=scaling ...           critical points from several sizes
  phaselab -m key=a,b ...                   a sweep
  phaselab list [GROUP]                     the experiments and plugins
  phaselab inspect PATH [key=value ...]     how a file or folder would be read
  phaselab compare [RUN ...]                tabulate and plot runs
  phaselab ui                               the MLflow UI
  phaselab cache [list | prune]             the cached samples and fits

  --config-dir FOLDER    also use the configs and plugins in FOLDER
  --cfg job              print the config, with every key, instead of running it
  --version

Each subcommand has its own --help.
"""

_COMMANDS = {
    "list": ("listing", "list_options"),
    "inspect": ("inspection", "inspect"),
    **{name: ("commands", name) for name in ("compare", "ui", "cache")},
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if arguments is None:
        from phaselab.app.process import take_over

        take_over()
    if "--version" in words:
        print("phaselab", version("phaselab-tksvm"))
        return 0
    if {"-h", "--help"} & set(words) and not _COMMANDS.keys() & set(words):
        print(USAGE, end="")
        return 0
    try:
        return _dispatch(words, own_process=arguments is None)
    except KeyboardInterrupt:
        print(f"\nInterrupted. {RESUMES}", file=sys.stderr)
        if arguments is None:
            sys.stdout.flush()
            # Python would wait for threads inside compiled loops. Every write is atomic.
            os._exit(130)
        return 130
    except Exception as error:
        if os.environ.get("PHASELAB_DEBUG"):
            raise
        from phaselab.app.failures import message
        from phaselab.reporting.console import say

        say(f"phaselab: {message(error)}", sys.stderr)
        return 1


def _dispatch(words: list[str], own_process: bool) -> int:
    """Import only what the command needs, since the whole takes seconds."""
    from phaselab.reporting.console import show_warnings

    show_warnings()
    parser = argparse.ArgumentParser(prog="phaselab", add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", action="append", default=[])
    known, words = parser.parse_known_args(words)
    if words and words[0] in _COMMANDS:
        module, function = _COMMANDS[words[0]]
        return getattr(import_module(f"phaselab.app.{module}"), function)(
            words[1:], known.config_dir
        )
    flags = [word for word in words if word.startswith("-")]
    if not {"-m", "--multirun", "-c", "--cfg", "-i", "--info", "--hydra-help"} & set(flags):
        if strays := flags + [word for word in words if "=" not in word and word[:1] != "~"]:
            raise PhaselabError(f"{strays[0]!r} is not a command, a flag or key=value. See --help.")
        from phaselab.app.config import compose

        if not (composed := compose(words, known.config_dir)).is_sweep:
            if own_process:
                # What it starts ends with the process, even if the run is refused.
                getattr(composed.plugin("tracker"), "prepare", lambda: None)()
                _allow_forks()
            return _run(composed)
    from phaselab.app.overrides import literal_paths
    from phaselab.app.sweep import run_hydra

    if own_process:
        _allow_forks()
    return run_hydra(literal_paths(words), known.config_dir)


def _allow_forks() -> None:
    from phaselab.forking import allow

    allow()


def _run(config: "JobConfig") -> int:
    from phaselab.app.job import run_job
    from phaselab.reporting import terminal

    run_job(config, config.folder.name, terminal.progress, announce=terminal.print_answer)
    terminal.print_paths("Report", [config.folder / "report.html"])
    return 0
