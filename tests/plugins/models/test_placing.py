"""Terms that are stated once, and carried by the space group."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import phaselab
from phaselab.errors import PhaselabError
from phaselab.physics.model import random_snapshots
from phaselab_plugins import (
    BCC,
    FCC,
    Cubic,
    Exchange,
    Honeycomb,
    Kagome,
    Potts,
    Pyrochlore,
    Square,
    Term,
    Terms,
    Triangular,
    UnitCell,
)

A, B = (0, 0, 0, 0), (1, 0, 0, 0)
LOCAL_AXES = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]]) / np.sqrt(3)


def energies(lattice, *models):
    spins = random_snapshots(models[0], lattice, 4, np.random.default_rng(0))
    return [model.energy(spins, lattice) for model in models]


def test_one_bond_gives_the_six_dm_vectors_of_the_pyrochlore():
    axes = {"AB": (0, -1, 1), "AC": (1, 0, -1), "AD": (-1, 1, 0)}
    axes |= {"BC": (-1, -1, 0), "BD": (1, 0, 1), "CD": (0, -1, -1)}
    once = Terms([Term("dm", 0.3, axis=axes["AB"], sites=(A, B))])
    carried, by_hand = energies(Pyrochlore(2).build(), once, Exchange(J=0, D=0.3, D_axis=axes))
    assert carried == pytest.approx(by_hand)


def test_one_site_gives_the_four_local_axes():
    lattice, term = Pyrochlore(2).build(), Term("uniaxial", 5, axis=(1, 1, 1), sites=(A,))
    spins = random_snapshots(Terms(), lattice, 1, np.random.default_rng(0))
    heights = np.sum(spins[0, :, 0] * np.tile(LOCAL_AXES, (8, 1)), axis=1)
    assert Terms([term]).energy(spins, lattice)[0] == pytest.approx(-5 * np.mean(heights**2))
    ising = Terms([term, Term("exchange")], spins="ising")
    assert ising.allowed_spins(lattice)[:, 0] == pytest.approx(LOCAL_AXES)
    assert phaselab.symmetry_of(ising, lattice).order == 2 * 48


def test_a_forbidden_matrix_is_refused_with_the_allowed_form():
    term = Term("exchange", matrix=np.diag([1, 2, 3]), sites=(A, B))
    with pytest.raises(PhaselabError) as refusal:
        Terms([term]).check(Pyrochlore(2).build())
    # The four couplings of Ross et al., Phys. Rev. X 1, 021002.
    assert "[[A, B, B], [-B, C, D], [-B, D, C]]" in str(refusal.value)
    alone = Term("exchange", matrix=term.matrix, sites=term.sites, images=False)
    assert phaselab.symmetry_of(Terms([alone]), Pyrochlore(2)).order < 96


@pytest.mark.slow
@given(
    builder=st.sampled_from(
        [Triangular(4), Honeycomb(3), Kagome(3), FCC(3), BCC(3), Pyrochlore(2)]
    ),
    seed=st.integers(0, 99),
)
def test_a_carried_matrix_of_the_printed_form_keeps_the_whole_space_group(builder, seed):
    lattice, rng = builder.build(), np.random.default_rng(seed)
    bond = rng.choice([*lattice.cell.shell(1), *lattice.cell.shell(2)])
    sites = (bond.source, *[0] * len(bond.offset)), (bond.target, *bond.offset)
    with pytest.raises(PhaselabError, match="allows only the matrix") as refusal:
        Terms([Term("exchange", matrix=rng.normal(size=(3, 3)), sites=sites)]).check(lattice)
    form = str(refusal.value).partition("matrix ")[2].partition("]]")[0].replace("[", "")
    values = dict(zip("ABCDEFGHI", rng.normal(size=9), strict=True))
    entries = form.replace("]", "").split(", ")
    for letter, value in values.items():
        entries = [
            one.replace(f" {letter}", f"*{letter}").replace(letter, f"({value})") for one in entries
        ]
    matrix = np.reshape([eval(one) for one in entries], (3, 3))
    found = phaselab.symmetry_of(Terms([Term("exchange", matrix=matrix, sites=sites)]), lattice)
    assert len(found.operations) == len(phaselab.symmetry_of(Terms(), lattice).operations)


def by_distance(cell, shells):
    lengths = (float(np.linalg.norm(cell.vector(cell.shell(n + 1)[0]))) for n in range(shells))
    return [Term("exchange", 1 / n, distance=length) for n, length in enumerate(lengths, 1)]


@pytest.mark.sampled
@pytest.mark.parametrize(
    ("terms", "builder"),
    [
        ([Term("dipolar"), Term("field", 0.5, axis=(1, 1, 1))], Cubic(3)),
        ([Term("chirality", sites=((0, 0, 0), (1, 0, 0), (2, 0, 0))), Term("exchange")], Kagome(3)),
        ([Term("polynomial", formula="x**6 - 15*x**4*y**2 + 15*x**2*y**4 - y**6")], Square(4)),
        ([Term("uniaxial", axis=(1, 1, 1), sites=(A,)), Term("field")], Pyrochlore(2)),
        (by_distance(BCC().geometry, 14), BCC((3, 3, 4))),
    ],
)
def test_the_derived_group_keeps_the_energy_and_is_not_trivial(terms, builder):
    model, lattice, rng = Terms(terms), builder.build(), np.random.default_rng(0)
    group, spins = phaselab.symmetry_of(model, lattice), random_snapshots(model, lattice, 40, rng)
    assert group.order >= 12
    assert model.energy(group.draw(spins, rng), lattice) == pytest.approx(
        model.energy(spins, lattice)
    )


@pytest.mark.parametrize(("q", "elements"), [(2, 2), (3, 6), (4, 24), (10, 20)])
def test_the_spin_group_of_a_potts_model(q, elements):
    assert len(phaselab.symmetry_of(Potts(q=q), Square(4)).spin.pieces) == elements
    assert len(phaselab.symmetry_of(Potts(q=q, h=1), Square(4)).spin.pieces) == elements // q


def test_sublattices_of_unequal_length_are_not_equivalent():
    terms, lattice = [Term("exchange", sites=((0, 0, 0, 0), (0, 1, 0, 0)))], BCC(3).build()
    assert Terms(terms).remarks(lattice)[0].endswith("exchange 6.")
    unequal = Terms(terms, lengths=(2, 1))
    assert unequal.remarks(lattice)[0].endswith("exchange 3.")
    assert unequal.energy(np.tile([0, 0, 1.0], (1, 54, 1, 1)), lattice)[0] == pytest.approx(-6)


def test_a_g_tensor_is_carried_to_the_equivalent_sites():
    g = 2 * np.eye(3) + 5 * np.outer(LOCAL_AXES[0], LOCAL_AXES[0])
    model, lattice = Terms([Term("field")], g=(g,)), Pyrochlore(1).build()
    spins = LOCAL_AXES[None, :, None] * np.sign(LOCAL_AXES[:, 2])[:, None, None]
    assert model.energy(spins, lattice)[0] == pytest.approx(-7 / np.sqrt(3))
    assert model.observables(spins, lattice)["moment"][0] == pytest.approx(7 / np.sqrt(3))


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: Terms([Term("product", sites=((0, 0, 0),))]), "model.spins=ising"),
        (lambda: Terms([Term("ring")]), "needs the sites of one copy"),
        (lambda: Terms([Term("chirality", sites=((0, 0, 0), (0, 1, 0)))]), "has 3 site"),
        (lambda: Terms([Term("exchange", sites=((0, 0, 0), (0, 0, 0)))]), "twice"),
        (lambda: Terms([Term("exchange", sites=((0, 0), (0, 1)))]), "followed by 2 whole"),
        (lambda: Terms([Term("exchange", sites=((0, 0, 0), (1, 0, 0)))]), "from 0 to 0"),
        (lambda: Terms([Term("exchange", distance=1.2)]), "The nearest have 1 and 1.4142"),
        (lambda: Terms([Term("exchange", distance=1, shell=1)]), "not both"),
        (lambda: Terms([Term("polynomial", formula="x**8")]), "of degree 1 to 6"),
        (lambda: Terms([Term("polynomial", formula="sin(3*x)")]), "must be a polynomial"),
        (lambda: Terms([Term("polynomial", formula="K*x")]), "has 'K'"),
        (lambda: Terms([Term("uniaxial", axis="x", sites=((0, 0, 0),))]), "allows only"),
        (lambda: Terms(lengths=(1, 2)), "one number for each of the 1"),
        (lambda: Terms(lengths=(0,)), "positive"),
        (lambda: Terms([Term("field")], g=(2, 2)), "2 entries for 1"),
        (lambda: Potts(q=1), "from 2 to 32"),
    ],
)
def test_bad_terms_are_refused_before_any_work(build, words):
    with pytest.raises(PhaselabError, match=words):
        build().check(Square(4).build())


def test_ising_spins_need_an_axis_on_every_sublattice():
    lieb = UnitCell(4, vectors=((1, 0), (0, 1)), positions=((0, 0), (0.5, 0), (0, 0.5)))
    model = Terms([Term("uniaxial", axis="x", sites=((1, 0, 0),)), Term("dipolar")], spins="ising")
    with pytest.raises(PhaselabError, match="sublattice 0 have no axis"):
        model.check(lieb.build())
