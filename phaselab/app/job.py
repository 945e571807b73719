"""One run from config to folder: compute, save, draw, track."""

import json
import logging
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from phaselab.app.assembly import assemble
from phaselab.app.config import JobConfig, compose, without_passwords
from phaselab.app.suggestions import scaling_commands
from phaselab.arrays import Floats
from phaselab.data.export import export_npz
from phaselab.data.series import Series
from phaselab.errors import PhaselabError
from phaselab.execution import Progress, Workspace, no_progress
from phaselab.files import write_text
from phaselab.pipeline import run_study
from phaselab.reporting.report import remove_stale_files, write_report
from phaselab.results import Result
from phaselab.stages.samples import Samples
from phaselab.storage.cache import Cache
from phaselab.storage.runs import save
from phaselab.study import plan
from phaselab.tracking import RunRecord, Tracker

SETTINGS_FILE = "settings.json"
SETTINGS_FORMAT = 1

log = logging.getLogger("phaselab")


def run(overrides: Sequence[str] | str = (), config_dir: str | Path | None = None) -> Result:
    """Do what `phaselab <overrides>` does, quietly, and return the result.

    Args:
        overrides: the command's words, as a list or as one text.
        config_dir: a folder of your own configs and plugins, as with `--config-dir`.

    >>> small = "experiment=heisenberg lattice.size=4 sampling.samples=40 probe.count=0"
    >>> run(f"{small} figures=false tracker=none").classifiers[0].verdict
    'transition'
    """
    overrides = overrides.split() if isinstance(overrides, str) else overrides
    config = compose(overrides, [config_dir] if config_dir else [])
    if config.is_sweep:
        raise PhaselabError("run() makes one run. Loop over it, or sweep from the command line.")
    return run_job(config, config.folder.name)


def run_job(
    config: JobConfig,
    name: str,
    progress: Progress = no_progress,
    parent: str | None = None,
    announce: Callable[[Result], None] | None = None,
) -> Result:
    """`announce` gets the result once it is saved, before figures and tracking begin."""
    started, folder = time.time(), config.folder
    tracker: Tracker = config.plugin("tracker")
    executor = config.plugin("executor")
    drawn = config.value(bool, "figures")
    study = assemble(config)
    checked = plan(study)
    cache = Cache(cache_folder(config) if config.value(bool, "cache") else None)
    # Writing first shows now, not after the work, whether the folder can be written.
    folder.mkdir(parents=True, exist_ok=True)
    write_text(folder / ".writable", "")
    (folder / ".writable").unlink()

    with executor.open() as pool:
        result, samples = run_study(study, checked, Workspace(pool, cache, progress))
    result = replace(result, folder=folder, suggestions=scaling_commands(result, config))

    was_a_run = (folder / SETTINGS_FILE).is_file()
    settings, text = config.settings(), config.as_yaml()
    write_text(folder / "config.yaml", f"# phaselab config, format {SETTINGS_FORMAT}\n{text}")
    document = {"format": SETTINGS_FORMAT, "settings": settings}
    write_text(folder / SETTINGS_FILE, json.dumps(document, indent=1, ensure_ascii=False))
    files = [folder / "config.yaml", *save(result, folder)]
    if samples[0].spins is not None:
        export_npz(folder / "samples.npz", _as_series(result, samples))
    if announce:
        announce(result)
    files += write_report(result, folder, name, text, drawn, progress)

    if was_a_run:
        remove_stale_files(folder, files)
    record = RunRecord(
        name=name, settings=settings, started=started, result=result, files=files, folder=folder
    )
    bar = no_progress if type(tracker) is Tracker else progress
    with bar("Tracking", 1) as advance, tracking_may_fail(folder):
        tracker.log(replace(record, parent=parent))
        advance()
    return result


def cache_folder(config: JobConfig) -> Path:
    return Path(config.value(str, "outputs")).resolve() / "cache"


@contextmanager
def tracking_may_fail(folder: Path) -> Iterator[None]:
    """A run is worth more than its record, so tell the user and go on."""
    try:
        yield
    except Exception as error:  # a tracker's libraries raise errors of their own
        cause = " ".join(without_passwords(str(error)).split())[:300]
        log.warning("Tracking failed (%s). The results are saved in %s.", cause, folder)


def _as_series(result: Result, samples: Sequence[Samples]) -> list[Series]:
    def stream(spins: Floats | None) -> Callable[[], Iterator[Floats]]:
        return lambda: iter([] if spins is None else [spins])

    layout = result.layout
    return [
        Series(
            source=point.name,
            site=layout.site,
            sites=layout.sites,
            samples=point.count,
            batches=stream(point.spins),
            parameters=point.parameters,
            label=summary.label if result.task == "learn" else None,
            shape=layout.shape,
            basis=layout.basis,
        )
        for point, summary in zip(samples, result.points, strict=True)
    ]
