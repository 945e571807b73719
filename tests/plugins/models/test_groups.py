import numpy as np
import pytest

from phaselab.errors import PhaselabError
from phaselab_plugins.models import groups

# The order, the number of mirror planes, and whether there is an inversion.
COUNTS = {"T": (12, 0, False), "Td": (24, 6, False), "Th": (24, 3, True), "Cs": (2, 1, False)}
COUNTS |= {"O": (24, 0, False), "Oh": (48, 9, True), "I": (60, 0, False), "Ih": (120, 15, True)}
for n in range(1, 7):
    even = n % 2 == 0
    COUNTS |= {f"C{n}": (n, 0, False), f"C{n}v": (2 * n, n, False), f"C{n}h": (2 * n, 1, even)}
    COUNTS |= {f"D{n}": (2 * n, 0, False), f"D{n}h": (4 * n, n + 1, even)}
    COUNTS |= {f"D{n}d": (4 * n, n, not even), f"S{2 * n}": (2 * n, 0, not even)}


def contains(name, matrix):
    return np.abs(groups.elements(name) - matrix).max(axis=(1, 2)).min() < 1e-9


@pytest.mark.parametrize(("name", "counts"), COUNTS.items())
def test_each_group_has_its_order_mirrors_and_inversion(name, counts):
    group = groups.elements(name)
    mirrors = np.isclose(np.trace(group, axis1=1, axis2=2), 1) & (np.linalg.det(group) < 0)
    assert (len(group), mirrors.sum(), contains(name, -np.eye(3))) == counts


def test_orientations():
    for name in "D2d", "D3", "D3h", "D3d", "D6h", "T", "O":
        assert contains(name, np.diag([1, -1, -1]))
    assert contains("C3v", np.diag([1, -1, 1]))
    assert contains("I", np.diag([-1, 1, -1]))
    assert contains("I", groups.rotation(np.array([0, 0, 1.0]), 5))


@pytest.mark.parametrize("name", ["d2h", "D2v", "C3d", "C0", "Dinf", "D99h", "", "Td ", "S4h"])
def test_a_wrong_name_lists_the_valid_ones(name):
    with pytest.raises(PhaselabError, match=r"Dinfh.*Ih.*Dnd"):
        groups.generators(name)
