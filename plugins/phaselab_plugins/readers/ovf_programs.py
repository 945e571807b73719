"""What mumax3, OOMMF and Spirit put in their OVF headers, file names and output folders."""

import re
from collections.abc import Callable, Mapping, Sequence
from math import floor
from pathlib import Path

from phaselab.data.names import stem
from phaselab.data.text import parse_number
from phaselab.errors import PhaselabError

Header = Mapping[str, str]

_SPINS = re.compile(r"m|m_?full|.*(?:magneti[sz]ation|spin|moment).*|spirit.*")
_FIELDS = re.compile(
    r"[bhj]|[bh]_?(?:ext|eff|demag|exch|anis|therm|custom)\w*|(?:ll|stt|sp)?torque|edens_\w+"
    r"|(?:total|effective)field|oommf .*(?:field|energy|torque|dm/dt|mxh).*"
)
_COUNTERS = re.compile(
    r"(?:^|(?<=[_-]))m(?:_full)?\d{6}$"
    r"|-Oxs_\w+-.*-\d{2,}-\d{7,}$"
    r"|(?:\d{4}-\d\d-\d\d_\d\d-\d\d-\d\d)?_?Image-\d+_Spins(?:-\w+|_\d+)$"
)
_SPIRIT = re.compile(r"(.*Image-\d+)_Spins(?:-(archive|final|initial)|_\d+)\.ovf")
_NOTES = re.compile(
    r"(?:table|log)\.txt|.*\.(?:bib|odt|ohf|oef|mif|mx3|cfg)|gui|.*(?:Image-\d+_\w|Log).*\.txt|.*Image-\d+_Energy.*"
)
_LARGEST_BASIS = 32


def quantity(header: Header) -> str:
    """What a file holds, by its labels and then by its title, in lower case and without blanks."""
    label = re.match(r"\{?(.+?)_x", header.get("valuelabels", ""))
    title = header.get("title", "")
    if title.startswith("oxs_"):
        return "oommf " + title.rpartition(":")[2]
    # ubermag calls everything a field, unless it is told otherwise.
    return next((name for name in (label and label[1], title) if name and name != "field"), "")


def is_spirit(header: Header) -> bool:
    return header.get("title", "").startswith("spirit")


def is_field(header: Header) -> bool:
    return bool(
        _FIELDS.fullmatch(quantity(header)) or re.fullmatch("t{1,3}", header.get("valueunits", ""))
    )


def run_name(path: Path) -> str:
    return _COUNTERS.sub("", stem(path)).rstrip("_-")


def skipped(files: Sequence[Path], header_of: Callable[[Path], Header | None]) -> list[Path]:
    """Logs, other quantities than the spins, and Spirit's second copies of its snapshots."""
    headers = {file: header for file in files if (header := header_of(file)) is not None}
    kinds = {file: quantity(header) for file, header in headers.items()}
    spins = sorted({kind for kind in kinds.values() if _SPINS.fullmatch(kind)}, key=len)
    # Beside the snapshots that a program numbered, another quantity is its input or its geometry.
    is_run = any(kinds[file] in spins and _COUNTERS.search(stem(file)) for file in kinds)
    others = [
        file
        for file, kind in kinds.items()
        if is_field(headers[file])
        or (spins and kind != spins[0] and (is_run or re.search(r"\d{6}$", stem(file))))
    ]
    if len(others) == len(headers):
        others = []
    runs: dict[str, dict[str | None, list[Path]]] = {}
    for file in headers:
        if file not in others and (found := _SPIRIT.fullmatch(file.name)):
            runs.setdefault(found[1], {}).setdefault(found[2], []).append(file)
    for run in runs.values():
        best = next(kind for kind in ("archive", None, "final", "initial") if kind in run)
        others += [file for kind, own in run.items() if kind != best for file in own]
    return others + [file for file in files if _NOTES.fullmatch(file.name)]


def spirit_basis(path: Path, header: Header, shape: tuple[int, ...]) -> int:
    """The sites of a cell, which Spirit counts in `xnodes`.

    Its bounds are the outermost sites, and its step is one cell. Each further row of a slanted
    lattice adds half a step or a whole one.
    """
    nodes, rows = shape[0], [side - 1 for side in (*shape[1:], 1, 1)[:2]]
    low, high, step = (parse_number(header.get(key, "")) for key in ("xmin", "xmax", "xstepsize"))
    if "spin_x" not in header.get("valuelabels", "") and not is_spirit(header):
        return 1
    if low is None or high is None or not step or not abs((high - low) / step) < 1e9:
        return 1
    width = abs((high - low) / step)
    slants = sorted({a * rows[0] + b * rows[1] for a in (0, 0.5, 1) for b in (0, 0.5, 1)})
    if any(abs(width - slant - (nodes - 1)) < 1e-4 * nodes for slant in slants):
        return 1
    sides = [floor(width - slant + 1e-3) + 1 for slant in slants]
    sides = [
        side for side in sides if 0 < side < nodes <= _LARGEST_BASIS * side and not nodes % side
    ]
    if not sides:
        return 1
    if len(shape) > 1 and shape[1] in sides:
        return nodes // shape[1]
    if len(bases := list(dict.fromkeys(nodes // side for side in sides))) > 1:
        raise PhaselabError(
            f"{path}: Spirit counts a cell's sites in xnodes ({nodes}), and its bounds leave their "
            f"number open. Set {' or '.join(f'data.basis={basis}' for basis in bases)}."
        )
    return bases[0]
