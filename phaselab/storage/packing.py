"""Turn nested dataclasses of arrays into a cache entry's arrays and JSON, and back."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np


def pack(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    """Return what JSON can hold, and add the arrays in it to `arrays`."""
    if isinstance(value, np.ndarray):
        # One flat member for each type of number, since an archive is slow for each that it has.
        name = f"packed_{value.dtype}"
        known = arrays.get(name, np.zeros(0, value.dtype))
        arrays[name] = np.concatenate([known, value.ravel()])
        return {"array": name, "start": len(known), "shape": list(value.shape)}
    if dataclasses.is_dataclass(value):
        fields = {f.name: pack(getattr(value, f.name), arrays) for f in dataclasses.fields(value)}
        return {"class": type(value).__name__, "fields": fields}
    if isinstance(value, tuple):
        return [pack(item, arrays) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def unpack(value: Any, arrays: dict[str, np.ndarray], classes: Sequence[type]) -> Any:
    """The inverse of `pack`. Only the plain dataclasses in `classes` are built."""
    if isinstance(value, list):
        return tuple(unpack(item, arrays, classes) for item in value)
    if not isinstance(value, dict):
        return value
    if "array" in value:
        size = int(np.prod(value["shape"]))
        return arrays[value["array"]][value["start"] : value["start"] + size].reshape(
            value["shape"]
        )
    kind = {known.__name__: known for known in classes}[value["class"]]
    return kind(**{name: unpack(item, arrays, classes) for name, item in value["fields"].items()})
