import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.data.manifest import is_manifest, read_manifest
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError

CLEAN = "file,T,label\na.npy,0.5,Néel\nb.npy,20,para\n"
ROWS = [("a.npy", {"T": 0.5}, "Néel"), ("b.npy", {"T": 20}, "para")]


def read(folder, content, **options):
    path = folder / "points.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    settings = DataSettings(**options)
    assert is_manifest(path, settings)
    return [(row.file, row.parameters, row.label) for row in read_manifest(path, settings)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-be"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", "   "),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",", ";").replace("0.5", "0,5"),
        CLEAN.replace("0.5", '"0,5"'),
        CLEAN.replace("0.5", "5.0D-01"),
        CLEAN.replace("file,T,label", "File Name,t,LABEL"),
        CLEAN.replace("\n", ",,\n,,\n\n# remark\n"),
        "The file list of run 3\nsep=,\n" + CLEAN,
        ",file,T,label\n0,a.npy,0.5,Néel\n1,b.npy,20,para\n",
    ],
)
def test_ordinary_variants_read_alike(tmp_path, content):
    assert read(tmp_path, content) == ROWS


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.encode("cp1252"), "line 2 is not UTF-8.*data.encoding"),
        (CLEAN.replace("0.5", "nan"), "line 2: T is 'nan'"),
        (CLEAN.replace("0.5", "0,5"), "line 2 has more cells"),
        (CLEAN.replace("20", '"1,500"'), "line 3.*thousands"),
        (CLEAN.replace("20", '"1,5"'), "line 2.*decimal comma"),
        (CLEAN.replace("para", ""), "line 3.*no label"),
        (CLEAN.replace("b.npy", ""), "line 3 names no file"),
        (CLEAN.replace("label", "T"), "two columns give 'T'"),
        ("file,T\na.npy,1\nb.npy,\n", "line 3: T is ''"),
        (CLEAN.replace("para", "para\0"), "line 3.*control character"),
        ("file,T\n", "lists no files"),
    ],
)
def test_unclear_rows_are_refused_by_line(tmp_path, content, message):
    with pytest.raises(PhaselabError, match=message):
        read(tmp_path, content)


def test_options_settle_what_was_refused(tmp_path):
    assert read(tmp_path, CLEAN.encode("cp1252"), encoding="cp1252") == ROWS
    assert read(tmp_path, "file;T\na;1,500", decimal="comma") == [("a", {"T": 1.5}, None)]
    assert read(tmp_path, "file,T,host\na,1,x", ignore=["Host"]) == [("a", {"T": 1}, None)]


def test_a_table_of_spins_is_no_manifest(tmp_path):
    (tmp_path / "T1.csv").write_text("Output file one\nsx,sy,sz\n0,0,1\n")
    assert not is_manifest(tmp_path / "T1.csv", DataSettings())


@given(
    rows=st.lists(
        st.tuples(
            st.from_regex(r"[a-zé][a-z,;' ]{0,6}\.npy", fullmatch=True),
            st.floats(allow_nan=False),
            st.from_regex(r'[A-Zα-ω][a-z,;"<#]{0,6}', fullmatch=True),
        ),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t"),
    decimal=st.sampled_from(".,"),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_what_the_csv_module_writes_reads_back(
    tmp_path_factory, rows, delimiter, decimal, quoting, encoding
):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, quoting=quoting)
    writer.writerow(["h", "path", "label"])
    writer.writerows([f"{h:.17e}".replace(".", decimal), file, label] for file, h, label in rows)
    found = read(tmp_path_factory.mktemp("manifest"), text.getvalue().encode(encoding))
    assert found == [(file, {"h": h}, label) for file, h, label in rows]
