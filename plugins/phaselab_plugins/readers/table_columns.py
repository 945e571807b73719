"""Which columns of a text table hold the spin, from its header or from the settings."""

import logging
import re
from collections import Counter
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from phaselab.data.components import STATE_KINDS, has_one_length, numbers_per_site
from phaselab.data.names import ignored
from phaselab.data.series import AngleUnit, DataSettings
from phaselab.data.tags import asked_for, is_tag_name
from phaselab.data.text import parse_number
from phaselab.errors import PhaselabError
from phaselab.physics.sites import SITE_TYPES
from phaselab_plugins.readers.table_dialect import FILLER, Dialect, Head, counts_sites, is_remark

log = logging.getLogger("phaselab")

_ANGLES = (("theta", "phi"), ("phi",), ("theta",), ("angle",))
# In order of preference, so that x, y and z are positions when there is anything better.
_SPIN_COLUMNS = (
    tuple(colour + axis for colour in "lmn" for axis in "xyz"),
    *(tuple(name + axis for axis in "xyz") for name in ("s", "spin", "m", "n")),
    *(tuple(name + axis for axis in "wxyz") for name in ("q", "quat")),
    *((name + "x", name + "y") for name in ("s", "spin", "m", "n")),
    *_ANGLES,
    *((name,) for name in ("s", "sz", "spin", "spinz", "sigma")),
    ("x", "y", "z"),
    ("x", "y"),
)
_SNAPSHOT_COLUMNS = ("snapshot", "sample", "frame", "step", "sweep")
_SITE_COLUMNS = ("site", "atom")
_POSITION_COLUMNS = ("x", "y", "z", "i", "j", "k", "ix", "iy", "iz", "index")
_HARMLESS_COLUMNS = (*_POSITION_COLUMNS, "", "element", "notes", "remarks", "comment", "comments")
_SPIN_NAMES = {name for names in _SPIN_COLUMNS for name in names}
_KNOWN = {*_SPIN_NAMES, *_SNAPSHOT_COLUMNS, *_SITE_COLUMNS}
_PLACES = (("x", "y", "z"), ("i", "j", "k"), ("ix", "iy", "iz"))
_NUMBERED = re.compile(r"(\D*?)\d+(?:\D\d+)*[xyz]?")
# With fewer columns, a row is more likely one site and some other numbers.
_FEWEST_SITES_IN_A_ROW = 5
_UNIT = re.compile(r"(?:in)?(deg(?:rees?)?|°|rad(?:ians?)?)$")
_SPACED_UNIT = re.compile(r"\s+(?=[(\[/])")
_HEADER_PREFIX = re.compile(r"^\s*(?:[#%!/]+\s*)?(?:columns\s*:)?", re.I)
_SYNONYMS = {"polar": "theta", "azimuth": "phi"}
_GREEK = str.maketrans({"θ": "theta", "ϑ": "theta", "φ": "phi", "ϕ": "phi", "σ": "sigma"})


@dataclass(frozen=True)
class Columns:
    """Column numbers count from 0.

    Attributes:
        numbers: how many of the `spin` columns belong to one site.
        header: the header's line, which joined files repeat.
        snapshot, site: the columns that number the snapshots and the sites, if there are any.
        tags: the columns that may hold parameters and labels, by name and by number from 1.
        places: those of the sites' positions.
        named: whether the header's names, and not the settings, put the `spin` columns in order.
    """

    spin: range | list[int]
    numbers: int
    angles: AngleUnit | None
    header: str | None = None
    snapshot: int | None = None
    site: int | None = None
    tags: dict[str, int] = field(default_factory=dict)
    places: tuple[int, ...] = ()
    named: bool = False


