"""Finished pieces of work, shared between runs and between the jobs of a sweep."""

import json
import logging
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from phaselab.files import atomic_path

FORMAT = 1
# A scratch file this old belongs to a process that was killed.
_ABANDONED_SECONDS = 3600

log = logging.getLogger("phaselab")


@dataclass(frozen=True, eq=False)
class Entry:
    """Named arrays, and `facts` that JSON can hold."""

    arrays: dict[str, np.ndarray]
    facts: dict[str, Any]
    reused: bool = False


@dataclass(frozen=True)
class Listing:
    path: Path
    kind: str
    title: str
    size: int
    last_used: float


@dataclass(frozen=True)
class Cache:
    """One `.npz` file an entry, under `folder`. With no folder, nothing is kept."""

    folder: Path | None = None

    def fetch(self, kind: str, key: str, title: str, compute: Callable[[], Entry]) -> Entry:
        """Return the stored entry, or compute and store it while others who need it wait."""
        if self.folder is None:
            return compute()
        path = self.folder / kind / f"{key}.npz"
        path.parent.mkdir(parents=True, exist_ok=True)
        # The operating system releases the lock of a process that dies, however it dies.
        with FileLock(path.with_suffix(".lock")):
            if path.exists():
                try:
                    entry = _read(path)
                except Exception as error:  # a damaged archive can raise nearly anything
                    log.warning("Cache entry %s is damaged (%s). Recomputing it.", path, error)
                else:
                    with suppress(OSError):
                        path.touch()
                    return entry
            entry = compute()
            header = {"format": FORMAT, "key": key, "title": title, "facts": entry.facts}
            header["arrays"] = sorted(entry.arrays)
            members: dict[str, Any] = {**entry.arrays, "header": np.array(json.dumps(header))}
            with atomic_path(path) as scratch:
                np.savez(scratch, **members)
        return entry

    def entries(self) -> Iterator[Listing]:
        for path in sorted(self.folder.glob("*/[!.]*.npz")) if self.folder else []:
            try:
                with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
                    title = json.loads(archive["header"].item())["title"]
            except Exception:  # as above
                title = "(damaged)"
            with suppress(FileNotFoundError):
                status = path.stat()
                yield Listing(path, path.parent.name, title, status.st_size, status.st_mtime)

    def prune(self, older_than_days: float | None = None, keep_bytes: float | None = None) -> int:
        """Delete entries unused for that long, then the least recently used beyond `keep_bytes`.

        Entries in use are left alone. Returns the bytes freed.
        """
        now, kept, freed = time.time(), 0, 0
        for entry in sorted(self.entries(), key=lambda entry: -entry.last_used):
            stale = older_than_days is not None and now - entry.last_used >= older_than_days * 86400
            kept += 0 if stale else entry.size
            if stale or (keep_bytes is not None and kept > keep_bytes):
                with suppress(Timeout), FileLock(entry.path.with_suffix(".lock"), timeout=0):
                    entry.path.unlink(missing_ok=True)
                    freed += entry.size
        for scratch in self.folder.glob("*/.partial-*") if self.folder else []:
            with suppress(FileNotFoundError):
                if now - (status := scratch.stat()).st_mtime > _ABANDONED_SECONDS:
                    scratch.unlink()
                    freed += status.st_size
        return freed


def _read(path: Path) -> Entry:
    """Reading a member of a zip archive to its end verifies its checksum."""
    with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        if archive.zip.testzip():
            raise ValueError("bad checksum")
        header = json.loads(archive["header"].item())
        if header["format"] != FORMAT or header["key"] != path.stem:
            raise ValueError("it holds something else")
        return Entry({name: archive[name] for name in header["arrays"]}, header["facts"], True)
