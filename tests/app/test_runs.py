import csv
import json
import math
import re
import subprocess
import sys

import numpy as np
import pytest

import phaselab

SMALL = ["lattice.size=6", "sampling.samples=200"]
UNIAXIAL, BIAXIAL = {"nn": 1, "ll": -0.5, "mm": -0.5}, {"ll": 1, "mm": -1}


def refuse(constant):
    raise AssertionError(f"{constant} is not strict JSON")


def test_the_quickstart_prints_and_stores_both_orders(command, tmp_path):
    folder = tmp_path / "run"
    status, printed = command(*SMALL, "tracker=none", f"hydra.run.dir={folder}")
    assert status == 0
    assert "nn − ½ll − ½mm" in printed and "ll − mm" in printed and "report.html" in printed
    stored = json.loads((folder / "result.json").read_text(), parse_constant=refuse)
    assert stored["format"] == 2
    assert {"sampling", "features", "learning"} <= stored["timings"].keys()
    point, pair = stored["points"][1], stored["classifiers"][0]
    assert (point["parameters"], point["label"], point["phase"]) == (
        {"J1": 0, "J3": 3},
        "uniaxial",
        None,
    )
    assert {"mean", "error", "tau"} <= point["observables"]["uniaxial"].keys()
    assert (pair["labels"], pair["verdict"]) == (["isotropic", "uniaxial"], "transition")
    assert [order["terms"] for order in pair["order_parameters"]] == [UNIAXIAL]
    page = (folder / "report.html").read_text()
    assert set(re.findall(r'(?:src|href)="(\w+:|#|)', page)) == {"data:", "#"}
    pictures = {path.stem for path in folder.glob("figures/*.png")}
    assert len(pictures) == 10 and pictures == {path.stem for path in folder.glob("figures/*.pdf")}


def test_workers_do_not_change_the_result_and_the_seed_does(run):
    one, three = (run(*SMALL, "cache=false", f"executor.workers={n}") for n in (1, 3))
    assert (one.points, one.classifiers) == (three.points, three.classifiers)
    assert run(*SMALL, "seed=1").fingerprint != one.fingerprint


@pytest.mark.slow
def test_only_what_changes_the_samples_samples_again(run):
    assert run(*SMALL).reused["points"] == 0
    for change in ("svm.nu=0.3", "backend=libsvm", "labels=by_point", "kernel=isotropic"):
        assert run(*SMALL, change).reused["points"] == 3
    for change in ("kernel.rank=1", "cluster.kind=bond", "cluster.kind=auto"):
        assert run(*SMALL, change).reused["points"] == 3
    for change in ("sampling.spacing=2", "model.T=0.9", "sampler.initial=random"):
        assert run(*SMALL, change).reused["points"] == 0


@pytest.mark.slow
def test_spins_beyond_the_budget_are_not_cached_and_change_nothing(run, tmp_path):
    streamed = run(*SMALL, "sampling.spin_budget_gb=0.001")
    assert not (tmp_path / "outputs" / "cache" / "spins").exists()
    assert run(*SMALL, "sampling.spin_budget_gb=0.001", "kernel.rank=1").reused["points"] == 0
    kept = run(*SMALL, "cache=false", "sampling.keep_spins=true")
    assert (streamed.points, streamed.classifiers) == (kept.points, kept.classifiers)


def test_a_saved_run_reopens_whole_and_measures_again(run):
    result = run("experiment=scheme_d", *SMALL, "probe.count=3", "probe.samples=40")
    loaded = phaselab.load(result.folder)
    assert loaded == result
    assert loaded.points[0].parameters == {"T": math.inf}
    spins = np.broadcast_to([0.0, 0.6, 0.8], (1, 5, 1, 3))
    found = loaded.classifier("ordered", "disordered")
    assert found.decision_function(spins) == result.classifiers[0].decision_function(spins)
    assert found.order_parameters[0].magnitude(spins) == pytest.approx(np.sqrt(2 / 3))

    line = ["points=line", "points.start={T:0.2}", "points.stop={T:0.8}", "points.count=7"]
    model = ["model.group=Dinfh", "model.J3=1", f"trained={result.folder}"]
    curves = {c.kind: c for c in run("experiment=measure", *SMALL, *model, *line).curves}
    assert curves["decision"].mismatch < 0.05
    assert curves["order"].transition == pytest.approx(0.52, abs=0.06)


@pytest.mark.slow
def test_a_trained_run_is_protected_and_checked(run, tmp_path):
    folder = f"hydra.run.dir={tmp_path / 'run'}"
    run("experiment=antiferromagnet", *SMALL, folder)
    measure = ["experiment=measure", "model=heisenberg", "points.values=[{T:1}]", *SMALL]
    trained = f"trained={tmp_path / 'run'}"
    with pytest.raises(phaselab.PhaselabError, match="overwrite"):
        run(*measure, trained, folder)
    with pytest.raises(phaselab.PhaselabError, match="these have 6"):
        run(*measure, trained, "lattice=kagome")
    spins = run(*measure, "model.J=-1", "sampling.keep_spins=true").folder / "samples.npz"
    neel = run("experiment=analyze", "task=measure", f"data.path={spins}", trained).curves[-1]
    assert neel.name == "A − B" and 1 < neel.mean[0] < 2
    run(*measure, folder)
    assert not (tmp_path / "run" / "classifiers.csv").exists()


def test_damaged_and_newer_files_are_refused(run):
    folder = run(*SMALL).folder
    (folder / "model.h5").write_bytes(b"not HDF5")
    with pytest.raises(phaselab.PhaselabError, match=r"model\.h5 is missing or damaged"):
        phaselab.load(folder)
    (folder / "result.json").write_text('{"format": 99}')
    with pytest.raises(phaselab.PhaselabError, match="format version 99"):
        phaselab.load(folder)


def test_kept_spins_read_back_to_the_same_classifiers(run):
    first = run(*SMALL, "sampling.keep_spins=true")
    second = run("experiment=analyze", f"data.path={first.folder / 'samples.npz'}")
    for found in first.classifiers:
        assert second.classifier(*found.labels).rho == pytest.approx(found.rho, abs=1e-4)


def test_users_text_stays_text(run, tmp_path):
    names = r"""labels.names=['=<b>$\frac{$ 5%', '../x', '../x']"""
    result = run(*SMALL, names, "figures=true", "kernel.colours=[n]")
    page = (result.folder / "report.html").read_text()
    assert "=&lt;b&gt;$" in page and "=<b>" not in page
    with (result.folder / "classifiers.csv").open(encoding="utf-8-sig") as file:
        assert next(csv.DictReader(file))["negative"].startswith("'=")
    assert r"\$\textbackslash{}frac\{\$ 5\%" in (result.folder / "order_parameters.tex").read_text()
    assert {path.parent for path in tmp_path.rglob("*.png")} == {result.folder / "figures"}


@pytest.mark.slow
def test_mlflow_is_not_imported_unless_it_is_used():
    code = (
        "import sys, phaselab; from phaselab.app.cli import main; main(['list']);"
        "phaselab.run('tracker=none figures=false lattice.size=3 sampling.samples=20');"
        "sys.exit('mlflow' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True).returncode == 0
