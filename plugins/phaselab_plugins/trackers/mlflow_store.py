"""Open an MLflow store, and write a run to it. This module needs nothing but plain values."""

import logging
import os
import shutil
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from filelock import FileLock

from phaselab.files import atomic_path
from phaselab_plugins.trackers.sqlite_store import SQLITE, address_of, database_of, relocate

# The user's own environment wins over these.
ENVIRONMENT = {
    "MLFLOW_DISABLE_TELEMETRY": "true",
    "MLFLOW_DISABLE_AGENT_HINT": "1",
    "MLFLOW_LOGGING_LEVEL": "ERROR",
    "MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT": "true",
    # By default an unreachable server would hold up a finished run for minutes.
    "MLFLOW_HTTP_REQUEST_MAX_RETRIES": "2",
    "MLFLOW_HTTP_REQUEST_BACKOFF_FACTOR": "1",
    "MLFLOW_HTTP_REQUEST_TIMEOUT": "30",
}
# Without this the UI opens on its pages for language models, which show no runs.
_EXPERIMENT_TAGS = {"mlflow.experimentKind": "custom_model_development"}
_LARGEST_ARTIFACT = 50e6


@dataclass(frozen=True)
class Entry:
    """A run, with names and values that MLflow takes. `series` has a value for each step."""

    name: str
    started: float
    tags: dict[str, str]
    settings: dict[str, str]
    series: dict[str, list[float]]
    files: list[str]
    failed: bool


@dataclass(frozen=True)
class Store:
    """`uri`, else $MLFLOW_TRACKING_URI, else a SQLite store in `folder`."""

    folder: str
    uri: str | None
    experiment: str

    @property
    def address(self) -> str:
        """Where runs go. A file's path is absolute, since the UI's server starts elsewhere."""
        if database := self.database:
            return address_of(database) + "".join((self._given or "").partition("?")[1:])
        return self._given or ""

    @property
    def _given(self) -> str | None:
        return self.uri or os.environ.get("MLFLOW_TRACKING_URI") or None

    @property
    def database(self) -> Path | None:
        if self._given is None:
            return Path(self.folder).expanduser().resolve() / "mlflow.db"
        return database_of(self._given) if self._given.startswith(SQLITE) else None

    @contextmanager
    def client(self) -> Iterator[Any]:
        for name, value in ENVIRONMENT.items():
            os.environ.setdefault(name, value)
        from mlflow import MlflowClient

        logging.getLogger("alembic").setLevel(logging.ERROR)
        if database := self.database:
            database.parent.mkdir(parents=True, exist_ok=True)
        # Processes that create the schema at once corrupt it, and SQLite takes one writer anyway.
        with FileLock(f"{database}.lock") if database else nullcontext():
            if database and not database.exists():
                _create_store(database)
            elif database:
                relocate(database, is_ours=self._given is None)
            yield MlflowClient(self.address)

    def experiment_id(self, client: Any) -> str:
        from mlflow.exceptions import MlflowException

        if (found := client.get_experiment_by_name(self.experiment)) is not None:
            if found.lifecycle_stage == "active":
                return found.experiment_id
            # A deleted experiment keeps its name, and only an active one can be given another.
            number = found.experiment_id
            client.restore_experiment(number)
            client.rename_experiment(number, f"{self.experiment} (deleted, {number})")
            client.delete_experiment(number)
        artifacts = (self.database.parent / "artifacts").as_uri() if self.database else None
        try:
            return client.create_experiment(self.experiment, artifacts, _EXPERIMENT_TAGS)
        except MlflowException:
            # Another job may have created it on a shared server in the meantime.
            if (found := client.get_experiment_by_name(self.experiment)) is None:
                raise
            return found.experiment_id

    def write(self, entry: Entry) -> str:
        with self.client() as client:
            from mlflow.entities import Metric, Param

            run = client.create_run(
                self.experiment_id(client),
                start_time=int(1000 * entry.started),
                tags=entry.tags,
                run_name=entry.name,
            ).info.run_id
            status, now = "FAILED", int(1000 * time.time())
            try:
                client.log_batch(run, params=[Param(*item) for item in entry.settings.items()])
                points = [
                    Metric(name, value, now, step)
                    for name, values in entry.series.items()
                    for step, value in enumerate(values)
                ]
                client.log_batch(run, metrics=points)
                upload(client, run, list(map(Path, entry.files)))
                status = "FAILED" if entry.failed else "FINISHED"
            finally:
                client.set_terminated(run, status)
        return run


def _create_store(database: Path) -> None:
    """Build the schema aside, so that a run killed meanwhile leaves no half-made store.

    MLflow takes seconds to replay its migrations, so an empty store is kept for the next folder.
    """
    from mlflow import __version__
    from mlflow.store.tracking.sqlalchemy_store import SqlAlchemyStore

    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    empty = Path(caches, "phaselab", f"mlflow-{__version__}.db")
    with atomic_path(database) as scratch:
        try:
            shutil.copyfile(empty, scratch)
        except OSError:
            artifacts = (database.parent / "artifacts").as_uri()
            SqlAlchemyStore(address_of(scratch), artifacts).engine.dispose()
            with suppress(OSError), atomic_path(empty) as copy:
                shutil.copyfile(scratch, copy)
        relocate(scratch, is_ours=True)


def upload(client: Any, run: str, files: Sequence[Path]) -> None:
    for path in files:
        if path.stat().st_size <= _LARGEST_ARTIFACT:
            client.log_artifact(
                run, str(path), "figures" if path.parent.name == "figures" else None
            )
