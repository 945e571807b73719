"""Nested containers, as JSON and MATLAB have them, as arrays with names."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

# Deeper containers hold settings.
_DEEPEST = 6


def arrays_in(node: Any, stack_axis: int, name: str = "", depth: int = 0) -> dict[str, np.ndarray]:
    """The arrays within dicts and lists, by their paths, such as `run/spins`.

    A list of alike arrays is one array, with a new axis at `stack_axis`. So is a field of a list of
    alike records. The entries of any other list are numbered from 1.
    """
    if (plain := _plain(node, stack_axis)) is not None:
        return {name: plain}
    if depth == _DEEPEST or not isinstance(node, Mapping | list):
        return {}
    return {
        path: values
        for key, child in _children(node)
        for path, values in arrays_in(
            child, stack_axis, f"{name}/{key}" if name else key, depth + 1
        ).items()
    }


def _children(node: Mapping[Any, Any] | list[Any]) -> Iterator[tuple[str, Any]]:
    if isinstance(node, Mapping):
        return ((str(key), child) for key, child in node.items())
    if node and all(isinstance(one, Mapping) and one.keys() == node[0].keys() for one in node):
        return ((str(key), [one[key] for one in node]) for key in node[0])
    return ((f"item{number}", child) for number, child in enumerate(node, 1))


def _plain(node: Any, stack_axis: int) -> np.ndarray | None:
    """Numbers or words that fill one array."""
    if isinstance(node, list) and _has_gaps(node):
        # As NaN they are refused by name, where the whole list would otherwise be passed over.
        return np.array([one if isinstance(one, int | float) else np.nan for one in node])
    try:
        values = np.asarray(node)
    except ValueError:  # its entries differ in shape
        return None
    if values.dtype.kind not in "fiubU" or (values.dtype.kind == "U" and values.ndim > 1):
        return None
    return np.moveaxis(values, 0, stack_axis) if isinstance(node, list) else values


def _has_gaps(entries: list[Any]) -> bool:
    """Whether they are numbers, but for some nulls or words."""
    kinds = set(map(type, entries))
    numbers, gaps = {int, float}, {str, type(None)}
    return bool(kinds & numbers and kinds & gaps) and kinds <= numbers | gaps
