"""The interface of `tracker` plugins, and the numbers that they record."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from phaselab.errors import PhaselabError

if TYPE_CHECKING:
    from phaselab.records import Record

# Beyond this a table of metrics helps nobody, and the CSV files have every row.
_MOST_CLASSIFIERS = 60


@dataclass(frozen=True, eq=False, kw_only=True)
class RunRecord:
    """A run as a tracker gets it. If it failed, `error` says why and there is no `result`.

    Attributes:
        settings: the config, flattened to dotted keys.
        started: seconds since the epoch.
        parent: what `open_sweep` returned, for a job of a sweep.
    """

    name: str
    settings: dict[str, str]
    started: float
    result: "Record | None" = None
    files: Sequence[Path] = ()
    folder: Path
    error: str | None = None
    parent: str | None = None


@dataclass(frozen=True)
class RunSummary:
    """A run as `phaselab compare` needs it."""

    name: str
    settings: dict[str, str]
    metrics: dict[str, float] = field(default_factory=dict)
    error: str | None = None


@dataclass(frozen=True)
class Tracker:
    """The base of `tracker` plugins. As it stands, it records nothing.

    Results are saved before a tracker is called, and an error here is reported, not raised.
    """

    def prepare(self) -> None:
        """Begin what is slow, such as opening a store. It is called before the run's work."""

    def log(self, record: RunRecord) -> str | None:
        """Record a run, and return its identifier."""
        return None

    def open_sweep(self, name: str) -> str | None:
        """Begin a sweep, before any of its jobs. Returns their `parent`."""
        return None

    def close_sweep(self, parent: str, files: Sequence[Path], failed: bool) -> None:
        """End a sweep, with its summary table and plot."""

    def find(self, name: str | None) -> list[RunSummary]:
        """The runs with this name or identifier, a sweep's jobs, or for None the latest runs."""
        return []

    def serve(self, port: int) -> int:
        """Show the recorded runs on a loopback port until interrupted. Returns an exit status."""
        raise PhaselabError("This tracker has nothing to show. Use tracker=mlflow.")


def slug(text: str) -> str:
    """Users' text as a name that MLflow and every file system accept.

    >>> slug("O(3)"), slug("D∞h"), slug("J1=0.5, J3=-3"), slug("../x")
    ('O3', 'Dinfh', 'J1_0.5_J3_-3', 'x')
    """
    text = unicodedata.normalize("NFKD", text.replace("∞", "inf").replace("−", "-"))
    text = re.sub(r"[()\u0300-\u036f]", "", text)
    return re.sub(r"[^A-Za-z0-9.-]+|\.{2,}", "_", text).strip("_.")[:40].strip("_.") or "label"


def unique_slugs(texts: Iterable[str]) -> dict[str, str]:
    """A slug for each distinct text. Clashes, in any letter case, get a number."""
    slugs: dict[str, str] = {}
    taken: set[str] = set()
    for text in dict.fromkeys(texts):
        name, number = slug(text), 1
        while name.lower() in taken:
            number += 1
            name = f"{slug(text)}_{number}"
        taken.add(name.lower())
        slugs[text] = name
    return slugs


def pair_names(result: "Record") -> list[str]:
    """A name for each classifier that does not depend on which way it came out oriented."""
    slugs = unique_slugs(point.label for point in result.points)
    return [
        "-vs-".join(sorted(slugs[label] for label in found.labels)) + f"/rank{found.rank}"
        for found in result.classifiers
    ]


def metrics(result: "Record") -> dict[str, float]:
    """A run's numbers under stable names. Bare `rho` and `delta` are the first classifier's."""
    values: dict[str, float | None] = {}
    named = list(zip(pair_names(result), result.classifiers, strict=True))[:_MOST_CLASSIFIERS]
    for suffix, found in [("", found) for _, found in named[:1]] + [(f"/{n}", c) for n, c in named]:
        values[f"rho{suffix}"], values[f"delta{suffix}"] = found.rho, found.delta
        values[f"holdout_accuracy{suffix}"] = found.holdout_accuracy
    values |= {f"seconds/{stage}": seconds for stage, seconds in result.timings.items()}
    if result.graph:
        values["map/phases"] = len(result.phases)
        values["map/regimes"] = len(result.regimes) or None
        values["map/classifiers"] = result.graph.classifiers
        values["map/uncertain_points"] = sum(point.uncertain for point in result.points)
        values |= {f"map/rho_c/rank{rank}": rho_c for rank, rho_c in result.graph.rho_c.items()}
    for name, curve in zip(curve_names(result), result.curves, strict=True):
        values[f"transition/{name}"] = curve.transition
    if result.scan:
        values["scaling/transitions"] = len(result.transitions)
    if result.material:
        values["material/mean_field"] = result.material.description.mean_field
        values["material/curie_weiss"] = result.material.description.curie_weiss
    for number, one in enumerate(result.transitions):
        for name in ("value", "error", "nu", "nu_error", "eta", "eta_error"):
            values[f"scaling/{number}/{name}"] = getattr(one, name)
        values[f"scaling/{number}/is_{one.kind}"] = 1
    return {name: float(v) for name, v in values.items() if v is not None and math.isfinite(v)}


def curve_names(result: "Record") -> list[str]:
    texts = [f"{curve.kind}\n{curve.name}" for curve in result.curves]
    slugs = unique_slugs(texts)
    return [slugs[text] for text in texts]


def stepped_metrics(result: "Record") -> dict[str, list[float]]:
    """Curves, one step a point. `curve/position` holds the points' parameter."""
    series = {}
    for name, curve in list(zip(curve_names(result), result.curves, strict=True))[
        :_MOST_CLASSIFIERS
    ]:
        series["curve/position"] = curve.positions
        series[f"curve/{name}"], series[f"susceptibility/{name}"] = curve.mean, curve.susceptibility
    if result.graph:
        series["map/spectrum"] = result.graph.spectrum
    scanned = result.scan.curves if result.scan else ()
    orders = list(dict.fromkeys(one.order for one in scanned))
    for one in scanned[:_MOST_CLASSIFIERS]:
        prefix = f"scan/order{orders.index(one.order)}/L{one.size:g}"
        series[f"{prefix}/position"] = one.positions
        series |= {f"{prefix}/{name}": values for name, values in one.values.items()}
    return series
