"""Hydra's multirun: one tracked parent, jobs that fail alone, and a summary."""

import json
import logging
import os
import time
import uuid
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, ClassVar

import hydra
from filelock import FileLock
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.experimental.callback import Callback
from joblib import cpu_count
from omegaconf import DictConfig, OmegaConf

from phaselab.app import catalog
from phaselab.app.config import CONFIG_ERRORS, JobConfig, explain
from phaselab.app.failures import message
from phaselab.app.hydra_main import as_command_line, hide_passwords
from phaselab.app.job import run_job, tracking_may_fail
from phaselab.errors import PhaselabError
from phaselab.execution import no_progress
from phaselab.files import write_text
from phaselab.registry.schema import build_plugin
from phaselab.reporting import comparison, terminal
from phaselab.tracking import RunRecord, RunSummary, Tracker, metrics

FORMAT = 1
SWEEP_FILE = "sweep.json"
_JOB_FILE = "job.json"

log = logging.getLogger("phaselab")


@dataclass(frozen=True)
class _Sweep:
    folder: Path
    tracker: Tracker
    configured_keys: tuple[str, ...]


class OpenSweep(Callback):
    """Hydra alone knows the sweep's folder. This learns it before the first job starts."""

    opened: ClassVar[_Sweep | None] = None

    def on_multirun_start(self, config: DictConfig, **_: Any) -> None:
        folder, tracker = Path(config.hydra.sweep.dir), Tracker()
        with tracking_may_fail(folder):
            tracker = build_plugin(OmegaConf.to_container(config.tracker, resolve=True), "tracker")
        OpenSweep.opened = _Sweep(folder, tracker, tuple(config.hydra.sweeper.get("params") or ()))
        # The token tells this sweep's jobs from those of an earlier one in the same folder.
        write_text(folder / SWEEP_FILE, json.dumps({"format": FORMAT, "token": uuid.uuid4().hex}))
        hide_passwords(config)


def _parent(folder: Path, config: JobConfig) -> str | None:
    """The first job opens the tracked parent, so that a sweep that never starts leaves none."""
    with FileLock(folder / ".lock"):
        sweep = json.loads((folder / SWEEP_FILE).read_text())
        if "parent" not in sweep:
            sweep["parent"] = None
            with tracking_may_fail(folder):
                sweep["parent"] = config.plugin("tracker").open_sweep(folder.name)
            write_text(folder / SWEEP_FILE, json.dumps(sweep))
    return sweep["parent"]


def run_hydra(arguments: Sequence[str], config_dirs: Sequence[str]) -> int:
    """Hand the command line to Hydra, for a sweep or one of its own flags. Returns the status."""
    catalog.activate(config_dirs)
    OpenSweep.opened = None
    failure: BaseException | None = None
    overrides = [argument for argument in arguments if not argument.startswith("-")]
    # Without this, Hydra prints a traceback and exits instead of raising.
    os.environ["HYDRA_FULL_ERROR"] = "1"
    try:
        with as_command_line(arguments):
            hydra.main(config_path=None, config_name="config", version_base="1.3")(_job)()
    except BaseException as error:  # even after Ctrl-C, the finished jobs get their summary
        failure = explain(error, overrides) if isinstance(error, CONFIG_ERRORS) else error
    runs: list[RunSummary] = (
        _close(OpenSweep.opened, overrides, failure is not None) if OpenSweep.opened else []
    )
    if failure is not None:
        raise failure
    if failed := sum(run.error is not None for run in runs):
        raise PhaselabError(f"{failed} of {len(runs)} jobs failed. The others are saved.")
    return 0


def _job(task: DictConfig) -> None:
    """One job. It may run in another process, or on another machine."""
    terminal.show_warnings()
    job, started = HydraConfig.get(), time.time()
    folder = Path(job.runtime.output_dir)
    home, parent = Path(job.runtime.cwd) / job.sweep.dir, None
    sweep = json.loads((home / SWEEP_FILE).read_text())
    name = f"{Path(job.sweep.dir).name}-{job.job.num}"
    config, summary = None, RunSummary(name, {}, error="It was stopped before it finished.")
    launcher = job.launcher["_target_"]

    def note() -> None:
        document = {"format": FORMAT, "token": sweep["token"], "number": job.job.num}
        write_text(folder / _JOB_FILE, json.dumps(document | {"summary": vars(summary)}))

    try:
        config = JobConfig.of(task, folder)
        catalog.activate(config.local_folders)
        if "joblib" in launcher:
            config = _sharing_cores(config, job.launcher.n_jobs)
        summary = replace(summary, settings=config.settings())
        note()
        parent = _parent(home, config)
        progress = terminal.progress if "basic" in launcher else no_progress
        result = run_job(config, name, progress, parent)
        summary = replace(summary, metrics=metrics(result), error=None)
        if result.warnings:
            log.warning("Job %s has %d warnings. See its report.", name, len(result.warnings))
    except Exception as error:  # one failed job must not lose the others
        summary = replace(summary, error=message(error))
        if config is not None:
            record = RunRecord(name=name, settings=summary.settings, started=started, folder=folder)
            with tracking_may_fail(folder):
                config.plugin("tracker").log(replace(record, error=summary.error, parent=parent))
    note()


def _sharing_cores(config: JobConfig, jobs: int) -> JobConfig:
    """Jobs that run side by side split the cores, unless the user has said otherwise."""
    executor = config.values["executor"]
    if executor.get("workers", 1) is not None:
        return config
    workers = max(1, cpu_count() // jobs) if jobs > 0 else 1
    return replace(config, values=config.values | {"executor": executor | {"workers": workers}})


def job_summaries(folder: Path) -> list[RunSummary]:
    """The jobs of the sweep in `folder`, in order."""
    token = json.loads((folder / SWEEP_FILE).read_text())["token"]
    jobs = [json.loads(path.read_text()) for path in folder.rglob(_JOB_FILE)]
    jobs.sort(key=lambda job: job["number"])
    return [RunSummary(**job["summary"]) for job in jobs if job["token"] == token]


def _close(sweep: _Sweep, overrides: Sequence[str], stopped: bool) -> list[RunSummary]:
    runs, files = job_summaries(sweep.folder), []
    if runs:
        parsed = OverridesParser.create().parse_overrides(list(overrides))
        swept = [override.key_or_group for override in parsed if override.is_sweep_override()]
        keys = comparison.differing(runs, [*sweep.configured_keys, *swept])
        terminal.print_comparison(runs, keys)
        files.append(comparison.write_table(runs, keys, sweep.folder / "summary.csv"))
        files += comparison.write_plot(runs, keys, sweep.folder / "summary.png")
        terminal.print_paths("Summary", files)
    if parent := json.loads((sweep.folder / SWEEP_FILE).read_text()).get("parent"):
        with tracking_may_fail(sweep.folder):
            failed = stopped or any(run.error for run in runs)
            sweep.tracker.close_sweep(parent, files, failed)
    return runs
