import csv
import json
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager

import psutil
import pytest

from phaselab_plugins.trackers.mlflow_tracker import MLflow

SMALL = ["experiment=antiferromagnet", "lattice.size=4", "sampling.samples=60", "figures=false"]


def phaselab(*words):
    return subprocess.run(
        [sys.executable, "-m", "phaselab", *words], capture_output=True, text=True
    )


def tracked_runs(tracker):
    with tracker._client() as client:
        return client.search_runs([client.get_experiment_by_name("phaselab").experiment_id])


@pytest.mark.slow
def test_parallel_jobs_share_samples_under_one_parent(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_joblib_launcher")
    launcher = ["hydra/launcher=joblib", "hydra.launcher.n_jobs=3"]
    done = phaselab("-m", *SMALL, *launcher, "seed=1,2", "svm.nu=0.2,0.4,0.6")
    assert done.returncode == 0, done.stderr
    runs = tracked_runs(MLflow(str(tmp_path / "outputs" / "mlflow")))
    (parent,) = (run for run in runs if "mlflow.parentRunId" not in run.data.tags)
    children = [r for r in runs if r.data.tags.get("mlflow.parentRunId") == parent.info.run_id]
    assert [run.info.status for run in [parent, *children]] == ["FINISHED"] * 7
    assert len({frozenset(run.data.metrics) for run in children}) == 1
    assert len({run.data.tags["fingerprint"] for run in children}) == 2
    results = [json.loads(p.read_text()) for p in tmp_path.glob("outputs/sweeps/*/*/result.json")]
    assert sum(2 - result["reused"]["points"] for result in results) == 4


@pytest.mark.slow
def test_submitit_runs_jobs_in_other_processes(tmp_path):
    pytest.importorskip("hydra_plugins.hydra_submitit_launcher")
    done = phaselab("-m", *SMALL, "tracker=none", "hydra/launcher=submitit_local", "seed=1,2")
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("outputs/sweeps/*/*/result.json"))) == 2


def test_a_failed_job_loses_no_other_and_compare_shows_what_differs(command, tmp_path):
    sweep = tmp_path / "sweep"
    words = ["-m", *SMALL, "tracker=none", "svm.nu=0.2,1.5,0.6", f"hydra.sweep.dir={sweep}"]
    status, printed = command(*words)
    assert status == 1 and "1 of 3 jobs failed" in printed and "between 0 and 1" in printed
    assert (sweep / "summary.png").is_file()
    table = tmp_path / "table.csv"
    assert command("compare", sweep / "0", sweep / "2", "--csv", table)[0] == 0
    with table.open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["svm.nu"] for row in rows] == ["0.2", "0.6"]
    assert "seed" not in rows[0] and float(rows[0]["rho"]) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nu", "rank", "backend", "size", "samples"])
def test_shipped_sweeps(command, tmp_path, name):
    fixed = {"size": "lattice.size", "samples": "sampling.samples"}.get(name, "none")
    small = [word for word in SMALL if not word.startswith(fixed)]
    status, printed = command(f"sweep={name}", *small, "tracker=none")
    assert status == 0, printed
    (table,) = tmp_path.glob("outputs/sweeps/*/summary.csv")
    with table.open(encoding="utf-8-sig") as file:
        heading, *rows = csv.reader(file)
    assert heading[1].endswith(name) and len({row[1] for row in rows}) == len(rows) > 1


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serving(port):
    words = [sys.executable, "-m", "phaselab", "ui", "--port", str(port)]
    server = psutil.Popen(words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        for _ in range(300):
            try:
                direct.open(f"http://127.0.0.1:{port}/health", timeout=5).close()
                break
            except OSError:
                assert server.poll() is None
                time.sleep(0.5)
        yield server
    finally:
        for process in [*server.children(recursive=True), server]:
            process.kill()
        server.wait()


@pytest.mark.slow
def test_ui_serves_the_store_on_loopback_and_takes_runs(command, monkeypatch):
    names = "labels.names=['O(3)','D∞h']"
    assert command(*SMALL, names, "figures=true", "probe.count=3", "probe.samples=20",
                   "probe.start={T:1}", "probe.stop={T:2}")[0] == 0  # fmt: skip
    port = free_port()
    with serving(port) as server:
        sockets = [c for p in server.children(recursive=True) for c in p.net_connections()]
        assert {c.laddr.ip for c in sockets if c.status == psutil.CONN_LISTEN} == {"127.0.0.1"}
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"http://127.0.0.1:{port}")
        status, printed = command(*SMALL, names, "svm.nu=0.3")
        assert status == 0 and "Tracking failed" not in printed
        second, first = tracked_runs(MLflow())
        assert second.data.params["svm.nu"] == "0.3"
        assert second.data.metrics["rho/Dinfh-vs-O3/rank1"] == pytest.approx(1, abs=0.1)
        with MLflow()._client() as client:
            assert len(client.get_metric_history(first.info.run_id, "curve/position")) == 3
            assert client.list_artifacts(first.info.run_id, "figures")
        assert "svm.nu" in command("compare", first.info.run_id, second.info.run_name)[1]


@pytest.mark.slow
def test_results_outlive_a_failing_tracker(command, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"http://me:secret@127.0.0.1:{closed.getsockname()[1]}"
        status, printed = command(*SMALL, f"tracker.uri='{address}'", f"hydra.run.dir={tmp_path}")
    assert status == 0 and "Tracking failed" in printed
    assert (tmp_path / "result.json").is_file()
    assert "secret" not in printed + (tmp_path / "report.html").read_text()
