"""What the default sampler makes of systems that local updates leave stuck, with no option set."""

import logging
import time
from dataclasses import replace

import phaselab
from phaselab.simulation.valleys import VALLEYS
from phaselab_plugins import Exchange, Pyrochlore, Square, Term, Terms

SAMPLES = 200
_ICE = Terms([Term("exchange", -0.1), Term("exchange", -0.15, axis="z")])
SYSTEMS = {
    "chiral magnet, skyrmions": (Exchange(D=1, D_axis="along", T=0.08, h=0.4), Square(26)),
    "compass model": (Terms([Term("exchange", axis="along")]).at({"T": 0.08}), Square(16)),
    "pyrochlore spin ice": (_ICE.at({"T": 0.01}), Pyrochlore(4)),
}


def main() -> None:
    logging.disable(logging.WARNING)
    print(f"{SAMPLES} samples, and their CPU time against that at 100 times the temperature")
    for name, (model, lattice) in SYSTEMS.items():
        times = []
        # The first of these compiles.
        for factor in 100, 100, 1:
            start = time.process_time()
            (found,) = phaselab.sample(replace(model, T=factor * model.T), lattice, samples=SAMPLES)
            times.append(time.process_time() - start)
        valleys = found.diagnostics.get(VALLEYS)
        cost = f"{times[2]:5.1f} s  {times[2] / times[1]:5.1f}×"
        outcome = f"{found.thermalisation} sweeps to thermalise, {len(found.warnings)} warnings"
        print(f"{name:26}{cost}  {outcome}" + (f", {valleys:.0f} valleys" if valleys else ""))
    logging.disable(logging.NOTSET)
