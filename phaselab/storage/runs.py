"""Save a result to its folder, and open it again. Loading builds no plugin and runs no code."""

import dataclasses
import json
import math
from pathlib import Path
from typing import Any

import h5py
from pydantic import TypeAdapter

from phaselab.errors import PhaselabError
from phaselab.files import atomic_path, check_format, write_text
from phaselab.records import Record
from phaselab.storage.keys import digest
from phaselab.storage.tables import PAIRS_FILE, read_pairs, write_tables
from phaselab.tensors.forms import QuadraticForm

FORMAT = 2
RESULT_FILE = "result.json"
MODEL_FILE = "model.h5"


def save(result: Record, folder: Path) -> list[Path]:
    """Write the model and the tables, then `result.json`, whose presence marks a whole run."""
    with atomic_path(folder / MODEL_FILE) as scratch, h5py.File(scratch, "w") as file:
        file.attrs.update(format=FORMAT, fingerprint=result.fingerprint)
        for number, classifier in enumerate(result.classifiers):
            group = file.create_group(f"classifiers/{number}")
            group.attrs.update(
                rank=classifier.rank, rho=classifier.rho, features_are=classifier.features_are
            )
            group.attrs.update(labels=json.dumps(classifier.labels), colours=classifier.colours)
            for name, values in vars(classifier.form).items():
                # C = 0 has no terms, and HDF5 cannot checksum an empty array.
                group.create_dataset(name, data=values, fletcher32=values.size > 0)
        for number, phase in enumerate(result.phases):
            for name, values in (phase.portrait or {}).items():
                file.create_dataset(
                    f"phases/{number}/{name}", data=values, fletcher32=values.size > 0
                )
    tables = write_tables(result, folder)
    document = {"format": FORMAT, **as_json(result)}
    text = json.dumps(document, indent=1, ensure_ascii=False, allow_nan=False)
    write_text(folder / RESULT_FILE, text + "\n")
    return [folder / MODEL_FILE, *tables, folder / RESULT_FILE]


def as_json(value: Any) -> Any:
    """Plain values for strict JSON, which has no word for infinity: it becomes the text "inf"."""
    if dataclasses.is_dataclass(value):
        fields = (field for field in dataclasses.fields(value) if field.metadata.get("json", True))
        return {field.name: as_json(getattr(value, field.name)) for field in fields}
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    return str(float(value)) if isinstance(value, float) and not math.isfinite(value) else value


def load_summary(folder: str | Path) -> Record:
    """Open `result.json` alone. The classifiers have their numbers and formulas, but no C."""
    path = Path(folder) / RESULT_FILE
    if not path.is_file():
        raise PhaselabError(
            f"{folder} is not the folder of a finished run: it has no {RESULT_FILE}."
        )
    try:
        document = json.loads(path.read_text(encoding="utf-8-sig"))
        check_format(path, document["format"], FORMAT)
        if document["format"] == 1:
            _record_features(document)
        return dataclasses.replace(
            TypeAdapter(Record).validate_python(document), folder=path.parent
        )
    except PhaselabError:
        raise
    except (ValueError, KeyError, TypeError) as error:
        raise _damaged(path, error) from error


def load(folder: str | Path) -> Record:
    """Open a run whole: with each classifier's C, the phases' pictures and the pairs."""
    result = load_summary(folder)
    path = Path(folder) / MODEL_FILE
    try:
        with h5py.File(path, "r") as file:
            check_format(path, file.attrs["format"], FORMAT)
            groups = [file[f"classifiers/{number}"] for number in range(len(result.classifiers))]
            stored = [file.attrs["fingerprint"], [group.attrs["rho"] for group in groups]]
            if digest(stored) != digest([result.fingerprint, [c.rho for c in result.classifiers]]):
                raise ValueError(f"it belongs to another run than {RESULT_FILE}")
            classifiers = tuple(
                dataclasses.replace(found, form=QuadraticForm(g["vectors"][()], g["weights"][()]))
                for found, g in zip(result.classifiers, groups, strict=True)
            )
            phases = tuple(
                dataclasses.replace(
                    phase,
                    portrait={
                        name: values[()]
                        for name, values in file.get(f"phases/{number}", {}).items()
                    }
                    or None,
                )
                for number, phase in enumerate(result.phases)
            )
        path = Path(folder) / PAIRS_FILE
        pairs = read_pairs(path, tuple(result.graph.rho_c)) if result.graph else None
    except PhaselabError:
        raise
    except (OSError, ValueError, KeyError, IndexError) as error:
        raise _damaged(path, error) from error
    return dataclasses.replace(result, classifiers=classifiers, phases=phases, pairs=pairs)


def _record_features(document: dict[str, Any]) -> None:
    """Format 1 named no kind of feature, but listed any features that were no monomials."""
    for classifier in document.get("classifiers", ()):
        if classifier.get("waves") or classifier.get("strings"):
            classifier["features_are"] = "amplitudes" if classifier.get("waves") else "strings"


def _damaged(path: Path, error: Exception) -> PhaselabError:
    cause = str(error).splitlines()[0]
    return PhaselabError(f"{path} is missing or damaged ({cause}). Repeat the run to restore it.")
