"""JSON, Pauli letters and MATLAB's containers, written here from their layouts."""

import json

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
from phaselab.testing.readers import check_reader

READERS = compose([]).readers()
SPINS = np.random.default_rng(0).choice([-1, 1], (24, 5, 6))
T = np.repeat([1.0, 3.0], 12)
KEYS = ["T", "spins", "01", "0x2", "XZ", "header", "sites", "measurements", "shot_outputs"]


def opened(path, document=None, **options):
    if document is not None:
        path.write_text(json.dumps(document))
    points = open_dataset(DataSettings(str(path), **options), READERS, training=False)
    return points, [np.concatenate(list(point.batches()))[:, :, 0] for point in points]


@pytest.mark.parametrize(
    "document",
    [
        [SPINS.tolist(), T.tolist()],
        [T.tolist(), SPINS.tolist()],
        {"T": T.tolist(), "configs": SPINS.tolist(), "author": "A"},
        {"run": {"spins": SPINS.reshape(2, 12, 5, 6).tolist(), "temperatures": [1, 3]}},
        [{"T": t, "spins": one.tolist()} for t, one in zip(T, SPINS, strict=True)],
    ],
)
def test_nested_lists(tmp_path, document):
    points, found = opened(tmp_path / "runs.json", document)
    assert [list(point.parameters.values()) for point in points] == [[1], [3]]
    np.testing.assert_array_equal(np.concatenate(found)[..., 2], SPINS.reshape(24, -1))
    check_reader(READERS["json"], tmp_path / "runs.json")


@pytest.mark.parametrize("gap", [None, "n/a"])
def test_a_missing_temperature_does_not_merge_the_points(tmp_path, gap):
    document = {"spins": SPINS.reshape(24, -1).tolist(), "T": [1] * 12 + [gap] + [3] * 11}
    with pytest.raises(PhaselabError, match="not a number for snapshot 12"):
        opened(tmp_path / "runs.json", document)


def test_settings_beside_other_files_are_left_alone(tmp_path):
    (tmp_path / "T1").mkdir()
    np.save(tmp_path / "T1" / "spins.npy", SPINS)
    for folder in (tmp_path, tmp_path / "T1"):
        (folder / "cell.json").write_text(json.dumps({"vectors": np.eye(3).tolist()}))
    assert [point.samples for point in opened(tmp_path)[0]] == [24]


def atom_shots(seed):
    """A 4 × 3 array with one empty trap, in which the first shot has lost an atom."""
    sites, filling = 5e-6 * np.indices((3, 4)).reshape(2, -1).T[:, ::-1], np.arange(12) != 5
    excited = np.random.default_rng(seed).random((9, 12)) < 0.3
    before = np.tile(filling, (9, 1))
    before[0, 2] = False
    return sites, filling.astype(int), before.astype(int), (before & ~excited).astype(int), excited


def test_a_bloqade_batch_has_a_point_for_each_task(tmp_path):
    tasks = []
    for number, detuning in enumerate((-2.0, 7.5)):
        sites, filling, before, after, excited = atom_shots(number)
        shots = [
            {"shot_status": "Completed", "pre_sequence": a, "post_sequence": b}
            for a, b in zip(before.tolist(), after.tolist(), strict=True)
        ]
        task = {
            "task_ir": {"lattice": {"sites": sites.tolist(), "filling": filling.tolist()}},
            "metadata": {"detuning": detuning, "ramp": 3.0},
            "task_result_ir": {"shot_outputs": [*shots, {"pre_sequence": [], "post_sequence": []}]},
        }
        tasks.append([number, {"bloqade.analog.task.quera.QuEraTask": task}])
    points, found = opened(tmp_path / "job.json", {"RemoteBatch": {"tasks": tasks}})
    assert [point.parameters for point in points] == [{"detuning": -2}, {"detuning": 7.5}]
    assert (points[1].shape, points[1].periodic, points[1].symmetry) == (
        (4, 3),
        (False,) * 2,
        "none",
    )
    np.testing.assert_array_equal(found[1][..., 2], (2 * excited[1:] - 1) * filling)
    check_reader(READERS["json"], tmp_path / "job.json")


def test_a_braket_result(tmp_path):
    sites, filling, before, after, excited = atom_shots(0)
    register = {"sites": sites.astype(str).tolist(), "filling": filling.tolist()}
    document = {
        "measurements": [
            {"shotMetadata": {}, "shotResult": {"preSequence": a, "postSequence": b}}
            for a, b in zip(before.tolist(), after.tolist(), strict=True)
        ],
        "additionalMetadata": {"action": {"setup": {"ahs_register": register}}},
    }
    (found,) = opened(tmp_path / "results.json", document)[1]
    np.testing.assert_array_equal(found[..., 2], (2 * excited[1:] - 1) * filling)


