"""Which of the arrays, columns or attributes beside the snapshots are parameters and labels."""

import re
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.names import ignored
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError

_PLURAL = r"(?:s|_?(?:list|array|arr|vals|values?|grid|range))?"
# A small t is time.
_PARAMETERS = {
    "T": r"T|(?i:temp|temperature|kt|kbt)",
    "beta": r"(?i:beta)|β",
    "h": r"h|H|(?i:field|h_?ext|magnetic_?field)",
    "delta": r"delta|δ|(?i:detuning)",
    "params": r"(?i:param|parameter)",
}
_SYMBOL = re.compile(rf"([JKDBg]\d?|J[xyz]|Delta|Omega|Rb|kappa|lambda|mu){_PLURAL}")
_LABEL = re.compile(r"(?i:(?:label|target|phase)s?|class(?:es)?|y)")
_MEASURED = re.compile(
    r"(?i:e|m|t|n|q|id|index|.*(?:energ|mag|step|time|sweep|iter|seed|chain|run|replica|frame"
    r"|sample|snapshot|charge|mask|valid|accept).*)"
)
_MOST_LABELS = 50


class Tags(NamedTuple):
    """Parameters by name and labels, each of shape (samples,)."""

    parameters: dict[str, Floats]
    labels: np.ndarray | None


def parameter_name(name: str) -> str | None:
    """What phaselab calls an array, a column or an attribute that has a parameter's usual name.

    >>> [parameter_name(name) for name in ("Temperatures", "run/betas", "J2_list", "t")]
    ['T', 'beta', 'J2', None]
    """
    name = re.sub(r"\s*[(\[].*[)\]]$", "", name.rpartition("/")[2].strip())
    for usual, pattern in _PARAMETERS.items():
        if re.fullmatch(f"(?:{pattern})(?i:{_PLURAL})", name):
            return usual
    return found[1] if (found := _SYMBOL.fullmatch(name)) else None


def is_label_name(name: str) -> bool:
    return bool(_LABEL.fullmatch(name.rpartition("/")[2].strip()))


def is_tag_name(name: str) -> bool:
    return parameter_name(name) is not None or is_label_name(name)


def asked_for(settings: DataSettings) -> list[int | str]:
    """The names and column numbers that `data.parameters` and `data.labels` give."""
    wanted = [*(settings.parameters or {}).values(), settings.labels]
    return [entry for entry in wanted if isinstance(entry, int | str)]


def choose_tags(
    source: str,
    offered: Mapping[str, Callable[[], np.ndarray]],
    samples: int,
    settings: DataSettings,
) -> Tags:
    """Take what the settings name, and what has a usual name.

    Each of `offered` loads one value, or one for each snapshot. Whatever is left, and divides the
    snapshots into a few large sets, is refused: it may be a parameter whose points would be pooled.
    """

    def load(key: str, named: bool = False) -> np.ndarray:
        values = offered[key]()
        if values.ndim == 2 and len(values) == samples and np.all(values.sum(axis=1) == 1):
            values = values.argmax(axis=1)
        count = max(values.shape, default=1)
        divides = 0 < count == values.size and not samples % count
        if divides and (named or count in (1, samples)):
            return np.repeat(values.ravel(), samples // count)
        name = parameter_name(key) or "p"
        fix = f"To leave it out, set 'data.ignore=[{quoted(key)}]'."
        if divides:
            option = f"'+data.parameters={{{name}:{quoted(key)}}}'"
            fix = f"If each is for {samples // count} snapshots in a row, set {option}. {fix}"
        raise PhaselabError(
            f"{source} has {samples} snapshots, but {key} has the shape {values.shape}. {fix}"
        )

    given = {name: str(key) for name, key in (settings.parameters or {}).items()}
    parameters = {
        name: as_numbers(load(key, True), f"{source}: {key}")
        for name, key in given.items()
        if key in offered
    }
    labels = (
        as_labels(load(str(settings.labels), True)) if str(settings.labels) in offered else None
    )
    for key in offered:
        short, name = key.rpartition("/")[2], parameter_name(key)
        taken = key in given.values() or key == str(settings.labels) or name in given
        if taken or any(ignored(word, settings) for word in (key, short, name or key)):
            continue
        if name is None and _MEASURED.fullmatch(short):
            continue
        try:
            values = load(key)
        except PhaselabError:
            if name is None:
                continue
            raise
        distinct = len(np.unique(values))
        if name is not None and values.dtype.kind in "fiu":
            parameters.setdefault(name, as_numbers(values, f"{source}: {key}"))
        elif is_label_name(key) and _are_classes(values, distinct):
            labels = as_labels(values) if labels is None and settings.labels is None else labels
        elif 1 < distinct <= min(samples // 10, _MOST_LABELS) and not settings.parameters:
            word = re.sub(r"\W", "", short) or "p"
            option = f"'+data.parameters={{{word}:{quoted(key)}}}'"
            if values.dtype.kind not in "fiu":
                option = f"'data.labels={quoted(key)}'"
            raise PhaselabError(
                f"{source}: {key} divides the snapshots into {distinct} sets. To keep them apart, "
                f"set {option}. To pool them, set 'data.ignore=[{quoted(short)}]'."
            )
    return Tags(parameters, labels)


def _are_classes(values: np.ndarray, distinct: int) -> bool:
    """A `y` may also be a measurement."""
    whole = values.dtype.kind != "f" or bool(np.all(values == values.round()))
    return whole and distinct <= min(_MOST_LABELS, max(2, len(values) // 10))


def along_points(load: Callable[[], np.ndarray], series: Series) -> np.ndarray:
    """Spread a value for each entry of a `point` axis over the snapshots."""
    values, places = load(), series.tags.get("point")
    if places is None or values.ndim != 1 or len(values) != places.max() + 1:
        return values
    return values[places.astype(int)]


def quoted(text: str) -> str:
    """A name as Hydra reads it, for a hint that stands in single quotes."""
    return text if re.fullmatch(r"[A-Za-z_][\w/.-]*", text, re.A) else f'"{text}"'


def as_numbers(values: np.ndarray, what: str) -> Floats:
    """Parameters (samples,) as the numbers that were meant, without single precision's noise."""
    if values.dtype.kind not in "fiub":
        raise PhaselabError(f"{what} holds text, and no parameter. Use it as data.labels.")
    if np.isnan(values).any():
        raise PhaselabError(
            f"{what} is not a number for snapshot {np.isnan(values).argmax()}, counted from 0. "
            "Correct it."
        )
    distinct, places = np.unique(values, return_inverse=True)
    digits = 7 if values.dtype.itemsize <= 4 else 12
    return np.array([float(f"{float(value):.{digits}g}") + 0.0 for value in distinct])[places]


def as_labels(values: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(values, return_inverse=True)

    def text(value: object) -> str:
        if isinstance(value, bytes):
            return value.decode(errors="replace")
        return f"{value:g}" if isinstance(value, float) else str(value)

    return np.array([" ".join(text(value).split()) for value in distinct.tolist()])[places]
