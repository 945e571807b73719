import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab.physics.cell import Cell
from phaselab.physics.expressions import evaluate
from phaselab.physics.sites import VECTOR, random_spins
from phaselab.simulation.schedule import Schedule, run_chains
from phaselab.simulation.statistics import estimate
from phaselab.testing import check_model
from phaselab_plugins import (
    Default,
    Exchange,
    Heisenberg,
    Honeycomb,
    Metropolis,
    Pyrochlore,
    Square,
    Term,
    Terms,
    UnitCell,
)

EVERYTHING = [
    Term("exchange", -0.4),
    Term("exchange", 0.3, shell=2),
    Term("exchange", 0.2, offset=(0, -2), axis="x"),
    Term("biquadratic", 0.9, bonds="x"),
    Term("dm", 0.5, axis="along"),
    Term("dm", -0.6, axis="across"),
    Term("field", 0.3, axis=(0, 3, 4)),
    Term("uniaxial", -0.4),
    Term("cubic", 0.7),
]


def test_the_energy_is_the_sum_written_out():
    lattice = Square(5).build()
    spins = random_spins(VECTOR, (1, 25), np.random.default_rng(0))
    s = spins.reshape(5, 5, 3)

    def at(x, y):
        return np.roll(s, (-y, -x), (0, 1))

    gain = -0.4 * np.sum(s * (at(1, 0) + at(0, 1))) + 0.3 * np.sum(s * (at(1, 1) + at(1, -1)))
    gain += 0.2 * np.sum((s * at(0, 2))[..., 0]) + 0.9 * np.sum(np.sum(s * at(1, 0), axis=2) ** 2)
    along_x, along_y = (np.cross(s, other).sum(axis=(0, 1)) for other in (at(1, 0), at(0, 1)))
    gain += 0.5 * (along_x[0] + along_y[1]) - 0.6 * (along_x[1] - along_y[0])
    gain += 0.3 * np.sum(s @ [0, 0.6, 0.8]) - 0.4 * np.sum(s[..., 2] ** 2) + 0.7 * np.sum(s**4)
    assert Terms(EVERYTHING).energy(spins, lattice) == pytest.approx([-gain / 25])


@pytest.mark.parametrize(
    ("terms", "model"),
    [
        (
            [Term("exchange", -1), Term("exchange", 0.4, shell=2), Term("exchange", 0.2, shell=3)],
            Heisenberg(J=-1, J2=0.4, J3=0.2),
        ),
        (
            [Term("kitaev", 2), Term("gamma", 3), Term("dm", 1, axis="along")],
            Exchange(J=0, K=2, Gamma=3, D=1, D_axis="along"),
        ),
    ],
)
def test_terms_spell_the_shipped_models(terms, model):
    lattice = Honeycomb(4).build()
    check_model(model, lattice)
    spins = random_spins(VECTOR, (3, lattice.sites), np.random.default_rng(0))
    np.testing.assert_allclose(Terms(terms).energy(spins, lattice), model.energy(spins, lattice))


@pytest.mark.sampled
@pytest.mark.parametrize(
    "model",
    [
        Terms(EVERYTHING, T=0.7),
        Terms(EVERYTHING, spins="planar", T=0.7),
        Terms(EVERYTHING, spins="ising", T=1.5),
        Terms([Term("biquadratic")], T=0.5),
        Terms(EVERYTHING[:2] + EVERYTHING[4:6], T=0.7),
    ],
)
def test_the_fast_sampler_agrees_with_metropolis(model):
    lattice = Square(5).build()
    check_model(model, lattice)
    records = [
        run_chains(
            model,
            lattice,
            sampler,
            Schedule(2000, 300, spacing),
            np.random.default_rng(0),
            lambda _: None,
        )
        for sampler, spacing in ((Default(), 5), (Metropolis(), 20))
    ]
    assert "step" not in records[0].diagnostics
    for name in records[0].observables:
        fast, plain = (estimate(record.observables[name], record.chains) for record in records)
        assert abs(fast.mean - plain.mean) <= 4 * np.hypot(fast.error, plain.error) + 1e-6


def test_an_angle_sets_several_couplings():
    terms = [Term("exchange", "-A * cos(phi * deg)"), Term("kitaev", "-2 * A * sin(phi * deg)")]
    model = Terms(terms, {"A": 2}).at({"phi": 30, "beta": 2})
    assert model.T == 0.5
    np.testing.assert_allclose(
        np.reshape(model.couplings("y")[:9], (3, 3)), Exchange(J=-(3**0.5), K=-2).matrix("y")
    )


@pytest.mark.parametrize(
    "text",
    [
        "__import__('os').getcwd()",
        "x.real",
        "[x]",
        "lambda: 1",
        "open(x)",
        "'a'",
        "x if x else 1",
        "1 +",
        "(" * 300,
        "x @ x",
    ],
)
def test_an_expression_is_arithmetic_or_nothing(text):
    with pytest.raises(PhaselabError, match="Cannot read"):
        Term("field", text)


@pytest.mark.parametrize("text", ["9 ** 9 ** 9", "1 / (x - 1)", "sqrt(-x)", "(-x) ** 0.5"])
def test_an_undefined_value_is_refused_at_once(text):
    with pytest.raises(PhaselabError, match="not defined"):
        evaluate(text, {"x": 1.0})


@pytest.mark.parametrize(
    ("make", "builder", "complaint"),
    [
        (lambda: [Term("kitaev")], Pyrochlore(2), "AB, AC"),
        (lambda: [Term("exchange", bonds="w")], Square(4), "lattice has: x, y"),
        (lambda: [Term("exchange", shell=2)], UnitCell(4), "lattice.vectors"),
        (lambda: [Term("dm", axis="along")], UnitCell(4), "lattice.vectors"),
        (lambda: [Term("exchange", offset=(0, 0, 2))], Square(4), "2 whole numbers"),
        (lambda: [Term("exchange", shell=3)], Square(2), "own neighbour"),
        (lambda: [Term("exchange", shell=5000)], Square(4), "no shell 5000.*Lower the shell"),
        (lambda: [Term("exchange", shell=5000)], Pyrochlore(2), "no shell 5000"),
        (lambda: [Term("field", shell=2)], Square(4), "takes no shell"),
        (lambda: [Term("field", axis="along")], Square(4), "cannot have the axis"),
        (lambda: [Term("field", "h")], Square(4), "h has no value"),
        (lambda: [Term("field", "2 * T")], Square(4), "depend on T"),
        (lambda: [], Square(4), "at least one"),
    ],
)
def test_mistakes_are_named(make, builder, complaint):
    with pytest.raises(PhaselabError, match=complaint):
        Terms(make()).check(builder.build())


def test_a_shell_is_listed_once_and_not_for_each_bond(monkeypatch):
    lattice, asked, shell = Square(12).build(), [], Cell.shell
    monkeypatch.setattr(Cell, "shell", lambda cell, n: asked.append(n) or shell(cell, n))
    model = Terms([Term("exchange", 1 / n**2, shell=n) for n in range(1, 21)])
    matrices = model.interaction(lattice).matrices
    assert len(asked) <= 2 * len(model.terms) < len(matrices)
    total = sum(len(shell(lattice.cell, n)) / n**2 for n in range(1, 21))
    assert matrices[:, 0, 0].sum() == pytest.approx(total)
