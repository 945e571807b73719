"""The config folders that plugins offer, and the options in them."""

import logging
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import yaml

from phaselab.errors import PhaselabError
from phaselab.plugin_group import ENTRY_POINT_GROUP

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)

log = logging.getLogger("phaselab")


@dataclass(frozen=True)
class Option:
    """One YAML file of a config group."""

    group: str
    name: str
    path: Path

    @property
    def description(self) -> str:
        """The first comment line that is not one of Hydra's headers."""
        lines = self.path.read_text(encoding="utf-8-sig", errors="replace").splitlines()[:3]
        comments = (line[1:].strip() for line in lines if line.startswith("#"))
        return next((comment for comment in comments if not comment.startswith("@")), "")

    def content(self) -> dict[str, Any]:
        return dict(yaml.load(self.path.read_bytes(), _LOADER) or {})


@cache
def installed_folders() -> tuple[Path, ...]:
    """The config folder of each installed plugin package. A broken one is named and skipped."""
    folders = []
    # The shipped folder comes first, so that no package replaces a shipped option unnoticed.
    points = sorted(
        entry_points(group=ENTRY_POINT_GROUP), key=lambda p: (p.name != "shipped", p.name)
    )
    for point in points:
        try:
            folder = Path(point.load()())
            if not folder.is_dir():
                raise FileNotFoundError(f"no folder {folder}")
        except Exception as error:  # third-party code can raise anything
            cause = f"{type(error).__name__}: {error}"
            log.warning(
                "Plugin %r (%s) is broken and was skipped. %s", point.name, point.value, cause
            )
        else:
            folders.append(folder)
    return tuple(folders)


def local_folders(folders: Iterable[str | Path]) -> tuple[Path, ...]:
    """The user's config folders, whose modules can then be imported."""
    found = tuple(Path(folder).expanduser().resolve() for folder in folders)
    for folder in found:
        if not folder.is_dir():
            raise PhaselabError(f"The config folder {folder} does not exist.")
        # A plugin that is a single file lies beside its config.
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    return found


def options(folders: Iterable[Path], group: str = "*") -> Iterator[Option]:
    """Every option of a group, the first of each name, as Hydra would choose."""
    seen = set()
    for folder in folders:
        for path in sorted(folder.glob(f"{group}/*.yaml")):
            key = path.parent.name, path.stem
            if key not in seen and key[0] != "hydra":
                seen.add(key)
                yield Option(*key, path)


def plugin(group: str, name: str, **settings: Any) -> Any:
    """Build a plugin by the name that `phaselab list` shows, with some settings changed."""
    from phaselab.registry.schema import build_plugin

    known = {option.name: option for option in options(installed_folders(), group)}
    if name not in known:
        raise PhaselabError(f"Unknown {group} {name!r}. Choices: {', '.join(known)}.")
    node = known[name].content()
    return build_plugin((node[name] if group == "interpreter" else node) | settings, group)


def every_plugin(group: str, local: Iterable[Path] = ()) -> dict[str, Any]:
    """All of a group by name, where files choose among them. A broken one is named and skipped."""
    from phaselab.registry.schema import build_plugin

    found = {}
    for option in options([*installed_folders(), *local], group):
        try:
            found[option.name] = build_plugin(option.content(), group)
        except (PhaselabError, yaml.YAMLError) as error:
            log.warning("Reader %r was skipped. %s", option.name, error)
    return found


def material_path(text: str) -> str:
    """A name that is no file may be that of a material in a config folder, such as MnF2."""
    known = {option.name: str(option.path) for option in options(installed_folders(), "materials")}
    return text if os.path.lexists(text) else known.get(text, text)


def default_interpreters() -> tuple[Any, ...]:
    """Those that the root config selects."""
    root = next(
        path for folder in installed_folders() if (path := folder / "config.yaml").is_file()
    )
    choices = (
        entry for entry in yaml.safe_load(root.read_bytes())["defaults"] if isinstance(entry, dict)
    )
    names = next(entry["interpreter"] for entry in choices if "interpreter" in entry)
    return tuple(plugin("interpreter", name) for name in names)


def name_tables(local: Iterable[Path] = ()) -> dict[str, dict[str, Any]]:
    """By path, the tables of customary names in the installed folders, and in `local` ones."""
    tables = {}
    for option in options([*installed_folders(), *local], "names"):
        try:
            tables[str(option.path)] = option.content()
        except (yaml.YAMLError, TypeError, ValueError) as error:
            raise PhaselabError(f"{option.path} is no YAML mapping: {error}") from error
    return tables
