"""Shots of qubits in text, as letters for the bases with signs or bits for the outcomes."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from phaselab.data.limits import MAX_LOADED_BYTES, check_limit
from phaselab.data.series import DataSettings, Series
from phaselab.data.text import COMMENT, excerpt, text_blocks
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.lines import first_bytes
from phaselab_plugins.readers.stored_arrays import series_of_shots
from phaselab_plugins.readers.text import TextReader

_ROW = re.compile(r'(?=.*[XYZ].*[XYZ])(?=.*[-+01])[-+XYZ01,;"\s]+')
_OUTCOME = re.compile(r"[-+]1?|[01]")


@dataclass(frozen=True)
class PauliLettersReader:
    """Reads a shot in each row, such as `X 1 Z -1`, `+X -Z` or `XZ 01`."""

    def accepts(self, path: Path) -> bool:
        if not TextReader().accepts(path):
            return False
        lines = first_bytes(path).decode(errors="replace").upper().splitlines()
        # A header such as x0,y0,z0,x1,y1,z1 would be a row, but rows of numbers follow it.
        rows = [line for line in lines if line.strip() and not COMMENT.match(line)][:3]
        return len(rows) > 1 and all(map(_ROW.fullmatch, rows[1:2]))

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        check_limit(path, path.stat().st_size, MAX_LOADED_BYTES, "bytes", "Split it into files.")
        bases, marks, width = [], [], None
        for first, lines in text_blocks(path, settings.encoding):
            for number, line in enumerate(lines, first):
                row = line.upper().replace("−", "-").strip()
                if not row or COMMENT.match(row) or number <= settings.skip_lines:
                    continue
                if width is None and row.isdecimal():
                    width = int(row[:9])
                    continue
                letters, outcomes = re.findall("[XYZ]", row), _OUTCOME.findall(row)
                width = width or len(letters)
                if not (_ROW.fullmatch(row) and len(letters) == len(outcomes) == width):
                    raise PhaselabError(
                        f"{path}, line {number}: {excerpt(line)} is not {width} of X, Y and Z, "
                        "each with its outcome. The file is damaged or truncated."
                    )
                bases.append("".join(letters))
                marks.append("".join(outcome[0] for outcome in outcomes))
        return [series_of_shots(str(path), _outcomes(path, bases, marks), "pauli6", settings)]


def _outcomes(path: Path, bases: list[str], marks: list[str]) -> np.ndarray:
    """0 to 5, shape (shots, qubits). A bare 1 is +1 among signs, and −1 among bits."""
    if not bases:
        raise PhaselabError(f"{path} holds no shots. Write it again.")
    letters, signs = (np.frombuffer("".join(own).encode(), np.uint8) for own in (bases, marks))
    has_bits, has_signs = (np.isin(signs, list(marks)).any() for marks in (b"0", b"+-"))
    if has_bits and has_signs:
        raise PhaselabError(f"{path} mixes signs and bits. Write outcomes as ±1, or as 0 and 1.")
    is_down = signs == ord("1" if has_bits else "-")
    return (2 * (letters - ord("X")) + is_down).reshape(len(bases), -1)
