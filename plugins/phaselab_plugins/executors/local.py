"""The cores of this machine.

Compiled loops and BLAS release the interpreter's lock, but a third of the survey and of a small fit
holds it. So long stages go to forked processes where that is safe, and the rest to threads.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar

from joblib import cpu_count

from phaselab.errors import PhaselabError
from phaselab.execution import Pool, SerialPool, one_blas_thread
from phaselab.forking import forked

T = TypeVar("T")

# Each process loads the compiled code anew, which fewer calls than this do not repay.
_WORTH_FORKING = 8


@dataclass(frozen=True)
class Local:
    """`workers` threads or processes, by default one for each core that this process may use."""

    workers: int | None = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.workers < 1:
            raise PhaselabError(f"executor.workers must be at least 1, not {self.workers}.")

    @contextmanager
    def open(self) -> Iterator[Pool]:
        with one_blas_thread():
            yield _LocalPool(self.workers or cpu_count())


class _LocalPool(SerialPool):
    def __init__(self, workers: int) -> None:
        self.workers = workers

    def run(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        work = [partial(function, *call) for call in calls]
        started = forked(work, self.workers) if len(work) >= _WORTH_FORKING else None
        return started or _in_threads(work, self.workers)


def _in_threads(work: Sequence[Callable[[], T]], workers: int) -> Iterator[tuple[int, T]]:
    threads = ThreadPoolExecutor(workers)
    positions = {threads.submit(call): position for position, call in enumerate(work)}
    try:
        for future in as_completed(positions):
            yield positions.pop(future), future.result()
    finally:
        threads.shutdown(wait=not positions, cancel_futures=True)
