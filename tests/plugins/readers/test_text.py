import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phaselab.data import text as decoding
from phaselab.errors import PhaselabError
from phaselab.physics.sites import ISING, PLANAR, TRIAD, VECTOR
from phaselab.testing.readers import check_reader
from phaselab_plugins.readers.text import TextReader

ROWS = ["0.6 0.0 -0.8", "0.0 1.0 0.0", "-0.28 0.96 0.0", "0.0 0.0 1.0"] * 3
SPINS = np.loadtxt(ROWS).reshape(3, 4, 1, 3)
FLAT = "\n".join(ROWS) + "\n"
BLOCKS = "\n\n".join("\n".join(ROWS[start : start + 4]) for start in (0, 4, 8)) + "\n"


def table(header, row):
    """`row` formats a row's number, snapshot, site and components."""
    lines = [row.format(*line.split(), n=n, t=n // 4, i=n % 4) for n, line in enumerate(ROWS)]
    return "\n".join([header, *lines])


@pytest.fixture
def parse(tmp_path, read):
    def parse(content, name="T1.txt", **options):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return read(TextReader(), tmp_path / name, **options)[1]

    return parse


def test_conformance(tmp_path):
    (tmp_path / "T1.dat").write_text(BLOCKS)
    check_reader(TextReader(), tmp_path / "T1.dat", expected=SPINS)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (BLOCKS.replace("\n\n", "\n# snapshot 7\n"), {}),
        (BLOCKS.replace(" ", ";").replace(".", ",").replace("\n\n", "\n;;\n"), {}),
        ("sx sy sz\n" + BLOCKS.replace("\n\n", "\nsx sy sz\n"), {}),
        ("Spin configuration data\nT = 0.5, L = 2\n\n" + BLOCKS, {}),
        ("# 25 °C\n".encode("cp1252") + BLOCKS.encode(), {}),
        (BLOCKS.replace("0.6", "6.0D-01").replace("-0.8", "−0.8  ! remark"), {}),
        (FLAT.replace("\n", "\n\n"), {"shape": [2, 2]}),
        (FLAT.replace("\n", "\n\n", 1), {"sites": 4}),
        ("2 2\n" + BLOCKS, {"skip_lines": 1}),
        (table("Step,S_z,S_x,S_y", "{t},{2},{0},{1},"), {}),
        (table("# site x y sx sy sz", "{i} 5 6 {} {} {}"), {}),
        (table(",sample,MX,MY,MZ", '{n},{t},"{}","{}","{}"'), {}),
        (table("Spin X\tSpin Y\tSpin Z\tSnapshot", "{}\t{}\t{}\t{t}"), {}),
        (table("element frame sx sy sz", "Fe {t} {} {} {}"), {}),
        (table("E,a,b,c", "-3,{},{},{}"), {"columns": ["A", "b", "c"], "sites": 4}),
        (table("", "Fe {n} {} {} {}"), {"columns": [3, 4, 5], "sites": 4}),
        ("\n".join([" ".join(ROWS[:4])] * 3), {"site": "vector", "sites": 4}),
    ],
)
def test_layouts(parse, content, options):
    np.testing.assert_array_equal(parse(content, **options), SPINS)


def test_gzip(parse):
    packed = gzip.compress(BLOCKS.encode())
    np.testing.assert_array_equal(parse(packed, "T1.txt.gz"), SPINS)
    with pytest.raises(PhaselabError, match="truncated"):
        parse(packed[:-12], "T1.txt.gz")


