"""`phaselab list`, which imports neither Hydra nor any shipped plugin."""

import argparse
from collections.abc import Sequence
from itertools import groupby

from phaselab.errors import PhaselabError
from phaselab.registry.folders import Option, installed_folders, local_folders, options
from phaselab.reporting.console import print_listing


def list_options(arguments: Sequence[str], config_dirs: Sequence[str]) -> int:
    parser = argparse.ArgumentParser(
        "phaselab list", description="List the experiments and plugins."
    )
    parser.add_argument("group", nargs="?", help="only this group")
    wanted = parser.parse_args(arguments).group
    found = list(options([*installed_folders(), *local_folders(config_dirs)]))
    found.sort(key=lambda option: (option.group != "experiment", option.group, option.name))
    groups = {name: list(own) for name, own in groupby(found, lambda option: option.group)}
    if wanted not in (None, *groups):
        raise PhaselabError(f"Unknown group {wanted!r}. Choices: {', '.join(groups)}.")
    for name in [wanted] if wanted else groups:
        print_listing(name, [(option.name, _status(option)) for option in groups[name]])
    return 0


def _status(option: Option) -> str:
    try:
        content = option.content()
        node = content.get(option.name) if option.group == "interpreter" else content
        target = str(node.get("_target_", "")) if node else ""
        # Our tests load what ships.
        is_ours = target.startswith(("phaselab.", "phaselab_plugins."))
        if target and not (is_ours and option.path.is_relative_to(installed_folders()[0])):
            from phaselab.registry.schema import plugin_class

            plugin_class(target, option.group)
    except Exception as error:  # one broken file must not hide the others
        from phaselab.app.failures import message

        return f"BROKEN: {message(error)}"
    return option.description
