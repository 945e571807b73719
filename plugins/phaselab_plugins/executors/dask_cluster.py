"""Dask workers: on this machine, behind a scheduler's address, or as Slurm jobs."""

import logging
import os
import queue
import shlex
import warnings
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

from joblib import cpu_count

from phaselab.errors import RESUMES, PhaselabError
from phaselab.execution import Pool, one_blas_thread
from phaselab_plugins.executors.slurm_jobs import SlurmJobs, exit_on_signals

T = TypeVar("T")

# Dask serves status pages over plain HTTP even without a dashboard. They cannot be turned off.
_PRIVATE = "127.0.0.1:0"


@dataclass(frozen=True)
class Dask:
    """Without `address` or `slurm`, a cluster of `workers` processes on this machine.

    Attributes:
        address: a running scheduler, such as tcp://127.0.0.1:8786.
        slurm: arguments of `dask_jobqueue.SLURMCluster`; `workers` then counts Slurm jobs.
        retries: how often a task that raises is tried again. A dead worker's tasks go to
            another, until one has been running on more dead workers than Dask allows (3).
        dashboard: where to serve Dask's dashboard, such as 127.0.0.1:8787. It has no password.
    """

    workers: int | None = None
    address: str | None = None
    slurm: dict[str, Any] | None = None
    retries: int = 1
    dashboard: str | None = None

    def __post_init__(self) -> None:
        if self.address and self.slurm is not None:
            raise PhaselabError("Set executor.address or executor.slurm, not both.")
        if (self.workers is not None and self.workers < 1) or self.retries < 0:
            raise PhaselabError("executor.workers must be at least 1, and retries at least 0.")

    def cluster(self) -> Any:
        """Create the cluster, whose members know each other by certificates made for this run.

        A Slurm one has submitted no job yet. Its keys are deleted with the object, or at exit.
        """
        cluster = self._cluster(files := ExitStack())
        weakref.finalize(cluster, files.close)
        return cluster

    def _cluster(self, files: ExitStack) -> Any:
        """Closing `files` deletes the keys that a Slurm cluster's workers read."""
        pages = {"dashboard": bool(self.dashboard), "dashboard_address": self.dashboard or _PRIVATE}
        if self.slurm is None:
            from distributed import LocalCluster

            return LocalCluster(
                n_workers=self.workers or cpu_count(),
                threads_per_worker=1,
                host="127.0.0.1",
                security=True,
                dashboard_address=pages.pop("dashboard_address"),
                scheduler_kwargs=pages,
                silence_logs=logging.ERROR,
            )
        from dask_jobqueue import SLURMCluster

        try:
            return SLURMCluster(**_secured(self.slurm, pages, files))
        except (TypeError, ValueError) as error:
            raise PhaselabError(f"executor.slurm was refused: {error}") from error
        except OSError as error:
            raise PhaselabError(
                f"The workers' keys cannot be written ({error}). Name a folder that the nodes "
                "share in executor.slurm.shared_temp_directory."
            ) from error

    @contextmanager
    def open(self) -> Iterator[Pool]:
        needed = ["distributed"] + ([] if self.address else ["cryptography"])
        if not all(map(find_spec, needed + (["dask_jobqueue"] if self.slurm is not None else []))):
            raise PhaselabError("executor=dask needs the `dask` extra: pip install '.[dask]'.")
        from distributed import Client

        with ExitStack() as stack:
            if self.slurm is not None:
                stack.enter_context(exit_on_signals())
            target: Any = self.address or stack.enter_context(self._cluster(stack))
            jobs = None
            if self.slurm is not None:
                commands = target.job_cls.submit_command, target.job_cls.cancel_command
                wanted = self.workers or self.slurm.get("n_workers") or 1
                jobs = SlurmJobs(target.job_script(), wanted, *commands)
                stack.callback(jobs.cancel)
                jobs.fill()
            try:
                client = stack.enter_context(Client(target, set_as_default=False))
            except OSError as error:
                raise PhaselabError(f"No Dask scheduler answers at {self.address}.") from error
            stack.enter_context(one_blas_thread())
            yield _DaskPool(client, self.retries, jobs)


