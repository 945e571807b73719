"""Record runs in MLflow. This is the only module that imports it, and only when it is used."""

import logging
import os
import re
import subprocess
import sys
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from phaselab.errors import PhaselabError
from phaselab.files import atomic_path
from phaselab.tracking import RunRecord, RunSummary, Tracker, metrics, pair_names, stepped_metrics
from phaselab_plugins.trackers.sqlite_store import SQLITE, address_of, database_of, relocate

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
_LONGEST_VALUE = 4000
_LARGEST_ARTIFACT = 50e6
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
        """Where runs go. A file's path is absolute, since the UI's server starts elsewhere."""
        if database := self._database:
            return address_of(database) + "".join((self._given or "").partition("?")[1:])
        return self._given or ""

    @property
    def _given(self) -> str | None:
        return self.uri or os.environ.get("MLFLOW_TRACKING_URI") or None

    @property
    def _database(self) -> Path | None:
        if self._given is None:
            return Path(self.folder).expanduser().resolve() / "mlflow.db"
        return database_of(self._given) if self._given.startswith(SQLITE) else None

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
            elif database:
                relocate(database, is_ours=self._given is None)
            yield MlflowClient(self.address)

    def _experiment_id(self, client: Any) -> str:
        from mlflow.exceptions import MlflowException

        if (found := client.get_experiment_by_name(self.experiment)) is not None:
            if found.lifecycle_stage == "active":
                return found.experiment_id
            # A deleted experiment keeps its name, and only an active one can be given another.
            number = found.experiment_id
            client.restore_experiment(number)
            client.rename_experiment(number, f"{self.experiment} (deleted, {number})")
            client.delete_experiment(number)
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
                settings = [Param(_key(k), v[:_LONGEST_VALUE]) for k, v in record.settings.items()]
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
        environment["MLFLOW_TRACKING_URI"] = self.address
        # The server makes folders where it starts, and they belong beside the store.
        folder = self._database.parent if self._database else None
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


def _create_store(database: Path) -> None:
    """Build the schema aside, so that a run killed meanwhile leaves no half-made store."""
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    with atomic_path(database) as scratch:
        artifacts = (database.parent / "artifacts").as_uri()
        SqlAlchemyStore(address_of(scratch), artifacts).engine.dispose()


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
