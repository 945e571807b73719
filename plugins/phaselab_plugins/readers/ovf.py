"""OVF 1.0 and 2.0 files, as Spirit, mumax3 and OOMMF write them. A segment is a snapshot."""

import mmap
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from math import prod
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.components import series_of_values
from phaselab.data.limits import MAX_LOADED_BYTES, batch_size, check_limit, check_size
from phaselab.data.series import DataSettings, Series
from phaselab.data.text import excerpt, parse_number, plain_numbers, wide_encoding
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab_plugins.readers import ovf_programs
from phaselab_plugins.readers.lines import first_bytes

Content = bytes | mmap.mmap

# The format ignores letter case, and blanks in a key.
_SIGNATURE = re.compile(
    rb"(?:\xef\xbb\xbf)?\s*#\s*OOMMF:?\s*(?:OVF\s*2\.0|(?:ir)?re\w+\s*mesh\s*v\s*(1\.0|0\.99|0\.0a0))",
    re.I,
)
_BEGIN_DATA = re.compile(rb"#[ \t]*begin[ \t]*:[ \t]*data([^\r\n#]*)[^\r\n]*(?:\r\n|\n|\r)", re.I)
_END_DATA = re.compile(rb"#[ \t]*end[ \t]*:[ \t]*data", re.I)
_END_BINARY = re.compile(rb"\s*" + _END_DATA.pattern, re.I)
_BEGIN_SEGMENT = re.compile(rb"#[ \t]*begin[ \t]*:[ \t]*segment", re.I)
_RECORD = re.compile(rb"(?:^|[\r\n])[ \t]*#([^#:\r\n]+):([^#\r\n]*)")
_HEADER_BYTES = 2**13
_COMMENT = re.compile(r"#[^\r\n]*")
_CHECK_VALUES = {"binary4": 1234567.0, "binary8": 123456789012345.0}
_POSITION_COLUMNS = 3


@dataclass(frozen=True)
class _Mesh:
    """`shape` is None for an irregular mesh, whose records start with a position."""

    sites: int
    numbers: int
    shape: tuple[int, ...] | None

    @property
    def record(self) -> int:
        return self.numbers + (0 if self.shape else _POSITION_COLUMNS)

    def __str__(self) -> str:
        return f"{' × '.join(map(str, self.shape or [self.sites]))} nodes of {self.numbers} values"


@dataclass(frozen=True)
class _Block:
    """Where a segment's numbers lie. `dtype` is None for text."""

    start: int
    stop: int
    dtype: str | None


