"""Put the config folders that plugins offer on Hydra's search path."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin

from phaselab.errors import PhaselabError
from phaselab.registry.folders import Option, installed_folders, options

__all__ = ["Option", "PluginFolders", "activate", "installed_folders", "options"]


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
