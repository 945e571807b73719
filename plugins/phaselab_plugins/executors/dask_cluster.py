"""Dask workers: on this machine, behind a scheduler's address, or as Slurm jobs."""

import logging
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import cache
from importlib.util import find_spec
from typing import Any, TypeVar

from joblib import cpu_count

from phaselab.errors import PhaselabError
from phaselab.execution import Pool, one_blas_thread

T = TypeVar("T")


@dataclass(frozen=True)
class Dask:
    """Without `address` or `slurm`, a cluster of `workers` processes on this machine.

    Attributes:
        address: a running scheduler, such as tcp://127.0.0.1:8786.
        slurm: arguments of `dask_jobqueue.SLURMCluster`; `workers` then counts Slurm jobs.
        retries: how often a task that raises is tried again. The tasks of a worker that dies
            are always given to another.
    """

    workers: int | None = None
    address: str | None = None
    slurm: dict[str, Any] | None = None
    retries: int = 1

    def __post_init__(self) -> None:
        if self.address and self.slurm is not None:
            raise PhaselabError("Set executor.address or executor.slurm, not both.")
        if (self.workers is not None and self.workers < 1) or self.retries < 0:
            raise PhaselabError("executor.workers must be at least 1, and retries at least 0.")

    def cluster(self) -> Any:
        """Create the cluster. A Slurm one has submitted no job yet."""
        if self.slurm is None:
            from distributed import LocalCluster

            return LocalCluster(
                n_workers=self.workers or cpu_count(),
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.ERROR,
            )
        from dask_jobqueue import SLURMCluster

        try:
            return SLURMCluster(**self.slurm)
        except (TypeError, ValueError) as error:
            raise PhaselabError(f"executor.slurm was refused: {error}") from error

    @contextmanager
    def open(self) -> Iterator[Pool]:
        if not find_spec("distributed") or (
            self.slurm is not None and not find_spec("dask_jobqueue")
        ):
            raise PhaselabError("executor=dask needs the `dask` extra: pip install '.[dask]'.")
        from distributed import Client

        with ExitStack() as stack:
            target: Any = self.address or stack.enter_context(self.cluster())
            if self.slurm is not None:
                stack.callback(target.scale, jobs=0)
                target.scale(jobs=self.workers or 1)
            try:
                client = stack.enter_context(Client(target, set_as_default=False))
            except OSError as error:
                raise PhaselabError(f"No Dask scheduler answers at {self.address}.") from error
            stack.enter_context(one_blas_thread())
            yield _DaskPool(client, self.retries)


class _DaskPool:
    def __init__(self, client: Any, retries: int) -> None:
        self.client, self.retries = client, retries

    def share(self, value: T) -> T:
        # Scattered data dies with its worker. A task's result can be made again by the scheduler.
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(_Constant(value), pure=False)

    def run(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        from distributed import as_completed

        futures = {
            self.client.submit(_call, function, *call, pure=False, retries=self.retries): position
            for position, call in enumerate(calls)
        }
        for future in as_completed(list(futures), loop=self.client.loop):
            yield futures.pop(future), future.result()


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
