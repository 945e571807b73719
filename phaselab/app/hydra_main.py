"""What `hydra.main` needs round it: its arguments, a parser that builds, and no passwords."""

import argparse
import os
import re
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any
from unittest import mock

from omegaconf import DictConfig, OmegaConf, flag_override

from phaselab.app.config import without_passwords

_LOGIN = re.compile(r"(?<=://)[^/\s]*(?=@)")


@contextmanager
def as_command_line(arguments: Sequence[str]) -> Iterator[None]:
    """Let Hydra find these arguments.

    It prints and saves them, so a URL's login moves into a variable, which jobs inherit.
    """
    logins: dict[str, str] = {}

    def reference(login: re.Match[str]) -> str:
        if "${" in login[0]:
            return login[0]
        logins[name := f"PHASELAB_LOGIN_{len(logins)}"] = login[0]
        return f"${{oc.env:{name}}}"

    words = ["phaselab", *(_LOGIN.sub(reference, argument) for argument in arguments)]
    with (
        mock.patch.object(sys, "argv", words),
        mock.patch.object(argparse.ArgumentParser, "add_argument", _with_text_as_help),
    ):
        os.environ.update(logins)
        try:
            yield
        finally:
            for name in logins:
                del os.environ[name]


def _with_text_as_help(parser: argparse.ArgumentParser, *names: str, **options: Any) -> Any:
    """Hydra 1.3 gives one option an object as its help, which Python 3.14 refuses."""
    if not isinstance(options.get("help"), str | None):
        options["help"] = "Install or uninstall shell completion"
    return super(argparse.ArgumentParser, parser).add_argument(*names, **options)


def hide_passwords(config: DictConfig) -> None:
    """Strip a sweep's own config, which Hydra saves. Its jobs compose theirs anew."""
    tracker: Any = OmegaConf.to_container(config.tracker) if config.get("tracker") else {}
    with flag_override(config, "readonly", False):
        for key, value in tracker.items():
            if isinstance(value, str) and "${" not in value:
                config.tracker[key] = without_passwords(value)
