"""How a text table is written: its delimiter and decimal mark, and where its numbers start."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.series import DataSettings
from phaselab.data.text import COMMENT_MARKS, excerpt, parse_number, plain_numbers, text_blocks
from phaselab.errors import PhaselabError

# What a line may hold and still count as empty: spreadsheets write empty rows as ";;".
FILLER = ' \t\xa0\f,;|"'
_TITLE_LINES = 10_000
_SAMPLE_ROWS = 200
_SAMPLE_CHARACTERS = 20_000
_INLINE_COMMENT = re.compile(r"(?:[#!]|//).*")
_QUOTED = re.compile(r'"[^"\n]*"')


@dataclass(frozen=True)
class Dialect:
    """`delimiter` is None for any run of blanks."""

    delimiter: str | None
    decimal: str = "."

    def cells(self, line: str) -> list[str]:
        if self.delimiter is None:
            return line.replace('"', " ").split()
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
        return [parse_number(cell, self.decimal) for cell in self.row_cells(line)]

    def row_cells(self, line: str) -> list[str]:
        return self.cells(_INLINE_COMMENT.sub("", line))

    def parse(self, lines: Sequence[str]) -> Floats:
        """Parse many rows at C speed, shape (rows, columns). Raises ValueError if one is wrong."""
        if self.decimal == ".":
            try:
                return np.loadtxt(lines, delimiter=self.delimiter, comments=None, ndmin=2)
            except ValueError:
                pass
        text = plain_numbers(_INLINE_COMMENT.sub("", "\n".join(lines)))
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
        return np.loadtxt(rows, delimiter=self.delimiter, comments=None, ndmin=2)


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
    return not text or text.startswith(COMMENT_MARKS)


def read_head(path: Path, settings: DataSettings) -> Head:
    dialects = _candidates(settings)
    lines = islice(_numbered_lines(path, settings), settings.skip_lines, None)
    above: list[tuple[int, str]] = []
    for number, line in islice(lines, _TITLE_LINES):
        if "\0" in line:
            raise PhaselabError(f"{path} is not a text file. Set data.reader, or convert it.")
        if not is_remark(line) and any(_fits(dialect, line) for dialect in dialects):
            rest = (text for _, text in islice(lines, _SAMPLE_ROWS) if not is_remark(text))
            dialect = _choose(f"{path}, line {number}", dialects, line, list(rest))
            head = Head(dialect, above, number, dialect.values(line))
            _check_titles(path, head, settings)
            return head
        above.append((number, line))
    shown = next((f" Line {n} is {excerpt(text)}." for n, text in above if not is_remark(text)), "")
    raise PhaselabError(
        f"{path} has no row made only of numbers.{shown} A table of spins holds numbers alone, and "
        "a manifest needs a column named 'file'. In a folder, choose files with data.pattern."
    )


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
    return bool(values) and None not in values


def _choose(place: str, dialects: list[Dialect], first: str, rest: list[str]) -> Dialect:
    """The dialect that reads the most of the first rows."""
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
        if is_remark(line) or len(line) > _SAMPLE_CHARACTERS * len(head.first_row):
            continue
        cells = head.dialect.row_cells(line)
        values = head.dialect.values(line)
        numbers = len(values) - values.count(None)
        if len(values) == len(head.first_row) and numbers and 2 * numbers >= len(values):
            raise PhaselabError(
                f"{path}, line {number}: {excerpt(cells[values.index(None)])} is not a number. "
                f"Correct it, or if the line is a title set data.skip_lines={number}."
            )
