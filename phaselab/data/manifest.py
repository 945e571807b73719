"""A CSV manifest: one row for each file, with its parameters, its label or both."""

import csv
import logging
import math
import re
import unicodedata
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from phaselab.data.limits import MAX_FILES, MAX_MANIFEST_BYTES, check_limit
from phaselab.data.names import ignored
from phaselab.data.series import DataSettings
from phaselab.data.text import COMMENT, HASH_MARK, UNDECODABLE, excerpt, parse_number, text_blocks
from phaselab.errors import PhaselabError
from phaselab.physics.points import Point

_SUFFIXES = (".csv", ".tsv", ".txt")
_FILE_COLUMN = re.compile(r"(?:file[ _]?(?:name|path)?|path)s?")
_NOTE_COLUMN = re.compile(r"(?:note|comment|remark|description)s?")
_THOUSANDS = re.compile(r"[-+−]?[1-9]\d{0,2},\d{3}")
_CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0e-\x1f\x7f]")
_TITLE_LINES = 200

log = logging.getLogger("phaselab")


@dataclass(frozen=True)
class Row:
    place: str
    file: str
    parameters: Point
    label: str | None


def is_manifest(path: Path, settings: DataSettings) -> bool:
    """Whether this is a table with a `file` column, and so not a table of spins."""
    return path.suffix.lower() in _SUFFIXES and _find_header(path, settings) is not None


def read_manifest(path: Path, settings: DataSettings) -> list[Row]:
    check_limit(path, path.stat().st_size, MAX_MANIFEST_BYTES, "bytes", "List folders, not files.")
    found = _find_header(path, settings)
    assert found is not None
    header_line, delimiter, header = found
    names = _column_names(f"{path}, line {header_line}", header)
    records = _records(path, settings, header_line, delimiter, header)
    check_limit(path, len(records), MAX_FILES, "rows", "Put a point's snapshots in one file.")
    if not records:
        raise PhaselabError(f"{path} lists no files. Add a row for each below the header.")
    unused = [
        name for name in names if ignored(name, settings) or _NOTE_COLUMN.fullmatch(name.lower())
    ]
    if notes := [name for name in unused if not ignored(name, settings)]:
        log.warning("%s: not using the column %s.", path, ", ".join(notes))
    numeric = [name for name in names if name not in ("", "file", "label", *unused)]
    table = [(place, dict(zip(names, cells, strict=True))) for place, cells in records]
    decimal = _decimal_mark([(place, row[n]) for place, row in table for n in numeric], settings)
    labelled = "label" not in unused and any(row.get("label") for _, row in table)
    if "label" in names and "label" not in unused and not labelled:
        log.warning("%s: the label column is empty, so each point is its own class.", path)
    return [_row(place, row, numeric, decimal, labelled) for place, row in table]


def _split(line: str, delimiter: str) -> list[str]:
    line = line.strip().replace("\t", " ") if delimiter == " " else line
    cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    return [cell.strip() for cell in cells]


def _find_header(path: Path, settings: DataSettings) -> tuple[int, str, list[str]] | None:
    """The header's line number, delimiter and cells."""
    _, lines = next(text_blocks(path, settings.encoding), (1, []))
    spaced = None
    for number, line in enumerate(lines[:_TITLE_LINES], 1):
        if COMMENT.match(line.lstrip()) or len(line) > csv.field_size_limit():
            continue
        for delimiter in ",;\t| ":
            cells = _split(line, delimiter)
            if not any(_FILE_COLUMN.fullmatch(cell.lower()) for cell in cells):
                continue
            if delimiter != " ":
                # A lone column leaves the delimiter open, and commas may be in the file names.
                return number, delimiter if len(cells) > 1 else "\t", cells
            # A title may hold the word "file" too, so the next line has to name one there.
            column = [bool(_FILE_COLUMN.fullmatch(cell.lower())) for cell in cells].index(True)
            below = _split(next((text for text in lines[number:] if text.strip()), "")[:9999], " ")
            if len(below) == len(cells) and re.search(r"\w[./][A-Za-z]", below[column]):
                spaced = (number, delimiter, cells)
    return spaced


