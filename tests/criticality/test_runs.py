"""Whole scaling runs on small lattices."""

import csv
import json
import math
import shlex

import numpy as np
import pytest

import phaselab
from phaselab.app.assembly import assemble
from phaselab.app.config import compose
from phaselab.study import plan
from phaselab.tracking import metrics, stepped_metrics
from phaselab_plugins import XY, Chain, Heisenberg, Ising, Line, Local, Square

ONSAGER = 2 / math.log(1 + math.sqrt(2))
SMALL = ["experiment=scaling", "model=ising", "lattice=square", "scaling.sizes=[6,10,16]"]
LINE = ["points.start={T:1.8}", "points.stop={T:3}", "points.count=5"]


def test_a_run_from_the_command_line_to_its_files(command, run, tmp_path):
    words = [*SMALL, *LINE, "sampling.samples=2400"]
    status, printed = command(*words, "tracker=none", f"hydra.run.dir={tmp_path / 'run'}")
    assert status == 0 and "continuous" in printed and "2D Ising" in printed
    (found,) = json.loads((tmp_path / "run/result.json").read_text())["transitions"]
    assert (found["parameter"], found["kind"], found["order"]) == ("T", "continuous", "S_z")
    for value, error, truth, most in (
        (found["value"], found["error"], ONSAGER, 0.04),
        (found["nu"], found["nu_error"], 1, 0.2),
        (found["eta"], found["eta_error"], 0.25, 0.06),
    ):
        assert abs(value - truth) < 3 * error < 3 * most
    with open(tmp_path / "run/transitions.csv", encoding="utf-8-sig") as file:
        assert float(next(csv.DictReader(file))["value"]) == found["value"]
    drawn = {path.stem for path in (tmp_path / "run/figures").glob("*.pdf")}
    assert {"scan_0", "transition_0_crossing", "transition_0_collapse"} <= drawn

    loaded, again = phaselab.load(tmp_path / "run"), run(*words, "executor.workers=1")
    assert loaded.transitions == again.transitions and loaded.scan == again.scan
    assert again.reused["points"] > 30
    assert metrics(loaded)["scaling/0/nu"] == found["nu"]
    assert len(stepped_metrics(loaded)["scan/order0/L16/binder"]) >= 8
    assert loaded.plot("collapse").lines and len(loaded.table("crossings")) > 0


@pytest.mark.sampled
@pytest.mark.parametrize("ends", [(3.2, 5.0), (1.0, 1.8), (2.5, 3.5)])
def test_a_line_beside_the_transition_has_none(ends):
    line = Line({"T": ends[0]}, {"T": ends[1]}, 4)
    result = phaselab.scaling(Ising(), Square(), line, [6, 10, 16], samples=800, budget=4)
    assert not result.transitions and "No transition" in result.notes[0]


@pytest.mark.slow
def test_a_line_through_two_orders_has_two_transitions():
    line = Line({"J": -0.7}, {"J": 0.7}, 7)
    result = phaselab.scaling(Ising(), Square(), line, [4, 8, 12], samples=1200, budget=8)
    assert [one.order for one in result.transitions] == ["(−1)^(x+y) S_z", "S_z"]
    for found, truth in zip(result.transitions, (-1 / ONSAGER, 1 / ONSAGER), strict=True):
        assert abs(found.value - truth) < 3 * found.error < 0.06


@pytest.mark.slow
def test_a_jump_that_breaks_no_symmetry():
    line = Line({"h": -0.2}, {"h": 0.3}, 4)
    result = phaselab.scaling(Ising(T=1.8), Square(), line, [4, 6, 10], samples=4000, budget=4)
    (found,) = result.transitions
    assert (found.kind, found.order) == ("first_order", None)
    assert abs(found.value) < 3 * found.error < 0.1


def test_a_chain_has_its_crossover_where_the_exact_length_spans_half_of_it():
    line = Line({"T": 0.35}, {"T": 2}, 5)
    (found,) = phaselab.scaling(Ising(), Chain(), line, [8, 16, 32], budget=4).transitions
    assert found.kind == "crossover" and found.nu is None
    assert -1 / math.log(math.tanh(1 / found.value)) == pytest.approx(16, rel=0.3)


