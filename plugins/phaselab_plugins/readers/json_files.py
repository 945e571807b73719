"""JSON files: nested lists of snapshots, and the results of quantum computers."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar

from phaselab.data.limits import MAX_MANIFEST_BYTES, check_limit
from phaselab.data.series import DataSettings, Series
from phaselab.data.text import text_blocks
from phaselab.errors import PhaselabError
from phaselab_plugins.readers.containers import arrays_in
from phaselab_plugins.readers.json_shots import has_shots, shots_in
from phaselab_plugins.readers.keyed_arrays import KeyedFile
from phaselab_plugins.readers.stored_arrays import in_memory


@dataclass(frozen=True)
class JsonReader:
    """Reads arrays as an `.npz` file's, the shots of Bloqade and Braket, and Qiskit's counts."""

    # Beside other files, JSON mostly holds settings.
    is_last_resort: ClassVar[bool] = True

    def accepts(self, path: Path) -> bool:
        return path.name.lower().removesuffix(".gz").endswith(".json")

    def skipped(self, files: Sequence[Path], settings: DataSettings) -> list[Path]:
        """Files that hold neither shots nor a table of numbers."""
        return [file for file in filter(self.accepts, files) if not _has_data(file, settings)]

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        document = _document(path, settings)
        if shots := shots_in(path, document, settings):
            return shots
        arrays = arrays_in(document, 0)
        # A bare list, or [snapshots, their parameter] in either order, names nothing.
        by_size = sorted(arrays, key=lambda key: -arrays[key].size)
        if set(arrays) in ({""}, {"item1", "item2"}):
            arrays = {
                name: arrays[key] for name, key in zip(("data", "params"), by_size, strict=False)
            }
        stored = {key: in_memory(f"{path}:{key}", values) for key, values in arrays.items()}
        shapes = {key: values.shape for key, values in arrays.items()}
        return KeyedFile(path, shapes, stored.__getitem__).series(settings)


def _document(path: Path, settings: DataSettings) -> Any:
    lines, size = [], 0
    for _, block in text_blocks(path, settings.encoding):
        lines += block
        size += sum(map(len, block))
        check_limit(path, size, MAX_MANIFEST_BYTES, "characters", "Split it, or save it as .npz.")
    try:
        return json.loads("\n".join(lines))
    except (ValueError, RecursionError) as error:
        raise PhaselabError(
            f"{path} is truncated, damaged or not JSON ({error}). Copy or write it again."
        ) from error


def _has_data(path: Path, settings: DataSettings) -> bool:
    document = _document(path, settings)
    tables = (values.ndim > 1 for values in arrays_in(document, 0).values())
    return has_shots(document) or any(tables)
