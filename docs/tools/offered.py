"""List what a checkout offers: names with their arguments, config keys, and commands.

To record a release, check it out, and run this with its packages on the path:

    PYTHONPATH=FOLDER:FOLDER/plugins python offered.py FOLDER > tests/interface/COMMIT.json
"""

import contextlib
import dataclasses
import inspect
import io
import json
import pkgutil
import re
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

PACKAGES = "phaselab", "phaselab.testing", "phaselab_plugins"


def resolved(name: str) -> Any:
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError):
        return None


def shown_names(root: Path) -> list[str]:
    """The dotted names that are exported, or that the manual or the example plugin shows."""
    names = {f"{p}.{name}" for p in PACKAGES for name in getattr(resolved(p), "__all__", ())}
    pages = [root / "README.md", *root.glob("docs/*.md"), *root.glob("docs/*.ipynb")]
    for path in (*pages, *root.glob("plugins/example/*/*.py")):
        text = path.read_text("utf-8")
        names.update(re.findall(r"\bphaselab(?:_plugins)?(?:\.\w+)+", text))
        # The page on plugins names their interfaces without the package.
        names.update(f"phaselab.{name}" for name in re.findall(r"`((?:[a-z_]+\.)+[A-Z]\w+)`", text))
        for module, listed in re.findall(r"from (phaselab[\w.]*) import ([\w, ]+)", text):
            names.update(f"{module}.{name.strip()}" for name in listed.split(","))
    return sorted(name for name in names if resolved(name) is not None)


def arguments(function: Any) -> str | None:
    """Each as `name`, with `=` after it if it is optional, and `,` if it may be positional."""
    try:
        found = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    stars = {inspect.Parameter.VAR_POSITIONAL: "*", inspect.Parameter.VAR_KEYWORD: "**"}
    return " ".join(
        stars.get(p.kind)
        or p.name
        + ("" if p.default is p.empty else "=")
        + ("" if p.kind is p.KEYWORD_ONLY else ",")
        for p in found
    )


def members(name: str) -> dict[str, str | None]:
    """A name and its public members, each with its `arguments`, or None if it takes none."""
    found = resolved(name)
    listed = {name: arguments(found) if callable(found) else None}
    if inspect.isclass(found):
        ours = [base for base in found.__mro__ if base.__module__.startswith("phaselab")]
        fields = (
            [f.name for f in dataclasses.fields(found)] if dataclasses.is_dataclass(found) else []
        )
        for member in sorted({*fields, *(key for base in ours for key in vars(base))}):
            value = getattr(found, member, None)
            if not member.startswith("_"):
                listed[f"{name}.{member}"] = arguments(value) if inspect.isroutine(value) else None
    return listed


def config_keys(root: Path) -> dict[str, str]:
    """Each file's keys. An experiment only sets others' keys, so its name is all it offers."""

    def flat(node: dict[str, Any], depth: int) -> Iterator[str]:
        for key, value in node.items():
            yield key
            if isinstance(value, dict) and depth:
                yield from (f"{key}.{inner}" for inner in flat(value, depth - 1))

    found: dict[str, set[str]] = {}
    for path in sorted((root / "conf").rglob("*.yaml")):
        name = path.relative_to(root / "conf").with_suffix("").as_posix()
        is_preset = path.parent.name in ("experiment", "sweep")
        node = {} if is_preset else yaml.safe_load(path.read_text("utf-8")) or {}
        node.pop("hydra", None)
        # The files at the top together make the root config, whose sections have keys too.
        name, depth = (name, 0) if "/" in name else ("config", 1)
        found.setdefault(name, set()).update(flat(node, depth))
    return {name: " ".join(sorted(keys)) for name, keys in found.items()}


def commands() -> dict[str, str]:
    """The flags of the command, and of each subcommand."""
    from phaselab.app.cli import main

    def help_of(*words: str) -> str:
        with contextlib.redirect_stdout(io.StringIO()) as text, contextlib.suppress(SystemExit):
            main([*words, "--help"])
        return text.getvalue()

    names = ["", *re.findall(r"^  phaselab ([a-z]+) ", help_of(), re.M)]
    flags = {name: set(re.findall(r"--[a-z-]+", help_of(*name.split()))) for name in names}
    return {name: " ".join(sorted(own)) for name, own in flags.items()}


if __name__ == "__main__":
    root = Path(sys.argv[1]).resolve()
    assert Path(resolved("phaselab").__file__).is_relative_to(root), "Set PYTHONPATH."
    names = {name: members(name) for name in shown_names(root)}
    offer = {"names": names, "config": config_keys(root), "commands": commands()}
    print(json.dumps(offer, indent=1))
