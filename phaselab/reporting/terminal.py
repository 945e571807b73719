"""Progress bars and tables. Users' text is always printed as it is, never as markup."""

import logging
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn
from rich.table import Table
from rich.text import Text

from phaselab.interpretation.order import OrderParameter
from phaselab.materials.description import Description
from phaselab.records import Classifier, Record
from phaselab.reporting import comparison, materials, wording
from phaselab.reporting.console import WIDTH, for_stream, print_listing, show_warnings
from phaselab.tracking import RunSummary

__all__ = [
    "print_answer",
    "print_comparison",
    "print_description",
    "print_findings",
    "print_listing",
    "print_paths",
    "print_result",
    "progress",
    "show_warnings",
]

_STYLES = {"transition": "green", "same_phase": "blue", "ambiguous": "yellow"}
_MOST_WARNINGS = 5
_MOST_BOUNDARIES = 8


class _Spelling(Console):
    """Spells formulas in ASCII where the stream has no other characters."""

    def print(self, *objects: Any, **options: Any) -> None:
        spelled = (for_stream(one, self.file) if isinstance(one, str) else one for one in objects)  # type: ignore[arg-type]
        super().print(*spelled, **options)


def _console() -> Console:
    width = min(WIDTH, Console().width) if sys.stdout.isatty() else WIDTH
    return _Spelling(width=width, markup=False, highlight=False, emoji=False)


@contextmanager
def progress(title: str, steps: int) -> Iterator[Callable[[], None]]:
    columns = "{task.description:<24}", BarColumn(), MofNCompleteColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), refresh_per_second=4) as bars:
        task = bars.add_task(title, total=steps)
        yield lambda: bars.advance(task)


def _print_table(
    headings: Sequence[str], rows: Sequence[Sequence[str | Text]], console: Console | None = None
) -> None:
    frame = box.SIMPLE_HEAD if any(headings) else None
    table = Table(box=frame, show_header=any(headings), pad_edge=False, collapse_padding=True)
    console = console or _console()

    def shown(cell: str | Text) -> Text:
        text = cell if isinstance(cell, Text) else Text(cell)
        spelled = for_stream(text.plain, console.file)  # type: ignore[arg-type]
        return text if spelled == text.plain else Text(spelled)

    for heading in headings:
        table.add_column(shown(heading), overflow="fold")
    for row in rows:
        table.add_row(*map(shown, row))
    with console.capture() as captured:
        console.print(table)
    lines = captured.get().rstrip().splitlines()
    print("\n".join(line.rstrip() for line in lines), file=console.file)


def _formulas(orders: Sequence[OrderParameter]) -> Text:
    lines = []
    for order in orders:
        tag = Text(f"  ({wording.qualifiers(order, len(orders))})", style="dim")
        # A trivial order's many terms would bury the new ones. The report has them.
        text = "…" if order.trivial and len(order.text) > 50 else order.text
        lines.append(Text.assemble((text, "bold"), tag))
        if order.one_spin not in (None, order.text) and not order.trivial and order.waves is None:
            lines.append(Text(f"  one spin: {order.one_spin}"))
    return Text("\n").join(lines)


def _classifier_row(found: Classifier) -> list[str | Text]:
    orders = _formulas(found.order_parameters) or Text(wording.no_order(found))
    if found.components and not found.trivial:
        orders.append(f"\n  by component: {'; '.join(map(str, found.components))}")
    return [
        " / ".join(found.labels),
        str(found.rank),
        wording.bias(found),
        wording.number(found.delta, 2),
        f"{found.holdout_accuracy:.2f}",
        Text(found.verdict, style=_STYLES.get(found.verdict, "dim")),
        orders,
    ]


def print_result(result: Record) -> None:
    """Print what the run found, and last the path of its report."""
    print_answer(result)
    if result.folder:
        print_paths("Report", [result.folder / "report.html"])


def print_answer(result: Record) -> None:
    print_findings(result, _console())
    for text in result.warnings[:_MOST_WARNINGS]:
        logging.getLogger("phaselab").warning(text)
    if (more := len(result.warnings) - _MOST_WARNINGS) > 0:
        logging.getLogger("phaselab").warning(f"{more} more warnings are in the report.")
    sys.stdout.flush()


def print_findings(result: Record, console: Console) -> None:
    """A map leads with its phases, and leaves its pairs to the report."""
    if result.task == "measure":
        _print_table(*wording.point_rows(result), console)
    if result.scan:
        _print_transitions(result, console)
    elif result.phases:
        if wording.shows_phases(result):
            _print_phases(result, console)
        _print_regimes(result, console)
        _print_boundaries(result, console)
    elif result.classifiers:
        _print_pairs(result, console)
    for note in result.notes:
        console.print(note)
    learned = [curve for curve in result.curves if curve.kind != "observable"]
    if result.task == "measure" and learned:
        _print_table(*wording.curve_rows(learned), console)
    if any(len(curve.positions) > 2 and curve.parameter != "point" for curve in result.curves):
        peaks = [[curve.name, curve.kind, wording.transition(curve)] for curve in result.curves]
        _print_table(["measured", "kind", "susceptibility peak"], peaks, console)
    if result.material and (rows := materials.answer_rows(result)):
        console.print()
        _print_table(["", ""], rows, console)


