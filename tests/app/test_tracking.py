"""The MLflow store, as users delete from it, move it and name things."""

import argparse
import shutil
import subprocess
from pathlib import Path
from urllib.parse import unquote, urlparse

import pytest

from phaselab.tracking import RunRecord
from phaselab_plugins.trackers.mlflow_tracker import MLflow

SMALL = ["experiment=antiferromagnet", "lattice.size=4", "sampling.samples=60", "figures=false"]


def log(tracker, folder, name="run", **settings):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "note.txt").write_text(name)
    files = [folder / "note.txt"]
    return tracker.log(
        RunRecord(name=name, settings=settings, started=0, folder=folder, files=files)
    )


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    outputs = tmp_path_factory.mktemp("first") / "données 100%20"
    return outputs, log(MLflow(str(outputs / "mlflow")), outputs / "runs" / "a", "old")


@pytest.fixture
def copied(used, tmp_path):
    outputs = shutil.copytree(used[0], tmp_path / "my é" / "outputs")
    return outputs, MLflow(str(outputs / "mlflow"))


def test_a_path_with_blanks_accents_and_percents_makes_one_store(used):
    assert [path.parent for path in used[0].parent.rglob("mlflow.db")] == [used[0] / "mlflow"]
    assert [run.name for run in MLflow(str(used[0] / "mlflow")).find(None)] == ["old"]


def test_a_copied_store_keeps_to_itself(used, copied):
    outputs, tracker = copied
    before = sorted(used[0].rglob("*"))
    new = log(tracker, outputs / "runs" / "b", "new")
    assert sorted(used[0].rglob("*")) == before
    with tracker._client() as client:
        for run in map(client.get_run, (used[1], new)):
            place = Path(unquote(urlparse(run.info.artifact_uri).path))
            assert place.is_relative_to(outputs) and (place / "note.txt").is_file()
            assert Path(run.data.tags["folder"]).is_relative_to(outputs)


def test_runs_are_tracked_after_their_experiment_is_deleted(copied):
    outputs, tracker = copied
    for name in ("second", "third"):
        with tracker._client() as client:
            client.delete_experiment(client.get_experiment_by_name("phaselab").experiment_id)
        log(tracker, outputs, name)
        assert [run.name for run in tracker.find(None)] == [name]


def test_any_parameter_name_is_recorded(copied):
    outputs, tracker = copied
    names = ["points.axes.J'", "J″", "J*", "J+", "a/../b", "x" * 300, "θ", "svm.nu"]
    log(tracker, outputs, "odd", **{name: str(k) for k, name in enumerate(names)})
    (found,) = tracker.find("odd")
    assert sorted(found.settings.values()) == list("01234567")
    assert found.settings["points.axes.J_prime"] == "0" and found.settings["svm.nu"] == "7"


@pytest.mark.parametrize(
    "word", ["outputs=outputs", "tracker.uri=sqlite:///outputs/mlflow/mlflow.db"]
)
def test_the_ui_opens_a_store_that_is_named_relatively(copied, command, monkeypatch, word):
    def serve(words, env, cwd):
        address = words[words.index("--backend-store-uri") + 1]
        opened.append((cwd / address.removeprefix("sqlite:///")).resolve())
        return start(["true"])

    opened, start = [], subprocess.Popen
    monkeypatch.chdir(copied[0].parent)
    monkeypatch.setattr(subprocess, "Popen", serve)
    assert command("ui", word)[0] == 0
    assert opened == [copied[0] / "mlflow" / "mlflow.db"]


@pytest.mark.parametrize("where", ["command", "file"])
def test_a_sweep_saves_no_password(tmp_path, command, monkeypatch, where):
    seen = []
    monkeypatch.setattr(MLflow, "open_sweep", lambda self, name: None)
    monkeypatch.setattr(MLflow, "log", lambda self, record: seen.append(self.uri))
    address = "http://me:se-cret@127.0.0.1:9"
    (tmp_path / "conf" / "tracker").mkdir(parents=True)
    text = f"_target_: {MLflow.__module__}.MLflow\nuri: {address}\n"
    (tmp_path / "conf" / "tracker" / "ours.yaml").write_text(text)
    word = f"tracker.uri={address}" if where == "command" else "tracker=ours"
    status, printed = command("--config-dir", tmp_path / "conf", "-m", *SMALL, "seed=1,2", word)
    assert status == 0 and seen == [address] * 2 and "se-cret" not in printed
    files = [path for path in (tmp_path / "outputs").rglob("*") if path.is_file()]
    assert "multirun.yaml" in [path.name for path in files]
    assert not [path for path in files if b"se-cret" in path.read_bytes()]


@pytest.mark.parametrize("word", ["svm.mu=0.1,0.2", "backend=native,libsmv"])
def test_a_mistyped_sweep_leaves_no_run(tmp_path, command, word):
    assert command("-m", *SMALL, word)[0] == 1
    assert not list(tmp_path.rglob("mlflow.db"))


def test_hydras_parser_builds_where_help_must_be_text(command, monkeypatch):
    """Python 3.14 formats every help as its option is added."""
    add = argparse.ArgumentParser._add_action

    def strictly(parser, action):
        if action.help and "%" not in action.help:
            action.help.strip()
        return add(parser, action)

    monkeypatch.setattr(argparse.ArgumentParser, "_add_action", strictly)
    status, printed = command("--cfg", "job")
    assert status == 0 and "sampling:" in printed
