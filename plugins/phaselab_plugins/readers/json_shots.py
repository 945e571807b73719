"""The shots in the JSON results of Bloqade, Braket and Qiskit."""

import logging
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.data.grids import find_grid
from phaselab.data.limits import MAX_LOADED_BYTES, check_limit
from phaselab.data.names import name_points
from phaselab.data.series import DataSettings, Series
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.stored_arrays import series_of_shots

Node = Mapping[str, Any]

_OUTCOME = re.compile(r"[01][01 ]*|0x[0-9a-fA-F]+")

log = logging.getLogger("phaselab")


def has_shots(document: Any) -> bool:
    return any(_is_task(node) or _is_counts(node) for _, node in _dicts(document))


def shots_in(path: Path, document: Any, settings: DataSettings) -> list[Series]:
    """A series for each task on an array of atoms, or for each table of counts."""
    try:
        tasks = [node for _, node in _dicts(document) if _is_task(node)]
        if tasks:
            return _of_tasks(path, tasks, settings)
        counts = [(trail, node) for trail, node in _dicts(document) if _is_counts(node)]
        return _of_counts(path, counts, settings) if counts else []
    except PhaselabError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError) as error:
        raise PhaselabError(f"{path}: its shots are damaged or incomplete ({error!r}).") from error


def _dicts(document: Any) -> Iterator[tuple[tuple[tuple[str, Node], ...], Node]]:
    """Every dict but those within a task, with the (key, dict) pairs that lead to it."""
    waiting: list[tuple[tuple[tuple[str, Node], ...], Any]] = [((), document)]
    while waiting:
        trail, node = waiting.pop()
        if isinstance(node, dict):
            yield trail, node
            children = () if _is_task(node) else reversed(node.items())
            waiting += [((*trail, (key, node)), child) for key, child in children]
        elif isinstance(node, list):
            waiting += [(trail, child) for child in node[::-1] if isinstance(child, dict | list)]


def _is_task(node: Node) -> bool:
    """Bloqade's task, the bare result within it, or Braket's result of an analog program."""
    shots = node.get("measurements")
    is_braket = isinstance(shots, list) and any(isinstance(shot, dict) for shot in shots[:1])
    return is_braket or "task_result_ir" in node or "shot_outputs" in node


def _of_tasks(path: Path, tasks: list[Node], settings: DataSettings) -> list[Series]:
    found, total = [], 0
    for task in tasks:
        excited, positions, count = _atom_shots(task)
        total += count
        if len(excited):
            series = series_of_shots(str(path), excited, "occupation", settings)
            grid = None if positions is None else find_grid(positions, np.zeros((0, 3)))
            found.append(replace(series, grid=grid, tags=_tags(task.get("metadata"), len(excited))))
    if not found:
        raise PhaselabError(f"{path} has no finished shot in which every atom was loaded.")
    if lost := total - sum(series.samples for series in found):
        log.warning(
            "%s: %d of %d shots failed or lack an atom, and are left out.", path, lost, total
        )
    return found


def _atom_shots(task: Node) -> tuple[np.ndarray, np.ndarray | None, int]:
    """Which atoms are excited (good shots, atoms), their places (atoms, 3), and all shots' count.

    An atom is seen before the pulse if it was loaded, and after it if it is not excited.
    """
    if "measurements" in task:
        shots = [shot["shotResult"] for shot in task["measurements"]]
        pairs = [(shot.get("preSequence"), shot.get("postSequence")) for shot in shots]
    else:
        shots = (task.get("task_result_ir") or task).get("shot_outputs", [])
        pairs = [(shot.get("pre_sequence"), shot.get("post_sequence")) for shot in shots]
    if not (whole := [pair for pair in pairs if all(pair)]):
        return np.zeros((0, 0)), None, len(pairs)
    before, after = np.array(whole, dtype=np.uint8).swapaxes(0, 1)
    program = [
        value for key, value in task.items() if key not in ("measurements", "task_result_ir")
    ]
    register = next((node for _, node in _dicts(program) if "sites" in node), {})
    filling = np.array(register.get("filling", np.ones(before.shape[1])), dtype=bool)
    copies = _copies(task.get("parallel_decoder"), len(filling))
    is_loaded = np.all(before[:, copies] == filling[copies], axis=2)
    atoms = copies[:, filling[copies[0]]]
    positions = None
    if "sites" in register:
        positions = np.array(register["sites"], dtype=float)[atoms[0]]
        positions = np.pad(positions, ((0, 0), (0, 3 - positions.shape[1])))
    return 1 - after[:, atoms][is_loaded], positions, len(pairs) * len(copies)


