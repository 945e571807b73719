"""Other programs' files, written here from their layouts, read back whole and refused when cut."""

import gzip

import h5py
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

from phaselab.app.config import compose
from phaselab.data.dataset import open_dataset
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice
from phaselab.physics.sites import VECTOR, random_spins
from phaselab.testing.readers import check_reader
from phaselab_plugins import BCC, Cubic, Honeycomb, Triangular

READERS = compose([]).readers()
CUBE = Cubic((4, 3, 5)).build()


def opened(path, **options):
    points = open_dataset(DataSettings(str(path), **options), READERS, training=False)
    return points, [np.concatenate(list(point.batches()))[:, :, 0] for point in points]


def draw(*shape, seed=0):
    return random_spins(VECTOR, shape, np.random.default_rng(seed))[:, :, 0]


def rows(table, numbers=()):
    return "".join(
        " ".join([*map(str, numbers), *(f"{x:.8g}" for x in row)]) + "\n" for row in table
    )


def lammps(spins, lattice=CUBE, ids=True, scaled=False, shaking=0.0, seed=0):
    rng, text = np.random.default_rng(seed), ""
    edges = np.eye(3)
    edges[: len(lattice.shape)] = np.array(lattice.shape)[:, None] * lattice.cell.vectors
    (x, _, _), (xy, y, _), (_, _, z) = edges
    names = "id " * ids + ("xs ys zs" if scaled else "x y z") + " c_pe c_s[1] c_s[2] c_s[3] c_s[4]"
    for step, snapshot in enumerate(spins):
        places = lattice.positions + shaking * rng.normal(size=snapshot.shape)
        table = [
            places @ np.linalg.inv(edges) if scaled else places,
            rng.normal(size=(len(places), 1)),
        ]
        table = np.hstack(
            [np.arange(1, len(places) + 1)[:, None]] * ids + [*table, snapshot, 2.2 + 0 * table[1]]
        )
        text += f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(table)}\n"
        text += "ITEM: BOX BOUNDS xy xz yz pp pp pp\n"
        text += f"{min(xy, 0)} {x + max(xy, 0)} {xy}\n0 {y} 0\n0 {z} 0\n"
        text += f"ITEM: ATOMS {names}\n" + rows(rng.permutation(table))
    return text


