"""Put the config folders that plugins offer on Hydra's search path."""

from collections.abc import Sequence
from pathlib import Path
from typing import ClassVar

from hydra.core.config_search_path import ConfigSearchPath
from hydra.core.plugins import Plugins
from hydra.plugins.search_path_plugin import SearchPathPlugin

from phaselab.registry.folders import Option, installed_folders, local_folders, options

__all__ = ["Option", "PluginFolders", "activate", "installed_folders", "options"]


class PluginFolders(SearchPathPlugin):
    local: ClassVar[tuple[Path, ...]] = ()

    def manipulate_search_path(self, search_path: ConfigSearchPath) -> None:
        for folder in (*installed_folders(), *self.local):
            search_path.append("phaselab", f"file://{folder}")


def activate(local: Sequence[str | Path] = ()) -> list[Path]:
    """Offer the installed folders and the user's `local` ones to Hydra, and return them all."""
    PluginFolders.local = local_folders(local)
    Plugins.instance().register(PluginFolders)
    return [*installed_folders(), *PluginFolders.local]
