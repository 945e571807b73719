"""CSV tables that spreadsheets open as they were written."""

import csv
from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from phaselab.files import atomic_path, check_format
from phaselab.interpretation.notation import wave_vector_text
from phaselab.interpretation.structures import Structure
from phaselab.records import PairTable, Record

FORMAT = 1
PAIRS_FILE = "pair_biases.csv"


def write_csv(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Write rows under the union of their keys, and a last column with the format version."""
    columns = list(dict.fromkeys(key for row in rows for key in row))
    _write(path, columns, ([row.get(column) for column in columns] for row in rows))


def _write(path: Path, columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    with atomic_path(path) as scratch, scratch.open("w", encoding="utf-8-sig", newline="") as file:
        writer = csv.writer(file)
        writer.writerow([*map(_inert, columns), "format"])
        writer.writerows([*map(_inert, row), FORMAT] for row in rows)


def _inert(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula."""
    runs = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
    return f"'{cell}" if runs else cell


def tables_of(result: Record) -> dict[str, list[dict[str, object]]]:
    """The rows of each kind of table."""
    return (
        {
            "points": [
                {"point": number, **point.parameters}
                | {"label": point.label, "phase": point.phase, "uncertain": point.uncertain}
                | {"samples": point.samples}
                | {
                    f"{name}_{part}": getattr(estimate, part)
                    for name, estimate in point.observables.items()
                    for part in ("mean", "error", "tau")
                }
                | {
                    f"{string.name}_{part}": getattr(string, part)
                    for string in point.correlators
                    for part in ("mean", "error")
                }
                | ({} if point.regime is None else {"regime": point.regime})
                | _structure(point.structure)
                | {
                    f"peak_{name}": value
                    for peak in point.peaks[:1]
                    for name, value in (
                        _fields(peak, "quantity moment correlation_ratio")
                        | {"wave_vector": wave_vector_text(peak.wave_vector)}
                    ).items()
                }
                for number, point in enumerate(result.points)
            ],
            "classifiers": [
                {"negative": found.labels[0], "positive": found.labels[1]}
                | _fields(found, "rank rho delta holdout_accuracy verdict symmetry trivial")
                for found in result.classifiers
            ],
            "order_parameters": [
                {"negative": found.labels[0], "positive": found.labels[1]}
                | _fields(
                    order, "rank name text latex weight weight_error uncertainty residual trivial"
                )
                for found in result.classifiers
                for order in (*found.order_parameters, *found.components)
            ],
            "phases": [
                {"phase": number}
                | _fields(phase, "name kind points symmetry domains")
                | _structure(phase.structure)
                | {"wave_vectors": " ".join(map(wave_vector_text, phase.wave_vectors))}
                | {
                    "order_parameters": "; ".join(
                        o.text for o in phase.order_parameters if not o.trivial
                    )
                }
                for number, phase in enumerate(result.phases)
            ],
            "regimes": [
                {"regime": number}
                | _fields(regime, "phase name points")
                | {"constraints": "; ".join(constraint.text for constraint in regime.constraints)}
                for number, regime in enumerate(result.regimes)
            ],
            "correlators": [
                {"regime": number, "point": regime.point}
                | _fields(string, "operator sites mean error trivial")
                for number, regime in enumerate(result.regimes)
                for string in regime.correlators
            ],
            "curves": [
                {"curve": curve.name, "kind": curve.kind, curve.parameter: position}
                | {
                    part: getattr(curve, part)[step]
                    for part in ("mean", "error", "susceptibility", "susceptibility_error")
                }
                | {"shifted_mean": curve.mean[step] + curve.shift}
                for curve in result.curves
                for step, position in enumerate(curve.positions)
            ],
        }
        | _scaling_tables(result)
        | _material_tables(result)
    )


def _material_tables(result: Record) -> dict[str, list[dict[str, object]]]:
    found: dict[str, list[dict[str, object]]] = {
        "bonds": [],
        "thermodynamics": [],
        "specific_heat": [],
    }
    if result.material is None:
        return found
    found["bonds"] = [
        {"first": one.sites[0], "second": one.sites[1]}
        | _fields(one, "length count J D anisotropy")
        for one in result.material.description.bonds
    ]
    if curves := result.material.thermodynamics:
        columns = {f"moment_{label}": own for label, own in curves.moments.items()}
        columns["susceptibility"] = curves.susceptibility
        for row, T in enumerate(curves.T):
            cells = {
                f"{k}{end}": own[n][row]
                for k, own in columns.items()
                for n, end in enumerate(("", "_error"))
            }
            found["thermodynamics"].append({"T": T, **cells})
        found["specific_heat"] = [
            {"T": (low + high) / 2, "specific_heat": value, "specific_heat_error": error}
            for (low, high), value, error in zip(
                pairwise(curves.T), *curves.specific_heat, strict=True
            )
        ]
    return found


def _scaling_tables(result: Record) -> dict[str, list[dict[str, object]]]:
    numbered = list(enumerate(result.transitions))
    curves = [(None, one) for one in (result.scan.curves if result.scan else ())]
    smooth = [(k, one) for k, found in numbered for one in found.curves if one.source != "measured"]
    return {
        "transitions": [
            {"transition": number}
            | _fields(found, "parameter value error statistical_error kind")
            | _fields(found, "nu nu_error eta eta_error order")
            | {"classes": "; ".join(found.classes), "evidence": " ".join(found.evidence)}
            for number, found in numbered
        ],
        "crossings": [
            {"transition": number, "small": one.sizes[0], "large": one.sizes[1]}
            | _fields(one, "quantity value error height")
            for number, found in numbered
            for one in found.crossings
        ],
        "scaling": [
            {"transition": number, **_fields(one, "order size source"), "position": position}
            | {
                name + suffix: part[name][step]
                for name in one.values
                for suffix, part in (("", one.values), ("_error", one.errors))
            }
            for number, one in (*curves, *smooth)
            for step, position in enumerate(one.positions)
        ],
    }


def write_tables(result: Record, folder: Path) -> list[Path]:
    """Write a table of each kind that the result has rows for, and return their paths."""
    written = {folder / f"{name}.csv": rows for name, rows in tables_of(result).items() if rows}
    for path, rows in written.items():
        write_csv(path, rows)
    if (table := result.pairs) is not None:
        columns = [f"{part}_rank{rank}" for part in ("rho", "accuracy") for rank in table.ranks]
        values = [*table.pairs.T, *table.rho, *table.accuracy, table.weights]
        lines = zip(*(column.tolist() for column in values), strict=True)
        _write(folder / PAIRS_FILE, ["first", "second", *columns, "weight"], lines)
        return [*written, folder / PAIRS_FILE]
    return list(written)


def _structure(found: Structure | None) -> dict[str, object]:
    if found is None:
        return {}
    names = {"structure": found.name, "candidates": "; ".join(found.candidates)}
    return names | _fields(found, "arms spin_dimensions magnetisation space_group")


def _fields(record: object, names: str) -> dict[str, object]:
    return {name: getattr(record, name) for name in names.split()}


def read_pairs(path: Path, ranks: tuple[int, ...]) -> PairTable:
    values = np.zeros((0, 4 + 2 * len(ranks)))
    if lines := path.read_text(encoding="utf-8-sig").splitlines()[1:]:
        values = np.loadtxt(lines, delimiter=",", ndmin=2)
        check_format(path, int(values[0, -1]), FORMAT)
    rho, accuracy = np.split(values[:, 2:-2].T, 2)
    return PairTable(values[:, :2].astype(int), ranks, rho, accuracy, values[:, -2])
