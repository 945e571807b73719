"""The parameters and labels of a text table's snapshots, from its columns and its comments."""

import logging
import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.series import DataSettings
from phaselab.data.tags import Tags, asked_for, choose_tags, is_tag_name, parameter_name
from phaselab.data.text import UNDECODABLE, parse_number, text_blocks
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.array_axes import is_square_or_cube
from phaselab_plugins.readers.table_columns import Columns
from phaselab_plugins.readers.table_dialect import is_remark
from phaselab_plugins.readers.table_rows import Table

_ASSIGNMENT = re.compile(r"([^\W\d]\w*) *[=:] *([-+−]?[\d.]+(?:[eEdD][-+]?\d+)?)(?![\w.]|,\d)")

# For each parameter, the lines that set it and its values there.
Remarks = dict[str, dict[int, float]]

log = logging.getLogger("phaselab")


def is_tag(name: str, settings: DataSettings) -> bool:
    return is_tag_name(name) or name in map(str, asked_for(settings))


def unnamed_counters(table: Table, count: int) -> list[int]:
    """A row that is one or two numbers longer than a square has more than spins in it.

    Returns the columns that only count, and refuses parameters and labels.
    """
    width = table.width
    if not (extra := next((k for k in (0, 1, 2) if is_square_or_cube(width - k)), 0)):
        return []
    cells = table.cells_at(np.unique(np.linspace(0, count - 1, 200).astype(int)), range(width))
    values = parsed(np.ravel(cells), table.dialect.decimal).reshape(-1, width)
    if values.dtype.kind != "f":
        return []
    inside, ends = values[:, extra:-extra], [*range(extra), *range(width - extra, width)]
    changes = np.mean(values[1:] != values[:-1], axis=0) if count > 1 else np.zeros(width)
    foreign = [
        k for k in ends if values[:, k].min() < inside.min() or values[:, k].max() > inside.max()
    ]
    foreign += [k for k in ends if np.all(inside == inside.round()) and np.any(values[:, k] % 1)]
    steady = [k for k in ends if changes[k] < changes[extra:-extra].min() / 2]
    found = list(dict.fromkeys(foreign + steady))
    if not found:
        return []
    steps = np.diff(values[:, found], axis=0)
    if len(found) == extra and count > 2 and np.all((steps > 0) & (steps % 1 == 0)):
        return found
    fix = "Name those columns, counted from 1, in data.parameters and data.labels."
    if len(found) == extra:
        options = [f"'+data.parameters={{T:{found[0] + 1}}}'"] if foreign else []
        options += [f"data.labels={column + 1}" for column in found[len(options) :][:1]]
        fix = fix if len(options) < extra else f"Name them, as in {' '.join(options)}."
    raise PhaselabError(
        f"{table.name}: a row has {width} numbers, as {width - extra} sites and {extra} other(s) "
        f"would. {fix} If all are sites, set data.sites={width}."
    )


def column_tags(
    table: Table, columns: Columns, rows: int, samples: int, settings: DataSettings
) -> Tags:
    """Parameters and labels, from the first row of each snapshot. Its last must agree."""
    if not columns.tags:
        return Tags({}, None)
    firsts = np.arange(samples) * rows
    wanted = np.unique([firsts, firsts + rows - 1])
    cells = _decoded_cells(table, wanted, list(columns.tags.values()))
    cells = cells.reshape(samples, -1, len(columns.tags))
    offered: dict[str, Callable[[], np.ndarray]] = {}
    for k, name in enumerate(columns.tags):
        differs = cells[:, 0, k] != cells[:, -1, k]
        if not differs.any():
            offered[name] = partial(parsed, cells[:, 0, k], table.dialect.decimal)
        elif is_tag(name, settings) and name not in (settings.ignore or ()):
            raise PhaselabError(
                f"{table.name}, line {table.line_of(firsts[differs.argmax()])}: {name} changes "
                f"within the snapshot that starts here. Correct data.sites, or if it is no "
                f"parameter set 'data.ignore=[{name}]'."
            )
    return choose_tags(table.name, offered, samples, settings)


def _decoded_cells(table: Table, rows: Ints, columns: list[int]) -> np.ndarray:
    """Text of shape (rows, columns). What is not UTF-8 is read as Western Windows writes it."""
    cells = np.array(table.cells_at(rows, columns))
    if table.encoding or np.char.find(cells, UNDECODABLE).max() < 0:
        return cells
    log.warning("%s is not UTF-8, and is read as cp1252. data.encoding names another.", table.name)
    return np.array(replace(table, encoding="cp1252").cells_at(rows, columns))


def parsed(cells: np.ndarray, decimal: str) -> np.ndarray:
    texts, places = np.unique(cells, return_inverse=True)
    numbers = [parse_number(text, decimal) for text in texts.tolist()]
    return cells if None in numbers else np.array(numbers)[places]


def remarks_of(table: Table) -> Remarks:
    """What comments and titles such as `# T = 1.5` say."""
    found: Remarks = {}
    for first, lines in text_blocks(table.path, table.encoding):
        for number, line in enumerate(lines, first):
            if ("=" in line or ":" in line) and (number < table.first_line or is_remark(line)):
                for word, digits in _ASSIGNMENT.findall(line[:1000]):
                    name, value = parameter_name(word), parse_number(digits)
                    if name and value is not None:
                        found.setdefault(name, {})[number] = value
    return found


def remark_tags(table: Table, remarks: Remarks, rows: int, samples: int) -> dict[str, Floats]:
    """Each snapshot has the value (samples,) that was last set above it."""
    tags, starts = {}, None
    for name, entries in remarks.items():
        lines, values = np.array(list(entries)), np.array(list(entries.values()))
        if lines[0] > table.first_line:
            continue
        if np.ptp(values) and starts is None:
            starts = np.concatenate([numbers for numbers, _ in table.rows()])[::rows]
        places = np.zeros(samples, int) if starts is None else np.searchsorted(lines, starts) - 1
        tags[name] = values[places]
    return tags
