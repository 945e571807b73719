"""Decode text as people save it. Tables, manifests and OVF files all come through here."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Iterator
from pathlib import Path

from phaselab.data.limits import MAX_LINE_CHARACTERS, check_limit
from phaselab.errors import PhaselabError

# A spreadsheet's error value starts with # too, and is a damaged cell.
HASH_MARK = r"#(?!DIV/0!|N/A\b|NAME\?|(?:VALUE|REF|NUM|NULL)!)"
COMMENT = re.compile(rf"{HASH_MARK}|[%!]|//")
UNDECODABLE = "\ufffd"

_BLOCK_CHARACTERS = 2**20
_NUMBER = re.compile(r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)", re.I | re.A)
# Fortran drops the E from an exponent of three digits.
_BARE_EXPONENT = re.compile(r"[-+](?<=\d{4}[-+])[1-3]\d\d(?![\d.])")
_SPELLINGS = {"D": "e", "d": "e", "−": "-", "–": "-", "\xa0": " ", "\u202f": " ", "∞": "inf"}


def wide_encoding(start: bytes) -> str | None:
    """UTF-16 or UTF-32, if a file's first bytes show it."""
    if start.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    zeros = [byte == 0 for byte in start[:4]]
    if zeros == [False, True, False, True]:
        return "utf-16-le"
    return "utf-16-be" if zeros == [True, False, True, False] else None


def text_blocks(path: Path, encoding: str | None = None) -> Iterator[tuple[int, list[str]]]:
    """Stream a file's lines in blocks, each with the number of its first line.

    Bytes that cannot be decoded become UNDECODABLE, since they do no harm in a comment.
    """
    with gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb") as raw:
        try:
            start = raw.read(4)
            raw.seek(0)
            marked = "utf-8" if start.startswith(codecs.BOM_UTF8) else wide_encoding(start)
            stream = io.TextIOWrapper(raw, marked or encoding or "utf-8", errors="replace")
            number = 1
            while block := stream.read(_BLOCK_CHARACTERS):
                rest = stream.readline(MAX_LINE_CHARACTERS + 1)
                fix = "Write one site a line."
                check_limit(path, len(rest), MAX_LINE_CHARACTERS, "characters in a line", fix)
                # Joined files hold byte-order marks in the middle, and DOS ends with Ctrl-Z.
                block = (block + rest).replace("\ufeff", "").rstrip("\x1a")
                lines = block.removesuffix("\n").split("\n")
                yield number, lines
                number += len(lines)
        except LookupError as error:
            raise PhaselabError(
                f"data.encoding={encoding} is not a text encoding. Try cp1252 or utf-8."
            ) from error
        except (EOFError, zlib.error, UnicodeError) as error:
            raise PhaselabError(
                f"{path} is truncated or damaged ({error}). Copy or write it again."
            ) from error


def plain_numbers(text: str) -> str:
    """Respell Fortran exponents and typographic signs as Python reads them.

    >>> plain_numbers("1.5D-01 3.10000000-101")
    '1.5e-01 3.10000000e-101'
    """
    for spelling, plain in _SPELLINGS.items():
        text = text.replace(spelling, plain)
    return _BARE_EXPONENT.sub(r"e\g<0>", text)


def parse_number(text: str, decimal: str = ".") -> float | None:
    """A number with this decimal mark, or None.

    >>> parse_number("−1,5D-01", ","), parse_number("1_000")
    (-0.15, None)
    """
    if decimal == "," and "." in text:
        return None
    text = plain_numbers(text).replace(decimal, ".").strip()
    return float(text) if _NUMBER.fullmatch(text) else None


def excerpt(text: str) -> str:
    """Quote a piece of a file in a message."""
    text = text.strip()
    return repr(text if len(text) <= 40 else text[:40] + "…")
