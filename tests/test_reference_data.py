"""The biases that the authors' C++ program (TK-SVM 3.0) and LIBSVM give on the shared files."""

from itertools import combinations

import pytest

UNIAXIAL, BIAXIAL, BOTH = {"uniaxial"}, {"biaxial"}, {"uniaxial", "biaxial"}
CORNERS = ["J1=0, J3=0", "J1=0, J3=3", "J1=3, J3=0", "J1=3, J3=3"]
BIASES = {
    "lazy": [1.00291, 1.00246, 1.00520, 0.98051, 1.24882, 4.906],
    "eager": [1.00566, 1.00520, 1.00444, 0.99948, 1.32607, 8.739],
}


def close_to(rho):
    return pytest.approx(rho, abs=0.001) if rho < 1.5 else pytest.approx(rho, rel=0.01)


@pytest.mark.sampled
@pytest.mark.parametrize("backend", ["native", "libsvm"])
@pytest.mark.parametrize("kind", BIASES)
def test_the_cpp_programs_files(run, shared, kind, backend):
    path = shared / "tksvm" / f"d2h_{kind}.clone.h5"
    result = run("experiment=analyze", f"data.path={path}", f"backend={backend}")
    found = [result.classifier(*pair) for pair in combinations(CORNERS, 2)]
    assert [pair.rho for pair in found] == [close_to(rho) for rho in BIASES[kind]]
    orders = [{order.name for order in pair.order_parameters} for pair in found[:5]]
    assert orders == [UNIAXIAL, BOTH, BOTH, BIAXIAL, BOTH]
    assert found[4].order_parameters[0].name == "biaxial"
    assert [pair.verdict for pair in found] == ["transition"] * 5 + ["same_phase"]


def test_spirits_files(run, shared):
    result = run("experiment=analyze", f"data.path={shared / 'spirit'}", "kernel.rank=1")
    for labels, rho in [
        (("T=20", "T=0.5"), 1.0124),
        (("T=20", "T=1"), 1.0176),
        (("T=1", "T=0.5"), 4.896),
    ]:
        found = result.classifier(*labels)
        assert (found.labels, found.rho) == (labels, close_to(rho))
        assert [order.name for order in found.order_parameters] == ["magnetisation"]
