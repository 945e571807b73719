"""The interface of `executor` plugins, and the resources that the stages of a run share."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any, Protocol, TypeVar

from threadpoolctl import threadpool_limits

from phaselab.storage.cache import Cache

T = TypeVar("T")

# Takes a title and a number of steps, and gives a context whose value is called after each step.
Progress = Callable[[str, int], AbstractContextManager[Callable[[], None]]]


class Pool(Protocol):
    """Workers that run with one BLAS thread each, so that results do not depend on their number."""

    def share(self, value: T) -> T:
        """Return a stand-in for `value` that travels to each worker once.

        It is good only as an argument to `run`, alone or inside a list or a dict.
        """

    def run(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        """Call `function` on each tuple of arguments. Yield (position, result) as they finish."""


class Executor(Protocol):
    """An `executor` plugin."""

    def open(self) -> AbstractContextManager[Pool]: ...


class SerialPool:
    """Runs everything in the calling thread."""

    def share(self, value: T) -> T:
        return value

    def run(
        self, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> Iterator[tuple[int, T]]:
        return ((position, function(*call)) for position, call in enumerate(calls))


def one_blas_thread() -> AbstractContextManager[Any]:
    """Limit BLAS and OpenMP to one thread, from this call until the context is left."""
    # SciPy brings a BLAS of its own, which Numba calls. Only loaded libraries can be limited.
    import_module("scipy.linalg")
    return threadpool_limits(1)


def no_progress(title: str, steps: int) -> AbstractContextManager[Callable[[], None]]:
    return nullcontext(lambda: None)


@dataclass
class Workspace:
    """Where work runs and is cached, and the account of it. The default is serial and uncached."""

    pool: Pool = field(default_factory=SerialPool)
    cache: Cache = field(default_factory=Cache)
    progress: Progress = no_progress
    timings: dict[str, float] = field(
        default_factory=lambda: dict.fromkeys(
            ("sampling", "features", "surveying", "learning"), 0.0
        )
    )
    reused: Counter[str] = field(default_factory=Counter)

    def map(
        self, title: str, function: Callable[..., T], calls: Sequence[tuple[Any, ...]]
    ) -> list[T]:
        """Run `calls` on the pool under a progress bar, and return the results in order."""
        results: dict[int, T] = {}
        if not calls:
            return []
        # A pool can fork only before the progress bar has started its thread.
        finished = self.pool.run(function, calls)
        with self.progress(title, len(calls)) as advance:
            for position, result in finished:
                results[position] = result
                advance()
        return [results[position] for position in range(len(calls))]

    @contextmanager
    def timing(self, stage: str) -> Iterator[None]:
        start = time.perf_counter()
        yield
        self.timings[stage] = self.timings.get(stage, 0.0) + time.perf_counter() - start
