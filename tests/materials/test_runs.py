"""From a file to the answer: against published results, and in every file that a run writes."""

import csv
from pathlib import Path

import gemmi
import numpy as np
import pytest

import phaselab
from phaselab.materials.mcif import mcif_text
from phaselab.physics.lattice import cell_coordinates

PUBLISHED = Path(__file__).parent / "published"
LAYER = """
crystal: {vectors: [[3, 0, 0], [0, 3, 0], [0, 0, 20]], sites: [{name: <b>, position: [0, 0, 0]}]}
spins: {<b>: {S: 1}}
convention: {unit: K, sign: minus, bonds: once, length: unit}
terms: [{kind: exchange, strength: 10}]
"""


def read_mcif(text):
    """The Cartesian positions and moments of the atoms that have one, by gemmi."""
    block = gemmi.cif.read_string(text).sole_block()
    crystal = gemmi.make_small_structure_from_block(block)
    places = {site.label: site.orth(crystal.cell).tolist() for site in crystal.sites}
    axes = np.array(crystal.cell.orth.mat.tolist()).T
    table = block.find("_atom_site_moment.", ["label", *(f"crystalaxis_{a}" for a in "xyz")])
    along = np.array([[float(row[k]) for k in (1, 2, 3)] for row in table])
    moments = along @ (axes / np.linalg.norm(axes, axis=1, keepdims=True))
    return np.array([places[row[0]] for row in table]), moments, axes


def test_an_mcif_of_an_oblique_cell_holds_the_same_moments(random_magnet, tmp_path):
    magnet, block = (
        phaselab.read_material(random_magnet(2).write("own", tmp_path)).magnet,
        (2, 1, 3),
    )
    moments = np.random.default_rng(0).normal(size=(6, 2, 3))
    places, found, axes = read_mcif(mcif_text(magnet, block, moments, None))
    # A CIF has no orientation, so its axes say how it is turned.
    turn = np.linalg.solve(axes, magnet.cell.vectors * np.c_[list(block)])
    expected = (cell_coordinates(block) @ magnet.cell.vectors)[:, None] + magnet.cell.positions
    np.testing.assert_allclose(turn @ turn.T, np.eye(3), atol=1e-5)
    np.testing.assert_allclose(places @ turn, expected.swapaxes(0, 1).reshape(-1, 3), atol=1e-4)
    np.testing.assert_allclose(found @ turn, moments.swapaxes(0, 1).reshape(-1, 3), atol=1e-4)


def test_the_shipped_example_from_the_command_line_to_its_files(command, tmp_path):
    words = "experiment=material material.path=MnF2 scaling.sizes=[4,5,6] scaling.budget=1"
    status, printed = command(*words.split(), f"hydra.run.dir={tmp_path}", "tracker=none")
    assert status == 0 and "136.499" in printed and "classical" in printed
    result = phaselab.load(tmp_path)
    assert result.transitions[-1].value == pytest.approx(48.7, rel=0.05)
    assert result.material.quantum_factor == 1.4 and "136.499" in result._repr_html_()
    _, moments, _ = read_mcif((tmp_path / "phase_1.mcif").read_text())
    np.testing.assert_allclose(
        moments * np.sign(moments[0, 2]), [[0, 0, 4.8], [0, 0, -4.8]], atol=0.1
    )
    with (tmp_path / "thermodynamics.csv").open(encoding="utf-8-sig") as file:
        hot = {key: float(value) for key, value in list(csv.DictReader(file))[-1].items()}
    # Θ = Σ J / 3, and C = μ² μB / (3 k_B) with μB / k_B = 0.6717 K/T.
    theta = (2 * 0.42312 - 8 * 1.88875 + 4 * 0.0275) / 3 * 11.6045
    assert result.material.description.curie_weiss == pytest.approx(theta, rel=1e-4)
    curie_weiss = 25 * 0.6717 / 3 / (hot["T"] - theta)
    assert abs(hot["susceptibility"] - curie_weiss) < 4 * hot["susceptibility_error"]
    # Equipartition gives each spin 1 k_B.
    assert result.table("specific_heat")["specific_heat"][0] == pytest.approx(1, abs=0.15)
    assert (tmp_path / "figures" / "thermodynamics.png").is_file()


def test_the_spin_flop_of_mnf2():
    """Mean-field theory puts it at 2 √(K (zJ − K)) / μ = 10.9 T."""
    material = phaselab.read_material("MnF2", T=3)
    result = phaselab.discover(
        material, material.lattice(4), [{"B": B} for B in (8, 13)], samples=64
    )
    low, high = (point.structure for point in result.points)
    assert (low.spin_dimensions, high.spin_dimensions) == (1, 2) and low.magnetisation < 0.02
    assert high.magnetisation == pytest.approx(5 * 13 * 0.05788 / (16 * 1.88875), rel=0.1)