def find_columns(path: Path, head: Head, settings: DataSettings) -> Columns:
    width = len(head.first_row)
    number, line, cells = _header(path, head, settings)
    place = f"{path}, line {number}"
    names = [_name(cell) for cell in cells]
    snapshot = next((names.index(name) for name in _SNAPSHOT_COLUMNS if name in names), None)
    site = next((names.index(name) for name in _SITE_COLUMNS if name in names), None)
    spin: range | list[int]
    tags = _tag_columns(place, cells, width, settings)
    if settings.columns is not None:
        spin = _given(place, settings.columns, names, width)
    elif numbered := _numbered(names):
        spin = numbered
        tags |= {cells[k]: k for k in range(width) if k not in spin and names[k] and k != snapshot}
    elif _SPIN_NAMES.intersection(names[k] for k in range(len(names)) if k not in tags.values()):
        spin = _named(place, cells, names, tags, settings)
    elif names or tags:
        spin = [k for k in range(width) if k not in (snapshot, site, *tags.values())]
    else:
        spin = range(width)
    if settings.columns is not None and len(spin) in (1, 2, 3, 4, 9):
        # What the user leaves unnamed may still be a parameter.
        unknown = (k for k, name in enumerate(names) if name not in (*_KNOWN, *_HARMLESS_COLUMNS))
        tags |= {cells[k]: k for k in unknown}
    tags = {name: column for name, column in tags.items() if column not in spin}
    if worded := [column + 1 for column in head.dialect.words if column in (*spin, snapshot, site)]:
        raise PhaselabError(
            f"{path}, line {head.first_line}: column {worded[0]} holds text. Name the spin's "
            "columns in data.columns, counted from 1. A manifest needs a column named 'file', and "
            "data.pattern chooses among a folder's files."
        )
    angles = settings.angles
    if names and spin and all(names[column] in ("theta", "phi", "angle") for column in spin):
        angles = _angle_unit(place, [cells[column] for column in spin], settings)
    elif names and angles and _SPIN_NAMES.issuperset(names[column] for column in spin):
        raise PhaselabError(f"{place} names components, but data.angles is set. Leave it out.")
    numbers = len(spin)
    if not names or not _SPIN_NAMES.issuperset(names[column] for column in spin):
        row = np.array([head.first_row[column] for column in spin], dtype=float)
        numbers = _numbers_in_a_row(row, angles, settings)
    if not spin or len(spin) % numbers or numbers not in (1, 2, 3, 4, 9):
        raise PhaselabError(
            f"{path}, line {head.first_line}: {len(spin)} columns are not one spin"
            + (f", nor several of data.site={settings.site}" if settings.site else "")
            + ". Name the spin's columns in data.columns, counted from 1; or, if a row holds many "
            "sites, set data.site (ising, planar, vector or triad) and data.sites; or pass over a "
            "line of sizes with data.skip_lines."
        )
    places = next((axes for axes in _PLACES if set(axes[:2]) <= set(names)), ())
    found = [names.index(name) for name in places if name in names]
    found = [] if set(found) & {*spin, *tags.values()} or numbers < len(spin) else found
    named = settings.columns is None and numbers == 4 and any(n in names for n in ("qw", "quatw"))
    return Columns(spin, numbers, angles, line, snapshot, site, tags, tuple(found), named)


def _tag_columns(
    place: str, cells: list[str], width: int, settings: DataSettings
) -> dict[str, int]:
    """The columns that the settings ask for, and those with a parameter's or a label's name."""
    tags = {cell: k for k, cell in enumerate(cells) if is_tag_name(cell) and cell.lower() != "y"}
    for entry in asked_for(settings):
        if isinstance(entry, int) and not 1 <= entry <= width:
            raise PhaselabError(f"{place}: there is no column {entry}. Count from 1 to {width}.")
        if isinstance(entry, int) or entry in cells:
            tags[str(entry)] = entry - 1 if isinstance(entry, int) else cells.index(entry)
    return tags


def _numbered(names: list[str]) -> list[int]:
    """The columns s0, s1, … of a row that holds many sites."""
    stems = [found[1] if (found := _NUMBERED.fullmatch(name)) else None for name in names]
    counts = Counter(stems)
    columns = [k for k, stem in enumerate(stems) if stem is not None and counts[stem] > 3]
    return columns if len(columns) >= max(_FEWEST_SITES_IN_A_ROW, len(names) / 2) else []


def _numbers_in_a_row(row: np.ndarray, angles: str | None, settings: DataSettings) -> int:
    """How many of a row's numbers (columns,) belong to a site, or 5 if that is not clear."""
    if settings.site in STATE_KINDS:
        return 1
    # A counter that starts at 0 is no quaternion's w.
    if (
        len(row) == 4
        and row[0]
        and abs(np.linalg.norm(row) - 1) < 1e-2
        and settings.site != "ising"
    ):
        return 4
    if settings.site:
        # Three numbers are one padded spin only if they are named so.
        return numbers_per_site(SITE_TYPES[settings.site], angles) or len(row)
    if len(row) < _FEWEST_SITES_IN_A_ROW or len(row) == 9:
        return len(row) + (len(row) == 4)
    for numbers in (3, 2):
        if not angles and not len(row) % numbers and row.min() < 0 < row.max():
            vectors = row.reshape(-1, numbers)
            if has_one_length(vectors) and vectors.any(axis=1).all() and np.any(row != row.round()):
                return numbers
    return 1 if len(row) > 9 or np.all(row == row.round()) else len(row)


def _plain(cell: str) -> str:
    return re.sub(r"[^\w°]|_", "", cell.lower().translate(_GREEK))


def _name(cell: str) -> str:
    """`S_x` is sx, and `Theta (deg)` is theta."""
    name = _UNIT.sub("", _plain(cell))
    name = _SYNONYMS.get(name, name)
    return name if name in ("theta", "phi", "angle") else _plain(cell)


