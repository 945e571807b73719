"""Each format gives the energy that its program means, and what cannot be right is refused."""

import contextlib
import re
from dataclasses import replace

import numpy as np
import pytest

from phaselab import PhaselabError, read_material
from phaselab.materials.description import describe
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.sites import VECTOR, random_spins
from phaselab_plugins.materials import lines

FORMATS = ["tb2j", "uppasd", "spirit", "vampire", "own"]
MEV_IN_KELVIN = 11.60451812


def energy_and_spins(material, side=3):
    """In meV a site, for random spins (side, …, basis, 3)."""
    lattice = material.lattice(side).build()
    spins = random_spins(VECTOR, (1, lattice.sites), np.random.default_rng(0))
    grid = np.empty((*lattice.shape, lattice.basis, 3))
    grid[tuple(cell_coordinates(lattice.shape).T)] = spins.reshape(-1, lattice.basis, 3)
    return material.energy(spins, lattice)[0] / MEV_IN_KELVIN, grid


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", FORMATS)
def test_every_format_gives_the_energy_of_the_plain_sum(kind, seed, random_magnet, tmp_path):
    magnet = random_magnet(seed, K=0.0 if kind == "tb2j" else 0.4)
    material = read_material(magnet.write(kind, tmp_path))
    energy, spins = energy_and_spins(material)
    assert energy == pytest.approx(magnet.energy(spins), abs=2e-6)
    assert material.magnet.moments.tolist() == magnet.moments and not material.magnet.warnings
    np.testing.assert_allclose(material.magnet.cell.vectors, magnet.vectors, atol=1e-9)


def test_one_hamiltonian_in_five_formats_gives_one_result(random_magnet, tmp_path, run):
    magnet, words = random_magnet(0, twisted=False), ["experiment=discover", "lattice.size=4"]
    words += ["points=list", "points.values=[{T:10},{T:400}]", "sampling.samples=48"]
    first, *others = (run(*words, f"material.path={magnet.write(k, tmp_path)}") for k in FORMATS)
    assert [phase.name for phase in first.phases] == ["paramagnet", "ferromagnet"]
    for result in others:
        assert [phase.name for phase in result.phases] == [phase.name for phase in first.phases]
        ours, theirs = (one.material.description.mean_field for one in (result, first))
        assert ours == pytest.approx(theirs, rel=1e-6)
        ours, theirs = (one.points[0].observables["energy"] for one in (result, first))
        assert abs(ours.mean - theirs.mean) < 4 * np.hypot(ours.error, theirs.error)


def spirit_energy(path, spins):
    spirit = pytest.importorskip("spirit")
    from spirit import state, system

    with contextlib.chdir(path.parent), state.State(path.name, quiet=True) as run:
        # Its first axis runs fastest.
        ordered = np.transpose(spins, [*reversed(range(spins.ndim - 2)), -2, -1])
        system.get_spin_directions(run)[:] = ordered.reshape(-1, 3)
        spirit.system.update_data(run)
        return system.get_energy(run) / spins[..., 0].size


def test_energies_are_spirits(random_magnet, tmp_path):
    path = random_magnet(4, K=0.7).write("spirit", tmp_path)
    extra = (
        "external_field_magnitude 3\nexternal_field_normal 1 2 2\ncubic_anisotropy_magnitude 0.5"
    )
    path.write_text(path.read_text() + extra + "\n")
    energy, spins = energy_and_spins(read_material(path))
    assert energy == pytest.approx(spirit_energy(path, spins), abs=1e-5)


@pytest.mark.parametrize("chirality", [1, -1, 2, -2])
def test_shells_and_chirality_are_spirits(chirality, tmp_path):
    (path := tmp_path / "input.cfg").write_text(
        "hamiltonian heisenberg_neighbours\nboundary_conditions 1 1 0\nbravais_lattice hex2d\n"
        "n_basis_cells 9 9 1\nmu_s 2\nn_shells_exchange 3\njij 9 -2 1\nn_shells_dmi 2\n"
        f"dij 3 -1\ndm_chirality {chirality}\n"
    )
    energy, spins = energy_and_spins(read_material(path), 9)
    assert energy == pytest.approx(spirit_energy(path, spins), abs=1e-5)


def test_energies_are_magnopys(shared):
    magnopy = pytest.importorskip("magnopy")
    path = shared / "materials/CrI3_abacus/exchange.out"
    energy, spins = energy_and_spins(read_material(path, symmetrise=False), 2)
    theirs = magnopy.make_supercell(magnopy.io.load_tb2j(str(path)), (2, 2, 1))
    found = magnopy.Energy(theirs).E_0(spins.swapaxes(0, 1).reshape(-1, 3)) / 8
    assert energy == pytest.approx(found, abs=1e-5)


