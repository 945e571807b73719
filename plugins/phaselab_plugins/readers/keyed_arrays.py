"""Files of several arrays: which hold the snapshots, and which their parameters and labels."""

import logging
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from fnmatch import fnmatchcase
from functools import cached_property, partial
from math import prod
from pathlib import Path

import numpy as np

from phaselab.data.limits import MAX_SAMPLES
from phaselab.data.names import ignored, name_points, natural_key
from phaselab.data.series import DataSettings, Series
from phaselab.data.sources import some_names
from phaselab.data.tags import (
    along_points,
    asked_for,
    choose_tags,
    is_tag_name,
    parameter_name,
    quoted,
)
from phaselab.errors import PhaselabError
from phaselab.physics.sites import QUBIT
from phaselab_plugins.readers.array_axes import Clues
from phaselab_plugins.readers.shadows import shadow, shadow_keys, shot_settings
from phaselab_plugins.readers.stored_arrays import StoredArray, array_series, joined

_SPIN_NAME = re.compile(
    r"(?i:x|s|m|(?:spin|config(?:uration)?|sample|snapshot|shot|state|dipole|moment|orientation"
    r"|quaternion|angle|lattice|image)s?|(?:\w+_)?data)"
)
_COMPONENTS = (
    *(tuple(name + axis for axis in axes) for axes in ("xyz", "xy") for name in ("s", "m", "spin")),
    ("theta", "phi"),
)
_POSITIONS = re.compile(r"(?i:(?:site_)?positions?|pos|coord(?:inate)?s)")
_MASK = re.compile(r"(?i:\w*mask|valid)")

log = logging.getLogger("phaselab")


def _short(key: str) -> str:
    return key.rpartition("/")[2]


