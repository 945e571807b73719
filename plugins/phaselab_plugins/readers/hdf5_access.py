"""Reach into an HDF5 file without leaving it: links and storage can name any other file."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from phaselab.errors import PhaselabError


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


def _outside(file: Any, name: str, what: str) -> PhaselabError:
    return PhaselabError(
        f"{file.filename}: {name} is {what}, which phaselab does not follow. Point data.path at "
        "the file that holds the numbers."
    )
