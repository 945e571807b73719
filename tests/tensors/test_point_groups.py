import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from phaselab.tensors.point_groups import stabiliser
from phaselab.tensors.symmetric import traceless_part, transform

HALF_TURN_X = np.diag([1.0, -1, -1])


def turn(fold):
    return Rotation.from_rotvec([0, 0, np.pi / fold * 2]).as_matrix()


def group(rotations, improper=None):
    elements = Rotation.create_group(rotations).as_matrix()
    return elements if improper is None else np.concatenate([elements, -improper @ elements])


GROUPS = {
    "C1": group("C1"),
    "Ci": group("C1", np.eye(3)),
    "Cs": group("C1", turn(2)),
    "C3": group("C3"),
    "C2v": group("C2", HALF_TURN_X),
    "C4v": group("C4", HALF_TURN_X),
    "C3h": group("C3", turn(2)),
    "C4h": group("C4", np.eye(3)),
    "S4": group("C2", turn(4)),
    "D2": group("D2"),
    "D2h": group("D2", np.eye(3)),
    "D2d": group("D2", turn(4)),
    "D3d": group("D3", np.eye(3)),
    "D3h": group("D3", turn(2)),
    "D6h": group("D6", np.eye(3)),
    "T": group("T"),
    "Td": group("T", turn(4)),
    "Th": group("T", np.eye(3)),
    "Oh": group("O", np.eye(3)),
    "Ih": group("I", np.eye(3)),
    "C∞v": group("C8", HALF_TURN_X),
    "D∞h": group("D8", np.eye(3)),
}


@pytest.mark.sampled
@pytest.mark.parametrize("name", GROUPS)
def test_names_the_group_of_noisy_invariants_in_any_frame(name):
    rng = np.random.default_rng(0)
    frame = Rotation.from_quat(rng.normal(size=4)).as_matrix()
    elements = frame @ GROUPS[name] @ frame.T
    tensors = []
    for rank in (1, 2, 3, 3, 4, 4, 5, 6, 6):
        tensor = transform(traceless_part(rng.normal(size=(3,) * rank)), elements).mean(axis=0)
        if np.linalg.norm(tensor) > 1e-8:
            noise = rng.normal(size=tensor.shape)
            noisy = tensor / np.linalg.norm(tensor) + 0.01 * noise / np.linalg.norm(noise)
            tensors.append(noisy.reshape((3,) * rank))
    assert stabiliser(tensors).name == name


def test_no_tensor_leaves_everything():
    assert stabiliser([]).name == "O(3)"