@dataclass(frozen=True)
class OvfReader:
    """Reads text, CSV and 4- or 8-byte binary data, in any number of segments."""

    def accepts(self, path: Path) -> bool:
        suffix = path.suffix.lower()
        return suffix in (".ovf", ".omf") or (
            suffix == ".out" and b"OOMMF" in first_bytes(path, 64)
        )

    def run_name(self, path: Path) -> str:
        return ovf_programs.run_name(path)

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        return ovf_programs.skipped(files, self._header)

    def _header(self, path: Path) -> dict[str, str] | None:
        if not self.accepts(path):
            return None
        start = first_bytes(path, _HEADER_BYTES)
        data = _BEGIN_DATA.search(start)
        return _records(start, 0, data.start() if data else len(start))

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        with _content(path) as content:
            mesh, blocks, header = _index(path, content)
        if ovf_programs.is_field(header) and settings.site is None:
            raise PhaselabError(
                f"{path} holds the quantity {ovf_programs.quantity(header)!r}, which is no spin. "
                "Choose the magnetisation's files with data.pattern, or in the manifest."
            )
        sign = -1 if header.get("valuemultiplier", "").startswith("-") else 1
        values = Values(mesh.numbers, partial(_stream, path.absolute(), mesh, blocks, sign))
        shape, basis = mesh.shape, 1
        if shape and not (settings.basis or settings.shape):
            basis = ovf_programs.spirit_basis(path, header, shape)
            shape = (shape[0] // basis, *shape[1:])
        locate = partial(_locate, path.absolute(), mesh, blocks)
        return [
            series_of_values(
                str(path),
                values,
                mesh.sites,
                len(blocks),
                settings,
                shape=shape,
                basis=basis,
                locate=locate,
            )
        ]


@contextmanager
def _content(path: Path) -> Iterator[Content]:
    with path.open("rb") as file:
        start = file.read(4)
        if not start:
            yield b""
        elif encoding := wide_encoding(start):
            size = path.stat().st_size
            check_limit(path, size, MAX_LOADED_BYTES, f"bytes of {encoding}", "Save it as UTF-8.")
            yield (start + file.read()).decode(encoding, errors="replace").encode()
        else:
            with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped:
                yield mapped


def _index(path: Path, content: Content) -> tuple[_Mesh, list[_Block], dict[str, str]]:
    """Walk the headers, and check that every segment is whole. Also returns the last header."""
    if not (signature := _SIGNATURE.match(content)):
        raise PhaselabError(
            f"{path} does not start as an OVF file does, with '# OOMMF'. For a plain table, set "
            "data.reader=text."
        )
    # Version 1 always has three components.
    implied = {"valuedim": "3"} if signature[1] else {}
    meshes: list[_Mesh] = []
    blocks: list[_Block] = []
    position = declared = 0
    while begin := _BEGIN_DATA.search(content, position):
        place = f"{path}, segment {len(blocks) + 1}"
        header = implied | _records(content, position, begin.start())
        if "segmentcount" in header:
            # Files joined end to end each bring their own count.
            declared += _integer(place, header, "segmentcount")
        mesh = _mesh(place, header)
        if not meshes:
            meshes.append(mesh)
        if mesh != meshes[0]:
            raise PhaselabError(
                f"{place} has {mesh}, but segment 1 has {meshes[0]}. Keep one size in a file."
            )
        blocks.append(_block(place, content, begin.end(), _squeeze(begin[1]), mesh))
        position = blocks[-1].stop
    if not blocks or declared > len(blocks) or _BEGIN_SEGMENT.search(content, position):
        raise _truncated(f"{path}, segment {len(blocks) + 1}")
    return meshes[0], blocks, header


def _records(content: Content, start: int, stop: int) -> dict[str, str]:
    return {_squeeze(key): _squeeze(value) for key, value in _RECORD.findall(content, start, stop)}


def _squeeze(text: bytes) -> str:
    return "".join(text.decode(errors="replace").lower().split())


def _truncated(place: str) -> PhaselabError:
    return PhaselabError(f"{place}: the file is truncated here. Copy or write it again.")


def _integer(place: str, header: dict[str, str], key: str) -> int:
    if not re.fullmatch(r"[0-9]{1,30}", header.get(key, "")):
        raise PhaselabError(f"{place}: the header gives no whole number for {key}. Correct it.")
    return int(header[key])


def _mesh(place: str, header: dict[str, str]) -> _Mesh:
    kind = header.get("meshtype", "rectangular")
    if kind == "irregular":
        sites, shape = _integer(place, header, "pointcount"), None
    elif kind == "rectangular":
        shape = tuple(_integer(place, header, f"{axis}nodes") for axis in "xyz")
        sites = prod(shape)
        while len(shape) > 1 and shape[-1] == 1:
            shape = shape[:-1]
    else:
        raise PhaselabError(f"{place} has the meshtype {kind!r}. Save a rectangular mesh.")
    check_size(place, sites, 1)
    return _Mesh(sites, _integer(place, header, "valuedim"), shape)


def _block(place: str, content: Content, start: int, kind: str, mesh: _Mesh) -> _Block:
    if kind in ("text", "csv"):
        if not (end := _END_DATA.search(content, start)):
            raise _truncated(place)
        return _Block(start, end.start(), None)
    if kind not in _CHECK_VALUES:
        raise PhaselabError(f"{place} holds {kind!r} data. Save it as text, binary 4 or binary 8.")
    width = int(kind.removeprefix("binary"))
    stop = start + width * (1 + mesh.sites * mesh.record)
    if stop >= len(content):
        raise _truncated(place)
    for dtype in (f"<f{width}", f">f{width}"):
        if content[start : start + width] == np.array(_CHECK_VALUES[kind], dtype).tobytes():
            if _END_BINARY.match(content, stop):
                return _Block(start + width, stop, dtype)
            raise PhaselabError(
                f"{place}: the data does not end after {mesh}, so it is truncated or its header "
                "is wrong. Copy or write the file again."
            )
    raise PhaselabError(f"{place}: the binary check value is wrong. Copy it again, in binary mode.")


def _stream(path: Path, mesh: _Mesh, blocks: list[_Block], sign: int) -> Iterator[Floats]:
    step = batch_size(mesh.sites)
    with _content(path) as content:
        for first in range(0, len(blocks), step):
            numbers = range(first, min(first + step, len(blocks)))
            values = [_values(path, content, mesh, blocks[number], number) for number in numbers]
            records = np.reshape(values, (-1, mesh.sites, mesh.record))
            yield sign * records[..., -mesh.numbers :]


def _words(text: str) -> list[str]:
    return plain_numbers(_COMMENT.sub("", text)).replace(",", " ").split()


def _values(path: Path, content: Content, mesh: _Mesh, block: _Block, number: int) -> Floats:
    place = f"{path}, segment {number + 1}"
    if block.stop > len(content):
        raise _truncated(place)
    if block.dtype:
        return np.frombuffer(content[block.start : block.stop], block.dtype)
    words = _words(content[block.start : block.stop].decode(errors="replace"))
    if len(words) != mesh.sites * mesh.record:
        raise PhaselabError(
            f"{place}, from line {_line(content, block, 0)}: there are {len(words)} numbers, but "
            f"{mesh} need {mesh.sites * mesh.record}. Look for lost lines or decimal commas."
        )
    try:
        return np.array(words, dtype=np.float64)
    except ValueError as error:
        index = next(index for index, word in enumerate(words) if parse_number(word) is None)
        raise PhaselabError(
            f"{place}, line {_line(content, block, index)}: {excerpt(words[index])} is not a "
            "number. Repair or remove that segment."
        ) from error


def _line(content: Content, block: _Block, index: int) -> int:
    """The line that holds a text block's number with this index."""
    starts = range(0, block.start, 2**24)
    line = 1 + sum(content[at : min(at + 2**24, block.start)].count(b"\n") for at in starts)
    for text in content[block.start : block.stop].split(b"\n"):
        index -= len(_words(text.decode(errors="replace")))
        if index < 0:
            break
        line += 1
    return line


def _locate(path: Path, mesh: _Mesh, blocks: list[_Block], snapshot: int, site: int) -> str:
    if blocks[snapshot].dtype:
        return f"segment {snapshot + 1}"
    with _content(path) as content:
        return f"line {_line(content, blocks[snapshot], site * mesh.record)}"
