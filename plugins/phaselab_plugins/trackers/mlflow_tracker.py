"""Record runs in MLflow. It is imported only when it is used."""

import os
import re
import subprocess
import sys
import zlib
from collections.abc import Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from phaselab.errors import PhaselabError
from phaselab.tracking import RunRecord, RunSummary, Tracker, metrics, pair_names, stepped_metrics
from phaselab_plugins.trackers.mlflow_ahead import start_ahead, write
from phaselab_plugins.trackers.mlflow_store import ENVIRONMENT, Entry, Store, upload

_PARENT = "mlflow.parentRunId"
_LONGEST_VALUE = 4000
_LATEST = 10
_LONGEST_KEY = 240


@dataclass(frozen=True)
class MLflow(Tracker):
    """Log to `uri`, else to $MLFLOW_TRACKING_URI, else to a SQLite store in `folder`."""

    folder: str = "outputs/mlflow"
    uri: str | None = None
    experiment: str = "phaselab"

    @property
    def address(self) -> str:
        return self._store.address

    @property
    def _store(self) -> Store:
        return Store(self.folder, self.uri, self.experiment)

    def _client(self) -> AbstractContextManager[Any]:
        return self._store.client()

    def prepare(self) -> None:
        start_ahead(self._store)

    def log(self, record: RunRecord) -> str:
        tags = {"folder": str(record.folder.resolve()), **_result_tags(record)}
        if record.parent:
            tags[_PARENT] = record.parent
        series: dict[str, list[float]] = {}
        if record.result:
            series = {name: [value] for name, value in metrics(record.result).items()}
            series |= stepped_metrics(record.result)
        entry = Entry(
            name=record.name,
            started=record.started,
            tags={name: value[:_LONGEST_VALUE] for name, value in tags.items()},
            settings={_key(k): v[:_LONGEST_VALUE] for k, v in record.settings.items()},
            series={name: list(map(float, values)) for name, values in series.items()},
            files=[str(path.absolute()) for path in record.files],
            failed=bool(record.error),
        )
        return write(self._store, entry)

    def open_sweep(self, name: str) -> str:
        with self._client() as client:
            experiment = self._store.experiment_id(client)
            return client.create_run(experiment, run_name=name, tags={"sweep": "true"}).info.run_id

    def close_sweep(self, parent: str, files: Sequence[Path], failed: bool) -> None:
        with self._client() as client:
            upload(client, parent, files)
            client.set_terminated(parent, "FAILED" if failed else "FINISHED")

    def find(self, name: str | None) -> list[RunSummary]:
        if self._store.database and not self._store.database.exists():
            return []
        with self._client() as client:
            if (experiment := client.get_experiment_by_name(self.experiment)) is None:
                return []
            runs, page = [], None
            while page is None or page.token:
                page = client.search_runs(
                    [experiment.experiment_id], page_token=page and page.token
                )
                runs += page
        if name is None:
            runs = [run for run in runs if "sweep" not in run.data.tags][:_LATEST]
        else:
            chosen = {r.info.run_id for r in runs if name in (r.info.run_name, r.info.run_id)}
            runs = [run for run in runs if chosen & {run.info.run_id, run.data.tags.get(_PARENT)}]
        return [
            RunSummary(r.info.run_name, r.data.params, r.data.metrics, r.data.tags.get("error"))
            for r in reversed(runs)
            if "sweep" not in r.data.tags
        ]

    def serve(self, port: int) -> int:
        if self.address.startswith(("http://", "https://")):
            raise PhaselabError("Runs go to a tracking server, which shows them. Open its address.")
        if self._store.database and not self._store.database.exists():
            raise PhaselabError(
                f"There is no store at {self._store.database}. Run phaselab first, "
                "or give outputs=<folder>."
            )
        with self._client() as client:
            number = self._store.experiment_id(client)
        page = f"#/experiments/{number}/runs?workflowType=machine_learning"
        print(f"Starting the MLflow UI at http://127.0.0.1:{port}/{page}", flush=True)
        print("It takes a few seconds. Stop it with Ctrl-C.", flush=True)
        command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", self.address]
        command += ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
        environment = ENVIRONMENT | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", **os.environ}
        environment["MLFLOW_TRACKING_URI"] = self.address
        # The server makes folders where it starts, and they belong beside the store.
        folder = self._store.database.parent if self._store.database else None
        with subprocess.Popen(command, env=environment, cwd=folder) as server:
            try:
                return server.wait()
            except KeyboardInterrupt:
                server.terminate()
                return 0


def _key(name: str) -> str:
    """A name that MLflow takes, and that stays apart from all others.

    >>> _key("points.axes.J'"), _key("svm.nu")
    ('points.axes.J_prime', 'svm.nu')
    """
    plain = name.replace("'", "_prime").replace("′", "_prime")
    safe = re.sub(r"[^\w. -]|(?<=\.)\.|^\.", "_", plain)[:_LONGEST_KEY]
    return safe if safe == plain else f"{safe}_{zlib.crc32(name.encode()):08x}"


def _result_tags(record: RunRecord) -> dict[str, str]:
    if (result := record.result) is None:
        return {"error": record.error or ""}
    tags = {"seed": str(result.seed), "fingerprint": result.fingerprint}
    tags |= {f"version/{name}": version for name, version in result.versions.items()}
    logged = metrics(result)
    for name, found in zip(pair_names(result), result.classifiers, strict=True):
        if f"rho/{name}" in logged:
            tags[f"verdict/{name}"] = found.verdict
            tags[f"formula/{name}"] = "; ".join(map(str, found.order_parameters)) or "none"
    return tags
