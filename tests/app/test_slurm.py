"""Runs through Slurm: stand-in commands in the quick tests, and a real node among the slow ones."""

import ipaddress
import os
import shutil
import signal
import socket
import subprocess
import sys
import threading
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import phaselab
from phaselab import PhaselabError
from phaselab_plugins import Dask
from phaselab_plugins.executors import slurm_jobs

pytest.importorskip("dask_jobqueue")

MAP = [
    "experiment=d2h_map",
    "points.axes.J1=[0,3,5]",
    "points.axes.J3=[0,3,5]",
    "lattice.size=4",
    "sampling.samples=60",
    "map.samples_per_phase=100",
    "tracker=none",
    "figures=false",
]
JOB = {"queue": "short", "cores": 1, "memory": "2GB", "scheduler_options": {"host": "127.0.0.1"}}
OVERRIDE = "executor.slurm={queue:short,cores:1,memory:2GB,scheduler_options:{host:127.0.0.1}}"


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def listening(*processes):
    family = [child for one in processes for child in (one, *one.children(recursive=True))]
    sockets = [connection for one in family for connection in one.net_connections()]
    return [one.laddr for one in sockets if one.status == psutil.CONN_LISTEN]


def start_standin(folder, monkeypatch):
    (folder / "jobs").mkdir()
    text = f"#!{sys.executable} -S\n" + Path(__file__).with_name("slurm_standin.py").read_text()
    for name in ("sbatch", "squeue", "scancel"):
        (folder / name).write_text(text)
        (folder / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{folder}:{os.environ['PATH']}")
    monkeypatch.setenv("SLURM_STANDIN", str(folder / "jobs"))
    return []


def start_real(folder, monkeypatch):
    host = socket.gethostname()
    if os.geteuid() or not all(map(shutil.which, ["munged", "slurmctld", "slurmd"])):
        pytest.skip("needs root, and Debian's slurmctld, slurmd, slurm-client and munge")
    if not ipaddress.ip_address(socket.gethostbyname(host)).is_loopback:
        pytest.skip("Slurm binds to the host's name, which is not a loopback address here")
    (folder / "key").write_bytes(os.urandom(64))
    (folder / "key").chmod(0o600)
    settings = {
        "ClusterName": "test",
        "SlurmctldHost": host,
        "SlurmctldPort": free_port(),
        "SlurmdPort": free_port(),
        "CommunicationParameters": "NoCtldInAddrAny,NoInAddrAny",
        "AuthInfo": f"socket={folder}/munge",
        "ProctrackType": "proctrack/pgid",
        "TaskPlugin": "task/none",
        "SelectType": "select/cons_tres",
        "SelectTypeParameters": "CR_CPU",
        "SlurmdParameters": "config_overrides",
        "MpiDefault": "none",
        "KillWait": 1,
        "StateSaveLocation": folder,
        "SlurmdSpoolDir": folder / "spool",
        "SlurmctldPidFile": folder / "slurmctld.pid",
        "SlurmdPidFile": folder / "slurmd.pid",
        "NodeName": f"{host} CPUs=4 RealMemory=16000",
        "PartitionName": "short Nodes=ALL Default=YES",
    }
    (folder / "slurm.conf").write_text("".join(f"{k}={v}\n" for k, v in settings.items()))
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    files = [f"--{name}-file={folder}/{name}" for name in ("key", "pid", "seed")]
    daemons = []
    for words in (
        ["munged", "-Ff", f"-S{folder}/munge", *files],
        ["slurmctld", "-D"],
        ["slurmd", "-D"],
    ):
        daemons.append(psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL))
        time.sleep(1.5)
    return daemons


@pytest.fixture
def slurm(request, tmp_path_factory, monkeypatch):
    """Returns the jobs that are queued or running."""
    monkeypatch.chdir(tmp_path_factory.mktemp("a job's folder"))
    monkeypatch.setattr(slurm_jobs, "_POLL_SECONDS", 0.5)
    daemons = getattr(request, "param", start_standin)(
        tmp_path_factory.mktemp("slurm"), monkeypatch
    )

    def jobs():
        return subprocess.check_output(
            ["squeue", "-h", "-o", "%i", "-t", "PD,R"], text=True
        ).split()

    try:
        assert all(ipaddress.ip_address(place.ip).is_loopback for place in listening(*daemons))
        yield jobs
        assert not jobs()
    finally:
        for daemon in daemons[::-1]:
            daemon.terminate()
            daemon.wait()


REAL = pytest.param(start_real, marks=pytest.mark.slow)
BOTH = pytest.mark.parametrize("slurm", [start_standin, REAL], indirect=True)


