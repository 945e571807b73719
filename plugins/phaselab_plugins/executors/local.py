"""Threads on this machine. The compiled loops and BLAS release the interpreter's lock."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from joblib import cpu_count

from phaselab.errors import PhaselabError
from phaselab.execution import Pool, SerialPool, one_blas_thread

T = TypeVar("T")


@dataclass(frozen=True)
class Local:
    """`workers` threads, by default one for each core that this process may use."""

    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise PhaselabError(f"executor.workers must be at least 1, not {self.workers}.")

    @contextmanager
    def open(self) -> Iterator[Pool]:
        threads = ThreadPoolExecutor(self.workers or cpu_count())
        try:
            with one_blas_thread():
                yield _ThreadPool(threads)
        finally:
            threads.shutdown(wait=False, cancel_futures=True)


class _ThreadPool(SerialPool):
    def __init__(self, threads: ThreadPoolExecutor) -> None:
        self.threads = threads

    def run(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        futures = {self.threads.submit(function, *call): k for k, call in enumerate(calls)}
        return ((futures[future], future.result()) for future in as_completed(futures))
