"""Where single spins are stuck, the costlier updates are exact, and come by themselves."""

import numpy as np
import pytest

import phaselab
from phaselab.simulation.statistics import estimate
from phaselab.simulation.valleys import lowest_valleys
from phaselab_plugins import Default, Exchange, Ising, Pyrochlore, Square, Term, Terms
from phaselab_plugins.samplers.reflections import Reflections

COMPASS = [Term("exchange", axis="along")]


def ice(transverse, T, *more):
    terms = [Term("exchange", transverse), Term("exchange", -1 - transverse, axis="z"), *more]
    return Terms(terms, T=T)


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("model", "lattice", "loops"),
    [
        (Terms([*COMPASS, Term("field", 0.1, axis="x")], T=0.4), Square(4), False),
        (ice(0.2, 0.15, Term("field", 0.15)), Pyrochlore(2), True),
        (Ising(J=-1, h=0.5, T=1.0), Pyrochlore(2), True),
    ],
)
def test_reflections_keep_the_equilibrium_of_single_spin_updates(model, lattice, loops):
    built, rng = model.bonded(lattice.build()), np.random.default_rng(0)
    chains = Default().start(model, built, rng)
    moves = Reflections(model.interaction(built), built, range(3))
    assert moves.has_loops == loops
    changes, moved = [], []
    for _ in range(600):
        chains.advance(10)
        before = chains.spins()
        after = before.copy()
        for _ in range(30):
            moves.apply(after[:, :, 0].transpose(1, 2, 0), 1 / model.T, rng)
        moved.append(np.mean(before != after))
        one, two = (model.observables(spins, built) for spins in (before, after))
        changes.append([two[name] - one[name] for name in ("energy", "magnetisation")])
    assert np.mean(moved) > 0.03
    for series in np.swapaxes(changes, 0, 1):
        change = estimate(series.ravel(), chains.count)
        assert abs(change.mean) <= 4 * change.error


@pytest.mark.parametrize(
    ("model", "lattice"),
    [(Terms(COMPASS, T=0.05), Square(12)), (ice(-0.2, 0.02), Pyrochlore(3))],
    ids=["compass", "spin ice"],
)
def test_lines_and_loops_move_without_an_option(model, lattice):
    (point,) = phaselab.sample(model, lattice, samples=200)
    assert not point.warnings and point.spacing < 20 and "valleys" not in point.diagnostics


@pytest.mark.slow
def test_a_chiral_magnet_is_cooled_slowly_and_says_so():
    result = phaselab.discover(
        Exchange(D=1, D_axis="along", T=0.08), Square(26), [{"h": 0.4}, {"h": 1}]
    )
    # This box misfits the helix, and holds several arrangements of the skyrmions equally well.
    assert all("favour q" in text or "starts disagree" in text for text in result.warnings)
    assert "freeze in one of several arrangements" in result.notes[0]
    assert 8 <= abs(result.points[0].topological_charge) <= 11


def test_only_the_lowest_valleys_are_kept():
    energies = np.random.default_rng(0).normal(size=(64, 4)) + np.array([5, 0, 0.3, 2])
    assert lowest_valleys(energies).tolist() == [1, 2]
