"""Run the shipped systems, and rewrite gallery.md and the manual's pictures, for `make gallery`."""

import csv
import shlex
from functools import cache
from pathlib import Path

import jinja2
import yaml
from matplotlib.path import Path as Polygon
from pictures import publish

import phaselab
from phaselab.files import write_text
from phaselab.reporting import wording

HERE = Path(__file__).parent
SHARED = HERE.parents[2] / "shared"
BOUNDARIES = SHARED / "reference" / "phase_polygons.csv"
_XXZ = "model=exchange model.J=-1 lattice=cubic"
_STRIPES = "model=ising model.J2=-1 lattice=square"
# The commands of the README, the tutorial and the example, and the figures that these show.
PICTURES = {
    "triangular": (
        "experiment=discover model=exchange model.J=-1 lattice=triangular lattice.size=18 "
        "points.axes={h:[0,10,15],T:[0.05,0.5,7]}",
        ["phase_diagram"],
    ),
    "matrix": (
        "experiment=quickstart",
        ["biaxial-vs-uniaxial*matrix", "biaxial-vs-uniaxial*blocks"],
    ),
    "xxz": (
        _DISCOVER := f"experiment=discover {_XXZ} lattice.size=6 "
        "points.axes={Delta:[0.25,1.75,4],T:[0.5,3.5,4]}",
        ["phase_diagram"],
    ),
    "xxz_phase": (_DISCOVER, ["phase_2"]),
    "xxz_scaling": (
        f"experiment=scaling {_XXZ} model.Delta=1.75 scaling.sizes=[6,8,12] scaling.budget=60 "
        "points.start={T:2} points.stop={T:3.5}",
        ["transition_0_collapse"],
    ),
    "example_diagram": (
        _MAP := f"experiment=discover {_STRIPES} lattice.size=24 points.axes={{T:[1,3.5,11]}}",
        ["phase_diagram"],
    ),
    "example_paramagnet": (_MAP, ["phase_0"]),
    "example_phase": (_MAP, ["phase_1"]),
    "example_crossing": (
        _LINE := f"experiment=scaling {_STRIPES} scaling.sizes=[12,16,24] scaling.budget=60 "
        "points.start={T:1.8} points.stop={T:2.6}",
        ["transition_0_crossing"],
    ),
    "example_collapse": (_LINE, ["transition_0_collapse"]),
}


@cache
def run(words: str) -> phaselab.Result:
    print("phaselab", shlex.join(words.split()), flush=True)
    return phaselab.run([*words.split(), "tracker=none"])


def rows(result: phaselab.Result) -> list[list[str]]:
    """Each phase, and under it the regimes that say more."""
    found = []
    for number, phase in enumerate(result.phases):
        orders = (f"${order.latex}$" for order in phase.order_parameters if not order.trivial)
        name = wording.phase_names(result)[number] + (
            " (quasi-ordered)" if phase.kind == "quasi_ordered" else ""
        )
        where = wording.phase_extent(number, result)
        found.append([f"**{name}**", where, wording.wave_vectors(phase), "<br>".join(orders)])
        found += [
            [
                regime.name,
                wording.regime_extent(k, result),
                "",
                "<br>".join(wording.regime_facts(regime)[:3]),
            ]
            for k, regime in wording.telling_regimes(result)
            if regime.phase == number
        ]
    return [[cell.replace("|", r"\vert ") for cell in row] for row in found]


def agreement(result: phaselab.Result, group: str) -> str:
    """How many points lie within the authors' boundaries of their phase, if those are at hand."""
    if not BOUNDARIES.is_file():
        return ""
    with BOUNDARIES.open() as file:
        corners = [row for row in csv.DictReader(file) if row["group"] == group]
    names = {"O(3)": "isotropic", "D∞h": "uniaxial", group: "biaxial"}
    polygons = [
        Polygon([(float(c["J1"]), float(c["J3"])) for c in corners if c["phase"] == name])
        for name in (names[phase.symmetry] for phase in result.phases)
    ]
    wrong = [
        point
        for point in result.points
        if not polygons[point.phase].contains_point([point.parameters[k] for k in ("J1", "J3")])
    ]
    total, doubts = len(result.points), sum(point.uncertain for point in wrong)
    return (
        f"From {result.graph.classifiers:,} classifiers. {total - len(wrong)} of {total} points "
        "lie within the authors' boundaries."
    ) + (f" Marked uncertain among the others: {doubts}." if wrong else "")


def main() -> None:
    for name, (words, figures) in PICTURES.items():
        publish(run(words), figures, name, 1300)
    if (SHARED / "ions").is_dir():
        ions = ["experiment=discover", f"data.path={SHARED / 'ions'}", "data.site=pauli6"]
        publish(phaselab.run([*ions, "tracker=none"]), ["strings"], "ions", 1100)
    options = {"trim_blocks": True, "lstrip_blocks": True, "keep_trailing_newline": True}
    template = jinja2.Template((HERE / "gallery.md.jinja").read_text("utf-8"), **options)
    page = template.render(
        systems=yaml.safe_load((HERE / "gallery.yaml").read_text("utf-8")),
        run=lambda name: run(f"experiment={name}"),
        picture=lambda name: publish(
            run(f"experiment={name}"), ["phase_diagram"], f"gallery/{name.removeprefix('gallery_')}"
        ),
        rows=rows,
        agreement=agreement,
    )
    write_text(HERE.parent / "gallery.md", page)


if __name__ == "__main__":
    main()
