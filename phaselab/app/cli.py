"""The `phaselab` command."""

import argparse
import logging
import os
import sys
from collections.abc import Sequence
from importlib.metadata import version

USAGE = """\
Find the phases of a spin system and their order parameters.

  phaselab                                  the quickstart
  phaselab experiment=NAME key=value ...    one run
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

_COMMANDS = {"list", "inspect", "compare", "ui", "cache"}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command line, and return its exit status."""
    words = list(sys.argv[1:] if arguments is None else arguments)
    if "--version" in words:
        print("phaselab", version("phaselab-tksvm"))
        return 0
    if {"-h", "--help"} & set(words) and not _COMMANDS & set(words):
        print(USAGE, end="")
        return 0
    try:
        return _dispatch(words)
    except KeyboardInterrupt:
        print("\nInterrupted. The same command resumes from the saved work.", file=sys.stderr)
        if arguments is None:
            sys.stdout.flush()
            # Python would wait for threads inside compiled loops. Every write is atomic.
            os._exit(130)
        return 130
    except Exception as error:
        if os.environ.get("PHASELAB_DEBUG"):
            raise
        from phaselab.app.failures import message

        print(f"phaselab: {message(error)}", file=sys.stderr)
        return 1


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno == logging.INFO:
            print(record.getMessage(), file=sys.stderr)


def _show_how_data_is_read() -> None:
    log = logging.getLogger("phaselab.data")
    if not log.handlers:
        log.setLevel(logging.INFO)
        log.addHandler(_Notices())


def _dispatch(words: list[str]) -> int:
    # These take seconds to import, which --help should not wait for.
    from phaselab.app import commands, config, job, sweep
    from phaselab.app.overrides import literal_paths
    from phaselab.errors import PhaselabError
    from phaselab.reporting import terminal

    terminal.show_warnings()
    _show_how_data_is_read()
    parser = argparse.ArgumentParser(prog="phaselab", add_help=False, allow_abbrev=False)
    parser.add_argument("--config-dir", "-cd", action="append", default=[])
    known, words = parser.parse_known_args(words)
    if words and words[0] in commands.COMMANDS:
        return commands.COMMANDS[words[0]](words[1:], known.config_dir)
    flags = [word for word in words if word.startswith("-")]
    if {"-m", "--multirun", "-c", "--cfg", "-i", "--info", "--hydra-help"} & set(flags):
        return sweep.run_hydra(literal_paths(words), known.config_dir)
    if strays := flags + [word for word in words if "=" not in word and word[:1] != "~"]:
        raise PhaselabError(f"{strays[0]!r} is not a command, a flag or key=value. See --help.")
    composed = config.compose(words, known.config_dir)
    if composed.is_sweep:
        return sweep.run_hydra(literal_paths(words), known.config_dir)
    terminal.print_result(job.run_job(composed, composed.folder.name, terminal.progress))
    return 0