def _secured(slurm: dict[str, Any], pages: dict[str, Any], files: ExitStack) -> dict[str, Any]:
    """The user's arguments, with TLS and private status pages where they say nothing else."""
    import dask

    def setting(name: str) -> Any:
        return slurm.get(name) or dask.config.get(f"jobqueue.slurm.{name.replace('_', '-')}", None)

    scheduler = dict(setting("scheduler_options") or {})
    asked = {"dashboard": True} if scheduler.get("dashboard_address") else {}
    is_plain = str(slurm.get("protocol") or "tls").rstrip(":/") != "tls"
    # The job script does not quote the keys' paths. Jobs start in this folder.
    here = os.getcwd() if shlex.quote(os.getcwd()) == os.getcwd() else "."
    private = ["--no-dashboard", "--dashboard-address", _PRIVATE]
    shared = setting("shared_temp_directory") or here
    security = slurm.get("security", not is_plain) or None
    return slurm | {
        "n_workers": 0,
        "security": _new_keys(shared, files) if security is True else security,
        "shared_temp_directory": shared,
        "scheduler_options": pages | asked | {k: v for k, v in scheduler.items() if v is not None},
        "worker_extra_args": [*private, *(setting("worker_extra_args") or ())],
    }


def _new_keys(shared: str, files: ExitStack) -> Any:
    """A certificate and its key, in a folder within `shared` that only this user can read.

    `dask_jobqueue` would write them itself, but leaves their deletion to the garbage collector.
    """
    from distributed import Security

    shared, made = os.path.expanduser(os.path.expandvars(shared)), Security.temporary()
    private = files.enter_context(TemporaryDirectory(prefix=".phaselab-keys-", dir=shared))
    cert, key = (os.path.join(shared, Path(private).name, name) for name in ("cert", "key"))
    Path(cert).write_text(made.tls_ca_file)
    Path(key).write_text(made.tls_worker_key)
    roles = ("client", "scheduler", "worker")
    return Security(
        require_encryption=True,
        tls_ca_file=cert,
        **{f"tls_{role}_cert": cert for role in roles},
        **{f"tls_{role}_key": key for role in roles},
    )


class _DaskPool:
    def __init__(self, client: Any, retries: int, jobs: SlurmJobs | None = None) -> None:
        self.client, self.retries, self.jobs = client, retries, jobs

    def share(self, value: T) -> T:
        # Scattered data dies with its worker. A task's result can be made again by the scheduler.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(_Constant(value), pure=False)

    def run(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        positions = {}
        for position, call in enumerate(calls):
            future = self.client.submit(_call, function, *call, pure=False, retries=self.retries)
            positions[future] = position
            future.add_done_callback(finished.put)
        while positions:
            if self.jobs:
                self.jobs.watch()
            try:
                future = finished.get(timeout=1)
            except queue.Empty:
                continue
            yield positions.pop(future), self._result(future)

    def _result(self, future: Any) -> Any:
        from distributed import KilledWorker

        try:
            # A result that was lost with its worker is made again, perhaps by a job not yet begun.
            while True:
                try:
                    result = future.result(timeout=None if self.jobs is None else 30)
                    break
                except TimeoutError:
                    if self.jobs is None or future.status == "error":
                        raise
                    self.jobs.watch()
        except KilledWorker as error:
            raise PhaselabError(
                f"One task was running on {error.allowed_failures + 1} workers when they died, and "
                "Dask gave it up. It probably needs more memory or walltime than a worker has: "
                f"raise them, or lower kernel.rank or sampling.samples. {RESUMES}"
            ) from error
        except CancelledError as error:
            raise PhaselabError(f"The Dask scheduler has gone away. {RESUMES}") from error
        if self.jobs:
            self.jobs.note_progress()
        return result


class _Constant:
    def __init__(self, value: Any) -> None:
        self.value = value

    def __call__(self) -> Any:
        return self.value


@cache
def _limit_threads() -> None:
    """Once for each worker process, and for good."""
    one_blas_thread()


def _call(function: Callable[..., T], *arguments: Any) -> T:
    _limit_threads()
    return function(*arguments)
