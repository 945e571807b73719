"""Compose a config from overrides, and explain what is wrong with one."""

import json
import logging
import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import hydra
from hydra.core.global_hydra import GlobalHydra
from hydra.core.hydra_config import HydraConfig
from hydra.core.utils import setup_globals
from hydra.errors import HydraException, MissingConfigException, OverrideParseException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf, open_dict
from omegaconf.errors import OmegaConfBaseException
from yaml import YAMLError

from phaselab.app import catalog
from phaselab.app.overrides import literal_paths
from phaselab.errors import PhaselabError
from phaselab.registry.folders import every_plugin
from phaselab.registry.schema import build, build_plugin, checked, unknown_key

log = logging.getLogger("phaselab")

CONFIG_ERRORS = (HydraException, OmegaConfBaseException, YAMLError)


@dataclass(frozen=True)
class JobConfig:
    """A resolved config as plain values, and where it came from."""

    values: dict[str, Any]
    choices: dict[str, Any]
    overrides: tuple[str, ...]
    folder: Path
    local_folders: tuple[Path, ...]
    is_sweep: bool = False

    @classmethod
    def of(cls, config: DictConfig, folder: str | Path) -> "JobConfig":
        """Resolve `config`, which Hydra has just composed."""
        runtime = HydraConfig.get().runtime
        sources = [Path(s.path) for s in runtime.config_sources if s.provider == "phaselab"]
        values: Any = OmegaConf.to_container(config, resolve=True, throw_on_missing=True)
        return cls(
            values=values,
            choices={k: v for k, v in runtime.choices.items() if not k.startswith("hydra/")},
            overrides=tuple(HydraConfig.get().overrides.task),
            folder=Path(folder),
            local_folders=tuple(
                path for path in sources if path not in catalog.installed_folders()
            ),
        )

    def section(self, schema: Any, key: str) -> Any:
        return build(schema, self.values.get(key), key)

    def value(self, annotation: Any, key: str) -> Any:
        return checked(self.values.get(key), annotation, key)

    def plugin(self, group: str) -> Any:
        """Build a group's plugin.

        If the user chose another option than the experiment did, the experiment's settings for
        its own option are still in the node. Those that the new one does not have are dropped.
        """
        node = self.values.get(group)
        typed = [override.lstrip("+~").partition("=")[0] for override in self.overrides]
        stale: set[str] = set()
        if group in typed and isinstance(node, Mapping):
            stale = set(node) - {key.split(".")[1] for key in typed if key.startswith(f"{group}.")}
        return build_plugin(node, group, stale)

    def readers(self, group: str = "reader") -> dict[str, Any]:
        return every_plugin(group, self.local_folders)

    def settings(self) -> dict[str, str]:
        """The chosen options and every value, by dotted key. Where things are kept is left out."""
        flat = dict(
            _flattened(self.choices | {"interpreter": list(self.values["interpreter"] or ())})
        )
        for key, value in _flattened(self.values):
            if not key.endswith("_target_") and key.partition(".")[0] not in ("tracker", "outputs"):
                flat.setdefault(key, value)
        return flat

    def as_yaml(self) -> str:
        """The config for the run's folder, which may be passed on, so without URL passwords."""
        return without_passwords(OmegaConf.to_yaml(self.values))


def without_passwords(text: str) -> str:
    return re.sub(r"://[^/\s]*@", "://", text)