@dataclass(frozen=True)
class KeyedFile:
    """The arrays of an `.npz`, HDF5 or MATLAB file.

    Attributes:
        attributes: for an array's key, the numbers that are attached to it and to its groups.
    """

    path: Path
    shapes: Mapping[str, tuple[int, ...]]
    array_at: Callable[[str], StoredArray]
    attributes: Callable[[str], Mapping[str, np.ndarray]] = lambda key: {}
    clues: Clues = field(default_factory=Clues)

    @cached_property
    def keys(self) -> list[str]:
        return sorted(self.shapes, key=natural_key)

    def series(self, settings: DataSettings) -> list[Series]:
        """With wildcards in `data.key`, each match is a point."""
        if pair := self._shadow(settings):
            return [self._of_shadow(pair, settings)]
        if components := self._components(settings):
            return [self._of_components(components, settings)]
        wanted = str(settings.key or "").strip("/")
        chosen = self._chosen(wanted, settings)
        used = set(chosen)
        try:
            series = [self._with_tags(key, settings, used) for key in chosen]
        except KeyError as error:
            problem = f"{self.path} has no array {wanted!r} (data.key), but {self._listing()}."
            raise PhaselabError(problem) from error
        left = [key for key in self.keys if key not in used and prod(self.shapes[key]) > 1]
        if not wanted and left:
            log.warning("%s: reading %s, and not %s.", self.path.name, chosen[0], some_names(left))
        if chosen == [wanted] or not wanted or all(one.tags for one in series):
            return series
        points = name_points(chosen, [one.source for one in series], settings)
        return [
            replace(one, parameters=parameters, label=label)
            for one, (parameters, label) in zip(series, points, strict=True)
        ]

    def _shadow(self, settings: DataSettings) -> list[str]:
        """The bases and the bits, if the file holds measurements of qubits."""
        if isinstance(settings.key, list) and settings.site == "pauli6":
            return [key.strip("/") for key in settings.key]
        if settings.key or settings.site not in (None, "pauli6"):
            return []
        pair = shadow_keys(self.keys)
        alike = pair and self.shapes[pair[0]][:1] == self.shapes[pair[1]][:1]
        return pair if settings.site or alike else []

    def _of_shadow(self, keys: list[str], settings: DataSettings) -> Series:
        if len(keys) != 2 or not set(keys) <= set(self.shapes):
            raise PhaselabError(
                f"data.key must name the bases and the bits. {self.path} has {self._listing()}."
            )
        array = shadow(*map(self.array_at, keys))
        series = self._with_tags(keys[1], shot_settings(settings, array), set(), array)
        return replace(series, site=QUBIT)

    def _components(self, settings: DataSettings) -> list[str]:
        """The arrays that each hold one component or angle, if the spins are stored so."""
        if settings.key:
            return [] if isinstance(settings.key, str) else [key.strip("/") for key in settings.key]
        plain = {re.sub(r"[_ ]", "", key.lower()): key for key in self._tables()}
        sets = [names for names in _COMPONENTS if set(names) <= set(plain)]
        return [plain[name] for name in sets[0]] if sets else []

    def _of_components(self, keys: list[str], settings: DataSettings) -> Series:
        if missing := [key for key in keys if key not in self.shapes]:
            raise PhaselabError(f"{self.path} has no array {missing[0]!r}, but {self._listing()}.")
        parts = [self.array_at(key) for key in keys]
        if keys[0].lower() == "theta" and not settings.angles:
            is_small = np.nanmax(np.abs(next(parts[0].slabs(0, 1)))) < 2 * np.pi
            settings = replace(settings, angles="radians" if is_small else "degrees")
        array = joined(parts, 0 if self.clues.column_major else -1)
        return self._with_tags(keys[0], settings, set(), array)

    def _tables(self) -> list[str]:
        return [key for key in self.keys if sum(size != 1 for size in self.shapes[key]) > 1]

    def _listing(self) -> str:
        shown = [f"{key} {self.shapes[key]}" for key in self._tables() or self.keys]
        return some_names(shown) or "no arrays"

    def _chosen(self, wanted: str, settings: DataSettings) -> list[str]:
        tables = self._tables() or [k for k in self.keys if len(self.shapes[k]) > 1] or self.keys
        if wanted not in self.shapes and any(mark in wanted for mark in "*?["):
            if matches := [key for key in tables if fnmatchcase(key, wanted)]:
                return matches
            raise PhaselabError(
                f"data.key={wanted} matches nothing in {self.path}, which has {self._listing()}."
            )
        if wanted or len(tables) == 1:
            return [wanted] if wanted else tables
        rivals = [
            key
            for key in tables
            if not (_POSITIONS.fullmatch(_short(key)) or _MASK.fullmatch(_short(key)))
            and not (is_tag_name(key) or key in asked_for(settings))
        ]
        named = [key for key in rivals if _SPIN_NAME.fullmatch(_short(key))]
        largest = max((prod(self.shapes[key]) for key in rivals), default=0)
        large = [key for key in rivals if prod(self.shapes[key]) == largest]
        if len(rivals) == 1 or (len(named) == 1 and named == large):
            return large
        pattern = {re.sub(r"[-+]?\d[\d.]*", "*", key) for key in named or large}
        fix = "Name the spins in data.key, or list their components there."
        if len(pattern) == 1 and "*" in min(pattern):
            fix = f"To make each a point, set 'data.key={quoted(min(pattern))}', or name one there."
        raise PhaselabError(f"{self.path} holds {self._listing()}. {fix}")

    def _beside(self, key: str, settings: DataSettings) -> dict[str, Callable[[], np.ndarray]]:
        """The small arrays and the attributes that may describe an array, the nearest first."""
        offered: dict[str, Callable[[], np.ndarray]] = {}
        for name, values in self.attributes(key).items():
            offered[name] = partial(np.asarray, values)
        asked = [str(name).strip("/") for name in asked_for(settings)]
        for other in sorted(self.keys, key=lambda other: -other.count("/")):
            group = other.rpartition("/")[0]
            near = key.startswith(f"{group}/") or _short(group).lower().startswith(
                ("param", "meta")
            )
            near = near and group.count("/") <= key.count("/")
            small = (
                0
                < prod(self.shapes[other])
                <= min(MAX_SAMPLES, prod(self.shapes.get(key, ())) // 2)
            )
            name = other if other in asked else _short(other)
            if other != key and small and (other in asked or near or not group):
                offered.setdefault(name, partial(self._load, other))
        return offered

    def _load(self, key: str) -> np.ndarray:
        array = self.array_at(key)
        if array.dtype.kind not in "fiubSU" and array.dtype.metadata is None:
            return np.zeros(0)
        return np.squeeze(array.whole())

    def _with_tags(
        self, key: str, settings: DataSettings, used: set[str], array: StoredArray | None = None
    ) -> Series:
        array, offered = array or self.array_at(key), self._beside(key, settings)
        lists = [
            offered[name]()
            for name in offered
            if name in map(str, asked_for(settings))
            or (is_tag_name(name) and not ignored(name, settings))
        ]
        lists = [one for one in lists if one.ndim == 1 and len(one) > 1 and len(one) in array.shape]
        listed = None
        if lists:
            listed = len(lists[0]), any(len(np.unique(one)) == len(one) for one in lists)
        clues = replace(self.clues, listed=listed, dipoles=_short(key) == "dipoles")
        series = array_series(array, settings, clues)
        places = series.tags.get("point")
        offered = {name: partial(along_points, load, series) for name, load in offered.items()}
        tags = choose_tags(series.source, offered, series.samples, settings)
        taken = {*asked_for(settings), *filter(is_tag_name, offered)}
        used.update(
            k
            for k in self.keys
            if {k, _short(k)} & taken and not ignored(parameter_name(k) or k, settings)
        )
        described = any(np.ptp(values) for values in tags.parameters.values())
        if places is not None and not described and tags.labels is None:
            return replace(series, tags=series.tags | tags.parameters)
        return replace(series, tags=tags.parameters, labels=tags.labels)
