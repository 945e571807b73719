"""Parameters from names such as `T0.5` and `J1=3_J3=0.5`."""

import re
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.physics.points import Point

_LETTER = r"[^\W\d_]"
_DIGITS = r"[-+]?(?:\d+(?:[.,p]\d+|\.)?|\.\d+)(?:[eE][-+]?\d+)?(?![\d]|[.,]\d)"
_INFINITY = r"[-+]?(?i:inf(?:inity)?)"
_END = r"[KT]?(?![^\W_])"
_ASSIGNED = re.compile(rf"({_LETTER}[^\W_]*) ?= ?({_DIGITS}|{_INFINITY}){_END}")
_SPACED = re.compile(rf"({_LETTER}+)[_ ]({_DIGITS}|{_INFINITY}){_END}")
_INFINITE = re.compile(rf"({_LETTER}|beta)({_INFINITY}){_END}")
_JOINED = re.compile(rf"({_LETTER}+)({_DIGITS})")
_JOINED_RUN = re.compile(rf"(?:{_LETTER}+(?>{_DIGITS}))+{_END}")
_TWO_NUMBERS = re.compile(rf"{_LETTER}+\d+[-_ ][-+]?\.?\d")
_PHYSICAL = re.compile(
    r"beta|β|[TJKDBHhL]\d*|(?i:temp(?:erature)?|delta|detuning|field)|params|g|B_[xyz]"
)
_FORMAT = re.compile(
    r"(?i:bin(?:ary)?[48]|hdf[45]|ovf[12]|mumax3?|mat(?:5|73)|u?int(?:8|16|32|64)|utf(?:8|16)"
    r"|(?:float|fp)(?:16|32|64))(?![^\W_]|\.\d| ?=)"
)
_WORD = re.compile(r"[^\W_]+(?:\.\d+)?")


def stem(path: Path) -> str:
    """The name without its suffixes. The `.5` of `T0.5` is not one."""
    return re.sub(r"(?<=.)(?:\.(?![eE][-+]?\d)[A-Za-z][A-Za-z0-9]{0,4})+$", "", path.name)


def natural_key(text: str) -> tuple[list[str | int], str]:
    """Sort `m2` before `m10`."""
    parts = re.split(r"([0-9]{1,100})", text.casefold())
    return [int(part) if odd % 2 else part for odd, part in enumerate(parts)], text


def ignored(name: str, settings: DataSettings) -> bool:
    return name.casefold() in {entry.casefold() for entry in settings.ignore or ()}


def parse_name(name: str, source: object = None) -> tuple[Point, tuple[str, ...]]:
    """Split a name into its parameters and its other words.

    >>> parse_name("spins_J1=3_h-1e-3_Tinf")
    ({'J1': 3.0, 'h': -0.001, 'T': inf}, ('spins',))
    """

    def refuse(problem: str) -> PhaselabError:
        return PhaselabError(
            f"{source or name}: the name {problem}. Write names like J1=3_T=0.5, or list the "
            "files and their parameters in a manifest."
        )

    text = name.replace("−", "-")
    parameters: Point = {}
    words = []
    position = 0
    while word := _WORD.search(text, position):
        start = word.start()
        if found := _FORMAT.match(text, start):
            pairs: Sequence[Sequence[str]] = []
        elif found := _ASSIGNED.match(text, start):
            pairs = [found.groups()]
        elif _TWO_NUMBERS.match(text, start):
            raise refuse(f"does not show where the value after {word[0]!r} starts")
        elif found := _SPACED.match(text, start) or _INFINITE.match(text, start):
            pairs = [found.groups()]
        elif found := _JOINED_RUN.match(text, start):
            pairs = _JOINED.findall(found[0])
        elif text[word.end() :].startswith("="):
            raise refuse(f"has no plain number after {word[0] + '='!r}")
        else:
            found, pairs = word, []
            words.append(word[0])
        for key, digits in pairs:
            if key in parameters:
                raise refuse(f"gives {key} twice (digits straight after letters are the value)")
            parameters[key] = float(re.sub("[,p]", ".", digits)) + 0.0
            if key in ("T", "beta") and parameters[key] < 0 and "=" not in found[0]:
                raise refuse(f"has a dash after {key}, which would be a minus sign")
        position = found.end()
    return parameters, tuple(words)


def is_counter(name: str, values: Iterable[float]) -> bool:
    """Whether a parameter looks as if it only numbers files or snapshots."""
    return all(value.is_integer() for value in values) and not _PHYSICAL.fullmatch(name)


def varied_parameter(names: Sequence[str], settings: DataSettings) -> str | None:
    """A parameter that differs between these names, and does not look like a snapshot counter."""
    values: dict[str, set[float]] = {}
    for name in names:
        with suppress(PhaselabError):
            for key, value in parse_name(name)[0].items():
                values.setdefault(key, set()).add(value)
    for key, found in values.items():
        if len(found) > 1 and not is_counter(key, found) and not ignored(key, settings):
            return key
    return None


def name_points(
    names: Sequence[str], sources: Sequence[object], settings: DataSettings
) -> list[tuple[Point, str | None]]:
    """The parameters and the label that each name gives.

    A name with no parameter is a label. So is every name if their other words differ, or else
    `ferro_T1` and `neel_T1` would be merged.
    """
    parsed = [parse_name(name, source) for name, source in zip(names, sources, strict=True)]
    words_differ = len({words for parameters, words in parsed if parameters}) > 1
    points: list[tuple[Point, str | None]] = []
    for name, (parameters, words) in zip(names, parsed, strict=True):
        kept = {key: value for key, value in parameters.items() if not ignored(key, settings)}
        if len(kept) < len(parameters):
            name = "_".join([*words, *(f"{key}={value:g}" for key, value in kept.items())])
        points.append((kept, (name or None) if words_differ or not kept else None))
    return points
