"""Record runs in MLflow. This is the only module that imports it, and only when it is used."""

import logging
import os
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from urllib.parse import quote

from filelock import FileLock

from phaselab.errors import PhaselabError
from phaselab.files import atomic_path
from phaselab.tracking import RunRecord, RunSummary, Tracker, metrics, pair_names, stepped_metrics

# The user's own environment wins over these.
_ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default an unreachable server would hold up a finished run for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
_PARENT = "mlflow.parentRunId"
# Without this the UI opens on its pages for language models, which show no runs.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
_SQLITE = "sqlite:///"
_LONGEST_VALUE = 4000
_LARGEST_ARTIFACT = 50e6
_LATEST = 10


@dataclass(frozen=True)
class MLflow(Tracker):
    """Log to `uri`, else to $MLFLOW_TRACKING_URI, else to a SQLite store in `folder`."""

    folder: str = "outputs/mlflow"
    uri: str | None = None
    experiment: str = "phaselab"

    @property
    def address(self) -> str:
        default = _sqlite_address(Path(self.folder) / "mlflow.db")
        return self.uri or os.environ.get("MLFLOW_TRACKING_URI") or default

    @property
    def _database(self) -> Path | None:
        if not (self.uri or os.environ.get("MLFLOW_TRACKING_URI")):
            return Path(self.folder).resolve() / "mlflow.db"
        local = self.address.startswith(_SQLITE)
        return Path(self.address.removeprefix(_SQLITE)).resolve() if local else None

    @contextmanager
    def _client(self) -> Iterator[Any]:
        for name, value in _ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        from mlflow import MlflowClient

        logging.getLogger("alembic").setLevel(logging.ERROR)
        if database := self._database:
            database.parent.mkdir(parents=True, exist_ok=True)
        # Processes that create the schema at once corrupt it, and SQLite takes one writer anyway.
        with FileLock(f"{database}.lock") if database else nullcontext():
            if database and not database.exists():
                _create_store(database)
            yield MlflowClient(self.address)

    def _experiment_id(self, client: Any) -> str:
        from mlflow.exceptions import MlflowException

        if (found := client.get_experiment_by_name(self.experiment)) is not None:
            return found.experiment_id
        artifacts = (self._database.parent / "artifacts").as_uri() if self._database else None
        try:
            return client.create_experiment(self.experiment, artifacts, _EXPERIMENT_TAGS)
        except MlflowException:
            # Another job may have created it on a shared server in the meantime.
            if (found := client.get_experiment_by_name(self.experiment)) is None:
                raise
            return found.experiment_id

    def log(self, record: RunRecord) -> str:
        tags = {"folder": str(record.folder.resolve()), **_result_tags(record)}
        if record.parent:
            tags[_PARENT] = record.parent
        with self._client() as client:
            from mlflow.entities import Metric, Param

            run = client.create_run(
                self._experiment_id(client),
                start_time=int(1000 * record.started),
                tags={name: value[:_LONGEST_VALUE] for name, value in tags.items()},
                run_name=record.name,
            ).info.run_id
            status = "FAILED"
            try:
                settings = [Param(k, v[:_LONGEST_VALUE]) for k, v in record.settings.items()]
                client.log_batch(run, params=settings)
                if record.result:
                    now = int(1000 * time.time())
                    series = {name: [value] for name, value in metrics(record.result).items()}
                    points = [
                        Metric(name, value, now, step)
                        for name, values in (series | stepped_metrics(record.result)).items()
                        for step, value in enumerate(values)
                    ]
                    client.log_batch(run, metrics=points)
                _upload(client, run, record.files)
                status = "FAILED" if record.error else "FINISHED"
            finally:
                client.set_terminated(run, status)
        return run

    def open_sweep(self, name: str) -> str:
        with self._client() as client:
            experiment = self._experiment_id(client)
            return client.create_run(experiment, run_name=name, tags={"sweep": "true"}).info.run_id

    def close_sweep(self, parent: str, files: Sequence[Path], failed: bool) -> None:
        with self._client() as client:
            _upload(client, parent, files)
            client.set_terminated(parent, "FAILED" if failed else "FINISHED")

    def find(self, name: str | None) -> list[RunSummary]:
        if self._database and not self._database.exists():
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
        if self._database and not self._database.exists():
            raise PhaselabError(
                f"There is no store at {self._database}. Run phaselab first, "
                "or give outputs=<folder>."
            )
        with self._client() as client:
            page = f"#/experiments/{self._experiment_id(client)}/runs?workflowType=machine_learning"
        print(f"Starting the MLflow UI at http://127.0.0.1:{port}/{page}", flush=True)
        print("It takes a few seconds. Stop it with Ctrl-C.", flush=True)
        command = [sys.executable, "-m", "mlflow", "server", "--backend-store-uri", self.address]
        command += ["--host", "127.0.0.1", "--port", str(port), "--workers", "1"]
        environment = _ENVIRONMENT | {"MLFLOW_SERVER_ENABLE_JOB_EXECUTION": "false", **os.environ}
        # The server makes folders where it starts, and they belong beside the store.
        folder = self._database.parent if self._database else None
        with subprocess.Popen(command, env=environment, cwd=folder) as server:
            try:
                return server.wait()
            except KeyboardInterrupt:
                server.terminate()
                return 0


def _sqlite_address(database: Path) -> str:
    return _SQLITE + quote(database.resolve().as_posix(), safe="/:")


def _create_store(database: Path) -> None:
    """Build the schema aside, so that a run killed meanwhile leaves no half-made store."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with atomic_path(database) as scratch:
        artifacts = (database.parent / "artifacts").as_uri()
        SqlAlchemyStore(_sqlite_address(scratch), artifacts).engine.dispose()


def _upload(client: Any, run: str, files: Sequence[Path]) -> None:
    for path in files:
        if path.stat().st_size <= _LARGEST_ARTIFACT:
            client.log_artifact(
                run, str(path), "figures" if path.parent.name == "figures" else None
            )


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