@pytest.mark.slow
@BOTH
def test_a_map_equals_the_local_one_after_a_job_is_cancelled(slurm, tmp_path, caplog):
    def cancel():
        deadline = time.time() + 300
        while len(list(tmp_path.glob("outputs/cache/samples/[!.]*.npz"))) < 5:
            assert time.time() < deadline
            time.sleep(0.02)
        subprocess.run(["scancel", slurm()[0]], check=True)

    threading.Thread(target=cancel, daemon=True).start()
    found = phaselab.run([*MAP, "executor=dask", "executor.workers=1", OVERRIDE])
    assert "has ended, and is replaced" in caplog.text
    # Slurm's own logs stay, and our keys do not.
    assert all(path.match("slurm-*.out") for path in Path.cwd().iterdir())
    local = phaselab.run([*MAP, "cache=false"])
    assert (found.points, found.classifiers) == (local.points, local.classifiers)
    np.testing.assert_array_equal(found.pairs.rho, local.pairs.rho)


@BOTH
def test_a_mistyped_queue_stops_the_run_with_slurms_words(slurm, command):
    status, printed = command(*MAP, "executor=dask", OVERRIDE.replace("short", "shrot"))
    assert status == 1 and "nvalid partition" in printed and "Traceback" not in printed


@BOTH
def test_jobs_that_always_end_are_not_replaced_for_ever(slurm):
    executor = Dask(slurm=JOB | {"job_script_prologue": ["exit 1"]})
    with pytest.raises(PhaselabError, match="3 Slurm jobs in a row"), executor.open() as pool:
        list(pool.run(abs, [(1,)]))


def test_jobs_on_another_cluster_are_watched_and_cancelled_there(slurm, monkeypatch, caplog):
    for name in ("SQUEUE_PARTITION", "SCANCEL_PARTITION"):
        monkeypatch.setenv(name, "long")
    jobs = slurm_jobs.SlurmJobs("#SBATCH -p short\n#SBATCH --clusters=north2\nsleep 600", 2)
    jobs.fill()
    submitted = list(jobs.alive)
    jobs.watch()
    assert jobs.alive == submitted and not caplog.text
    processes = [psutil.Process(int(number)) for _, number in submitted]
    jobs.cancel()
    time.sleep(0.2)
    assert not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes)


@BOTH
def test_a_held_job_is_named_and_sigterm_leaves_neither_jobs_nor_keys(slurm):
    held = OVERRIDE.replace("cores:1", "cores:1,job_extra_directives:['--hold']")
    words = [sys.executable, "-m", "phaselab", *MAP, "executor=dask", held]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE) as process:
        try:
            assert any(b"JobHeldUser" in line for line in process.stderr)
            (keys,) = Path.cwd().iterdir()
            assert slurm() and keys.stat().st_mode & 0o077 == 0
        finally:
            process.terminate()
            printed = process.stderr.read()
    assert process.returncode == 128 + signal.SIGTERM, printed
    assert not list(Path.cwd().iterdir())


@pytest.mark.parametrize("slurm", [REAL], indirect=True)
def test_a_submitit_sweep(slurm, tmp_path):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    small = ["experiment=antiferromagnet", "lattice.size=4", "sampling.samples=60", "figures=false"]
    launcher = ["hydra/launcher=submitit_slurm", "hydra.launcher.partition=short"]
    words = [sys.executable, "-m", "phaselab", "-m", *small, *launcher, "seed=1,2"]
    done = subprocess.run(words, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("outputs/sweeps/*/*/result.json"))) == 2


def test_a_cluster_wants_its_certificate_and_keeps_its_pages_private(tmp_path, monkeypatch):
    from distributed import Client

    monkeypatch.chdir(tmp_path)
    with Dask(slurm=JOB).cluster() as cluster:
        script = cluster.job_script()
        assert "#SBATCH -p short" in script and "--tls-key" in script and "--no-dashboard" in script
        assert cluster.scheduler_address.startswith("tls://")
        assert {place.ip for place in listening(psutil.Process())} == {"127.0.0.1"}
        with pytest.raises(OSError):
            Client(cluster.scheduler_address.replace("tls://", "tcp://"), timeout=1)
    with Dask(slurm=JOB | {"security": False}).cluster() as cluster:
        assert cluster.scheduler_address.startswith("tcp://")


def test_a_task_that_kills_its_workers_gets_a_message():
    import dask

    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), Dask(1).open() as pool:
        assert pool.client.scheduler.address.startswith("tls://")
        with pytest.raises(PhaselabError, match=r"when they died.*more memory"):
            list(pool.run(os._exit, [(1,)]))
