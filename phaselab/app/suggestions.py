"""The commands that would scale a map's boundaries."""

import json
import re
import shlex
from collections.abc import Iterator, Mapping
from typing import Any

from phaselab.app import catalog
from phaselab.app.config import JobConfig
from phaselab.materials.model import MaterialSettings
from phaselab.records import Record
from phaselab.reporting.boundaries import crossings
from phaselab.transitions import Suggestion


def scaling_commands(result: Record, config: JobConfig) -> tuple[Suggestion, ...]:
    """Each stands by itself: it names the map's system in full, whatever experiment set it."""
    material = config.values["material"]
    if result.task != "map" or not (material["path"] or config.values.get("model")):
        return ()
    folders = [word for folder in config.local_folders for word in ("--config-dir", str(folder))]
    groups = ("sampler",) if material["path"] else ("model", "lattice", "sampler")
    system = [word for group in groups for word in _chosen(group, config)]
    changed = (key for key, value in material.items() if value != getattr(MaterialSettings, key))
    system += [f"material.{key}={_written(material[key])}" for key in changed]
    # Only the tracker's name, since its keys may hold a password.
    if (tracker := config.choices["tracker"]) != "mlflow":
        system.append(f"tracker={tracker}")
    found = []
    for line in crossings(result):
        own = {"scaling.sizes": line.sizes, "points.start": line.start, "points.stop": line.stop}
        words = [f"{key}={_written(value)}" for key, value in own.items()]
        command = shlex.join(["phaselab", *folders, "experiment=scaling", *system, *words])
        found.append(Suggestion(line.boundary, command))
    return tuple(found)


def _chosen(group: str, config: JobConfig) -> Iterator[str]:
    """The overrides for a group's option, and for its keys that differ from the option's own."""
    name, plugin = config.choices[group], config.plugin(group)
    options = catalog.options([*catalog.installed_folders(), *config.local_folders], group)
    defaults = next((option.content() for option in options if option.name == name), {})
    if (group, name) != ("sampler", "default"):
        yield f"{group}={name}"
    for key, value in config.values[group].items():
        is_own = hasattr(plugin, key) or key == "_target_"
        if is_own and (group, key) != ("lattice", "size") and defaults.get(key) != value:
            # Only `++` may add a key, to the option or to a mapping that it has.
            forced = key not in defaults or isinstance(defaults[key], Mapping)
            yield f"{'++' if forced else ''}{group}.{key}={_written(value)}"


def _written(value: Any) -> str:
    """A value in the grammar of Hydra's overrides.

    >>> print(_written([{"kind": "dm", "strength": "sin(a)", "offset": [0, 2], "shell": None}]))
    [{kind:dm,strength:"sin(a)",offset:[0,2],shell:null}]
    """
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{_written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(map(_written, value)) + "]"
    is_word = isinstance(value, str) and re.fullmatch(r"[A-Za-z_][\w.]*", value, re.ASCII)
    if is_word and value.lower() not in ("null", "true", "false", "inf", "nan"):
        return value
    return repr(value) if isinstance(value, float) else json.dumps(value, ensure_ascii=False)
