"""The manual's commands, Python blocks and notebook run as they are written."""

import inspect
import re
import shlex
from pathlib import Path

import nbclient
import nbformat
import pytest

import phaselab
import phaselab.testing
from phaselab.storage.runs import load_summary

ROOT = Path(__file__).parents[1]


@pytest.fixture
def follow(command, tmp_path, monkeypatch):
    """Run a page's blocks in order. Returns what they printed, and their Python names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")

    def page(name):
        text, printed, names = (ROOT / name).read_text("utf-8"), "", {}
        for language, block in re.findall(r"```(sh|python)\n(.*?)```", text, re.S):
            if language == "python":
                exec(block, names)
            for line in block.replace("\\\n", "").splitlines() if language == "sh" else ():
                if (words := shlex.split(line, comments=True))[:1] == ["phaselab"]:
                    status, output = command(*words[1:])
                    assert status == 0, output
                    printed += output
        return printed, names

    return page


def runs(folder):
    found = sorted(folder.glob("outputs/**/result.json"), key=lambda path: path.stat().st_mtime)
    return [load_summary(path.parent) for path in found if "mlflow" not in path.parts]


@pytest.mark.slow
def test_readme(follow, tmp_path):
    names = follow("README.md")[1]
    result, (order,) = names["result"], names["hidden"].phases[0].order_parameters
    assert order.text in (ROOT / "README.md").read_text("utf-8") and order.rank == 4
    assert {"Y state", "up-up-down", "V state"} <= {phase.name for phase in result.phases}
    assert [point.phase for point in runs(tmp_path)[0].points] == [p.phase for p in result.points]


@pytest.mark.slow
def test_tutorial(follow, tmp_path):
    printed, _ = follow("docs/tutorial.md")
    first, unknown, scaled, own = runs(tmp_path)
    assert "ll − mm" in printed and {c.verdict for c in first.classifiers} == {"transition"}
    assert [phase.kind for phase in unknown.phases] == ["disordered", "ordered", "ordered"]
    assert [found.kind for found in scaled.transitions] == ["continuous"]
    names = [own.phases[point.phase].name for point in own.points]
    assert names == ["Néel", "Néel", "paramagnet", "paramagnet"]


@pytest.mark.slow
def test_worked_example(follow, tmp_path):
    follow("docs/example.md")
    mapped, scaled = runs(tmp_path)
    assert [(p.name, p.domains) for p in mapped.phases] == [("paramagnet", None), ("stripe", 4)]
    (found,) = scaled.transitions
    assert found.kind == "continuous" and found.value == pytest.approx(2.085, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["python", "scaling"])
def test_python_blocks(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text, names = (ROOT / "docs" / f"{name}.md").read_text("utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", text, re.S):
        exec(block, names)
    assert names["result"].phases


@pytest.mark.slow
def test_notebook(tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(ROOT / "docs" / "example.ipynb", 4)
    nbclient.NotebookClient(notebook, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", ())]
    kinds = [kind for output in outputs for kind in output.get("data", ())]
    assert kinds.count("image/png") == 2 and {"text/html", "text/latex"} <= set(kinds)


@pytest.mark.parametrize("package", [phaselab, phaselab.testing])
def test_public_functions_document_their_arguments_and_have_an_example(package):
    for function in filter(inspect.isfunction, (getattr(package, n) for n in package.__all__)):
        documented = re.findall(r"^    \**(\w+):", inspect.getdoc(function), re.M)
        assert documented == list(inspect.signature(function).parameters), function.__name__
        assert ">>>" in function.__doc__, function.__name__