@pytest.mark.parametrize(
    ("content", "options", "spins"),
    [
        ("90 90\n180 0\n", {"angles": "degrees"}, [[0, 1, 0], [0, 0, -1]]),
        ("Phi (deg),Theta (deg)\n0,90\n90,180\n", {"decimal": "point"}, [[1, 0, 0], [0, 0, -1]]),
        ("# φ/rad\n3.14159265\n0\n", {}, [[-1, 0, 0], [1, 0, 0]]),
        ("0,0\n90,0\n", {"angles": "degrees", "decimal": "comma"}, [[1, 0, 0], [0, 1, 0]]),
        ("+1\n-1\n", {}, [[0, 0, 1], [0, 0, -1]]),
        ("1 -1\n", {"site": "ising"}, [[0, 0, 1], [0, 0, -1]]),
        ("0.6 0.8\n0 -1\n", {}, [[0.6, 0.8, 0], [0, -1, 0]]),
    ],
)
def test_angles_and_fewer_components(parse, content, options, spins):
    np.testing.assert_allclose(parse(content, sites=2, **options)[0, :, 0], spins, atol=1e-8)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (FLAT, {}, "where a snapshot ends. Set data.sites"),
        (FLAT.replace("\n", "\n\n"), {}, "where a snapshot ends"),
        (FLAT, {"sites": 5}, "line 11: the last snapshot has 2 of 5"),
        (BLOCKS, {"sites": 6}, "line 1: the snapshot.*4 rows, not 6"),
        (BLOCKS[:-12], {}, "line 11: the snapshot.*3 rows, not 4"),
        (BLOCKS[:-5], {}, "line 14 has 2 cell"),
        (BLOCKS.replace("0.96", "nan"), {}, "line 3 .snapshot 0, site 2.*NaN"),
        (BLOCKS[:-4] + "2.0\n", {}, "line 14 .snapshot 2, site 3.*length 2"),
        (BLOCKS.replace("0.96", "*****"), {}, "line 3: '.....' is not a number"),
        (BLOCKS.replace("0.96", "1.#QNAN"), {}, "line 3: '1.#QNAN'"),
        (BLOCKS.replace("0.96", "0,96"), {}, "line 3.*one decimal mark"),
        (BLOCKS.replace("-0.28", "#DIV/0!"), {}, "line 3: '#DIV/0!'"),
        (BLOCKS.replace("0.6", "O.6", 1), {}, "line 1: 'O.6' is not a number"),
        (BLOCKS.replace("-0.8", "-0.8 ok", 1), {}, "line 1: 'ok' is not a number"),
        (BLOCKS.replace(" ", ",").replace("0.96", ""), {}, "line 3: a cell is empty"),
        ("1,0\n0,1\n", {"sites": 2}, "line 1.*data.decimal=comma"),
        ("theta phi\n1 2\n2 1\n", {"sites": 2}, "data.angles=radians or degrees"),
        ("theta_deg phi_deg\n1 2\n", {"angles": "radians"}, "units disagree"),
        ("1 2\n2 1\n", {"sites": 2}, "line 1.*data.angles"),
        ("1 2\n2 1\n", {"sites": 2, "normalise": True}, "may be angles"),
        (table("U,sx,sy,sz", "{t},{},{},{}"), {"sites": 4}, "the columns U.*data.parameters"),
        (table("T,sx,sy,sz", "{i},{},{},{}"), {"sites": 4}, "line 2: T changes within"),
        (table("step,sx,sy,sz", "{i},{},{},{}"), {}, "sorted"),
        (table("step,site,sx,sy,sz", "{t},-{i},{},{},{}"), {}, "line 3.*does not rise"),
        (table("sx,sy,sz", "{},{}"), {}, "line 1 names 3 columns"),
        (table("0,1,2", "{},{},{}"), {}, "data.skip_lines=1"),
        (table("", "{n} {} {} {}"), {}, "4 columns are not one spin.*data.columns"),
        ("name,T\na.npy,1\nb.npy,2\n", {}, "column named 'file'"),
        (b"\x93\x01\x00\x00\x00", {}, "not a text file"),
        ("", {}, "empty"),
    ],
)
def test_what_is_unclear_or_damaged_is_refused_by_place(parse, content, options, message):
    with pytest.raises(PhaselabError, match=f"T1.txt.*{message}"):
        parse(content, **options)


@settings(max_examples=100)
@given(
    site=st.sampled_from([ISING, PLANAR, VECTOR, TRIAD]),
    shape=st.tuples(st.integers(2, 5), st.integers(2, 6)),
    dialect=st.sampled_from([" .", "\t.", ",.", ", .", ";.", ";,", "\t,", " ,"]),
    number=st.sampled_from(["{:.8f}", "{:+.8E}", "{:14.8f}", '"{:.8f}"']),
    exponent=st.sampled_from("EDd"),
    top=st.sampled_from(["", "# remark\n", "Run 7 of the model\n\n", "% a; b, c\n"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32"]),
    block=st.sampled_from([7, 100, 2**20]),
)
def test_any_dialect_reads_back(
    tmp_path_factory,
    read,
    draw,
    site,
    shape,
    dialect,
    number,
    exponent,
    top,
    newline,
    encoding,
    block,
):
    spins = draw(*shape, site=site)
    flat = spins.reshape(*shape, -1)
    stored = {1: flat[..., 2:], 2: flat[..., :2], 3: flat}[site.components]

    def row(values):
        cells = (number.format(value).replace("E", exponent) for value in values)
        return dialect[:-1].join(cell.replace(".", dialect[-1]) for cell in cells)

    content = top + "\n\n".join("\n".join(map(row, snapshot)) for snapshot in stored)
    path = tmp_path_factory.mktemp("text") / "T1.txt"
    path.write_bytes(content.replace("\n", newline).encode(encoding))
    # One column with decimal commas looks like two columns, and has to be declared.
    options = {"decimal": "comma"} if site == ISING and dialect[-1] == "," else {}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(decoding, "_BLOCK_CHARACTERS", block)
        series, found = read(TextReader(), path, **options)
    assert series.site == site
    np.testing.assert_allclose(found, spins, atol=1e-7)


@settings(max_examples=200)
@given(st.integers(0, len(BLOCKS)), st.integers(0, 3), st.text('\n ,;"#x-.9e\0', max_size=2))
def test_damage_is_refused_or_changes_one_spin_at_most(tmp_path_factory, read, at, cut, extra):
    path = tmp_path_factory.mktemp("text") / "T1.txt"
    path.write_text(BLOCKS[:at] + extra + BLOCKS[at + cut :])
    try:
        _, found = read(TextReader(), path, sites=4)
    except PhaselabError as error:
        assert "T1.txt" in str(error)
    else:
        assert found.shape == SPINS.shape
        assert (found != SPINS).any(axis=-1).sum() <= 1
