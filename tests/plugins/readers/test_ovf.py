import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from phaselab.data.dataset import open_dataset
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError
from phaselab.testing.readers import check_reader
from phaselab_plugins.readers.ovf import OvfReader

KINDS = ["Text", "CSV", "Binary 4", "Binary 8"]


def ovf(values, nodes, kind, newline="\n", after="\n", case=str, mesh=None):
    """`values` has the shape (segments, nodes, numbers)."""

    def lines(*texts):
        return "".join(case(f"# {text}") + newline for text in texts).encode()

    mesh = mesh or [f"{axis}nodes: {count}" for axis, count in zip("xyz", nodes, strict=True)]
    content = lines("OOMMF OVF 2.0", f"Segment count: {len(values):06}")
    for segment in values:
        content += lines("Begin: Segment", "Begin: Header", "Desc: time: 0 s", *mesh)
        content += lines("valuedim: 3   ## remark", "End: Header", f"Begin: Data {kind}")
        if kind.startswith("Binary"):
            code, check = ("f", 1234567.0) if kind == "Binary 4" else ("d", 123456789012345.0)
            content += struct.pack(f"<{segment.size + 1}{code}", check, *segment.ravel())
            content += after.encode()
        else:
            end = "," if kind == "CSV" else " "
            rows = ("".join(f"{value:.12f}{end}" for value in row) + newline for row in segment)
            content += "".join(rows).encode()
        content += lines(f"End: Data {kind}", "End: Segment")
    return content


@pytest.fixture
def parse(tmp_path, read):
    def parse(content, **options):
        (tmp_path / "T1.ovf").write_bytes(content)
        return read(OvfReader(), tmp_path / "T1.ovf", **options)

    return parse


@pytest.mark.parametrize("kind", KINDS)
def test_conformance(tmp_path, draw, kind):
    spins = draw(3, 24)
    (tmp_path / "m.omf").write_bytes(ovf(spins[:, :, 0], (4, 3, 2), kind))
    check_reader(OvfReader(), tmp_path / "m.omf", expected=spins)


@given(
    nodes=st.tuples(st.integers(2, 4), st.integers(2, 3), st.integers(1, 2)),
    segments=st.integers(1, 4),
    kind=st.sampled_from(KINDS),
    newline=st.sampled_from(["\n", "\r\n"]),
    after=st.sampled_from(["", "\n", "\r\n"]),
    case=st.sampled_from([str, str.lower, str.upper]),
)
def test_any_file_reads_back(
    tmp_path_factory, read, draw, nodes, segments, kind, newline, after, case
):
    spins = draw(segments, int(np.prod(nodes)))
    path = tmp_path_factory.mktemp("ovf") / "T1.ovf"
    path.write_bytes(ovf(spins[:, :, 0], nodes, kind, newline, after, case))
    series, found = read(OvfReader(), path)
    assert series.shape == (nodes if nodes[2] > 1 else nodes[:2])
    np.testing.assert_allclose(found, spins, atol=1e-7)


@settings(max_examples=60)
@given(st.sampled_from(KINDS), st.floats(0, 1))
def test_a_cut_anywhere_in_the_data_is_found_on_opening(tmp_path_factory, draw, kind, share):
    content = ovf(draw(3, 4)[:, :, 0], (2, 2, 1), kind)
    path = tmp_path_factory.mktemp("ovf") / "T1.ovf"
    path.write_bytes(content[: int(share * content.rindex(b"# End: Data"))])
    with pytest.raises(PhaselabError, match=r"T1.ovf.*(truncated|does not start)"):
        OvfReader().read(path, DataSettings())


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_saved_by_an_editor(parse, draw, encoding):
    text = ovf(draw(2, 4)[:, :, 0], (2, 2, 1), "Text").decode().replace("Text\n", "Text\n## a\n")
    np.testing.assert_allclose(parse(text.encode(encoding))[1], draw(2, 4), atol=1e-11)


def test_an_irregular_mesh_in_amperes_per_metre(parse, draw):
    records = np.concatenate([np.full((2, 5, 3), 1e-9), 8e5 * draw(2, 5)[:, :, 0]], axis=-1)
    content = ovf(records, None, "Binary 8", mesh=["meshtype: irregular", "pointcount: 5"])
    with pytest.raises(PhaselabError, match=r"segment 1.*length 800000.*data.normalise=true"):
        parse(content)
    series, found = parse(content, normalise=True)
    assert series.shape is None
    np.testing.assert_allclose(found, draw(2, 5))


@pytest.mark.parametrize(
    ("kind", "old", "new", "message"),
    [
        ("Text", b"OVF 2.0", b"OVF 3.0", "does not start"),
        ("Text", b"xnodes: 2", b"xnodes: 3", "segment 2 has 2 × 2 nodes.*segment 1 has 3 × 2"),
        ("Text", b"xnodes: 2", b"xnodes: 99999999999", "past the limit"),
        ("Text", b"xnodes", b"x", "no whole number for xnodes"),
        ("Text", b"1.000000000000", b"NaN", "line 12 .snapshot 0, site 0.*NaN"),
        ("Text", b"1.000000000000", b"one", "line 12: 'one'"),
        ("Text", b"1.000000000000", b"", "from line 12: there are 11 numbers"),
        ("Binary 4", struct.pack("<f", 1234567.0), b"1234", "check value"),
        ("Binary 4", b"xnodes: 2", b"xnodes: 1", "does not end after"),
    ],
)
def test_damage_is_named(parse, kind, old, new, message):
    content = ovf(np.tile([0.0, 0, 1], (2, 4, 1)), (2, 2, 1), kind)
    with pytest.raises(PhaselabError, match=f"T1.ovf.*{message}"):
        parse(content.replace(old, new, 1))


def test_a_basis_is_unfolded_from_x(tmp_path, draw):
    (tmp_path / "T1.ovf").write_bytes(ovf(draw(10, 18)[:, :, 0], (6, 3, 1), "Binary 4"))
    series, _ = open_dataset(DataSettings(str(tmp_path), basis=2, control=10), {"ovf": OvfReader()})
    assert (series.shape, series.basis) == ((3, 3), 2)


def test_spirit_files(shared):
    found = open_dataset(DataSettings(str(shared / "spirit")), {"ovf": OvfReader()})
    assert [(s.parameters["T"], s.samples, s.shape) for s in found] == [
        (temperature, 40, (6, 6, 6)) for temperature in (0.5, 1, 20)
    ]
    cold, warm, hot = (np.concatenate(list(series.batches())) for series in found)
    order = [np.linalg.norm(spins.mean(axis=1), axis=-1).mean() for spins in (cold, warm, hot)]
    assert order[0] > order[1] > 0.6 and order[2] < 0.1
    np.testing.assert_array_equal(hot.reshape(-1, 3), np.loadtxt(shared / "spirit/T20.ovf"))