def _header(path: Path, head: Head, settings: DataSettings) -> tuple[int, str | None, list[str]]:
    """The nearest line above the numbers that names every column. It may be a comment."""
    width = len(head.first_row)
    asked = {_name(name) for name in settings.columns or () if isinstance(name, str)}
    tagged = set(map(str, asked_for(settings)))
    above = [(number, line) for number, line in head.above if line.strip(FILLER)]
    for number, line in reversed(above):
        readings = _readings(line, head.dialect)
        # A title can hold a word such as "spin" by chance, and three words like three columns.
        likely = number == above[-1][0] and (head.dialect.delimiter is not None or width > 3)
        for cells in readings:
            names = {_name(cell) for cell in cells}
            known = len(names & _KNOWN)
            whole = any(names >= set(spin) for spin in _SPIN_COLUMNS if len(spin) > 1)
            listed = bool(_numbered([_name(cell) for cell in cells])) or set(cells) & tagged
            if len(cells) == width and (
                whole or listed or names & asked or known > (not likely) * width / 2
            ):
                return number, line, cells
        for cells in readings:
            if len(cells) > 1 and all(_name(cell) in _KNOWN for cell in cells):
                raise PhaselabError(
                    f"{path}, line {number} names {len(cells)} columns, but line {head.first_line} "
                    f"has {width}. Make them agree, or set data.skip_lines={number}."
                )
    if above and settings.columns is None and width > 1:
        number, line = above[-1]
        if not is_remark(line) and len(head.dialect.cells(line)) == width:
            note = "%s, line %d names no known column, so the order is x, y, z or θ, φ."
            log.warning(note, path, number)
    return head.first_line, None, []


def _readings(line: str, dialect: Dialect) -> list[list[str]]:
    """The ways to cut a line into names. A commented header need not use the rows' delimiter."""
    text = _HEADER_PREFIX.sub("", line)
    readings = [
        dialect.cells(text if is_remark(line) else line),
        [cell.strip(FILLER) for cell in text.strip().split("\t")],
        [cell.strip(FILLER) for cell in re.split("[,;]", text.rstrip(FILLER))],
        _SPACED_UNIT.sub("", text).split(),
    ]
    numbered = counts_sites(line)
    return [cells for cells in readings if numbered or all(parse_number(c) is None for c in cells)]


def _given(place: str, given: list[int | str], names: list[str], width: int) -> list[int]:
    columns = []
    for entry in given:
        if isinstance(entry, int) and 1 <= entry <= width:
            columns.append(entry - 1)
        elif isinstance(entry, str) and names.count(_name(entry)) == 1:
            columns.append(names.index(_name(entry)))
        else:
            choices = f", or a name that occurs once in: {', '.join(names)}" if names else ""
            raise PhaselabError(
                f"{place}: data.columns names {entry!r}. Use a number from 1 to {width}{choices}."
            )
    if len(set(columns)) != len(columns):
        raise PhaselabError(f"data.columns = {given} names a column twice.")
    return columns


def _named(
    place: str, cells: list[str], names: list[str], tags: dict[str, int], settings: DataSettings
) -> list[int]:
    spin = next((spin for spin in _SPIN_COLUMNS if set(spin) <= set(names)), ())
    counters = (*_SNAPSHOT_COLUMNS, *_SITE_COLUMNS)
    others = [
        column
        for column, name in enumerate(names)
        if name not in (*spin, *counters)
        and column not in tags.values()
        and not ignored(cells[column], settings)
    ]
    # An unknown column may be a parameter, whose points would be mixed without a word.
    unknown = [cells[column] for column in others if names[column] not in _HARMLESS_COLUMNS]
    if not spin or unknown or any(names.count(name) > 1 for name in spin):
        example = ",".join(spin or ("sx", "sy", "sz"))
        raise PhaselabError(
            f"{place}: it is not clear what to do with the columns {', '.join(unknown or cells)}. "
            "Name parameters among them in data.parameters, and the rest in data.ignore. The "
            f"spin's columns can be named too, as in 'data.columns=[{example}]'."
        )
    if unused := [cells[k] for k in others if names[k] and names[k] not in _POSITION_COLUMNS]:
        log.warning("%s: not using %s.", place, ", ".join(unused))
    return [names.index(name) for name in spin]


def _angle_unit(place: str, cells: list[str], settings: DataSettings) -> AngleUnit:
    marks = [found[1] for cell in cells if (found := _UNIT.search(_plain(cell)))]
    units: set[AngleUnit] = {"radians" if mark.startswith("rad") else "degrees" for mark in marks}
    if settings.angles:
        units.add(settings.angles)
    if len(units) > 1:
        raise PhaselabError(f"{place}: the angles' units disagree, in the header or data.angles.")
    if not units:
        raise PhaselabError(
            f"{place} names angles but no unit. Set data.angles=radians or degrees."
        )
    return units.pop()