def print_description(found: Description) -> None:
    _print_table(["", ""], materials.description_rows(found))
    if found.bonds:
        _print_table(materials.BOND_HEADINGS, materials.bond_rows(found))


def _print_transitions(result: Record, console: Console) -> None:
    assert result.scan is not None
    rows = [wording.transition_row(found) for found in result.transitions]
    if rows:
        _print_table(wording.TRANSITION_HEADINGS, rows, console)
    for found, row in zip(result.transitions, rows, strict=True):
        console.print(f"\n{row[0]}, {row[1]}:", style="bold")
        for sentence in found.evidence:
            console.print(f"  {sentence}")
    console.print(f"\n{wording.scan_summary(result.scan)}", style="dim")


def _print_pairs(result: Record, console: Console) -> None:
    headings = ["pair", "rank", "ρ", "δ", "held out", "verdict", "order parameters"]
    _print_table(headings, [_classifier_row(found) for found in result.classifiers], console)
    console.print()
    for found in result.classifiers:
        if notes := wording.remarks(found):
            console.print(f"{found.name}: {' '.join(notes)}")
    if named := {found.labels[1]: found.symmetry for found in result.classifiers if found.symmetry}:
        console.print(f"Unbroken symmetry: {'; '.join(f'{k}: {v}' for k, v in named.items())}")


def _print_phases(result: Record, console: Console) -> None:
    """A block for each phase. Its secondary orders are left to the report."""
    rows: list[list[str | Text]] = []
    for number, (name, phase) in enumerate(
        zip(wording.phase_names(result), result.phases, strict=True)
    ):
        title = Text.assemble(
            (name, "bold"), " (quasi-ordered)" if phase.kind == "quasi_ordered" else ""
        )
        if number:
            rows.append(["", ""])
        rows.append([f"phase {number}", title])
        rows.append([Text("  range", "dim"), wording.phase_extent(number, result)])
        rows += [[Text(f"  {label}", "dim"), text] for label, text in wording.phase_lines(phase)]
    console.print()
    _print_table(["", ""], rows, console)


def _print_regimes(result: Record, console: Console) -> None:
    names = wording.phase_names(result)
    if wording.is_of_qubits(result):
        _print_table(["regime", "range", "at", "strings"], wording.string_rows(result, 3), console)
    elif regimes := wording.telling_regimes(result):
        listed = [
            [
                f"{regime.name}",
                names[regime.phase],
                wording.regime_extent(number, result),
                "\n".join(_abridged(wording.regime_facts(regime))),
            ]
            for number, regime in regimes
        ]
        _print_table(["regime", "of", "range", "marked by"], listed, console)


def _print_boundaries(result: Record, console: Console) -> None:
    if touching := wording.boundaries(result):
        _print_table(["boundary", "lies"], touching[:_MOST_BOUNDARIES], console)
    console.print()
    for note in () if wording.shows_phases(result) else result.phases[0].notes:
        console.print(note)
    uncertain = sum(point.uncertain for point in result.points)
    console.print(f"{uncertain} of {len(result.points)} points are uncertain.")
    if result.searched:
        console.print(f"Searched {result.searched}.", style="dim")


def _abridged(lines: list[str]) -> list[str]:
    return lines if len(lines) <= 3 else [*lines[:2], f"and {len(lines) - 2} more"]


def print_comparison(runs: Sequence[RunSummary], keys: Sequence[str]) -> None:
    """One row for each run and pair, with the settings in `keys`."""
    rows = []
    for run in runs:
        lead = [run.name, *(_short(run.settings.get(key, "–")) for key in keys)]
        seconds = sum(value for name, value in run.metrics.items() if name.startswith("seconds/"))
        tail = "failed" if run.error else f"{seconds:.1f}"
        for pair in comparison.pairs([run]) or [""]:
            rho, delta = (run.metrics.get(f"{name}/{pair}") for name in ("rho", "delta"))
            rows.append([*lead, pair, wording.number(rho), wording.number(delta, 2), tail])
            lead, tail = [""] * len(lead), ""
    _print_table(["run", *keys, "pair", "ρ", "δ", "seconds"], rows)
    for run in runs:
        if run.error:
            _console().print(f"{run.name} failed: {run.error}")


def _short(text: str) -> str:
    return text if len(text) <= 40 else text[:39] + "…"


def print_paths(title: str, paths: Sequence[Path]) -> None:
    print()
    for path in paths:
        _console().print(f"{title}: {path}", soft_wrap=True)
