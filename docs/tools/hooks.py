"""What MkDocs needs to make a site of pages that are also plain Markdown."""

import re
from html import unescape
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import phaselab
import phaselab.testing
import phaselab_plugins
from phaselab.records import Record

README = Path(__file__).parents[2] / "README.md"
_REFERENCES = {
    "api": ("Functions and results", phaselab),
    "api-plugins": ("Shipped plugins", phaselab_plugins),
    "api-testing": ("Conformance checks", phaselab.testing),
}
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.S)


def on_files(files: Files, config: Any) -> Files:
    """The README is the first page, and the reference lists what each package exports."""
    first = README.read_text("utf-8").replace("](docs/", "](")
    files.append(File.generated(config, "index.md", content=first))
    for name, (title, package) in _REFERENCES.items():
        exported = [getattr(package, name) for name in package.__all__]
        # Functions come first.
        exported.sort(key=lambda one: isinstance(one, type))
        if package is phaselab:
            exported.insert(exported.index(phaselab.Result) + 1, Record)
        entries = (f"::: {one.__module__}.{one.__name__}" for one in exported)
        page = "\n\n".join([f"# {title}", f"Import these from `{package.__name__}`.", *entries])
        files.append(File.generated(config, f"{name}.md", content=page))
    return files


def on_page_content(html: str, **_: Any) -> str:
    """Formulas become MathML, which browsers typeset without a script or a network."""
    return _FORMULA.sub(
        lambda found: convert(
            unescape(found[2]), display="block" if found[1] == "div" else "inline"
        ),
        html,
    )
