"""Let paths be typed as they are. Hydra's grammar refuses accents, and gives `=` a meaning."""

import os
import re
from collections.abc import Sequence
from pathlib import Path

_PATH_KEYS = (
    "data.path",
    "material.path",
    "outputs",
    "trained",
    "hydra.run.dir",
    "hydra.sweep.dir",
)
_TEXT_KEYS = ("data.pattern", "data.key")
_SQUARE_BONDS = "[{source:0,target:0,offset:[1,0],kind:x},{source:0,target:0,offset:[0,1],kind:y}]"
_PLAIN = re.compile(r"[A-Za-z_./][\w./-]*", re.A)


def literal_paths(overrides: Sequence[str]) -> list[str]:
    """Quote the paths among the overrides for Hydra, and spell out `~`.

    >>> literal_paths(["data.path=données/T=1", "data.path=[a b,c]", "seed=1"])
    ['data.path="données/T=1"', 'data.path=["a b",c]', 'seed=1']
    """
    words = [_literal(override) for override in overrides]
    # A cell's bonds are null, for its nearest neighbours. One that is changed by its number is one
    # of the square lattice's.
    keys = [word.lstrip("+").partition("=")[0] for word in words]
    indexed = [k for k, key in enumerate(keys) if key.startswith("lattice.bonds.")]
    if indexed and "lattice=unit_cell" in words and "lattice.bonds" not in keys:
        words.insert(indexed[0], f"lattice.bonds={_SQUARE_BONDS}")
    # The shell leaves a tilde in quotes, also in a variable.
    outputs = os.environ.get("PHASELAB_OUTPUTS", "")
    if outputs.startswith("~") and not any(word.startswith("outputs=") for word in words):
        words.append(_literal(f"outputs={outputs}"))
    return words


def _literal(override: str) -> str:
    key, _, value = override.partition("=")
    name = key.lstrip("+")
    if name not in _PATH_KEYS + _TEXT_KEYS or value in ("", "null") or "${" in value:
        return override
    if re.match(r"(?:choice|glob|range)\(", value):
        return override
    is_path = name in _PATH_KEYS
    if is_path and os.path.lexists(os.path.expanduser(value)):
        return f"{key}={_quoted(value, is_path)}"
    is_list = value[0] == "[" and value[-1] == "]" and name in ("data.path", "data.key")
    if value[0] == "[" and "]," in value and not re.search("['\"]", value):
        return override
    # Commas list several, for a sweep or within brackets.
    items = re.findall(r"""\s*("[^"]*"|'[^']*'|[^,]+)""", value[1:-1] if is_list else value)
    if "\\" in value and re.search("['\"]", value):
        return override
    text = ",".join(_quoted(_unquoted(item.strip()), is_path) for item in items)
    return f"{key}=[{text}]" if is_list else f"{key}={text}"


def _unquoted(item: str) -> str:
    return item[1:-1] if len(item) > 1 and item[0] == item[-1] and item[0] in "'\"" else item


def _quoted(text: str, is_path: bool) -> str:
    if is_path and text.startswith("~"):
        text = str(Path(os.path.expanduser(text)))
    if _PLAIN.fullmatch(text) and not re.fullmatch(r"(?i:null|true|false|nan|inf|\.\d.*)", text):
        return text
    escaped = re.sub(
        r'(\\*)("|$)', lambda found: 2 * found[1] + "\\" * len(found[2]) + found[2], text
    )
    return f'"{escaped}"'