@pytest.mark.parametrize(
    ("path", "mean_field", "group", "warning"),
    [
        ("bccFe_tb2j/exchange.out", 1651, "Im-3m", "J_ani is left out"),
        ("bccFe_tb2j/vampire.UCF", 825.5, "Im-3m", "0.5 times those"),
        ("CrI3_abacus/exchange.out", 69.6, "P-31m", None),
        ("SrMnO3_tb2j/vampire.UCF", 297, "Pm-3m", None),
        ("FeO_tb2j", 521, "Fm-3m", None),
        ("Co3Mn2Ge_uppasd", 942, "P6_3/mmc", "do not fit the positions"),
        ("bccFe_kkr_spirit", 1071, "Im-3m", None),
        ("PdFeIr111_spirit", 249, "P6/mmm", None),
    ],
)
def test_real_files(shared, path, mean_field, group, warning):
    material = read_material(shared / "materials" / path)
    found, warnings = describe(material), " ".join(material.magnet.warnings)
    assert (found.mean_field, found.space_group) == (pytest.approx(mean_field, rel=2e-3), group)
    assert warning in warnings if warning else not warnings


def test_real_faults_are_refused(shared, tmp_path):
    with pytest.raises(PhaselabError, match="no magnet has"):
        read_material(shared / "materials/Mn2Au_broken_ucf")
    (path := tmp_path / "FeI2.yaml").write_text(
        f"crystal: {shared}/materials/cif_samples/FeI2_orth.cif\nspins: {{Fe: {{S: 1}}}}\n"
        "convention: {unit: meV, sign: plus, bonds: once, length: S}\nterms: [{kind: dipolar}]"
    )
    with pytest.raises(PhaselabError, match="no consistent space group"):
        read_material(path)
    path.write_text(path.read_text().replace("FeI2_orth", "ZnFe2O4_jana"))
    with pytest.raises(PhaselabError, match="Fe_1 has 16 places"):
        read_material(path)
    text = path.read_text().replace("cif_samples/ZnFe2O4_jana", "Co2Fe2H4_uppasd/structure")
    path.write_text(text.replace("dipolar", "exchange, shell: 1}, {kind: exchange, shell: 2"))
    found = describe(read_material(path))
    assert (len(found.moments), found.space_group) == (2, "P6_3/mmc")


@pytest.mark.parametrize(
    ("kind", "pattern", "replacement", "cause"),
    [
        ("own", "sign: plus,", "", "no default for its sign"),
        ("own", "unit: meV", "unit: furlong", "convention.unit"),
        ("own", "unit: meV", "unit: Ry", "no magnet has"),
        ("own", "^spins:", "spins: !!python/object:os.system", "no valid YAML"),
        ("tb2j", r"^Fe1 Co1 \(0, 0, 0\)", "Fe1 Co1 (2, 0, 0)", "misses its second atom"),
        ("tb2j", r"^Fe1 Co1 \(0, 0, 0\).*\n.*\n.*\n", "", "no reverse"),
        ("spirit", "^0 1 0 0 0", "0 7 0 0 0", "atom number 8"),
        ("spirit", "^0 1 0 0 0", "0 1 0 0 1e9", "whole number"),
        ("spirit", "pairs 7", "pairs 20", "ends before"),
        ("uppasd", "temp TEMP", "bq ./b", "does not read"),
        ("vampire", "14 tensorial", "13 tensorial", "more follows"),
    ],
)
def test_faults_are_named(kind, pattern, replacement, cause, random_magnet, tmp_path):
    path = random_magnet(0).write(kind, tmp_path)
    text, count = re.subn(pattern, replacement, path.read_text(), flags=re.M)
    path.write_text(text)
    with pytest.raises(PhaselabError, match=cause):
        assert count == 1 and read_material(path)


@pytest.mark.parametrize("kind", FORMATS)
def test_a_damaged_file_is_read_or_refused(kind, random_magnet, tmp_path):
    path, rng, refused = random_magnet(1).write(kind, tmp_path), np.random.default_rng(0), 0
    words = re.split(r"(\s+)", path.read_text())
    for _ in range(60):
        damaged, place = list(words), 2 * rng.integers(len(words) // 2)
        damaged[place] = rng.choice(["", "nan", "x", "-1", "0", "1e30", "\n"])
        path.write_text("".join(damaged[: place if rng.random() < 0.2 else None]))
        try:
            read_material(path)
        except PhaselabError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("kind", FORMATS)
def test_a_file_past_the_limit_is_not_read(kind, random_magnet, tmp_path, monkeypatch):
    monkeypatch.setattr(lines, "MAX_COUPLING_BYTES", 50)
    with pytest.raises(PhaselabError, match="past the limit"):
        read_material(random_magnet(0).write(kind, tmp_path))


@pytest.mark.parametrize(("noise", "classes"), [(0.02, 1), (0.5, 2)])
def test_only_noise_is_averaged_away(noise, classes, random_magnet, tmp_path):
    strengths = zip(np.eye(3, dtype=int).tolist(), [1, 1, 1 + noise], strict=True)
    bonds = [(k, k, R, J, np.zeros(3)) for R, J in strengths for k in (0, 1)]
    places = np.array([[0, 0, 0], [0.5, 0.5, 0.5]])
    magnet = replace(random_magnet(0), vectors=3 * np.eye(3), positions=places, bonds=bonds)
    material = read_material(magnet.write("spirit", tmp_path))
    found = describe(material)
    assert len(found.bonds) == classes and bool(material.magnet.notes) == (classes == 1)
    assert found.mean_field == pytest.approx((6 + 2 * noise) / 3 * MEV_IN_KELVIN)
