"""Take a text file's lines in counted runs, as programs that write frames need."""

import gzip
import zlib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.text import excerpt, parse_number, plain_numbers, text_blocks
from phaselab.errors import PhaselabError


class Lines:
    """A cursor. `number` is that of the next line, counted from 1."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self.number = path, 1
        self._blocks = text_blocks(path, encoding)
        self._block: list[str] = []
        self._at = 0

    def peek(self) -> str | None:
        """The next line that is not empty, which stays to be taken. None at the end."""
        while self._fill():
            if self._block[self._at].strip():
                return self._block[self._at]
            self._at, self.number = self._at + 1, self.number + 1
        return None

    def take(self, count: int, what: str) -> list[str]:
        """The next `count` lines. `what` names them, if the file ends first."""
        found: list[str] = []
        while len(found) < count:
            if not self._fill():
                raise PhaselabError(
                    f"{self.path}, line {max(1, self.number - 1)}: the file is truncated in "
                    f"{what}. Copy it again, or wait until it has been written."
                )
            more = self._block[self._at : self._at + count - len(found)]
            found += more
            self._at, self.number = self._at + len(more), self.number + len(more)
        return found

    def whole_number(self, what: str) -> int:
        self.peek()
        (line,) = self.take(1, what)
        word = next(iter(line.split()), "")
        if not (word.isascii() and word.isdigit() and len(word) < 19):
            raise PhaselabError(
                f"{self.path}, line {self.number - 1}: {excerpt(line)} is not {what}. The file is "
                "damaged or truncated."
            )
        return int(word)

    def table(self, count: int, columns: Sequence[int], width: int, what: str) -> Floats:
        """Some `columns` of the next rows, which have `width` cells. Shape (count, columns)."""
        return self.parse(self.number, self.take(count, what), columns, width)

    def parse(self, first: int, rows: list[str], columns: Sequence[int], width: int) -> Floats:
        """The same for rows that have been taken, from line `first` on."""
        if not rows:
            return np.zeros((0, len(columns)))
        try:
            # A cut row lacks its last cell, which is therefore read too.
            blanked: Any = None if width - 1 in columns else {width - 1: lambda _: 0.0}
            wanted = [*columns, *([width - 1] if blanked else [])]
            values = np.loadtxt(rows, usecols=wanted, converters=blanked, comments=None, ndmin=2)
            if len(values) == len(rows):
                return values[:, : len(columns)]
        except (ValueError, IndexError):
            pass
        return np.array([self._row(first + k, row, columns, width) for k, row in enumerate(rows)])

    def _row(self, number: int, row: str, columns: Sequence[int], width: int) -> list[float | None]:
        cells = plain_numbers(row).split()
        values = [parse_number(cells[k]) if k < len(cells) else None for k in columns]
        if len(cells) < width or None in values:
            raise PhaselabError(
                f"{self.path}, line {number}: {excerpt(row)} is not a row of {width} numbers. The "
                "file is damaged or truncated."
            )
        return values

    def _fill(self) -> bool:
        while self._at == len(self._block):
            if (entry := next(self._blocks, None)) is None:
                return False
            self._block, self._at = entry[1], 0
        return True


def first_bytes(path: Path, count: int = 512) -> bytes:
    """The start of a file, unzipped and without the zeros of UTF-16, to tell its format by."""
    try:
        with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as file:
            return file.read(count).replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe")
    except (EOFError, zlib.error, gzip.BadGzipFile):
        return b""
