"""The plugins that ship with phaselab. They enter by an entry point, as any others do."""

from pathlib import Path


def config_folder() -> Path:
    """Return the Hydra config folder: the checkout's `conf/`, or the copy in the wheel."""
    package = Path(__file__).resolve().parent
    checkout = package.parents[1]
    # An editable install holds a copy too, which would hide edits to the checkout's folder.
    if package.parent.name == "plugins" and (checkout / "conf" / "config.yaml").is_file():
        return checkout / "conf"
    return package / "conf"