def test_copies_side_by_side_are_snapshots(tmp_path):
    mapping = [
        {"cluster_index": [k % 2, 0], "global_location_index": k, "cluster_location_index": k // 2}
        for k in range(8)
    ]
    task = {
        "task_ir": {"lattice": {"sites": [[k // 2, 9 * (k % 2)] for k in range(8)]}},
        "parallel_decoder": {"mapping": mapping, "locations_per_cluster": 4},
        "task_result_ir": {
            "shot_outputs": [{"pre_sequence": [1] * 8, "post_sequence": [0, 1, 1, 1, 1, 1, 1, 0]}]
        },
    }
    (found,) = opened(tmp_path / "job.json", task)[1]
    np.testing.assert_array_equal(found[..., 2], [[1, -1, -1, -1], [-1, -1, -1, 1]])


@pytest.mark.parametrize(
    "document",
    [
        {"0001": 7, "11 00": 5},
        {"results": [{"header": {"memory_slots": 4}, "data": {"counts": {"0x1": 7, "0xc": 5}}}]},
    ],
)
def test_qiskit_writes_the_first_qubit_last(tmp_path, document):
    (found,) = opened(tmp_path / "counts.json", document)[1]
    rows, counts = np.unique(found[..., 2] > 0, axis=0, return_counts=True)
    assert (rows.tolist(), counts.tolist()) == ([[0, 0, 1, 1], [1, 0, 0, 0]], [5, 7])


def test_counts_by_point_and_by_basis(tmp_path):
    points = opened(tmp_path / "a.json", {"g=0.5": {"01": 3}, "g=1": {"11": 4}})[0]
    assert [(point.parameters, point.samples) for point in points] == [
        ({"g": 0.5}, 3),
        ({"g": 1}, 4),
    ]
    (found,) = opened(tmp_path / "b.json", {"XZ": {"01": 1}, "YY": {"10": 1}})[1]
    assert sorted(found.tolist()) == [[[0, 0, -1], [1, 0, 0]], [[0, 1, 0], [0, -1, 0]]]
    with pytest.raises(PhaselabError, match="how many qubits"):
        opened(tmp_path / "c.json", {"0x3": 4})


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.recursive(
        st.none() | st.integers(-1, 9) | st.floats(-2, 2) | st.sampled_from(["", "01", "x"]),
        lambda inner: (
            st.lists(inner, max_size=4)
            | st.dictionaries(
                st.sampled_from(KEYS),
                inner,
                max_size=3,
            )
        ),
    )
)
def test_any_json_is_read_or_refused_by_name(tmp_path_factory, document):
    (path := tmp_path_factory.mktemp("json") / "odd.json").write_text(json.dumps(document))
    try:
        assert opened(path)[1]
    except PhaselabError as error:
        assert "odd.json" in str(error)


@pytest.mark.parametrize("style", ["{basis} {sign:d} ", "{mark}{basis},", "{basis}{bit} ", "words"])
def test_pauli_letters(tmp_path, style):
    rng = np.random.default_rng(0)
    bases, bits = rng.integers(3, size=(30, 5)), rng.integers(2, size=(30, 5))
    rows = [
        "".join("XYZ"[k] for k in own) + " " + "".join(map(str, outcomes))
        if style == "words"
        else "".join(
            style.format(basis="XYZ"[k], sign=1 - 2 * bit, mark="+-"[bit], bit=bit)
            for k, bit in zip(own, outcomes, strict=True)
        )
        for own, outcomes in zip(bases, bits, strict=True)
    ]
    (path := tmp_path / "shots.txt").write_text("5\n" + "\n".join(rows) + "\n")
    expected = np.eye(3)[bases] * (1 - 2 * bits)[..., None]
    np.testing.assert_array_equal(opened(path)[1][0], expected)
    check_reader(READERS["pauli_letters"], path, expected=expected[:, :, None])


def test_matlab_structs_and_cells(tmp_path):
    pages = np.random.default_rng(0).choice([-1.0, 1.0], (24, 6, 6))
    cells, records = np.empty(24, object), np.empty(24, [("spins", object), ("T", object)])
    for number, page in enumerate(pages):
        cells[number], records[number] = page.T, (page.T, T[number])
    savemat(tmp_path / "cells.mat", {"spins": cells, "T": T})
    savemat(tmp_path / "records.mat", {"runs": records})
    with h5py.File(tmp_path / "new.mat", "w", userblock_size=512) as file:
        stored = [file.create_dataset(f"#refs#/{k}", data=page) for k, page in enumerate(pages)]
        file["spins"] = np.array([[one.ref] for one in stored], dtype=h5py.ref_dtype)
        file["T"] = T[:, None]
    for name in ("cells", "records", "new"):
        points, found = opened(tmp_path / f"{name}.mat")
        assert [point.parameters for point in points] == [{"T": 1}, {"T": 3}]
        np.testing.assert_array_equal(np.concatenate(found)[..., 2], pages.reshape(24, -1))
