from math import inf
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from phaselab.data.names import name_points, natural_key, parse_name, stem
from phaselab.data.series import DataSettings
from phaselab.errors import PhaselabError


@pytest.mark.parametrize(
    ("name", "parameters"),
    [
        ("T0.5.ovf", {"T": 0.5}),
        ("T0.5", {"T": 0.5}),
        ("T20.clone.h5", {"T": 20}),
        ("T1e-3.txt.gz", {"T": 0.001}),
        ("J1=3_J3=0.5.npy", {"J1": 3, "J3": 0.5}),
        ("J1=3,J3=-0.5.npy", {"J1": 3, "J3": -0.5}),
        ("J1=3-J3=.5.npy", {"J1": 3, "J3": 0.5}),
        ("J13.npy", {"J": 13}),
        ("h-0.25_T2.npy", {"h": -0.25, "T": 2}),
        ("T0.5-L8.npy", {"T": 0.5, "L": 8}),
        ("L8T0.5.npy", {"L": 8, "T": 0.5}),
        ("spins_T_0.5.npy", {"T": 0.5}),
        ("T0p5.npy", {"T": 0.5}),
        ("T0,5.npy", {"T": 0.5}),
        ("T300K_B0.5T.npy", {"T": 300, "B": 0.5}),
        ("Tinf.npy", {"T": inf}),
        ("T=Inf.npy", {"T": inf}),
        ("β2.npy", {"β": 2}),
        ("d2h_2d.npy", {}),
        ("ordered.npy", {}),
        ("0.5.npy", {}),
    ],
)
def test_parameters_of_a_name(name, parameters):
    assert parse_name(stem(Path(name)))[0] == parameters


@pytest.mark.parametrize("name", ["J13_J30.5", "T0_5", "J1_3", "J1-3", "T-0.5", "T=hot", "T=1.2.3"])
def test_an_ambiguous_name_is_refused_with_the_fix(name):
    with pytest.raises(PhaselabError, match=r"J1=3_T=0.5"):
        parse_name(name)


@given(
    st.dictionaries(
        st.from_regex(r"[A-Za-z]{1,4}[0-9]?", fullmatch=True),
        st.floats(allow_nan=False),
        min_size=1,
        max_size=4,
    ),
    st.sampled_from("_ ,"),
)
def test_written_parameters_read_back(parameters, separator):
    name = separator.join(f"{key}={value!r}" for key, value in parameters.items())
    assert parse_name(stem(Path(name + ".npy"))) == (parameters, ())


@given(st.text("TJe_-+=.,p019inf é", max_size=14))
def test_any_name_is_read_or_refused(name):
    try:
        parameters, _ = parse_name(name)
    except PhaselabError as error:
        assert "manifest" in str(error)
    else:
        assert all(key in name and value == value for key, value in parameters.items())


def test_words_become_labels_only_where_they_tell_files_apart():
    def labels(*names):
        return [label for _, label in name_points(names, names, DataSettings())]

    assert labels("spins_T1", "spins_T2", "random") == [None, None, "random"]
    assert labels("ferro_T1", "neel_T1") == ["ferro_T1", "neel_T1"]


def test_numbers_sort_by_value():
    assert sorted(["m10", "M2", "m1"], key=natural_key) == ["m1", "M2", "m10"]
