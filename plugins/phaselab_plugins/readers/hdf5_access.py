"""Reach into an HDF5 file without leaving it: links and storage can name any other file."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.errors import PhaselabError
from phaselab_plugins.readers.stored_arrays import StoredArray, slabs_of


@contextmanager
def open_hdf5(path: Path) -> Iterator[Any]:
    import h5py

    try:
        with h5py.File(path, "r", locking="best-effort") as file:
            yield file
    except PhaselabError:
        raise
    # h5py maps the library's many complaints about a damaged file onto all of these.
    except (OSError, KeyError, RuntimeError, ValueError, TypeError, OverflowError) as error:
        raise PhaselabError(
            f"{path} is truncated, damaged, still being written or not HDF5: {error}. "
            "Copy or write it again."
        ) from error


def member(file: Any, name: str, depth: int = 0) -> Any:
    """The group or dataset at this path, or None. Soft links within the file are followed."""
    import h5py

    node = file
    for part in filter(None, name.split("/")):
        link = node.get(part, getlink=True) if isinstance(node, h5py.Group) else None
        if link is None:
            return None
        if isinstance(link, h5py.HardLink):
            node = node[part]
        elif isinstance(link, h5py.SoftLink) and depth < 4:
            start = "" if link.path.startswith("/") else node.name
            node = member(file, f"{start}/{link.path}", depth + 1)
        else:
            raise _outside(file, name, "an external or circular link")
    if isinstance(node, h5py.Dataset) and (node.external or node.is_virtual):
        raise _outside(file, name, "stored in other files")
    return node


def dataset_shapes(file: Any) -> dict[str, tuple[int, ...]]:
    """Every dataset that hard links lead to."""
    import h5py

    shapes = {}

    def note(name: str | bytes, node: Any) -> None:
        if isinstance(name, bytes):
            raise ValueError(f"the name {name!r} is not UTF-8")
        if isinstance(node, h5py.Dataset):
            # Asking a virtual dataset for its shape can open its source files.
            shapes[name] = (0, 0) if node.is_virtual else node.shape or ()

    file.visititems(note)
    return shapes


def stored_array(path: Path, file: Any, key: str) -> StoredArray:
    """A dataset of the open `file`, which can be read after that is closed."""
    dataset = member(file, key)
    if not hasattr(dataset, "shape"):
        raise KeyError(key)
    slabs, cut = (partial(read, path.absolute(), key) for read in (_slabs, _cut))
    return StoredArray(f"{path}:{key}", dataset.shape or (), dataset.dtype, slabs, cut)  # type: ignore[arg-type]


def _slabs(path: Path, key: str, axis: int, step: int) -> Iterator[np.ndarray]:
    with open_hdf5(path) as file:
        yield from slabs_of(member(file, key), axis, step)


def _cut(path: Path, key: str, where: tuple[slice, ...]) -> np.ndarray:
    with open_hdf5(path) as file:
        return np.asarray(member(file, key)[where])


def attributes_above(file: Any, key: str) -> dict[str, np.ndarray]:
    """The numbers and words attached to a dataset and to its groups. The nearest counts."""
    parts, found = key.split("/"), {}
    for depth in range(len(parts) + 1):
        attached = getattr(member(file, "/".join(parts[:depth])), "attrs", {})
        for name in attached:
            try:
                values = np.squeeze(attached[name])
            except (OSError, TypeError):  # a type that only its writer knows
                continue
            if values.dtype.kind in "fiubSU":
                found[name] = values
    return found


def _outside(file: Any, name: str, what: str) -> PhaselabError:
    return PhaselabError(
        f"{file.filename}: {name} is {what}, which phaselab does not follow. Point data.path at "
        "the file that holds the numbers."
    )
