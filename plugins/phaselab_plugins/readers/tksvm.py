"""The `.clone.h5` checkpoints of the C++ TK-SVM program's gauge model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from math import comb
from pathlib import Path
from typing import Any

import numpy as np

from phaselab.arrays import Floats, Ints
from phaselab.data.limits import MAX_LOADED_BYTES, batch_size, check_limit, check_size
from phaselab.data.names import natural_key
from phaselab.data.series import DataSettings, Series, StoredFeatures
from phaselab.errors import PhaselabError
from phaselab.physics.sites import RIGHT_HANDED_TRIAD, TRIAD, VECTOR
from phaselab_plugins.readers.hdf5_access import member, open_hdf5

_PARAMETERS = ("J1", "J3")
_CLONES = "simulation/clones"

# For one point: the rows that it has in each dataset.
Rows = list[tuple[str, Ints]]


@dataclass(frozen=True)
class TksvmReader:
    """Reads raw spins ("lazy" runs) or stored features ("eager" runs), from every clone."""

    def accepts(self, path: Path) -> bool:
        return path.name.lower().endswith(".clone.h5")

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        with open_hdf5(path) as file:
            clones = member(file, _CLONES)
            if clones is None or member(file, "parameters/gauge_group") is None:
                raise PhaselabError(
                    f"{path} has no /{_CLONES} or no /parameters/gauge_group, so it is not a "
                    "checkpoint of the TK-SVM gauge model. For plain arrays set data.reader=hdf5."
                )
            groups = [f"{_CLONES}/{name}/training" for name in sorted(clones, key=natural_key)]
            lazy = _filled(file, [f"{group}/config_buffer" for group in groups])
            eager = _filled(file, [f"{group}/problem/orig_data" for group in groups])
            if bool(lazy) == bool(eager):
                held = "both spins and features" if lazy else "no samples in any clone"
                raise PhaselabError(f"{path} holds {held}. Sample again, into a new file.")
            length = int(_setting(file, "length"))
            check_size(path, length**3, 1)
            conditions = {
                name: str(_setting(file, name))
                for name in ("gauge_group", "temperature")
                if member(file, f"parameters/{name}") is not None
            }
            run = Series(str(path), TRIAD, length**3, 0, shape=(length,) * 3, conditions=conditions)
            return _lazy(file, path, lazy, run) if lazy else _eager(file, path, eager, run)


def _setting(file: Any, name: str) -> Any:
    dataset = member(file, f"parameters/{name}")
    if getattr(dataset, "shape", None) != ():
        raise PhaselabError(f"{file.filename} has no /parameters/{name}. Copy or write it again.")
    value = dataset[()]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _filled(file: Any, names: list[str]) -> list[str]:
    """The datasets that hold samples. An idle clone leaves none, an empty one or a group."""
    return [name for name in names if getattr(member(file, name), "size", None)]


def _table(file: Any, name: str, width: int, meaning: str) -> Any:
    dataset = member(file, name)
    shape = list(getattr(dataset, "shape", None) or ())
    if len(shape) != 2 or shape[1] != width:
        raise PhaselabError(
            f"{file.filename}: /{name} has the shape {shape}, but a row should be {width} numbers "
            f"({meaning}). Export the spins as an array to read another layout."
        )
    check_size(f"{file.filename}: /{name}", 1, shape[0])
    return dataset


def _rows_by_point(path: Path, labels: dict[str, Floats]) -> dict[tuple[float, ...], Rows]:
    points: dict[tuple[float, ...], Rows] = {}
    for name, values in labels.items():
        _check_finite(path, name, values)
        distinct, which, counts = np.unique(values, axis=0, return_inverse=True, return_counts=True)
        groups = np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])
        for point, rows in zip(distinct.tolist(), groups, strict=True):
            points.setdefault(tuple(point), []).append((name, rows))
    return points


def _check_finite(path: Path, name: str, values: Floats) -> None:
    if len(bad := np.flatnonzero(~np.isfinite(values).all(axis=1))):
        raise PhaselabError(
            f"{path}: row {bad[0]} of /{name} (counted from 0) holds NaN or infinity. "
            "Repair or remove that sample."
        )


def _at(run: Series, point: tuple[float, ...], rows: Rows) -> Series:
    parameters = dict(zip(_PARAMETERS, point, strict=True))
    return replace(run, parameters=parameters, samples=sum(len(chosen) for _, chosen in rows))


def _lazy(file: Any, path: Path, names: list[str], run: Series) -> list[Series]:
    # The run's colour and cluster settings shape its features only, so they do not matter here.
    width, meaning = 2 + 9 * run.sites, f"J1, J3 and a triad on each of {run.sites} sites"
    labels = {name: _table(file, name, width, meaning)[:, :2] for name in names}
    return [
        replace(
            _at(run, point, rows),
            batches=partial(_stream, path.absolute(), rows, run.sites),
            locate=partial(_locate, rows),
        )
        for point, rows in _rows_by_point(path, labels).items()
    ]


def _stream(path: Path, rows: Rows, sites: int) -> Iterator[Floats]:
    step = batch_size(sites)
    with open_hdf5(path) as file:
        for name, chosen in rows:
            dataset = member(file, name)
            for start in range(0, len(chosen), step):
                yield dataset[chosen[start : start + step], 2:].reshape(-1, sites, 3, 3)


def _locate(rows: Rows, snapshot: int, site: int) -> str:
    for name, chosen in rows:
        if snapshot < len(chosen):
            return f"row {chosen[snapshot]} of /{name}"
        snapshot -= len(chosen)
    raise IndexError(snapshot)


def _eager(file: Any, path: Path, names: list[str], run: Series) -> list[Series]:
    rank, colour, cluster = (_setting(file, name) for name in ("rank", "color", "cluster"))
    symmetrized = _setting(file, "symmetrized")
    if cluster != "single" or not symmetrized or colour not in ("triad", "mono"):
        raise PhaselabError(
            f"{path} holds features for cluster={cluster}, color={colour}, "
            f"symmetrized={symmetrized}. Only those of cluster=single, color=triad or mono, "
            "symmetrized=1 can be read. Sample again with these, or keep spins (lazy mode)."
        )
    # The file does not say which of the triad's axes a single colour is, so it stays a plain spin.
    site = VECTOR
    if colour == "triad":
        proper = member(file, "parameters/O3") is not None and not _setting(file, "O3")
        site = RIGHT_HANDED_TRIAD if proper else TRIAD
    rank = int(rank)
    width = comb(3 * len(site.colours) + rank - 1, rank)
    tables = {name: _table(file, name, width, f"rank-{rank} monomials") for name in names}
    size = 8 * sum(table.size for table in tables.values())
    check_limit(path, size, MAX_LOADED_BYTES, "bytes of features", "Use fewer samples.")
    values, labels = {}, {}
    for name, table in tables.items():
        points = _table(file, name.removesuffix("orig_data") + "labels", 2, "J1 and J3")
        if len(points) != len(table):
            raise PhaselabError(
                f"{path}: /{name} has {len(table)} rows, but {len(points)} labels. "
                "Copy or write the file again."
            )
        values[name], labels[name] = np.asarray(table, dtype=np.float64), points[()]
        _check_finite(path, name, values[name])
    return [
        replace(
            _at(run, point, rows),
            site=site,
            features=StoredFeatures(
                rank, site.colours, np.concatenate([values[name][chosen] for name, chosen in rows])
            ),
        )
        for point, rows in _rows_by_point(path, labels).items()
    ]
