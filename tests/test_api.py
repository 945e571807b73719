import subprocess
import sys
from dataclasses import dataclass

import numpy as np
import pytest
from matplotlib.figure import Figure

import phaselab
from phaselab import PhaselabError
from phaselab.storage.keys import digest
from phaselab_plugins import Cubic, Exchange, Grid, Heisenberg, Honeycomb, Ising, Square

POINTS = [{"T": 0.5}, {"T": 9}]
ON_THE_COMMAND_LINE = ["model=heisenberg", "lattice.size=6", "points=list", "seed=3"]
ON_THE_COMMAND_LINE += ["points.values=[{T:0.5},{T:9}]"]


@pytest.fixture(scope="module")
def neel():
    return phaselab.discover(Heisenberg(J=-1), Cubic(6), Grid({"T": (0.5, 3.5, 4)}), samples=64)


@pytest.mark.slow
def test_python_and_the_command_line_give_the_same_result(run):
    pairs = [
        (
            phaselab.learn(Heisenberg(), Cubic(6), POINTS, rank=1, seed=3),
            ["experiment=learn", "kernel.rank=1"],
        ),
        (phaselab.discover(Heisenberg(), Cubic(6), POINTS, seed=3), ["experiment=discover"]),
    ]
    for result, words in pairs:
        typed = run(*words, *ON_THE_COMMAND_LINE)
        for part in ("fingerprint", "points", "classifiers", "phases", "regimes", "warnings"):
            assert getattr(result, part) == getattr(typed, part)


