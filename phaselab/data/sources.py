"""Find the files behind `data.path`, with the reader and the point of each."""

import glob
import logging
import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from fnmatch import fnmatch
from pathlib import Path

from phaselab.data.checks import reading
from phaselab.data.limits import MAX_FILES, check_limit
from phaselab.data.manifest import Row, is_manifest, read_manifest
from phaselab.data.names import natural_key, parse_name, stem, varied_parameter
from phaselab.data.series import DataSettings, Reader
from phaselab.data.side_files import belonging, is_measurement, is_side_file
from phaselab.errors import PhaselabError
from phaselab.physics.points import Point

_PICKLES = (".pkl", ".pickle", ".pck", ".p", ".joblib", ".pt", ".pth")
_DEEPEST = 4

log = logging.getLogger("phaselab")


@dataclass(frozen=True)
class Source:
    """A file to read. `name` gives its point, unless a manifest or the file itself does.

    `sides` are the files beside it that list its snapshots' parameters or labels.
    """

    path: Path
    reader: Reader
    name: str
    parameters: Point = field(default_factory=dict)
    label: str | None = None
    listed_at: str | None = None
    sides: tuple[Path, ...] = ()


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
    warned: set[str] = field(default_factory=set)

    def find(self, path: Path) -> list[Source]:
        if path.is_dir():
            return self._search(path, points=True)
        if not path.is_file():
            state = "is not a regular file" if path.exists() else "does not exist"
            raise PhaselabError(f"{path} {state}. data.path is relative to {Path.cwd()}.")
        if is_manifest(path, self.settings):
            rows = read_manifest(path, self.settings)
            return [source for row in rows for source in self._listed(path.parent, row)]
        source = self._file(path)
        beside = self._files(path.parent, "*") if _is_nameless(source.name) else []
        sides = [file for file in beside if file != path and is_side_file(file, self.settings)]
        others = [file for file in beside if file not in sides and file.suffix == path.suffix]
        return [replace(source, sides=tuple(s for s in sides if path in belonging(s, others)))]

    def _accepting(self, path: Path) -> list[str]:
        names = [self.settings.reader] if self.settings.reader else self.readers
        with reading(path):
            found = [name for name in names if self.readers[name].accepts(path)]
        return [n for n in found if not getattr(self.readers[n], "is_general", False)] or found

    def _file(self, path: Path) -> Source:
        names = [self.settings.reader] if self.settings.reader else self._accepting(path)
        if len(names) != 1:
            _refuse_pickles([path])
            problem = "Several readers take" if names else "No reader takes"
            raise PhaselabError(
                f"{problem} {path}. Set data.reader to one of: {', '.join(names or self.readers)}."
            )
        reader = self.readers[names[0]]
        return Source(path, reader, getattr(reader, "run_name", stem)(path))

    def _files(self, folder: Path, pattern: str) -> list[Path]:
        return [e for e in _entries(folder) if e.is_file() and fnmatch(e.name, pattern)]

    def _own_sources(self, folder: Path, points: bool) -> tuple[list[Source], set[Path]]:
        """The sources among a folder's own files, and the files that are accounted for."""
        files = self._files(folder, self.settings.pattern)
        manifests = [file for file in files if is_manifest(file, self.settings)]
        if manifests and points:
            raise PhaselabError(
                f"{folder} holds a manifest. Set data.path={manifests[0]} to follow it, or choose "
                "the other files with data.pattern."
            )
        sides = [file for file in self._files(folder, "*") if is_side_file(file, self.settings)]
        files = [file for file in files if file not in manifests and file not in sides]
        files = [file for file in files if not is_measurement(file, self.settings)] or files
        taken = [file for file in files if self._accepting(file)]
        if self.settings.reader and not taken:
            # The reader was named because it does not know these files by their suffix.
            subfolders = any(entry.is_dir() for entry in _entries(folder))
            taken = [] if subfolders and self.settings.pattern == "*" else _without_notes(files)
        sources = [self._file(file) for file in taken]
        skipped: set[Path] = set()
        for reader in {id(source.reader): source.reader for source in sources}.values():
            if hasattr(reader, "skipped"):
                skipped.update(
                    reader.skipped(self._files(folder, self.settings.pattern), self.settings)
                )
        # A program's other snapshots and quantities are worth a warning, and its logs are not.
        noted = {s.path for s in sources if not getattr(s.reader, "is_general", False)}
        sources = [source for source in sources if source.path not in skipped]
        paths = [source.path for source in sources]
        owners = {side: belonging(side, paths) for side in sides}
        sources = [
            replace(source, sides=tuple(side for side in sides if source.path in owners[side]))
            for source in sources
        ]
        parts = (getattr(s.reader, "parts", lambda path: ())(s.path) for s in sources)
        return sources, {*paths, *sides, *(skipped - noted)}.union(*parts)

    def _search(self, folder: Path, points: bool) -> list[Source]:
        """A folder's sources. Files that may be mere settings count only if there are no others."""
        usual = {
            name: reader
            for name, reader in self.readers.items()
            if name == self.settings.reader or not getattr(reader, "is_last_resort", False)
        }
        for finder in (replace(self, readers=usual), self):
            if sources := finder._folder(folder, points):
                return sources
        entries = _entries(folder, hidden=True)
        _refuse_pickles([*entries, *(f for e in entries if e.is_dir() for f in _entries(e))])
        names = some_names([entry.name for entry in entries]) or "none"
        raise PhaselabError(
            f"{folder} holds no file that a reader takes (it has {names}). Check data.pattern, or "
            f"set data.reader to one of: {', '.join(self.readers)}."
        )

    def _folder(self, folder: Path, points: bool, depth: int = 0) -> list[Source]:
        """With `points`, each file and each subfolder is a point. Without, the folder is one."""
        sources, used = self._own_sources(folder, points)
        if not points:
            sources = [
                replace(source, name=name)
                for source, name in zip(sources, self._names(folder, sources, depth), strict=True)
            ]
        descend = points or (0 < depth < _DEEPEST and not sources)
        for entry in _entries(folder) if descend else ():
            if entry.is_dir() and (inner := self._folder(entry, False, depth + 1)):
                above = "" if points else f"{stem(folder)}_"
                sources += [replace(source, name=above + source.name) for source in inner]
                used.add(entry)
        left = [entry.name for entry in _entries(folder, hidden=True) if entry not in used]
        # The folders of a sweep are alike, and one warning stands for all.
        if sources and left and (kinds := re.sub(r"\d+", "", " ".join(left))) not in self.warned:
            self.warned.add(kinds)
            log.warning("%s: not reading %s.", folder, some_names(left))
        return sources

    def _names(self, folder: Path, sources: list[Source], depth: int) -> list[str]:
        """A subfolder's name, which its files' names continue if they differ in a parameter."""
        varied = depth and varied_parameter([source.name for source in sources], self.settings)
        if not varied:
            return [stem(folder)] * len(sources)
        if _is_nameless(stem(folder)):
            raise PhaselabError(
                f"A subfolder is one point, but the file names in {folder} differ in {varied}. "
                f"Give data.path that folder or a list of folders, or set 'data.ignore=[{varied}]'."
            )
        return [_joined(stem(folder), source.name) for source in sources]

    def _listed(self, base: Path, row: Row) -> list[Source]:
        sources = []
        for path in _matches(base, row):
            if path.is_dir():
                sources += self._search(path, points=False)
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


