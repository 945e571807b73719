"""The lines of a small text file as words, with errors that name their place."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.limits import MAX_COUPLING_BYTES, MAX_OFFSET, check_limit
from phaselab.data.text import excerpt, parse_number, text_blocks
from phaselab.errors import PhaselabError


@dataclass(frozen=True)
class Line:
    """`where` is its file and number."""

    where: str
    text: str

    @property
    def words(self) -> list[str]:
        return self.text.split()

    def error(self, cause: str) -> PhaselabError:
        return PhaselabError(f"{self.where}: {cause}, in {excerpt(self.text)}.")

    def numbers(self, count: int, first: int = 0) -> Floats:
        """`count` of its words, from the one with the index `first`. Any others are a comment."""
        found = [parse_number(word) for word in self.words[first : first + count]]
        if len(found) < count or not all(x is not None and np.isfinite(x) for x in found):
            raise self.error(f"expected {count} number(s)")
        return np.array(found, dtype=float)

    def integers(self, count: int, first: int = 0, most: int = MAX_OFFSET) -> list[int]:
        found = self.numbers(count, first)
        if np.any(found != found.round()) or np.any(np.abs(found) > most):
            raise self.error(f"expected {count} whole number(s) up to {most:,}")
        return [int(value) for value in found]


def whole_text(path: Path) -> str:
    if not path.is_file():
        raise PhaselabError(f"{path} does not exist.")
    fix = "Cut off the distant bonds."
    check_limit(path, path.stat().st_size, MAX_COUPLING_BYTES, "bytes", fix)
    return "\n".join(line for _, block in text_blocks(path) for line in block)


def read_lines(path: Path, comment: str | None = "#", blanks: str = "") -> list[Line]:
    """The lines that are not empty. The characters of `blanks` separate words as spaces do."""
    table = str.maketrans(blanks, " " * len(blanks))
    found = []
    for number, text in enumerate(whole_text(path).split("\n"), 1):
        if text := (text.partition(comment)[0] if comment else text).translate(table).strip():
            found.append(Line(f"{path}, line {number}", text))
    return found


def following(lines: list[Line], start: int, count: int, path: Path) -> list[Line]:
    """`count` lines from the index `start`."""
    if not 0 <= count <= len(lines) - start:
        raise PhaselabError(f"{path} ends before the {count} line(s) that it announces.")
    return lines[start : start + count]


def named_file(path: Path, name: str, suffix: str) -> Path | None:
    """`path` if it has this suffix, or the file of this name if `path` is a folder."""
    if path.is_dir():
        return path / name if (path / name).is_file() else None
    return path if path.suffix.lower() == suffix else None
