"""Plain output, which is quick to import and survives a terminal that is not UTF-8."""

import codecs
import logging
import re
import sys
import textwrap
import unicodedata
from collections.abc import Sequence
from typing import Any, TextIO

WIDTH = 100

_SPELLINGS = {
    "∥": "par",
    "−": "-", "–": "-", "—": "--", "×": "x", "·": ".", "⊗": "(x)", "⊥": "perp", "′": "'", "’": "'",
    "⟨": "<", "⟩": ">", "‖": "||", "│": "|", "±": "+-", "≈": "~", "≥": ">=", "≤": "<=", "→": "->",
    "∞": "inf", "°": " deg", "√": "sqrt", "Σ": "sum ", "─": "-", "━": "=", "\u0302": "^",
    "½": "1/2", "⅓": "1/3", "⅔": "2/3", "¼": "1/4", "¾": "3/4",
}  # fmt: skip
_POWERS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
_FRACTION_BEFORE_A_NAME = re.compile(r"(?<=[½⅓⅔¼¾])(?=[^\W\d]|[{(])")


def _spelled(character: str) -> str:
    if character in _SPELLINGS:
        return _SPELLINGS[character]
    name = unicodedata.name(character, "")
    if name.startswith("GREEK") and " LETTER " in name:
        word = name.split()[-1].replace("LAMDA", "LAMBDA")
        return word.capitalize() if "CAPITAL" in name else word.lower()
    bare = unicodedata.normalize("NFKD", character).replace("−", "-")
    bare = "".join(part for part in bare if not unicodedata.combining(part))
    return ("^" if character in _POWERS else "") + bare if bare.isascii() else "?"


def for_stream(text: str, stream: TextIO | None = None) -> str:
    """The text, or its spelling in ASCII if the stream cannot show all formulas.

    >>> import io
    >>> for_stream("nn − ½ll, Néel, ρ ≈ S_x²", io.TextIOWrapper(io.BytesIO(), "ascii"))
    'nn - 1/2 ll, Neel, rho ~ S_x^2'
    """
    encoding = getattr(stream or sys.stdout, "encoding", None) or "utf-8"
    if text.isascii() or codecs.lookup(encoding).name.startswith("utf"):
        return text

    def shown(character: str) -> str:
        # Users' own letters stay where the encoding has them, so that paths can be copied.
        keeps = character.isalpha() and character.encode(encoding, "ignore")
        return character if character.isascii() or keeps else _spelled(character)

    return "".join(map(shown, _FRACTION_BEFORE_A_NAME.sub(" ", text)))


def say(text: str, stream: TextIO | None = None) -> None:
    print(for_stream(text, stream), file=stream or sys.stdout)


class _Handler(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        text = ("warning: " if record.levelno > logging.INFO else "") + record.getMessage()
        lines = for_stream(text, sys.stderr).splitlines()
        # Paths and options stay whole, so that they can be copied.
        whole: Any = {"break_long_words": False, "break_on_hyphens": False}
        say("\n".join(textwrap.fill(line, WIDTH, **whole) for line in lines), sys.stderr)


def show_warnings() -> None:
    """Send phaselab's warnings, and the line on how data was read, to standard error, once."""
    log = logging.getLogger("phaselab")
    if not any(isinstance(handler, _Handler) for handler in log.handlers):
        log.addHandler(_Handler(logging.INFO))
        logging.getLogger("phaselab.data").setLevel(logging.INFO)


def print_listing(title: str, rows: Sequence[Sequence[str]]) -> None:
    print(f"\033[1m{for_stream(title)}\033[0m" if sys.stdout.isatty() else for_stream(title))
    rows = [[for_stream(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (cell.ljust(width) for cell, width in zip(row, widths, strict=True))
        print("  " + "  ".join(cells).rstrip())
