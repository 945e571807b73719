"""What MkDocs needs to make a site of pages that are also plain Markdown."""

import inspect
import re
from html import unescape
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files
from offered import PACKAGES, resolved, shown_names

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
    files.append(File.generated(config, "api-further.md", content=_further_names()))
    return files


def _further_names() -> str:
    """The classes and functions that the manual shows, but that no package exports."""
    homes = {name: resolved(name) for name in shown_names(README.parent)}
    exported = [one for name, one in homes.items() if name.rpartition(".")[0] in PACKAGES]
    entries = [
        f"::: {one.__module__}.{one.__name__}\n    options: {{show_root_full_path: true}}"
        for one in homes.values()
        if (inspect.isclass(one) or inspect.isfunction(one)) and one not in exported
    ]
    return "\n\n".join(
        ["# Further names", "Import these by their full paths.", *sorted({*entries})]
    )


def on_page_content(html: str, **_: Any) -> str:
    """Formulas become MathML, which browsers typeset without a script or a network."""
    return _FORMULA.sub(
        lambda found: convert(
            unescape(found[2]), display="block" if found[1] == "div" else "inline"
        ),
        html,
    )
