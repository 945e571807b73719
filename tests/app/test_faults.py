"""Real processes are killed, and the result must not show it."""

import select
import shutil
import signal
import subprocess
import sys
import time
from contextlib import suppress
from functools import partial

import numpy as np
import psutil
import pytest

import phaselab

MAP = [
    "experiment=d2h_map",
    "points.axes.J1=[0,3,6]",
    "points.axes.J3=[0,3,6]",
    "lattice.size=6",
    "sampling.samples=100",
    "map.samples_per_phase=200",
    "tracker=none",
    "figures=false",
]


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    return phaselab.run([*MAP, f"outputs={tmp_path_factory.mktemp('undisturbed')}"])


def start(tmp_path, *words):
    command = [sys.executable, "-m", "phaselab", *MAP, f"hydra.run.dir={tmp_path / 'run'}", *words]
    # Tests run in the background inherit an ignored SIGINT, which a terminal's command does not.
    restore = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)
    pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE, "text": True}
    return psutil.Popen(command, preexec_fn=restore, **pipes)


def wait_for(process, tmp_path, kind, count):
    while len(list(tmp_path.glob(f"outputs/cache/{kind}/[!.]*.npz"))) < count:
        assert process.poll() is None, process.stderr.read()
        time.sleep(0.01)


def assert_same(tmp_path, expected):
    result = phaselab.load(tmp_path / "run")
    assert (result.points, result.classifiers) == (expected.points, expected.classifiers)
    np.testing.assert_array_equal(result.pairs.rho, expected.pairs.rho)
    return result


@pytest.mark.slow
def test_a_run_resumes_after_ctrl_c_and_after_kill(tmp_path, undisturbed):
    process = start(tmp_path, "executor.workers=1")
    wait_for(process, tmp_path, "samples", 3)
    process.send_signal(signal.SIGINT)
    printed = process.communicate()[1]
    assert process.returncode == 130 and "resumes" in printed and "Traceback" not in printed

    process = start(tmp_path, "executor.workers=1")
    wait_for(process, tmp_path, "pairs", 1)
    process.kill()
    process.communicate()
    assert not (tmp_path / "run" / "result.json").exists()

    start(tmp_path).communicate()
    reused = assert_same(tmp_path, undisturbed).reused
    assert reused["points"] == 36 and reused["blocks"] >= 1


@pytest.mark.slow
def test_dask_survives_the_death_of_a_worker(tmp_path, undisturbed):
    pytest.importorskip("distributed")
    process = start(tmp_path, "executor=dask", "executor.workers=2")
    wait_for(process, tmp_path, "pairs", 1)
    workers = [child for child in process.children() if "spawn_main" in " ".join(child.cmdline())]
    assert len(workers) == 2 and not (tmp_path / "run" / "result.json").exists()
    workers[0].kill()
    printed = process.communicate()[1]
    assert process.returncode == 0, printed
    assert_same(tmp_path, undisturbed)


@pytest.mark.slow
def test_thundersvm_survives_the_default_executor(tmp_path):
    pytest.importorskip("thundersvm")
    grid = ["points.axes.J1=[0,3,5]", "points.axes.J3=[0,3,5]", "sampling.samples=40"]
    process = start(tmp_path, *grid, "lattice.size=4", "backend=thundersvm", "executor.workers=4")
    assert process.wait() == 0, process.stderr.read()


forks = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks its workers")


@forks
@pytest.mark.slow
def test_forked_workers_end_with_the_run_and_give_the_same_result(tmp_path, undisturbed):
    for stop, entries in (signal.SIGINT, 3), (signal.SIGKILL, 12):
        process = start(tmp_path, "executor.workers=3")
        wait_for(process, tmp_path, "samples", entries)
        workers = process.children()
        process.send_signal(stop)
        # The workers hold the pipe too, so this waits for all of them.
        assert "Traceback" not in process.communicate(timeout=60)[1]
        assert len(workers) == 3
    process = start(tmp_path, "executor.workers=3")
    assert process.wait() == 0, process.stderr.read()
    assert assert_same(tmp_path, undisturbed).reused["points"] >= 12


@forks
def test_a_killed_worker_stops_the_run_with_a_cause(tmp_path):
    process = start(tmp_path, "executor.workers=2")
    wait_for(process, tmp_path, "samples", 2)
    process.children()[0].kill()
    printed = process.communicate(timeout=60)[1]
    assert process.returncode == 1 and "A worker was killed" in printed
    assert "Traceback" not in printed


_RUN_FOR_EACH_LINE = """
import os, sys
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import phaselab, phaselab.forking

words = "experiment=discover model=ising lattice=square lattice.size=12 points.axes={T:[1,5,8]} "
words += "sampling.samples=64 tracker=none figures=false executor.workers=2 "
phaselab.run(words + "cache=false")
phaselab.forking.allow()
for line in sys.stdin:
    try:
        print(phaselab.run(words + line).fingerprint, flush=True)
    except phaselab.PhaselabError as error:
        print(error, flush=True)
"""


@forks
@pytest.mark.slow
def test_a_hundred_runs_whose_worker_is_killed_at_a_random_moment_resume(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True, "bufsize": 1}
    rng, killed = np.random.default_rng(0), 0

    def has_answered(seconds):
        return bool(select.select([process.stdout], [], [], seconds)[0])

    def answer(patience=60):
        assert has_answered(patience)
        return process.stdout.readline()

    with psutil.Popen([sys.executable, "-c", _RUN_FOR_EACH_LINE], **pipes) as process:
        print("cache=false", file=process.stdin)
        undisturbed = answer(patience=600)
        while killed < 100:
            shutil.rmtree(tmp_path / "outputs" / "cache", ignore_errors=True)
            print(file=process.stdin)
            while not process.children() and not has_answered(0.002):
                pass
            time.sleep(rng.uniform(0, 0.3))
            for worker in process.children()[:1]:
                with suppress(psutil.NoSuchProcess):
                    worker.kill()
            # A worker that had nothing left to do is not missed.
            if (printed := answer()) != undisturbed:
                assert "A worker was killed" in printed
                print(file=process.stdin)
                assert answer() == undisturbed
                killed += 1
