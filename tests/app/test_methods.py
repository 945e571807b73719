"""The methods paragraph states the run's own numbers, and cites only what the run used."""

import re
import tomllib
from importlib.metadata import version
from pathlib import Path

import numpy as np
import yaml

import phaselab
from phaselab.reporting import methods
from phaselab.reporting.references import ARTICLES
from phaselab.simulation.schedule import Schedule
from phaselab_plugins import Ising, Line, Metropolis, Square

ROOT = Path(__file__).parents[2]


def test_a_simulation_states_what_was_asked_for(tmp_path):
    sampler = type("My_<b>&Sampler", (Metropolis,), {})(chains=3)
    options = {"samples": 90, "schedule": Schedule(90, 1234, 7), "nu": 0.4, "seed": 5}
    result = phaselab.learn(
        Ising(), Square(12), [{"T": 1}, {"T": 5}], rank=1, sampler=sampler, **options
    )
    folder = result.save(tmp_path, figures=False)
    text, references = methods.as_text(phaselab.load(folder))
    for fact in (
        f"phaselab {version('phaselab-tksvm')} and seed 5",
        "“Ising” at 2 points on 144 sites (12 × 12 cells) with periodic boundaries",
        "ran 3 Markov chains, was thermalised for 1,234 sweeps",
        "gave 90 samples in all, 7 sweeps apart",
        "ν = 0.4",
    ):
        assert fact in text
    assert "scaling" not in text and f"[{len(references)}]" in text
    latex, bibtex = ((folder / name).read_text() for name in ("methods.tex", "references.bib"))
    assert latex.isascii() and bibtex.isascii() and r"My\_\textless{}b" in latex
    keys = ",".join(re.findall(r"\\cite\{(.*?)\}", latex)).split(",")
    assert keys == re.findall(r"@article\{(\w+),", bibtex)
    assert "My_&lt;b&gt;&amp;Sampler" in (folder / "report.html").read_text("utf-8")


def test_data_claims_no_simulation():
    hot = np.random.default_rng(0).choice([-1.0, 1.0], (80, 144))
    text = methods.as_text(phaselab.discover([hot, hot[:50]], Square(12)))[0]
    assert "We read 2 points" in text and "50 to 80 snapshots" in text and "assumed" in text
    assert "sweep" not in text and "simulated" not in text and "formulas" not in text


def test_scaling_states_its_sizes_and_its_result():
    line = Line({"T": 2.0}, {"T": 2.8}, 5)
    result = phaselab.scaling(Ising(), Square(), line, sizes=[6, 8, 12], samples=1000)
    text, references = methods.as_text(result)
    assert "L = 6, 8, 12 (36 to 144 sites)" in text and "transition at T = 2." in text
    assert result.scan.sweeps >= result.scan.samples and "Binder" in "".join(references)


def test_an_old_run_states_only_what_it_recorded():
    text = methods.as_text(phaselab.load(ROOT / "tests/storage/format_1"))[0]
    assert "phaselab 0.1" in text and "F-test" not in text and "sampler" not in text


def test_the_manual_lists_every_reference_and_the_citation_file_is_current():
    page = " ".join((ROOT / "docs/references.md").read_text("utf-8").split())
    assert all(str(article) in page and article.doi in page for article in ARTICLES.values())
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert yaml.safe_load((ROOT / "CITATION.cff").read_text())["version"] == project["version"]