def _entries(folder: Path, hidden: bool = False) -> list[Path]:
    """What a folder shows, in natural order."""
    entries = [entry for entry in folder.iterdir() if hidden or not entry.name.startswith(".")]
    check_limit(folder, len(entries), MAX_FILES, "files", "Join each point's snapshots.")
    return sorted(entries, key=lambda entry: natural_key(entry.name))


def _without_notes(files: list[Path]) -> list[Path]:
    """The files that are no notes, pictures or scripts."""
    others = (".md", ".log", ".png", ".jpg", ".pdf", ".py", ".sh", ".json", ".yaml")
    return [
        file
        for file in files
        if file.suffix.lower() not in others and not file.name.lower().startswith("readme")
    ]


def _is_nameless(name: str) -> bool:
    """Whether a name gives no parameter that could be a point's."""
    try:
        return not set(parse_name(name)[0]) - {"L"} and not re.fullmatch(r"L[=_]?\d+", name)
    except PhaselabError:
        return True


def _joined(folder: str, name: str) -> str:
    """Both names, or the file's alone if it repeats the folder's parameters."""
    try:
        repeats = parse_name(folder)[0].items() <= parse_name(name)[0].items()
    except PhaselabError:
        repeats = False
    return name if repeats else f"{folder}_{name}"


def _refuse_pickles(paths: Sequence[Path]) -> None:
    for path in paths:
        if path.suffix.lower() in _PICKLES:
            raise PhaselabError(
                f"{path} is a pickle, which can run any code when it is loaded, so phaselab does "
                "not read it. If you trust it, convert it to a .npy file in Python: "
                f"numpy.save({path.with_suffix('.npy').name!r}, "
                f"pickle.load(open({path.name!r}, 'rb')), allow_pickle=False)"
            )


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
