"""How a text table is written: its delimiter and decimal mark, and where its numbers start."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.series import DataSettings
from phaselab.data.text import COMMENT, HASH_MARK, excerpt, parse_number, plain_numbers, text_blocks
from phaselab.errors import PhaselabError

# What a line may hold and still count as empty: spreadsheets write empty rows as ";;".
FILLER = ' \t\xa0\f,;|"'
_TITLE_LINES = 1000
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 20_000
_INLINE_COMMENT = re.compile(rf"[ \t](?:{HASH_MARK}|!|//).*")
_COUNTS = [" ".join(map(str, range(start, start + 16))) for start in (0, 1)]
_DIGITS = re.compile(r"\s*[0-5]{5,}\s*")
_QUOTED = re.compile(r'"[^"\n]*"')


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is None for any run of blanks, and empty where each digit is a cell.

    Columns in `words` hold text, and read as 0.
    """

    delimiter: str | None
    decimal: str = "."
    words: tuple[int, ...] = ()

    def cells(self, line: str) -> list[str]:
        if self.delimiter is None:
            return line.replace('"', " ").split()
        if not self.delimiter:
            return list(line.strip())
        if '"' in line and max(map(len, line.split('"'))) < csv.field_size_limit():
            cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        else:
            cells = line.split(self.delimiter)
        cells = [cell.strip() for cell in cells]
        while cells and not cells[-1]:
            cells.pop()
        return cells

    def values(self, line: str) -> list[float | None]:
        """A row's numbers, with None for what is not one. Slow, and for a few rows only."""
        return [
            0.0 if column in self.words else parse_number(cell, self.decimal)
            for column, cell in enumerate(self.row_cells(line))
        ]

    def row_cells(self, line: str) -> list[str]:
        return self.cells(_INLINE_COMMENT.sub("", line))

    def parse(self, lines: Sequence[str]) -> Floats:
        """Parse many rows at C speed, shape (rows, columns). Raises ValueError if one is wrong."""
        if self.delimiter == "":
            lines = [" ".join(line.strip()) for line in lines]
            return np.loadtxt(lines, comments=None, ndmin=2)
        if self.decimal == ".":
            try:
                return self._load(lines)
            except ValueError:
                pass
        text = "\n".join(lines)
        if any(mark in text for mark in "#!/"):
            text = _INLINE_COMMENT.sub("", text)
        text = plain_numbers(text)
        if self.decimal == ",":
            if "." in text:
                raise ValueError("a point in a table with decimal commas")
            if self.delimiter == ",":
                text = _QUOTED.sub(lambda quoted: quoted[0].replace(",", "."), text)
            else:
                text = text.replace(",", ".")
        elif self.delimiter == "," and any("," in quoted for quoted in _QUOTED.findall(text)):
            raise ValueError("a comma inside a cell")
        rows = [row.rstrip(FILLER) for row in text.replace('"', " ").split("\n")]
        return self._load(rows)

    def _load(self, rows: Sequence[str]) -> Floats:
        blanked: Any = {column: lambda _: 0.0 for column in self.words} or None
        return np.loadtxt(
            rows, delimiter=self.delimiter, comments=None, converters=blanked, ndmin=2
        )


@dataclass(frozen=True)
class Head:
    """The top of a table: the lines above the first row of numbers, and that row."""

    dialect: Dialect
    above: list[tuple[int, str]]
    first_line: int
    first_row: list[float | None]


def is_remark(line: str) -> bool:
    """Whether a line is empty or a comment."""
    text = line.lstrip(FILLER)
    return not text or bool(COMMENT.match(text))


def counts_sites(line: str) -> bool:
    """Whether a line numbers many columns, as a data frame's header does."""
    cells = re.split(r'[\s,;|"]+', line[:_SAMPLE_CHARACTERS])
    return any(f" {run} " in f" {' '.join(cells)} " for run in _COUNTS)


def not_a_number(cell: str) -> str:
    return f"{excerpt(cell)} is not a number" if cell else "a cell is empty"


def read_head(path: Path, settings: DataSettings) -> Head:
    dialects = _candidates(settings)
    if head := _find_head(path, settings, dialects):
        return head
    lines = islice(_numbered_lines(path, settings), _SAMPLE_ROWS)
    filled = [(number, line) for number, line in lines if not is_remark(line)]
    if not filled:
        raise PhaselabError(f"{path} is empty, or holds only comments. Write it again.")
    # Every row holds some text, such as an element's name. A late row shows in which columns.
    late = filled[-1][1][:_SAMPLE_CHARACTERS]
    best = max(dialects, key=lambda dialect: _merit(dialect.values(late)))
    words = tuple(column for column, value in enumerate(best.values(late)) if value is None)
    if words and (head := _find_head(path, settings, [replace(best, words=words)])):
        return head
    raise PhaselabError(
        f"{path} has no rows of numbers (line {filled[0][0]} is {excerpt(filled[0][1])}). A "
        "manifest needs a column named 'file'. In a folder, choose files with data.pattern."
    )


