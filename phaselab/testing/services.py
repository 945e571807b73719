"""Conformance checks for executors and trackers."""

import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_info

from phaselab.arrays import Floats
from phaselab.errors import PhaselabError
from phaselab.execution import Executor
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.sites import VECTOR
from phaselab.results import PointResult, Result
from phaselab.testing.lattices import require, require_plugin
from phaselab.tracking import RunRecord, Tracker


def _total(arrays: list[Floats], factor: int) -> tuple[float, int]:
    if factor < 0:
        raise PhaselabError("negative")
    threads = [entry["num_threads"] for entry in threadpool_info() if entry["user_api"] == "blas"]
    return float(factor * sum(array.sum() for array in arrays)), max(threads, default=1)


def check_executor(executor: Executor) -> None:
    """Every call is answered once, with shared values resolved, one BLAS thread and errors kept.

    Args:
        executor: an `executor` plugin, which is opened.

    >>> from phaselab_plugins import Local
    >>> check_executor(Local(workers=2))
    """
    require_plugin(executor)
    with executor.open() as pool:
        shared = [pool.share(np.arange(4.0)), pool.share(np.ones(4))]
        answers = sorted(pool.run(_total, [(shared, factor) for factor in range(6)]))
        totals = [(position, total) for position, (total, _) in answers]
        require(totals == [(k, 10.0 * k) for k in range(6)], "run() must answer each call once.")
        require(all(threads == 1 for _, (_, threads) in answers), "BLAS must use one thread.")
        require(not list(pool.run(_total, [])), "No calls must give no results.")
        try:
            list(pool.run(_total, [(shared, -1)]))
        except PhaselabError:
            return
    raise AssertionError("An error in a call must reach the caller as it is.")


def check_tracker(tracker: Tracker) -> None:
    """It takes a sweep with a finished and a failed job. This writes to the tracker's store.

    Args:
        tracker: a `tracker` plugin, with a store that may be written to.

    >>> check_tracker(Tracker())
    """
    require_plugin(tracker)
    result = Result(
        task="measure",
        points=(PointResult(parameters={}, label="O(3) / D∞h", samples=1, observables={}),),
        layout=Layout(VECTOR, VECTOR.colours, Cluster(), (4,)),
        timings={"sampling": 1.5},
        reused={},
        seed=0,
        fingerprint="0",
        versions={},
    )
    with tempfile.TemporaryDirectory() as scratch:
        file = Path(scratch) / "report.html"
        file.write_text("report")
        parent = tracker.open_sweep("conformance")
        failed = RunRecord(
            name="job", settings={"svm.nu": "0.5"}, started=time.time(), folder=file.parent
        )
        identifier = tracker.log(replace(failed, result=result, files=[file], parent=parent))
        tracker.log(replace(failed, error="on purpose", parent=parent))
        if parent is not None:
            tracker.close_sweep(parent, [file], failed=True)
    for found in tracker.find(identifier) if identifier else []:
        require(found.settings == failed.settings, "find() must return the logged settings.")
        require(found.metrics == {"seconds/sampling": 1.5}, "find() must return the metrics.")
