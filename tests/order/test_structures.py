"""Structures planted in random domains, with noise and an induced moment."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

import phaselab
from phaselab.interpretation.names import Names
from phaselab.physics.crystallography import magnetic_space_group
from phaselab.physics.lattice import cell_coordinates
from phaselab_plugins import (
    FCC,
    Cubic,
    Exchange,
    Heisenberg,
    Honeycomb,
    Ising,
    Kagome,
    Pyrochlore,
    Square,
    Term,
    Terms,
    Triangular,
    UnitCell,
)

SIDE = 18
# Three waves that add up to zero, as in a hexagonal crystal.
STAR = np.array([[1, 0], [0, 1], [-1, -1]])


def texture(arms, q, cells):
    """A cone, two opposite spirals with the S_z that they induce, or a skyrmion crystal."""
    phases = 2 * np.pi * cells @ (q * STAR).T
    if arms == 1:
        plane, height = np.exp(1j * phases[:, 0]), 0 * phases[:, 0]
    elif arms == 2:
        plane, height = (
            np.exp(1j * phases[:, 0]) + np.exp(-1j * phases[:, 1]),
            -np.cos(phases[:, 2]),
        )
    else:
        plane, height = (
            np.sin(phases) @ np.exp(2j * np.pi * np.arange(3) / 3),
            -np.cos(phases).sum(1),
        )
    return np.column_stack([plane.real, plane.imag, height]) / arms**0.5


def planted(arms, seed):
    """Each snapshot is shifted, turned and mirrored at random, on the lattice and about z."""
    rng = np.random.default_rng(seed)
    cells = np.indices((SIDE, SIDE)).reshape(2, -1).T[:, ::-1]
    q, moment, noise = rng.integers(2, 4) / SIDE, rng.uniform(0.3, 0.6), rng.uniform(0.1, 0.3)
    snapshots = []
    for _ in range(64):
        turn = np.linalg.matrix_power([[0, -1], [1, 1]], rng.integers(6))[:, :: rng.choice([1, -1])]
        spins = texture(arms, q, cells @ turn.T + rng.integers(SIDE, size=2)) * [
            1,
            rng.choice([1, -1]),
            1,
        ]
        spins = Rotation.from_rotvec([0, 0, rng.uniform(0, 2 * np.pi)]).apply(spins)
        snapshots.append(spins + [0, 0, moment] + noise * rng.normal(size=spins.shape))
    snapshots = np.array(snapshots) / np.linalg.norm(snapshots, axis=-1, keepdims=True)
    return snapshots, round(q * SIDE)


def discovered(arms, seed):
    snapshots, turns = planted(arms, seed)
    (phase,) = phaselab.discover([snapshots], Triangular(SIDE), symmetry="O(2)").phases
    found = phase.structure
    assert (found.arms, found.spin_dimensions, found.candidates) == (arms, 3, ())
    assert found.magnetisation == pytest.approx(snapshots[..., 2].mean(), abs=0.01)
    assert abs(found.charge) == turns**2 * (arms == 3)
    # Nothing that acts on the spins alone keeps them, and only the crystal has six-fold axes.
    assert phase.symmetry == "C1" and ("lattice rotations" in phase.broken) == (arms < 3)
    formulas = {o.text for o in phase.order_parameters if o.rank == 1 and not o.trivial}
    return found.name, found.text, tuple(sorted(formulas))


NAMES = {1: "conical helix", 2: "double-q, non-coplanar", 3: "triple-q skyrmion crystal"}


@pytest.mark.sampled
@pytest.mark.parametrize("arms", NAMES)
@pytest.mark.parametrize("seeds", [range(2), pytest.param(range(100, 110), marks=pytest.mark.slow)])
def test_a_planted_structure_is_recovered_with_the_same_formulas_from_any_seed(arms, seeds):
    ((name, *_),) = {discovered(arms, seed) for seed in seeds}
    assert name == NAMES[arms]


@pytest.mark.parametrize(
    ("vectors", "arms", "dimensions", "group", "domains"),
    [
        ([[1, 0, 0], [0, 0, 0], [0, 0, 0]], 1, 1, "C∞v", 3),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 0]], 2, 2, "Cs", 3),
        (np.eye(3), 3, 3, "C1", 2),
    ],
)
def test_the_arms_of_one_star_are_told_apart_in_any_frame(
    vectors, arms, dimensions, group, domains
):
    """The M points of the triangular lattice, which all three have the same mean S(q) at."""
    rng, cells = np.random.default_rng(arms), np.indices((12, 12)).reshape(2, -1).T
    signs = (-1.0) ** (cells @ STAR.T)
    spins = [
        signs[:, rng.permutation(3)] @ vectors @ one for one in Rotation.random(64, rng).as_matrix()
    ]
    spins = np.array(spins) * rng.choice([1, -1], (64, 1, 1)) + 0.3 * rng.normal(size=(64, 144, 3))
    spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
    (phase,) = phaselab.discover([spins], Triangular(12), symmetry="O(3)").phases
    found = phase.structure
    assert (found.arms, found.spin_dimensions, found.magnetisation) == (arms, dimensions, 0)
    assert (phase.symmetry, phase.domains) == (group, domains)


def test_a_moment_that_wanders_between_axes_is_unresolved():
    spins = np.random.default_rng(0).normal(size=(96, 1, 3))
    spins = spins / np.linalg.norm(spins, axis=-1, keepdims=True) + 0.3 * np.random.default_rng(
        1
    ).normal(size=(96, 216, 3))
    spins /= np.linalg.norm(spins, axis=-1, keepdims=True)
    (phase,) = phaselab.discover([spins], Cubic(6), symmetry="Oh").phases
    assert (
        phase.name == "ferromagnet" and phase.symmetry is None and "unresolved" in phase.notes[-1]
    )
    assert set(phase.structure.candidates) == {f"ferromagnet along ⟨{k}⟩" for k in (100, 110, 111)}


def test_the_magnetic_space_group_of_a_collinear_type_two_order():
    """Moments along the wave vector keep the trigonal axis, and give R_I-3c."""
    cell = FCC(2).build().cell
    spins = (
        np.array([1, -1])[:, None, None] * cell.reciprocal[0] / np.linalg.norm(cell.reciprocal[0])
    )
    assert magnetic_space_group(cell, (2, 1, 1), spins, 0.05) == "167.108"


@pytest.mark.slow
def test_tetrahedra_that_share_edges_are_no_spin_ice():
    names = [
        phaselab.discover(Ising(J=-1), lattice, [{"T": T}], samples=64).regimes[0].name
        for lattice, T in [(FCC(6), 1.8), (Pyrochlore(3), 0.6)]
    ]
    assert names == ["tetrahedron constraint", "spin ice"]


def test_a_plateau_with_three_spins_up_is_no_spin_ice():
    terms = [Term("exchange", strength=-1), Term("biquadratic", strength=0.2), Term("field", 4)]
    (regime,) = phaselab.discover(Terms(terms), Pyrochlore(3), [{"T": 0.05}], samples=64).regimes
    assert regime.name == "tetrahedron constraint"
    assert regime.constraints[0].value == pytest.approx(2, abs=0.1)


@pytest.mark.sampled
@pytest.mark.parametrize("gamma", [1, -1])
def test_bonds_that_tie_different_components_are_no_magnet(gamma):
    result = phaselab.discover(Exchange(J=0, Gamma=gamma), Honeycomb(6), [{"T": 0.12}], samples=64)
    assert [regime.name for regime in result.regimes] == ["bond-directional spin liquid"]


def test_the_chirality_of_rough_spins_is_no_skyrmion():
    model = Terms([Term("chirality", sites=((0, 0, 0), (1, 0, 0), (2, 0, 0)))])
    result = phaselab.discover(model, Kagome(8), [{"T": 0.05}], samples=64)
    (regime,) = result.regimes
    assert result.points[0].topological_charge is None and regime.name == "triangle constraint"
    assert "×" in regime.constraints[0].text


def test_flips_of_whole_planes_are_not_said_to_be_unbroken():
    square = ((0, 0, 0, 0), (0, 1, 0, 0), (0, 0, 1, 0), (0, 1, 1, 0))
    model = Terms([Term("product", sites=square)], spins="ising")
    result = phaselab.discover(model, Cubic(6), [{"T": 3.2}], samples=64)
    assert any("whole planes can break" in note for note in result.notes)


def test_a_healthy_run_near_a_transition_has_no_warning():
    points = [{"T": T} for T in (1.5, 1.6, 1.7)]
    assert not phaselab.discover(Heisenberg(J=-1), Cubic(8), points).warnings


def test_two_phases_never_share_a_name():
    points = [{"Delta": 0.3}, {"Delta": 1.8}, {"Delta": 1.8, "J": -1}, {"Delta": 0.3, "J": -1}]
    names = [
        phase.name
        for phase in phaselab.discover(Exchange(T=0.3), Square(8), points, samples=64).phases
    ]
    assert len(set(names)) == 4


def test_a_users_table_adds_a_name(tmp_path):
    (tmp_path / "names").mkdir()
    (tmp_path / "names" / "mine.yaml").write_text(
        "structures: [{name: 'checkerboard at {point}', opposed: 1, components: 1}]"
    )
    words = "experiment=discover model=ising model.J=-1 lattice=square lattice.size=8 points=list"
    words += f" points.values=[{{T:1}}] tracker=none figures=false outputs={tmp_path}/out"
    assert phaselab.run(words.split(), config_dir=tmp_path).phases[0].name == "checkerboard at M"


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"structures": [{"name": "x", "colour": 1}]}, "Unknown trait 'colour'"),
        ({"structures": [{"name": "{arms.__class__}"}]}, "Unknown trait"),
        ({"structures": [{"arms": 1}]}, "needs a `name`"),
        ({"phases": []}, "may only hold"),
    ],
)
def test_a_faulty_table_is_refused(table, message):
    with pytest.raises(phaselab.PhaselabError, match=message):
        Names.of_tables({"mine.yaml": table})


@pytest.mark.parametrize(
    ("lattice", "symmetry", "mean", "name"),
    [
        (UnitCell(size=6, vectors=np.diag([1, 1, 0.9]).tolist(), positions=[[0, 0, 0]]), "Z2",
         lambda x, y, z, s: 0.9 * (-1) ** z, "layered (A-type) antiferromagnet"),
        (UnitCell(size=8, vectors=[[1, 0], [0, 1.1]], positions=[[0, 0]]), "Z2",
         lambda x, y, s: 0.9 * (-1) ** x, "stripe"),
        (Honeycomb(8), "none", lambda x, y, s: 0.6 + 0.35 * (-1) ** s, "Néel"),
        (Triangular(15), "none",
         lambda x, y, s: np.where((x - y) % 3, 0.98, 0.25), "single-q, collinear"),
        (Triangular(15), "none", lambda x, y, s: np.where((x - y) % 3, 0.9, -0.9), "up-up-down"),
        (Square(16), "Z2", lambda x, y, s: 0.9 * (-1) ** (x // 4), "period-8 stripes"),
    ],
)  # fmt: skip
def test_a_name_needs_the_whole_pattern(lattice, symmetry, mean, name):
    rng, built = np.random.default_rng(0), lattice.build()
    cells, sublattices = np.divmod(np.arange(built.sites), built.basis)
    means = mean(*cell_coordinates(built.shape)[cells].T, sublattices)
    spins = np.where(rng.random((40, built.sites)) < (1 + means) / 2, 1, -1)
    (phase,) = phaselab.discover([spins], lattice, symmetry=symmetry).phases
    assert phase.structure.name == name and phase.order_parameters