def _merit(values: list[float | None]) -> tuple[int, int]:
    """A dialect should find the most numbers in a row, and the least else."""
    return len(values) - values.count(None), -values.count(None)


def _find_head(path: Path, settings: DataSettings, dialects: list[Dialect]) -> Head | None:
    lines = islice(_numbered_lines(path, settings), settings.skip_lines, None)
    above: list[tuple[int, str]] = []
    titles = 0
    for number, line in lines:
        if "\0" in line:
            raise PhaselabError(f"{path} is not a text file. Set data.reader, or convert it.")
        if not is_remark(line):
            if any(_fits(dialect, line) for dialect in dialects) and not counts_sites(line):
                rest = [text for _, text in islice(lines, _SAMPLE_ROWS) if not is_remark(text)]
                dialect = _choose(f"{path}, line {number}", dialects, line, rest)
                head = Head(dialect, above, number, dialect.values(line))
                _check_titles(path, head, settings)
                return head
            if (titles := titles + 1) > _TITLE_LINES:
                break
        above.append((number, line))
    return None


def _numbered_lines(path: Path, settings: DataSettings) -> Iterator[tuple[int, str]]:
    for first, lines in text_blocks(path, settings.encoding):
        yield from enumerate(lines, first)


def _candidates(settings: DataSettings) -> list[Dialect]:
    marks = {None: ".,", "point": ".", "comma": ","}[settings.decimal]
    dialects = [Dialect(delimiter, mark) for mark in marks for delimiter in (None, ",", ";", "|")]
    if settings.decimal == "comma":
        # Read "0,5" as one number before reading it as two.
        dialects.sort(key=lambda dialect: dialect.delimiter == ",")
    return dialects


def _fits(dialect: Dialect, line: str) -> bool:
    if len(line) > _SAMPLE_CHARACTERS:
        # The start of a long row shows enough. Its last cell is cut, so it is left out.
        values = dialect.values(line[:_SAMPLE_CHARACTERS])[:-1]
    else:
        values = dialect.values(line)
    return None not in values and len(values) > max(len(dialect.words), *dialect.words, 0)


def _choose(place: str, dialects: list[Dialect], first: str, rest: list[str]) -> Dialect:
    """The dialect that reads the most of the first rows."""
    if all(_DIGITS.fullmatch(row) and len(row) == len(first) for row in (first, *rest[:-1])):
        return Dialect("")
    rows = [first, *rest[: _SAMPLE_CHARACTERS // min(len(first), _SAMPLE_CHARACTERS // 2)]]
    scores = {d: sum(_fits(d, row) for row in rows) for d in dialects if _fits(d, first)}
    best = [dialect for dialect, score in scores.items() if score == max(scores.values())]
    if Dialect(",") in best and Dialect(None, ",") in best and "," in first:
        raise PhaselabError(
            f"{place}: {excerpt(first)} may be one number with a decimal comma, or two numbers. "
            "Set data.decimal=comma for one, or data.decimal=point for two."
        )
    return best[0]


def _check_titles(path: Path, head: Head, settings: DataSettings) -> None:
    """A damaged first row must not pass for a title, nor a header of numbers for a row."""
    counts = len(head.first_row) > 2 and head.first_row == list(range(len(head.first_row)))
    if counts and not settings.skip_lines:
        raise PhaselabError(
            f"{path}, line {head.first_line} counts 0, 1, 2, as the header of a data frame does. "
            f"Set data.skip_lines={head.first_line}."
        )
    for number, line in head.above:
        if (
            is_remark(line)
            or counts_sites(line)
            or len(line) > _SAMPLE_CHARACTERS * len(head.first_row)
        ):
            continue
        cells = head.dialect.row_cells(line)
        values = head.dialect.values(line)
        numbers = len(values) - values.count(None) - len(head.dialect.words)
        damaged = len(values) == len(head.first_row) and 0 < values.count(None) <= numbers
        annotated = None in values and values.index(None) >= len(head.first_row) > 1
        if damaged or annotated:
            raise PhaselabError(
                f"{path}, line {number}: {not_a_number(cells[values.index(None)])}. "
                f"Correct it, or if the line is a title set data.skip_lines={number}."
            )
