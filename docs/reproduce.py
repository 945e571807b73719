"""Run the paper's studies and rewrite reproduction.md. `make reproduce` calls this."""

from functools import cache
from pathlib import Path

import jinja2

import phaselab
from phaselab.files import write_text
from phaselab.reporting import wording
from phaselab.transitions import Transition

HERE = Path(__file__).parent

# The four tables of Liu, Greitemann and Pollet, Phys. Rev. B 99, 104410 (2019).
# Table I: (ρ, δ) at ν = 0.1 and at ν = 0.4.
SCHEMES = {
    "a": ((1.012, 0.14), (1.001, 0.063)),
    "b": ((6.83, 1.97), (1.003, 0.042)),
    "c": ((2.32, 0.14), (1.0012, 0.087)),
    "d": ((1.0012, 0.0014), (1.0007, 0.0013)),
    "e": ((33.9, 0.0090), (25.2, 0.0048)),
    "f": ((0.15, 1.78), (6.1, 0.41)),
}
# Tables II and III: ρ at ν = 0.1 and at ν = 0.5.
CORNERS = {
    ("J1=0, J3=0", "J1=0, J3=3"): (1.0017, 1.0007),
    ("J1=0, J3=0", "J1=3, J3=0"): (1.0013, 1.0007),
    ("J1=0, J3=0", "J1=3, J3=3"): (1.0010, 1.0006),
    ("J1=0, J3=3", "J1=3, J3=0"): (0.972, 0.9995),
    ("J1=0, J3=3", "J1=3, J3=3"): (1.27, 1.34),
    ("J1=3, J3=0", "J1=3, J3=3"): (8.05, 7.50),
}
PHASES = {
    ("isotropic", "uniaxial"): (1.0017, 1.0007),
    ("uniaxial", "biaxial"): (0.985, 1.0004),
    ("isotropic", "biaxial"): (1.0011, 1.0005),
}
# Table IV: ρ at ranks 1 to 6.
RANKS = {
    ("isotropic", "uniaxial"): (0.134, 1.0019, 4.10, 1.0029, 0.981, 1.0018),
    ("uniaxial", "D3h"): (2.95, 5.87, 1.0012, 0.617, 1.0012, 1.087),
    ("isotropic", "D3h"): (2.61, 1.0018, 1.0011, 1.0025, 1.0011, 1.0016),
}
# The model, its lattice, the sizes, the line's ends, and what is published.
CRITICAL_POINTS = (
    ("heisenberg", "cubic", [8, 12, 16], (1.3, 1.6), "1.44300, ν = 0.7116, η = 0.0378"),
    ("lebwohl_lasher", "cubic", [8, 12, 16], (1.0, 1.25), "1.1232(6), weakly first order"),
    ("ising", "square", [16, 32, 64], (2.0, 2.6), "2.269185, ν = 1, η = ¼, exact"),
)


@cache
def run(experiment: str, *overrides: str) -> phaselab.Result:
    print("phaselab", f"experiment={experiment}", *overrides, flush=True)
    return phaselab.run([f"experiment={experiment}", *overrides, "figures=false", "tracker=none"])


def scaled(
    model: str, lattice: str, sizes: list[int], start: float, stop: float, *overrides: str
) -> Transition:
    system = f"model={model}", f"lattice={lattice}", f"scaling.sizes={sizes}".replace(" ", "")
    line = f"points.start={{T:{start}}}", f"points.stop={{T:{stop}}}"
    (found,) = run("scaling", *system, *line, *overrides).transitions
    return found


def size(result: phaselab.Result) -> str:
    samples = sum(point.samples for point in result.points)
    return f"{samples:,} samples of {result.layout.shape[0]}³ sites"


def formulas(classifier: phaselab.Classifier) -> str:
    return "; ".join(map(str, classifier.order_parameters)) or wording.NO_ORDER


def main() -> None:
    environment = jinja2.Environment(
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    template = environment.from_string((HERE / "reproduction.md.jinja").read_text("utf-8"))
    tables = {"schemes": SCHEMES, "corners": CORNERS, "phases": PHASES, "ranks": RANKS}
    helpers = {"run": run, "scaled": scaled, "size": size, "formulas": formulas, "wording": wording}
    page = template.render(**tables, **helpers, critical_points=CRITICAL_POINTS)
    write_text(HERE / "reproduction.md", page)


if __name__ == "__main__":
    main()
