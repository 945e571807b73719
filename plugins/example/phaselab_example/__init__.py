"""A plugin package offers a config folder. Its classes are imported when a config names them."""

from pathlib import Path


def config_folder() -> Path:
    return Path(__file__).parent / "conf"