@pytest.mark.parametrize(
    ("model", "ends", "kind"), [(XY(), (0.6, 1.6), "bkt"), (Heisenberg(), (0.3, 1.3), "crossover")]
)
@pytest.mark.slow
def test_continuous_spins_in_a_plane(model, ends, kind):
    line = Line({"T": ends[0]}, {"T": ends[1]}, 5)
    (found,) = phaselab.scaling(model, Square(), line, [8, 16, 28], samples=4000).transitions
    assert found.kind == kind and found.nu is None
    assert kind != "bkt" or abs(found.value - 0.893) < 2 * found.error < 0.1


def test_sizes_that_the_order_does_not_fit_are_named():
    line = Line({"T": 1.5}, {"T": 4}, 4)
    (found,) = phaselab.scaling(Ising(J=-1), Square(), line, [6, 8, 11], budget=1).transitions
    assert found.kind == "undecided" and "does not fit on 11 × 11" in found.evidence[-1]


@pytest.mark.slow
def test_data_of_several_sizes_needs_no_model(run, tmp_path):
    sized = {}
    for side, count in ((6, 5), (10, 6), (16, 7)):
        line = Line({"T": 1.9}, {"T": 2.8}, count)
        sized[side] = phaselab.sample(Ising(), Square(side), line, 600, executor=Local(1))
        for point in sized[side]:
            name = f"L{side}_T{point.parameters['T']}.npy"
            np.save(tmp_path / name, point.spins[..., 0, 2].reshape(-1, side, side).astype(np.int8))
    from_files = run("experiment=scaling", f"data.path={tmp_path}", f"outputs={tmp_path}/.out")
    (found,) = from_files.transitions
    assert abs(found.value - ONSAGER) < 3 * found.error < 0.15
    assert {one.source for one in found.curves} == {"measured", "interpolated"}
    assert phaselab.scaling(sized, Square()).transitions[0].value == pytest.approx(found.value)
    with pytest.raises(phaselab.PhaselabError, match="three different sizes"):
        phaselab.scaling([sized[6], sized[10]], Square())


@pytest.mark.parametrize(
    ("words", "advice"),
    [
        (["scaling.sizes=[512,1024]"], "at least three"),
        (["scaling.sizes=[8,8,16]"], "at least three"),
        (["scaling.sizes=[]"], "scaling.sizes"),
        (["scaling.sizes=[2,4,8]"], "4 cells or more"),
        (["scaling.sizes=[[4,8],[8,8],[12,16]]"], "differ in shape"),
        (["scaling.sizes=[8,16,900000]"], "memory"),
        (["scaling.budget=0"], "scaling.budget"),
        (["points.stop={T:1.8}"], "along which a parameter changes"),
        (["points.stop={T:-1}"], "T must be positive"),
        (["points.count=2"], "3 points or more"),
        (["cluster.kind=site"], "cluster.kind=auto"),
        (["task=map"], "experiment=scaling"),
    ],
)
def test_mistakes_are_refused_before_any_work(words, advice):
    with pytest.raises(phaselab.PhaselabError, match=advice):
        plan(assemble(compose([*SMALL, *LINE, *words])))


def test_a_grid_is_no_line():
    with pytest.raises(phaselab.PhaselabError, match="one straight line"):
        plan(assemble(compose([*SMALL, "points=grid", "points.axes={T:[1,3,3],h:[0,1,3]}"])))


def test_a_map_gives_a_command_that_scales_its_own_system(run):
    system = ["model=terms", "model.spins=ising", "model.values={a:0.5}", "lattice=square"]
    system.append("model.terms=[{kind:exchange,strength:'-2 * a'},{kind:field,strength:h}]")
    grid = "points.axes={h:[0.5,1,2],T:[1,5,4]}"
    result = run("experiment=discover", *system, grid, "sampling.samples=64")
    (suggestion,) = result.suggestions
    assert "tracker=none" in suggestion.command
    assert "experiment=scaling" in (result.folder / "report.html").read_text()
    study = assemble(compose(shlex.split(suggestion.command)[1:]))
    original = assemble(compose(["experiment=discover", *system, grid]))
    assert study.simulation.model == original.simulation.model
    ladder = plan(study).ladder
    assert ladder.path.thermal and ladder.path.start["T"] < 2.1 < ladder.path.stop["T"]
    assert [lattice.shape for lattice in ladder.lattices] == [(16, 16), (32, 32), (64, 64)]
