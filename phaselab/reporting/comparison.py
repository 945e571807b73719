"""Several runs side by side: what differs in their settings, and what that does to ρ and δ."""

import math
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from phaselab.storage.tables import write_csv
from phaselab.tracking import RunSummary

_MOST_LINES = 12


def differing(runs: Sequence[RunSummary], swept: Sequence[str] = ()) -> list[str]:
    """The settings that are not the same in all runs, or just the `swept` ones among them.

    A key that some runs lack only restates their choice of plugin, and is left out.
    """
    known = [run.settings for run in runs if run.settings]
    common = [key for key in (known[0] if known else ()) if all(key in other for other in known)]
    keys = [key for key in common if len({settings[key] for settings in known}) > 1]
    return [key for key in dict.fromkeys(swept) if key in keys] or keys


def pairs(runs: Sequence[RunSummary]) -> list[str]:
    """The classifiers of any of the runs, as they are named in the metrics."""
    names = (name for run in runs for name in run.metrics if name.startswith("rho/"))
    return sorted({name.removeprefix("rho/") for name in names})


def write_table(runs: Sequence[RunSummary], keys: Sequence[str], path: Path) -> Path:
    """One row a run: its settings in `keys`, and all its metrics."""
    rows = [
        {
            "run": run.name,
            **{key: _as_number(run.settings.get(key, "")) for key in keys},
            "error": run.error,
            **dict(sorted(run.metrics.items())),
        }
        for run in runs
    ]
    write_csv(path, rows)
    return path


def _as_number(text: str) -> float | str:
    try:
        number = float(text)
    except ValueError:
        return text
    return text if not math.isfinite(number) else int(number) if number.is_integer() else number


def write_plot(runs: Sequence[RunSummary], keys: Sequence[str], path: Path) -> list[Path]:
    """Plot ρ and δ against the setting with the most values. Returns no path if there is no ρ."""
    from phaselab.reporting.figures.style import new_figure, paper_style, save_figure

    runs = [run for run in runs if pairs([run])]
    if not runs:
        return []

    def position(run: RunSummary, key: str | None) -> float | str:
        return _as_number(run.settings.get(key, "")) if key else run.name

    def merit(key: str) -> tuple[bool, int]:
        values = {position(run, key) for run in runs}
        return not any(isinstance(value, str) for value in values), len(values)

    axis = max(keys, key=merit, default=None)
    numeric = axis is not None and merit(axis)[0]
    lines: dict[str, list[tuple[float | str, RunSummary, str]]] = defaultdict(list)
    for run in runs:
        others = [f"{key}={run.settings.get(key)}"[:30] for key in keys if key != axis][:3]
        for pair in pairs([run]):
            name = pair.rpartition("/")[0] if axis == "kernel.rank" else pair
            title = ", ".join(others + ([name] if len(pairs([run])) > 1 or not others else []))
            lines[title].append(
                (position(run, axis) if numeric else str(position(run, axis)), run, pair)
            )

    with paper_style():
        figure = new_figure(7.0, 3.4 + 0.12 * min(len(lines), _MOST_LINES))
        for plot, metric, symbol in zip(figure.subplots(1, 2), ("rho", "delta"), "ρδ", strict=True):
            heights = []
            for number, (title, entries) in enumerate(list(lines.items())[:_MOST_LINES]):
                ordered = sorted(entries, key=lambda entry: entry[0]) if numeric else entries
                y = [run.metrics.get(f"{metric}/{pair}", math.nan) for _, run, pair in ordered]
                style = "osD^"[number % 4] + ("-" if numeric else "")
                plot.plot([x for x, *_ in ordered], y, style, label=title, markerfacecolor="none")
                heights += [value for value in y if value > 0]
            if heights and max(heights) > 10 * min(heights):
                plot.set_yscale("log")
            elif not heights:
                plot.text(0.5, 0.5, "no exact C is known", ha="center", transform=plot.transAxes)
            if not numeric:
                plot.tick_params(axis="x", labelrotation=30)
            elif len(ticks := sorted({position(run, axis) for run in runs})) <= 8:
                plot.set_xticks(ticks)
            plot.set(xlabel=axis or "run", ylabel=symbol)
        figure.legend(*plot.get_legend_handles_labels(), loc="outside lower center", ncols=2)
        save_figure(figure, path)
    return [path]
