"""Which figures a result gets, and where in its report."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple

from phaselab.records import Record
from phaselab.reporting.figures.coefficients import VIEWS, bias_table, classifier_figures
from phaselab.reporting.figures.curves import curve_figures
from phaselab.reporting.figures.maps import graph_figures, map_figures
from phaselab.reporting.figures.portraits import portrait_figures
from phaselab.reporting.figures.scaling import scan_figures, transition_figures
from phaselab.reporting.figures.strings import string_figures
from phaselab.reporting.figures.thermodynamics import thermodynamic_figures
from phaselab.tracking import pair_names

# Of transitions, phases and classifiers. `Result.plot` draws any other on request.
_MOST_DRAWN = 12


class Drawing(NamedTuple):
    """`draw` yields (file name, caption, figure), for one `section` of the report."""

    section: Any
    prefix: str
    draw: Callable[[], Iterable[Any]]


def drawings_of(result: Record) -> list[Drawing]:
    drawings = []

    def add(section: Any, draw: Callable[..., Iterable[Any]], *of: Any, prefix: str = "") -> None:
        drawings.append(Drawing(section, prefix, partial(draw, *of)))

    if result.material and result.material.thermodynamics:
        add("material", thermodynamic_figures, result.material, result.transitions)
    if scan := result.scan:
        add("scan", scan_figures, scan, result.transitions)
        for number, found in enumerate(result.transitions[:_MOST_DRAWN]):
            add(f"transition {number}", transition_figures, found, number, scan.dimensions)
    if result.graph:
        add("map", map_figures, result)
    if result.points[0].correlators:
        add("strings", string_figures, result)
    if result.graph and result.graph.classifiers:
        add("graph", graph_figures, result)
    for number, phase in enumerate(result.phases[:_MOST_DRAWN]):
        if phase.portrait:
            add(phase.label, portrait_figures, phase, number)
    if result.curves:
        add("curves", curve_figures, result.curves)
    names = pair_names(result)
    # Noise is worth a look only where there is nothing else.
    news = [k for k, c in enumerate(result.classifiers) if c.order_parameters and not c.trivial]
    for number in (news or list(range(len(names)))[:1])[:_MOST_DRAWN]:
        if not ((one := result.classifiers[number]).waves or one.strings):
            prefix = names[number].replace("/", "_") + "_"
            for view in VIEWS:
                add(number, classifier_figures, one, [view], prefix=prefix)
    if result.classifiers and not result.classifiers[0].waves:
        caption = "The bias of each pair at each rank."
        add("pairs", lambda: [("biases", caption, bias_table(result.classifiers))])
    return drawings