def _copies(decoder: Node | None, sites: int) -> np.ndarray:
    """The sites (copies, sites of one) of each copy of a register that Bloqade ran side by side."""
    if not decoder:
        return np.arange(sites)[None]
    order = ("cluster_index", "cluster_location_index")
    entries = sorted(decoder["mapping"], key=lambda entry: [entry[key] for key in order])
    numbers = [entry["global_location_index"] for entry in entries]
    return np.reshape(numbers, (-1, decoder["locations_per_cluster"]))


def _tags(metadata: Any, count: int) -> dict[str, np.ndarray]:
    """The plain numbers that the user attached to a task or a circuit, each of shape (count,)."""
    entries = metadata.items() if isinstance(metadata, dict) else ()
    return {key: np.full(count, float(x)) for key, x in entries if isinstance(x, int | float)}


def _is_counts(node: Node) -> bool:
    return bool(node) and all(_OUTCOME.fullmatch(k) and type(n) is int for k, n in node.items())


def _of_counts(
    path: Path, tables: list[tuple[tuple[tuple[str, Node], ...], Node]], settings: DataSettings
) -> list[Series]:
    """Tables under words such as XZY are one state's shots in those bases. Others are points."""
    keys = [
        [key for key, _ in trail if key not in ("results", "data", "counts")] for trail, _ in tables
    ]
    are_pauli = all(own and re.fullmatch("[XYZ]+", own[-1]) for own in keys)
    groups: dict[tuple[str, int | None], list[tuple[np.ndarray, Node]]] = {}
    for number, ((trail, counts), own) in enumerate(zip(tables, keys, strict=True)):
        header: Node = next((node["header"] for _, node in trail[::-1] if "header" in node), {})
        bits = _bits(path, counts, header.get("memory_slots"))
        if are_pauli:
            bits += 2 * np.array(["XYZ".index(letter) for letter in own.pop()[::-1]], np.uint8)
        name = "_".join(own) or (header.get("name", "") if len(tables) > 1 else "")
        groups.setdefault((name, None if are_pauli else number), []).append((bits, header))
    return [
        _of_one_state(path, name, parts, "pauli6" if are_pauli else None, settings)
        for (name, _), parts in groups.items()
    ]


def _of_one_state(
    path: Path,
    name: str,
    parts: list[tuple[np.ndarray, Node]],
    kind: str | None,
    settings: DataSettings,
) -> Series:
    # Counts have no order in time, and sorted ones would look like a drift.
    shots = np.random.default_rng(0).permutation(np.concatenate([bits for bits, _ in parts]))
    series = series_of_shots(f"{path}:{name}" if name else str(path), shots, kind, settings)
    tags = _tags(parts[0][1].get("metadata"), len(shots))
    if tags or not name:
        return replace(series, tags=tags)
    # Qiskit numbers its circuits, as in circuit-41.
    is_default = re.fullmatch(r"circuit-[\d-]+", name)
    ((parameters, label),) = [({}, name)] if is_default else name_points([name], [path], settings)
    return replace(series, parameters=parameters, label=label)


def _bits(path: Path, counts: Node, width: int | None) -> np.ndarray:
    """Shape (shots, qubits). Qiskit writes the first qubit last."""
    if width is None and any(key.startswith("0x") for key in counts):
        raise PhaselabError(
            f"{path} has counts in hexadecimal, and does not say of how many qubits. Save what "
            "get_counts() returns, or the whole result."
        )
    size = sum(counts.values()) * (width or len(next(iter(counts))))
    check_limit(path, size, MAX_LOADED_BYTES, "bits", "Keep fewer shots.")
    words = (f"{int(key, 16):0{width}b}" if "x" in key else key.replace(" ", "") for key in counts)
    rows = np.array([list(map(int, word[::-1])) for word in words], dtype=np.uint8)
    return np.repeat(rows, list(counts.values()), axis=0)