def _flattened(node: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in node.items():
        if isinstance(value, Mapping) and value:
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            text = value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
            yield f"{prefix}{key}", text


@contextmanager
def _own_hydra() -> Iterator[None]:
    """Hydra's state is global, and the caller may be a Hydra application too."""
    holder, current = GlobalHydra.instance(), HydraConfig.instance()
    saved = holder.hydra, current.cfg
    holder.clear()
    try:
        setup_globals()
        with hydra.initialize(version_base="1.3", config_path=None, job_name="phaselab"):
            yield
    finally:
        GlobalHydra.instance().hydra, HydraConfig.instance().cfg = saved


def compose(overrides: Sequence[str], config_dirs: Sequence[str | Path] = ()) -> JobConfig:
    """Compose and resolve the config of a single run."""
    catalog.activate(config_dirs)
    words = literal_paths(overrides)
    try:
        with _own_hydra():
            config = hydra.compose("config", words, return_hydra_config=True)
            if str(config.outputs).startswith("~"):
                words += literal_paths([f"outputs={config.outputs}"])
                config = hydra.compose("config", words, return_hydra_config=True)
            HydraConfig.instance().set_config(config)
            folder = config.hydra.run.dir
            task = config.copy()
            with open_dict(task):
                del task["hydra"]
            is_sweep = config.hydra.mode == RunMode.MULTIRUN
            return replace(JobConfig.of(task, folder), is_sweep=is_sweep)
    except CONFIG_ERRORS as error:
        raise explain(error, overrides) from error


def explain(error: Exception, overrides: Sequence[str]) -> PhaselabError:
    """Put Hydra's complaint in a line or two, with the valid choices."""
    text = str(error).strip()
    if isinstance(error, MissingConfigException) and error.missing_cfg_file:
        group, _, name = error.missing_cfg_file.rpartition("/")
        if group.startswith("hydra/launcher"):
            return PhaselabError(
                f"No launcher {name!r}. joblib and submitit_slurm need the `launchers` extra."
            )
        if error.options:
            # The gallery's many experiments would bury the others.
            is_near = name.startswith("gallery")
            shown = [one for one in error.options if one.startswith("gallery_") == is_near]
            listed = ", ".join(shown or error.options)
            rest = (
                f" `phaselab list {group}` has all." if 0 < len(shown) < len(error.options) else ""
            )
            return PhaselabError(f"Unknown {group} {name!r}. Choices: {listed}.{rest}")
    if isinstance(error, OverrideParseException):
        return PhaselabError(
            f"Cannot read the argument {error.override!r}. Write key=value, and put quotes around "
            "a value with spaces, brackets or an equals sign in it, as in "
            "\"model.terms=[{kind: dm, strength: 'sin(a)'}]\"."
        )
    if match := re.match(r"Ambiguous value for argument '(.*)'", text):
        return PhaselabError(
            f"{match[1]} lists several values. Add -m to sweep them, or write a [list]."
        )
    match = re.match(r"Could not override '([^']*)'", text)
    if match and (found := _unknown_key(match[1], overrides)):
        return found
    lines = [line for line in text.splitlines() if line.strip()]
    return PhaselabError(" ".join(line.strip() for line in lines[:3]))


def _unknown_key(key: str, overrides: Sequence[str]) -> PhaselabError | None:
    """Find the keys that would have been valid, by composing with the group choices alone."""
    groups = {option.group for option in catalog.options(catalog.installed_folders())}
    choices = [override.split(",")[0] for override in overrides if "[" not in override]
    try:
        with _own_hydra():
            kept = [choice for choice in choices if choice.partition("=")[0] in groups - {key}]
            node: Any = hydra.compose("config", kept)
    except CONFIG_ERRORS:
        return None
    parts = key.split(".")
    for depth, part in enumerate(parts):
        if not isinstance(node, DictConfig):
            return PhaselabError(
                f"{'.'.join(parts[:depth])} has no keys in this experiment. Set it whole."
            )
        valid = [str(name) for name in node if name != "_target_"]
        if part not in valid:
            error = unknown_key(
                ".".join(parts[: depth + 1]), valid + ([] if depth else ["experiment"])
            )
            return PhaselabError(f"{error} To add one, write +{key}=...") if depth > 1 else error
        node = node[part]
    if not isinstance(node, DictConfig):
        return None
    return PhaselabError(
        f"{key} keeps the keys that it has ({', '.join(map(str, node))}). To replace them, "
        f"write '~{key}' '+{key}={{...}}'."
    )