def _column_names(place: str, header: list[str]) -> list[str]:
    """Spell the names that phaselab knows in its own way, whatever their letter case."""
    lowered = [cell.lower() for cell in header]
    names = []
    for cell, lower in zip(header, lowered, strict=True):
        if _FILE_COLUMN.fullmatch(lower):
            cell = "file"
        elif lower in ("label", "labels", "beta"):
            cell = lower.removesuffix("s")
        elif re.fullmatch(r"t|j\d*", lower) and lowered.count(lower) == 1:
            cell = cell.upper()
        if cell and cell in names:
            raise PhaselabError(f"{place}: two columns give {cell!r}. Remove or rename one.")
        names.append(cell)
    return names


def _records(
    path: Path, settings: DataSettings, header_line: int, delimiter: str, header: list[str]
) -> list[tuple[str, list[str]]]:
    """The place and the cells of each row."""
    lines = (line for _, block in text_blocks(path, settings.encoding) for line in block)
    records = []
    for number, line in islice(enumerate(lines, 1), header_line - 1, None):
        place = f"{path}, line {number}"
        if re.match(HASH_MARK, line.lstrip()):
            continue
        if UNDECODABLE in line:
            raise PhaselabError(
                f"{place} is not {settings.encoding or 'UTF-8'} text. Save the file as UTF-8, or "
                "name its code page, such as data.encoding=cp1252."
            )
        if _CONTROL_CHARACTER.search(line):
            raise PhaselabError(f"{place} holds an invisible control character. Type it again.")
        if line.count('"') % 2 or len(line) > csv.field_size_limit():
            raise PhaselabError(f"{place} has an open quote or a huge cell. Keep a row on a line.")
        cells = _split(unicodedata.normalize("NFC", line), delimiter)
        if not any(cells) or number == header_line or cells == header:
            continue
        cells += [""] * (len(header) - len(cells))
        named = [*header, *[""] * (len(cells) - len(header))]
        # A data frame's index is a first column with no name.
        if any(cell and not name for cell, name in zip(cells[1:], named[1:], strict=True)):
            raise PhaselabError(
                f"{place} has more cells than the header has names. Name every column, and quote "
                "a cell that holds the delimiter."
            )
        records.append((place, cells[: len(header)]))
    return records


def _decimal_mark(cells: list[tuple[str, str]], settings: DataSettings) -> str:
    if settings.decimal:
        return "," if settings.decimal == "comma" else "."
    commas = [(place, cell) for place, cell in cells if parse_number(cell, ",") and "," in cell]
    if commas and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        place, cell = commas[0]
        raise PhaselabError(
            f"{place}: the comma in {cell!r} may mark decimals or thousands. Set "
            "data.decimal=comma, or remove the separator."
        )
    return "," if any(re.fullmatch(r"\S*\d,\d\S*", cell) for _, cell in cells) else "."


def _row(
    place: str, cells: dict[str, str], numeric: list[str], decimal: str, labelled: bool
) -> Row:
    if not cells["file"]:
        raise PhaselabError(f"{place} names no file. Fill it in, or start the line with #.")
    if labelled and not cells["label"]:
        raise PhaselabError(f"{place}: {excerpt(cells['file'])} has no label. Label all or none.")
    parameters = {}
    # A labelled reference set need not sit anywhere in parameter space.
    if not labelled or any(cells[name] for name in numeric):
        for name in numeric:
            value = parse_number(cells[name], decimal)
            if value is None or math.isnan(value):
                mark = " with a decimal comma, as in the other cells" if decimal == "," else ""
                raise PhaselabError(
                    f"{place}: {name} is {excerpt(cells[name])}, not a number{mark}. Correct it, "
                    f"or set 'data.ignore=[{name}]' if the column is not a parameter."
                )
            parameters[name] = value + 0.0
    elif numeric:
        note = "%s leaves %s empty, so %s has a label and no parameters."
        log.warning(note, place, ", ".join(numeric), excerpt(cells["file"]))
    label = " ".join(cells["label"].split()) if labelled else None
    return Row(place, cells["file"], parameters, label)
