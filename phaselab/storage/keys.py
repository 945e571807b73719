"""Cache keys: hashes of settings, of the code that uses them, and of arrays."""

import dataclasses
import hashlib
import inspect
import json
import sys
from collections.abc import Mapping
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.fingerprints import code_fingerprint
from phaselab.plugin_group import ENTRY_POINT_GROUP


def digest(*values: Any) -> str:
    """Hash plain values, arrays and plugins. A plugin counts with its fields and its code."""
    return hashlib.sha256(json.dumps(_plain(values), sort_keys=True).encode()).hexdigest()[:32]


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        content = hashlib.sha256(np.ascontiguousarray(value).data).hexdigest()
        return [str(value.dtype), value.shape, content]
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        code = [_code_of(base) for base in inspect.getmro(type(value))]
        return [type(value).__qualname__, getattr(value, "version", None), code, _plain(fields)]
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return value


def _code_of(kind: type) -> str:
    """A class from a notebook or a script can change while its module's file, if any, does not."""
    top = kind.__module__.partition(".")[0]
    installed = top in ("phaselab", *plugin_versions()) or top in sys.stdlib_module_names
    return code_version(kind.__module__) + ("" if installed else code_fingerprint(kind))


@cache
def plugin_versions() -> dict[str, tuple[str, str]]:
    """The distribution and version behind each top-level package that offers plugins."""
    return {
        point.module.partition(".")[0]: (point.dist.name, point.dist.version)
        for point in entry_points(group=ENTRY_POINT_GROUP)
        if point.dist
    }


@cache
def code_version(module_name: str) -> str:
    """The version of a module's distribution, and a hash of the source of its package.

    The source counts because a plugin under development changes without a new version number.
    """
    module = sys.modules.get(module_name)
    top = module_name.partition(".")[0]
    file = getattr(module, "__file__", None)
    if file is None or top in sys.stdlib_module_names or not Path(file).is_file():
        return ""
    in_package = bool(getattr(module, "__package__", ""))
    sources = sorted(Path(file).parent.rglob("*.py")) if in_package else [Path(file)]
    content = hashlib.sha256(b"".join(source.read_bytes() for source in sources))
    return f"{plugin_versions().get(top)} {content.hexdigest()}"