def test_a_point_on_the_flop_line_is_uncertain_and_no_phase_of_its_own():
    material = phaselab.read_material("MnF2", T=27)
    fields = [{"B": B} for B in (0, 10, 20)]
    result = phaselab.discover(material, material.lattice(6), fields, samples=128)
    assert len(result.phases) == 2
    assert result.points[1].uncertain and not result.points[2].uncertain


@pytest.mark.slow
def test_an_isotropic_monolayer_has_no_t_c_and_names_stay_text(tmp_path):
    (path := tmp_path / "layer.yaml").write_text(LAYER)
    result = phaselab.material(path, sizes=[8, 12, 18], samples=400, budget=1)
    assert "does not order" in str(result)
    assert not {found.kind for found in result.transitions} - {"crossover"}
    assert "<b>1" not in (result.save(tmp_path / "run", figures=False) / "report.html").read_text()


def test_inspect_shows_what_was_understood(command):
    status, printed = command("inspect", "MnF2")
    assert status == 0
    for text in ("P4_2/mnm", "3.812", "-1.889", "62.15 K", "experiment=material"):
        assert text in printed


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("experiment=material", "material.path=<file"),
        ("experiment=material material.path=nothing", "does not exist"),
        ("experiment=material material.path=MnF2 lattice=square", "Leave out lattice"),
        ("experiment=material material.path=MnF2 model=ising", "Leave out model"),
        ("material.path=MnF2", "has its own model"),
        ("experiment=material material.path=MnF2 material.B_axis=[0,0,0]", "not all zero"),
    ],
)
def test_mistakes(command, words, cause):
    status, printed = command(*words.split())
    assert status == 1 and cause in printed


@pytest.mark.slow
@pytest.mark.parametrize(
    ("path", "T_c", "allowance"),
    [
        ("SrMnO3_tb2j/exchange.out", 161, 0.03),
        ("bccFe_tb2j/exchange.out", 1286, 0.03),
        pytest.param(
            *("CrI3_abacus/exchange.out", 44.4, 0.03),
            marks=pytest.mark.xfail(reason="3.1% lower: the crossings fall with size"),
        ),
        ("FeO_tb2j", 400, 0.04),
        ("Co2Fe2H4_uppasd", 1064, 0.03),
        ("Co3Mn2Ge_uppasd", 689, 0.03),
        ("bccFe_kkr_spirit", 785, 0.04),
        (PUBLISHED / "NiO.yaml", 316, 0.03),
        (PUBLISHED / "EuO.yaml", 52.8, 0.03),
        (PUBLISHED / "CoRh2O4.yaml", 13.8, 0.03),
        (PUBLISHED / "Ba3NbFe3Si2O14.yaml", 19.7, 0.03),
        (PUBLISHED / "Er2Ti2O7.yaml", 0.513, 0.03),
    ],
)
def test_known_critical_temperatures(shared, path, T_c, allowance):
    result = phaselab.material(shared / "materials" / path)
    assert result.transitions[-1].value == pytest.approx(T_c, rel=allowance)


@pytest.mark.slow
def test_a_sweep_of_the_field_on_dask_is_tracked(command, tmp_path):
    pytest.importorskip("distributed")
    words = "-m experiment=measure material.path=MnF2 material.B=0,60 lattice.size=3 figures=false"
    more = "points.values=[{T:5}] sampling.samples=16 executor=dask executor.workers=1"
    status, printed = command(*words.split(), *more.split())
    assert status == 0, printed
    runs = sorted(tmp_path.glob("outputs/sweeps/*/[01]"))
    low, high = (phaselab.load(run).points[0].observables["moment"].mean for run in runs)
    # Canted spins have M = μ² B / (2 z J).
    assert low < 0.3 and high == pytest.approx(25 * 60 * 0.05788 / (16 * 1.88875), rel=0.05)


@pytest.mark.slow
def test_a_film_has_a_cycloid_and_skyrmions_in_a_field(shared):
    film = phaselab.read_material(shared / "materials/PdFeIr111_spirit", T=10)
    result = phaselab.discover(film, film.lattice(), [{"B": 0}, {"B": 1}])
    (q,) = result.material.structures[0].wave_vectors
    length = 2 * np.pi / np.linalg.norm((q - np.round(q)) @ film.magnet.cell.reciprocal)
    assert result.phases[-1].name == "cycloid" and length == pytest.approx(50, rel=0.1)
    assert "skyrmions last" in " ".join(result.notes)