def test_the_library_imports_no_hydra_and_writes_nothing(tmp_path):
    code = (
        "import sys, phaselab; from phaselab_plugins import Ising, Square;"
        "points = [{'T': 1}, {'T': 9}];"
        "found = phaselab.sample(Ising(), Square(4), points, samples=20);"
        "phaselab.discover(found, Square(4))._repr_html_();"
        "phaselab.TKSVM(rank=1).fit(found[1].spins, [0, 1] * 10);"
        "sys.exit(bool({'hydra', 'omegaconf', 'mlflow'} & set(sys.modules)))"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    assert not list(tmp_path.iterdir())


def test_arrays_in_every_form_give_the_simulations_bias():
    simulated = phaselab.learn(Ising(), Square(8), POINTS, rank=1, samples=100).classifiers[0]
    sampled = phaselab.sample(Ising(), Square(8), POINTS, samples=100)
    cold, hot = (point.spins for point in sampled)
    for arguments in [
        (sampled,),
        ([cold, hot], Square(8), POINTS),
        ({"cold": cold[:, :, 0, 2].astype(int), "hot": hot[:, :, 0, 2]}, (8, 8)),
        (np.array([cold, hot])[:, :, :, 0],),
    ]:
        (found,) = phaselab.learn(*arguments, rank=1).classifiers
        assert (found.verdict, found.rho) == ("transition", pytest.approx(simulated.rho))


@pytest.mark.parametrize(
    ("arguments", "options", "complaint"),
    [
        ((Heisenberg(), Cubic(4)), {}, "needs a lattice and points"),
        ((Heisenberg, Cubic(4), POINTS), {}, "with brackets"),
        ((Heisenberg(), Cubic(4), [{"K": 1}]), {}, "no parameter 'K'"),
        ((Heisenberg(), Cubic(4), POINTS), {"rank": 9}, "1 to 6"),
        ((Heisenberg(), Cubic(4), POINTS), {"cluster": "blob"}, "'site', 'cell'"),
        ((Heisenberg(), Cubic(4), POINTS), {"backend": "other"}, "Choices: libsvm"),
        ((Heisenberg(), Cubic(4), POINTS), {"labels": ["a"]}, "1 names for 2 points"),
        (([np.ones((20, 9))] * 2, Square(4)), {}, "16 sites, and the snapshots 9"),
        ((Heisenberg(), Cubic(4), [1, 2]), {}, "each point as a dict"),
        ((Heisenberg(), Cubic(4), POINTS), {"cluster": 2}, "'site', 'cell'"),
        ((Heisenberg(), Cubic(4), POINTS), {"schedule": 100}, "must be a Schedule"),
        (([np.ones((20, 9))] * 2, 4), {}, "8 sites, and the snapshots 9"),
        (([np.ones((20, 9))] * 2,), {"symmetry": 3}, "symmetry"),
        (([np.ones((20, 9, 4))] * 2,), {}, "have the shape"),
        (([np.ones((20, 9, 3))] * 2,), {}, "length 1.73"),
        (([np.ones((20, 9))] * 2,), {"symmetry": "O(7)"}, "Choices: O"),
    ],
)
def test_mistakes_are_named(arguments, options, complaint):
    with pytest.raises(PhaselabError, match=complaint):
        phaselab.learn(*arguments, **options)


def test_a_result_shows_itself(neel):
    page = neel._repr_html_()
    assert "Néel" in page and "data:image/svg+xml" in page and "<html" not in page
    assert "(−1)^(x+y+z) S" in str(neel)
    assert neel.table("phases")["name"].tolist() == ["paramagnet", "Néel"]
    assert neel.table()["phase"].tolist() == [1, 0, 0, 0]
    with pytest.raises(PhaselabError, match="Choices: points"):
        neel.table("spins")


@pytest.mark.parametrize("what", [None, "pattern", "structure_factor", "matrix", "observables"])
def test_a_result_plots_into_a_given_axis(neel, what):
    ax = Figure().subplots()
    assert neel.plot(what, ax, index=-1) is ax and ax.has_data()


def test_a_saved_result_reopens_whole_and_measures_other_sizes(neel, tmp_path, run):
    loaded = phaselab.load(neel.save(tmp_path / "neel"))
    assert loaded == neel and (tmp_path / "neel" / "figures" / "phase_1.png").is_file()
    np.testing.assert_array_equal(
        loaded.phases[1].portrait["power"], neel.phases[1].portrait["power"]
    )
    state = Heisenberg(J=-1).ground_state(Cubic(6).build())[None]
    assert loaded.classifiers[0].decision_function(state) > 1
    order = loaded.phases[1].order_parameters[0]
    assert order.measure(
        Heisenberg(J=-1).ground_state(Cubic(4).build())[None], (4, 4, 4)
    ) == pytest.approx(1)
    assert str(order.expression()) == "S*exp(2*I*pi*(x/2 + y/2 + z/2))"

    line = [
        "points.values=[{T:0.3},{T:1},{T:3}]",
        "sampling.samples=64",
        f"trained={tmp_path / 'neel'}",
    ]
    curves = run(
        "experiment=measure", "model=heisenberg", "model.J=-1", "lattice.size=4", *line
    ).curves
    assert curves[-1].name == order.text and curves[-1].mean == pytest.approx(
        curves[0].mean, abs=1e-4
    )


def test_explicit_values_hold_in_a_discovery():
    system = Exchange(J=-1), Honeycomb(6), [{"T": 0.05}, {"T": 5}]
    own = phaselab.discover(*system, cluster="cell", samples=64)
    assert [(found.rank, found.colours) for found in own.classifiers] == [(1, ("A", "B"))]
    assert [order.text for order in own.phases[1].order_parameters] == ["A − B"]
    high = phaselab.discover(*system, rank=2, samples=64)
    assert [found.rank for found in high.classifiers] == [
        2
    ] and "misses the dipole" in high.warnings[0]


def test_second_neighbours_are_scanned_from_the_command_line(command):
    system = ["model=heisenberg", "model.J=-1", "model.T=0.2", "lattice=square", "lattice.size=16"]
    quiet = ["tracker=none", "figures=false", "sampling.samples=64"]
    status, printed = command("experiment=discover", *system, "points.axes={J2:[-1,0,2]}", *quiet)
    assert status == 0 and "stripe + bond nematic" in printed and "between J2 = -1 and 0" in printed
    answer = printed.split("Report:")[0].splitlines()
    assert len(answer) < 36 and max(map(len, answer)) <= 100


CELL = """
from dataclasses import dataclass
from phaselab import Model

STRENGTH = {strength}

@dataclass(frozen=True)
class Mine(Model):
    @staticmethod
    def bond_energy(a, b, couplings):
        return {sign}STRENGTH * a[0, 2] * b[0, 2]
"""


def test_editing_a_notebook_model_changes_its_samples(tmp_path):
    def defined(sign, strength):
        exec(CELL.format(sign=sign, strength=strength), names := {"__name__": "__main__"})
        return names["Mine"]()

    models = [defined(*cell) for cell in [("-", 1.0), ("-", 1.0), ("+", 1.0), ("-", 2.0)]]
    assert digest(models[0]) == digest(models[1]) and len({digest(m) for m in models}) == 3
    cold = [{"T": 0.1}]
    moments = [
        phaselab.sample(model, Square(4), cold, samples=16, cache=tmp_path)[0]
        .observables["magnetisation"]
        .mean()
        for model in models[1:3]
    ]
    assert moments[0] > 0.8 > 0.2 > moments[1]


@dataclass(frozen=True)
class OwnJ2(Heisenberg):
    J2: float = 0.5


def test_a_subclass_keeps_the_meaning_of_its_own_j2():
    lattice = Square(4).build()
    assert OwnJ2().bonded(lattice) is lattice
