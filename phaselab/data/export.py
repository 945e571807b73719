"""Write snapshots as one `.npz` file that NumPy and the `npz` reader both read."""

import json
import math
import zipfile
from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from phaselab.data.series import Series
from phaselab.errors import PhaselabError
from phaselab.files import atomic_path

FORMAT = 1
INDEX_KEY = "phaselab"


def spins_key(point: int) -> str:
    return f"spins_{point}"


def export_npz(path: Path | str, series: Sequence[Series]) -> None:
    """Stream every series into `path`, which appears only once it is whole.

    `spins_0`, `spins_1`, … have the shape (samples, sites, colours, 3). The array `phaselab` is a
    JSON string with the format version and each point's parameters, label, site type and lattice.
    """
    if not series:
        raise PhaselabError(f"There are no samples to write to {path}.")
    for point in series:
        if point.batches is None:
            raise PhaselabError(
                f"{point.source} holds only features, so there are no spins to write to {path}."
            )
    index = {"format": FORMAT, "points": [_entry(point) for point in series]}
    with atomic_path(Path(path)) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        with archive.open(f"{INDEX_KEY}.npy", "w") as member:
            npy.write_array(member, np.array(json.dumps(index)), allow_pickle=False)
        for number, point in enumerate(series):
            _write_spins(archive, f"{spins_key(number)}.npy", point)


def _entry(point: Series) -> dict[str, object]:
    return {
        # Strict JSON has no infinity, so T = inf is written as the string "inf".
        "parameters": {
            name: float(value) if math.isfinite(value) else str(value)
            for name, value in point.parameters.items()
        },
        "label": point.label,
        "site": point.site.name,
        "shape": [int(cells) for cells in point.shape] if point.shape else None,
        "basis": int(point.basis),
    }


def _write_spins(archive: zipfile.ZipFile, name: str, point: Series) -> None:
    assert point.batches is not None
    shape = (int(point.samples), int(point.sites), len(point.site.colours), 3)
    written = 0
    with archive.open(name, "w", force_zip64=True) as member:
        npy.write_array_header_1_0(member, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for batch in point.batches():
            if batch.shape[1:] != shape[1:]:
                raise PhaselabError(f"{point.source} gave the shape {batch.shape}, not {shape}.")
            member.write(np.asarray(batch, dtype="<f8").tobytes())
            written += len(batch)
    if written != point.samples:
        raise PhaselabError(f"{point.source} gave {written} snapshots, not {point.samples}.")
