"""Customary names as data. An entry gives its name to whatever has all of its traits."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from string import Formatter
from typing import Any

from phaselab.errors import PhaselabError

Traits = dict[str, Any]

_KNOWN = {
    "structures": [
        "arms", "waves", "period", "point", "drifts", "dimensions", "order_dimensions", "moment",
        "with_moment", "against_moment", "on_axis", "empty", "is_parallel", "is_conical", "opposed",
        "cosines", "sublattices", "three_sublattices", "spiral", "skyrmions", "easy", "along",
        "domains", "axes", "basis", "neighbours", "components", "has_reversal",
    ],
    "regimes": [
        "cluster", "size", "per_site", "sums", "dimensions", "site_dimensions", "is_even", "sign",
        "magnet", "vanishes", "has_ring",
    ],
}  # fmt: skip


@dataclass(frozen=True, eq=False)
class Names:
    """Entries in order of precedence, each a `name` and the values that traits must have."""

    structures: tuple[Traits, ...] = ()
    regimes: tuple[Traits, ...] = ()

    @classmethod
    def of_tables(cls, tables: Mapping[str, Mapping[str, Any]]) -> "Names":
        """Check and join the contents of some files, by their paths. A later one comes first."""
        found: dict[str, tuple[Traits, ...]] = {}
        for path, table in tables.items():
            for section, entries in table.items():
                if section not in _KNOWN or not isinstance(entries, list):
                    raise PhaselabError(f"{path} may only hold the lists {' and '.join(_KNOWN)}.")
                for entry in entries:
                    _check(entry, _KNOWN[section], path)
                found[section] = (*entries, *found.get(section, ()))
        return cls(**found)


def _placeholders(name: str) -> list[str]:
    return [field for _, field, _, _ in Formatter().parse(name) if field is not None]


def _check(entry: Any, known: list[str], path: str) -> None:
    try:
        used = [*entry.keys() - {"name"}, *_placeholders(entry["name"])]
    except (AttributeError, KeyError, TypeError, ValueError):
        raise PhaselabError(f"In {path}, {entry!r} needs a `name`, with paired braces.") from None
    if unknown := [trait for trait in used if trait not in known]:
        raise PhaselabError(f"Unknown trait {unknown[0]!r} in {path}. Choices: {', '.join(known)}.")


def shared_traits(each: Sequence[Traits]) -> Traits:
    """The traits that have the same value in all of them."""
    return {k: value for k, value in each[0].items() if all(o.get(k) == value for o in each)}


def customary(entries: Iterable[Traits], traits: Traits) -> str | None:
    """The name of the first entry that matches. A trait that is None matches nothing.

    >>> customary([{"name": "{waves} helix", "arms": [1, 2]}], {"arms": 2, "waves": "double-q"})
    'double-q helix'
    """
    traits = {trait: value for trait, value in traits.items() if value is not None}
    for entry in entries:
        allowed = {k: v if isinstance(v, list) else [v] for k, v in entry.items() if k != "name"}
        if traits.keys() >= {*allowed, *_placeholders(entry["name"])} and all(
            traits[trait] in values for trait, values in allowed.items()
        ):
            return str(entry["name"]).format(**traits)
    return None
