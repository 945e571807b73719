"""Find the config folders that plugins offer, and put them on Hydra's search path."""

import logging
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any, ClassVar

import yaml
from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin

from phaselab.errors import PhaselabError
from phaselab.storage.keys import ENTRY_POINT_GROUP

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
        return dict(yaml.safe_load(self.path.read_bytes()) or {})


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


class PluginFolders(SearchPathPlugin):
    local: ClassVar[tuple[Path, ...]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in (*installed_folders(), *self.local):
            search_path.append("phaselab", f"file://{folder}")


def activate(local: Sequence[str | Path] = ()) -> list[Path]:
    """Offer the installed folders and the user's `local` ones to Hydra, and return them all."""
    PluginFolders.local = tuple(Path(folder).resolve() for folder in local)
    for folder in PluginFolders.local:
        if not folder.is_dir():
            raise PhaselabError(f"The config folder {folder} does not exist.")
        # A plugin that is a single file lies beside its config.
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    Plugins.instance().register(PluginFolders)
    return [*installed_folders(), *PluginFolders.local]


def options(folders: Iterable[Path], group: str = "*") -> Iterator[Option]:
    """Every option of a group, the first of each name, as Hydra would choose."""
    seen = set()
    for folder in folders:
        for path in sorted(folder.glob(f"{group}/*.yaml")):
            key = path.parent.name, path.stem
            if key not in seen and key[0] != "hydra":
                seen.add(key)
                yield Option(*key, path)
