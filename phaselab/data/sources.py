"""Find the files behind `data.path`, with the reader and the point of each."""

import glob
import logging
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from phaselab.data.checks import reading
from phaselab.data.limits import MAX_FILES, check_limit
from phaselab.data.manifest import Row, is_manifest, read_manifest
from phaselab.data.names import natural_key, stem, varied_parameter
from phaselab.data.series import DataSettings, Reader
from phaselab.errors import PhaselabError
from phaselab.physics.points import Point

log = logging.getLogger("phaselab")


@dataclass(frozen=True)
class Source:
    """A file to read. `name` gives its point, unless a manifest or the file itself does."""

    path: Path
    reader: Reader
    name: str
    parameters: Point = field(default_factory=dict)
    label: str | None = None
    listed_at: str | None = None


def find_sources(settings: DataSettings, readers: Mapping[str, Reader]) -> list[Source]:
    paths = [settings.path] if isinstance(settings.path, str | Path) else settings.path
    if not paths or not all(paths):
        raise PhaselabError("Set data.path to a file, a folder or a manifest.")
    if settings.reader is not None and settings.reader not in readers:
        raise PhaselabError(
            f"data.reader={settings.reader} is not a reader. Choose from: {', '.join(readers)}."
        )
    finder = _Finder(settings, readers)
    sources = []
    for path in paths:
        with reading(path):
            sources += finder.find(Path(path).expanduser())
    check_limit("data.path", len(sources), MAX_FILES, "files", "Join each point's snapshots.")
    seen = set()
    for source in sources:
        if (real := source.path.resolve()) in seen:
            raise PhaselabError(
                f"{source.listed_at or 'data.path'} gives {source.path} a second time, which would "
                "count its snapshots twice. List it once."
            )
        seen.add(real)
    return sources


def some_names(names: Sequence[object], shown: int = 6) -> str:
    """The start of a list, for a message."""
    more = f" and {len(names) - shown} more" if len(names) > shown else ""
    return ", ".join(str(name) for name in names[:shown]) + more


@dataclass(frozen=True)
class _Finder:
    settings: DataSettings
    readers: Mapping[str, Reader]

    def find(self, path: Path) -> list[Source]:
        if path.is_dir():
            return self._folder(path, points=True)
        if not path.is_file():
            state = "is not a regular file" if path.exists() else "does not exist"
            raise PhaselabError(f"{path} {state}. data.path is relative to {Path.cwd()}.")
        if is_manifest(path, self.settings):
            rows = read_manifest(path, self.settings)
            return [source for row in rows for source in self._listed(path.parent, row)]
        return [self._file(path)]

    def _accepting(self, path: Path) -> list[str]:
        names = [self.settings.reader] if self.settings.reader else self.readers
        with reading(path):
            return [name for name in names if self.readers[name].accepts(path)]

    def _file(self, path: Path) -> Source:
        names = [self.settings.reader] if self.settings.reader else self._accepting(path)
        if len(names) != 1:
            problem = "Several readers take" if names else "No reader takes"
            raise PhaselabError(
                f"{problem} {path}. Set data.reader to one of: {', '.join(names or self.readers)}."
            )
        return Source(path, self.readers[names[0]], stem(path))

    def _folder(self, folder: Path, points: bool, required: bool = True) -> list[Source]:
        """With `points`, each file and each subfolder is a point. Without, the folder is one."""
        entries = sorted(folder.iterdir(), key=lambda entry: natural_key(entry.name))
        check_limit(folder, len(entries), MAX_FILES, "files", "Join each point's snapshots.")
        visible = [entry for entry in entries if not entry.name.startswith(".")]
        files = [e for e in visible if e.is_file() and fnmatch(e.name, self.settings.pattern)]
        manifests = [file for file in files if is_manifest(file, self.settings)]
        if manifests and points:
            raise PhaselabError(
                f"{folder} holds a manifest. Set data.path={manifests[0]} to follow it, or choose "
                "the other files with data.pattern."
            )
        files = [file for file in files if file not in manifests]
        taken = [file for file in files if self._accepting(file)]
        if self.settings.reader and not taken and (required or self.settings.pattern != "*"):
            # The reader was named because it does not know these files by their suffix.
            subfolders = points and any(entry.is_dir() for entry in visible)
            taken = [] if subfolders and self.settings.pattern == "*" else files
        sources = [self._file(file) for file in taken]
        used = set(taken)
        if not points:
            sources = [replace(source, name=stem(folder)) for source in sources]
        for entry in visible if points else ():
            if entry.is_dir() and (inner := self._folder(entry, points=False, required=False)):
                self._check_one_point(entry, inner)
                sources += inner
                used.add(entry)
        left = [entry.name for entry in entries if entry not in used]
        if not sources and required:
            raise PhaselabError(
                f"{folder} holds no file that a reader takes (it has {some_names(left) or 'none'})."
                f" Check data.pattern, or set data.reader to one of: {', '.join(self.readers)}."
            )
        if sources and left:
            log.warning("%s: not reading %s.", folder, some_names(left))
        return sources

    def _check_one_point(self, folder: Path, sources: list[Source]) -> None:
        if name := varied_parameter([stem(source.path) for source in sources], self.settings):
            raise PhaselabError(
                f"A subfolder is one point, but the file names in {folder} differ in {name}. Give "
                f"data.path that folder or a list of folders, or set 'data.ignore=[{name}]'."
            )

    def _listed(self, base: Path, row: Row) -> list[Source]:
        sources = []
        for path in _matches(base, row):
            if path.is_dir():
                sources += self._folder(path, points=False)
            elif is_manifest(path, self.settings):
                raise PhaselabError(
                    f"{row.place} names a manifest, {path}. To merge manifests, give data.path "
                    "a list of them."
                )
            else:
                sources.append(self._file(path))
        return [
            replace(source, parameters=row.parameters, label=row.label, listed_at=row.place)
            for source in sources
        ]


def _matches(base: Path, row: Row) -> list[Path]:
    """The files or folders that a row names, written on any operating system."""
    portable = row.file.replace("\\", "/")
    for spelling in (row.file, portable, unicodedata.normalize("NFD", portable)):
        path = base / (Path(spelling).expanduser() if spelling.startswith("~/") else spelling)
        if path.is_file() or path.is_dir():
            return [path]
    found = [] if "\0" in portable else glob.glob(portable, root_dir=base)
    if not found:
        raise PhaselabError(
            f"{row.place}: {row.file!r} does not exist. Paths are relative to the manifest."
        )
    return [base / name for name in sorted(found, key=natural_key)]