def uppasd(spins, ensembles=1):
    text = (
        f"{'#' * 80}\n# File type: M\n# Simulation type: S\n# Number of atoms: {spins.shape[1]}\n"
    )
    text += f"# Number of ensembles: {ensembles}\n{'#' * 80}\n#iterens iatom |Mom| M_x M_y M_z\n"
    for number, snapshot in enumerate(spins):
        table = np.column_stack([np.arange(1, len(snapshot) + 1), 2 + 0 * snapshot[:, 0], snapshot])
        text += rows(table, (100 * (number // ensembles), number % ensembles + 1))
    return text


def ovf(spins, shape, title="m", first="OVF 2.0", more=(), order="<"):
    nodes = [f"{axis}nodes: {side}" for axis, side in zip("xyz", shape, strict=True)]
    header = [f"Title: {title}", *nodes, *more] + ["valuedim: 3"] * ("2.0" in first)
    text = (
        f"# OOMMF{first if ':' in first else ' ' + first}\n# Segment count: {len(spins)}\n".encode()
    )
    for snapshot in spins:
        text += "".join(
            f"# {line}\n" for line in ["Begin: Segment", *header, "Begin: Data Binary 4"]
        ).encode()
        text += np.append(1234567.0, snapshot).astype(f"{order}f4").tobytes()
        text += b"\n# End: Data Binary 4\n# End: Segment\n"
    return text


def write_gsd(path, spins):
    hoomd = pytest.importorskip("gsd.hoomd")
    with hoomd.open(path, "w") as file:
        for snapshot in spins:
            frame = hoomd.Frame()
            frame.particles.N, frame.configuration.box = CUBE.sites, [4, 3, 5, 0, 0, 0]
            frame.particles.position = CUBE.positions - [2, 1.5, 2.5]
            # The shortest turn that takes x to the spin.
            turns = np.column_stack([1 + snapshot[:, 0], np.cross([1, 0, 0], snapshot)])
            frame.particles.orientation = turns / np.linalg.norm(turns, axis=1, keepdims=True)
            file.append(frame)


def write_mat73(path, spins):
    with h5py.File(path, "w", userblock_size=512) as file:
        file["spins"] = spins


FORMATS = {
    "dump.T1": lambda path, spins: path.write_text(lammps(spins)),
    "T1.txt.gz": lambda path, spins: path.write_bytes(gzip.compress(lammps(spins).encode())),
    "moment.T1.out": lambda path, spins: path.write_text(uppasd(spins)),
    "T1.omf": lambda path, spins: path.write_bytes(
        ovf(
            -spins,
            (4, 3, 5),
            first=": rectangular mesh v1.0",
            more=["valuemultiplier: -8e5"],
            order=">",
        )
    ),
    "T1.mat": lambda path, spins: savemat(path, {"spins": spins.reshape(-1, 5, 3, 4, 3).T}),
    "T2.mat": lambda path, spins: write_mat73(path, spins.reshape(-1, 5, 3, 4, 3)),
    "T1.gsd": write_gsd,
}


@pytest.mark.parametrize("name", FORMATS)
def test_a_file_reads_back_and_conforms(tmp_path, name):
    FORMATS[name](tmp_path / name, spins := draw(7, 60))
    np.testing.assert_allclose(opened(tmp_path / name)[1][0], spins, atol=1e-5)
    (reader,) = [r for key, r in READERS.items() if key != "text" and r.accepts(tmp_path / name)]
    check_reader(reader, tmp_path / name)


@pytest.fixture(scope="module")
def whole_files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    for name, write in FORMATS.items():
        write(folder / name, draw(3, 60))
    return folder


@settings(max_examples=120, derandomize=True, deadline=None)
@given(st.sampled_from(list(FORMATS)), st.floats(0.02, 1, exclude_max=True))
def test_a_cut_file_is_named_or_gives_its_first_snapshots(
    tmp_path_factory, whole_files, name, share
):
    content = (whole_files / name).read_bytes()
    (path := tmp_path_factory.mktemp("cut") / name).write_bytes(
        content[: int(share * len(content))]
    )
    try:
        (found,) = opened(path)[1]
    except PhaselabError as error:
        assert name in str(error)
        assert name not in ("dump.T1", "moment.T1.out") or "line" in str(error)
    else:
        np.testing.assert_allclose(found, draw(3, 60)[: len(found)], atol=2e-2)


@settings(max_examples=20, derandomize=True, deadline=None)
@given(
    builder=st.sampled_from([Cubic(4), Triangular(6), Honeycomb(5), BCC(3)]),
    ids=st.booleans(),
    scaled=st.booleans(),
    shaking=st.sampled_from([0, 0.015]),
    seed=st.integers(0, 99),
)
def test_lammps_atoms_return_to_their_bonds(tmp_path_factory, builder, ids, scaled, shaking, seed):
    true = builder.build()
    spins, path = draw(3, true.sites, seed=seed), tmp_path_factory.mktemp("dump") / "T1.dump"
    path.write_text(lammps(spins, true, ids, scaled, shaking, seed))
    (point,), (found,) = opened(path)
    bonds = Lattice.tiled(point.grid.cell, point.shape, point.grid.periodic).bonds

    def products(spins, bonds):
        return np.sort(np.sum(spins[:, bonds[:, 0]] * spins[:, bonds[:, 1]], axis=-1))

    np.testing.assert_allclose(products(found, bonds), products(spins, true.bonds), atol=1e-6)


def test_lammps_atoms_that_wander_have_no_lattice(tmp_path):
    spins = draw(2, 60)
    (tmp_path / "T1.dump").write_text(lammps(spins[:1]) + lammps(spins[1:], shaking=2.0))
    (point,), (found,) = opened(tmp_path)
    assert point.shape is None
    np.testing.assert_allclose(found, spins, atol=1e-7)


def test_an_uppasd_folder(tmp_path):
    spins, order = draw(6, 60), np.random.default_rng(0).permutation(60)
    for T in (10, 300):
        (folder := tmp_path / f"run{T // 100}").mkdir()
        (folder / "moment.Fe.out").write_text(uppasd(spins[:, order], ensembles=2))
        (folder / "restart.Fe.out").write_text(uppasd(spins[-2:, order], ensembles=2))
        (folder / "coord.Fe.out").write_text(
            rows(np.column_stack([order, CUBE.positions[order], order, order]))
        )
        (folder / "inpsd.dat").write_text(f"simid Fe\nncell 4 3 5\nip_temp 900\ntemp {T} K\n")
    points, found = opened(tmp_path)
    assert [(point.parameters, point.shape) for point in points] == [
        ({"T": T}, (4, 3, 5)) for T in (10, 300)
    ]
    np.testing.assert_allclose(found[0], spins[[0, 2, 4, 1, 3, 5]], atol=1e-7)


def test_a_vampire_sweep_in_one_folder_and_in_parts(tmp_path):
    spins, order = draw(24, 60), np.random.default_rng(0).permutation(60)
    for part, atoms in enumerate(np.split(order, [25])):
        text = f"{len(atoms)}\n" + rows(3.54 * CUBE.positions[atoms], (0, 0))
        (tmp_path / f"atoms-coords-{part:06}.data").write_text(text)
        for step, snapshot in enumerate(spins):
            (tmp_path / f"spins-{step:08}-{part:06}.data").write_text(
                f"{len(atoms)}\n" + rows(snapshot[atoms])
            )
            (tmp_path / f"spins-{step:08}.meta").write_text(
                f"Time: {step}\nField: 0\t0\t0\nTemperature: {50 + 100 * (step // 12)}\n"
            )
    points, found = opened(tmp_path)
    assert [(point.parameters, point.label) for point in points] == [
        ({"T": 50}, None),
        ({"T": 150}, None),
    ]
    np.testing.assert_allclose(np.concatenate(found), spins, atol=1e-7)
    cut = tmp_path / "spins-00000003-000001.data"
    cut.write_text(cut.read_text()[:300])
    with pytest.raises(PhaselabError, match=rf"{cut.name}, line \d+.*truncated"):
        opened(tmp_path)


def test_a_mumax_folder_gives_its_magnetisation(tmp_path):
    spins = draw(12, 60)
    for step, snapshot in enumerate(spins):
        for title, values in {
            "m": snapshot,
            "m_full": 8e5 * snapshot,
            "B_demag": -snapshot,
            "u": -snapshot,
        }.items():
            (tmp_path / f"{title}{step:06}.ovf").write_bytes(ovf([values], (4, 3, 5), title))
    (tmp_path / "table.txt").write_text("# t (s)\tmx ()\tmy ()\tmz ()\n0\t1\t0\t0\n")
    for options in ({}, {"normalise": True}):
        np.testing.assert_allclose(opened(tmp_path, **options)[1][0], spins, atol=1e-6)
    with pytest.raises(PhaselabError, match="no spin"):
        opened(tmp_path, pattern="B_*", normalise=True)


@pytest.mark.parametrize(
    ("nodes", "width", "basis"),
    [
        ((12, 6, 1), 11, 1),
        ((12, 6, 1), 13.5, 1),
        ((12, 6, 1), 5.5, 2),
        ((18, 6, 1), 8, 3),
        ((20, 4, 1), 9.5, 2),
    ],
)
def test_a_spirit_folder_counts_each_snapshot_once(tmp_path, nodes, width, basis):
    spins = draw(12, int(np.prod(nodes)))
    more = ["xmin: 0", f"xmax: {width / 10}", "xstepsize: 0.1", "valuelabels: spin_x spin_y spin_z"]
    files = {"-archive": spins, "-initial": spins[:1], "-final": spins[-1:]}
    for name, own in (files | {f"_{100 * k:04}": spins[k : k + 1] for k in range(12)}).items():
        path = tmp_path / f"2024-05-01_10-00-00_Image-00_Spins{name}.ovf"
        path.write_bytes(ovf(own, nodes, "SPIRIT Version 2.2.0", more=more))
    (tmp_path / "2024-05-01_10-00-00_Image-00_Energy-archive.txt").write_text("0 || 1.5\n")
    for _ in ("from the archive", "from the steps"):
        (point,), (found,) = opened(tmp_path)
        assert (point.shape, point.basis) == ((nodes[0] // basis, nodes[1]), basis)
        np.testing.assert_allclose(found, spins, atol=1e-6)
        for archive in tmp_path.glob("*archive.ovf"):
            archive.unlink()


def test_ubermag_has_x_slowest_and_a_mask(tmp_path):
    spins, valid = draw(1, 60).reshape(5, 3, 4, 3), np.ones((4, 3, 5), dtype=bool)
    valid[1, 1, 2] = False
    with h5py.File(tmp_path / "T1.hdf5", "w") as file:
        file["field/array"], file["field/valid"] = 8e5 * spins.transpose(2, 1, 0, 3), valid
    (point,), (found,) = opened(tmp_path)
    assert point.shape == (4, 3, 5)
    np.testing.assert_allclose(found, (spins * valid.T[..., None]).reshape(1, 60, 3))


def test_classical_spin_mc_takes_its_lattice_from_the_params(tmp_path):
    true = Honeycomb((4, 3)).build()
    spins = draw(4, true.sites)
    with h5py.File(tmp_path / "configuration.h5.params", "w") as file:
        file["lattice/size"], file["lattice/bc"] = [4, 3], "periodic"
        file["unit_cell/lattice_vectors"] = true.cell.vectors[:, :2]
        file["unit_cell/basis"] = true.cell.positions[:, :2].T
    names = ["IC_0/IC_0", "IC_0/IC_1", "IC_1/IC_0", "IC_1/IC_1", "configuration_0"]
    for name, snapshot in zip(names, [*spins, spins[1]], strict=True):
        (path := tmp_path / f"{name}.h5").parent.mkdir(exist_ok=True)
        with h5py.File(path, "w") as file:
            file["spins"] = snapshot.reshape(3, 4, 2, 3).transpose(2, 1, 0, 3).reshape(-1, 3) / 2
            file.attrs.update({"T": 0.5 if "IC_1/" in name else 0.1, "paramsfile": "elsewhere"})
    points, found = opened(tmp_path)
    assert [point.parameters for point in points] == [{"T": 0.1}, {"T": 0.5}]
    assert points[0].grid.cell.coordination() == 3
    np.testing.assert_allclose(np.concatenate(found), spins)


def lammps_frame(step, names, table):
    text = f"ITEM: TIMESTEP\n{step}\nITEM: NUMBER OF ATOMS\n{len(table)}\n"
    return text + f"ITEM: BOX BOUNDS pp pp pp\n0 4\n0 3\n0 5\nITEM: ATOMS {names}\n{rows(table)}"


@pytest.mark.parametrize("name", ["T2.{part}.dump", "T2.{part}.{step}.dump", "T2_{step}_{part}"])
def test_lammps_processors_exchange_atoms_and_may_have_none(tmp_path, name):
    spins, rng = draw(12, 60), np.random.default_rng(0)
    for step, snapshot in enumerate(spins):
        table = np.column_stack([np.arange(1, 61), CUBE.positions, snapshot])
        for part, own in enumerate(np.split(table, [rng.integers(20, 40), 60])):
            with (tmp_path / name.format(part=part, step=step)).open("a") as file:
                file.write(lammps_frame(step, "id x y z c_s[1] c_s[2] c_s[3]", own))
    (point,), (found,) = opened(tmp_path)
    assert (point.parameters, point.shape) == ({"T": 2}, (4, 3, 5))
    np.testing.assert_allclose(found, spins, atol=1e-7)


def test_lammps_replicas_are_no_parts(tmp_path):
    for number in range(2):
        (tmp_path / f"dump.{number}.lammpstrj").write_text(lammps(draw(3, 60, seed=number)))
    (point,), _ = opened(tmp_path)
    assert (point.samples, point.sites) == (6, 60)


def test_atoms_are_chosen_by_type_and_by_moment(tmp_path):
    (spins,), layers = draw(1, 60), CUBE.positions[:, 2]
    table = np.column_stack([1 + (layers > 1), CUBE.positions, 2.2 * (layers < 4), spins])
    (path := tmp_path / "dump").write_text(
        lammps_frame(0, "type x y z c_s[1] c_s[2] c_s[3] c_s[4]", table)
    )
    np.testing.assert_allclose(opened(path)[1][0][0], spins[:48], atol=1e-7)
    np.testing.assert_allclose(opened(path, types=[2])[1][0][0], spins[24:48], atol=1e-7)
    with pytest.raises(PhaselabError, match="are: 1, 2"):
        opened(path, types=[3])


def test_vampire_materials_and_edges(tmp_path):
    (spins,), materials = draw(1, 60), (CUBE.positions[:, 2] // 2).astype(int)
    table = np.column_stack([materials, 0 * materials, 3.54 * CUBE.positions])
    (tmp_path / "atoms-coords.data").write_text(f"60\n{rows(table)}")
    (tmp_path / "atoms-coords.meta").write_text("Format: text\n0 2.2 Fe a\n1 7.6 Gd b\n2 0 Pt c\n")
    (tmp_path / "spins-00000000.data").write_text(f"60\n{rows(spins)}")
    (tmp_path / "input").write_text("create:periodic-boundaries-x\n#create:periodic-boundaries-y\n")
    (point,), _ = opened(tmp_path)
    assert (point.shape, point.periodic) == ((4, 3, 4), (True, False, False))
    np.testing.assert_allclose(opened(tmp_path, types=["Gd"])[1][0][0], spins[24:48], atol=1e-7)


def test_uppasd_with_its_cell_and_an_old_restart_file(tmp_path):
    true = Triangular((6, 4)).build()
    spins, numbers = draw(2, 24), np.arange(1, 25)
    tables = [
        np.column_stack([k + 0 * numbers, numbers, 0 * numbers + 2, spins[k - 1]]) for k in (1, 2)
    ]
    (tmp_path / "restart.a.out").write_text("5000\n" + rows(np.vstack(tables)))
    (tmp_path / "coord.a.out").write_text(
        rows(np.column_stack([numbers, true.positions, 0 * numbers + 1, numbers]))
    )
    cell = rows([*true.cell.vectors, [0, 0, 1]])
    (tmp_path / "inpsd.dat").write_text(f"ncell 6 4 1\nBC P 0 0 edges\ncell {cell}Sym 1\ntemp 3\n")
    (point,), (found,) = opened(tmp_path)
    assert (point.shape, point.periodic) == ((6, 4), (True, False))
    np.testing.assert_allclose(found[:, point.grid.slots], spins, atol=1e-7)
