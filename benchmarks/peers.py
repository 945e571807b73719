"""The default sampler against other programs' Monte Carlo, and term models against Heisenberg's.

An independent value costs the CPU time of the updates between two measurements, times 2τ of |m|.
The other programs come with the extra `peers`, and a row is skipped if its program is missing.
"""

import os
import tempfile
from collections.abc import Callable
from contextlib import chdir
from functools import partial
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.timing import seconds, spread
from phaselab.physics.lattice import LatticeBuilder
from phaselab.physics.model import Model
from phaselab.simulation.statistics import estimate
from phaselab_plugins import Cubic, Default, Heisenberg, Ising, Square, Term, Terms

REPEATS = 3
ISING = {"square": (Square(64), 2.269185, 3), "cubic": (Cubic(16), 4.511528, 8)}
HEISENBERG_SIDE, HEISENBERG_T = 8, 1.443
# Exchange that falls as 1/r⁵ over 26 shells, or 738 neighbours. T is where its |m| sets in.
FAR_SIDE, FAR_T, FAR_SHELLS = 12, 2.93, 26
TERMS = {
    "biquadratic": [Term("exchange"), Term("biquadratic", 0.5)],
    "cubic anisotropy": [Term("exchange"), Term("cubic", 0.5)],
    "DM and a field": [Term("exchange"), Term("dm", 0.5, axis="along"), Term("field", 0.1)],
}
_BOLTZMANN = 0.08617330350  # meV/K, as Spirit has it
_SPIRIT = """
bravais_lattice sc
n_basis_cells {0} {0} {0}
mu_s 1
hamiltonian heisenberg_neighbours
boundary_conditions 1 1 1
external_field_magnitude 0
anisotropy_magnitude 0
n_shells_exchange {2}
jij {3}
n_shells_dmi 0
ddi_method none
mc_seed {1}
mc_output_any 0
log_to_console 0
log_to_file 0
"""


def independent(
    advance: Callable[[], object], moments: Callable[[], object], count: int
) -> tuple[float, float]:
    """CPU-seconds for an independent |m|, and its mean. A tenth of the run is thermalisation."""
    series, spent = [], 0.0
    for _ in range(count):
        spent += seconds(advance)
        series.append(np.atleast_1d(moments()))
    found = estimate(np.ravel(series[count // 10 :]), len(series[0]))
    return 2 * found.tau * spent / np.size(series), found.mean


def ours(model: Model, lattice: LatticeBuilder, seed: int) -> tuple[float, float]:
    chains = Default().start(model, lattice.build(), np.random.default_rng(seed))
    chains.advance(100, adapt=True)
    return independent(
        partial(chains.advance, 1),
        lambda: np.linalg.norm(chains.spins()[:, :, 0].mean(axis=1), axis=1),
        600,
    )


def mcising(kind: str, seed: int) -> tuple[float, float]:
    from mcising import IsingSimulation

    lattice, T, clusters = ISING[kind]
    run = IsingSimulation(lattice.size, 1.0, 0.0, 0.0, 0.0, seed, "wolff", kind)
    run.sweep(2000, temperature=T)
    advance = partial(run.sweep, clusters, temperature=T)
    return independent(advance, lambda: abs(run.magnetization()), 4000)


def spirit(
    side: int, T: float, couplings: list[float], sweeps: int, count: int, seed: int
) -> tuple[float, float]:
    """With one of the `couplings` for each shell, and `count` measurements, `sweeps` apart."""
    from spirit import configuration, parameters, simulation, state, system

    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        with open("input.cfg", "w") as file:
            file.write(
                _SPIRIT.format(side, seed + 1, len(couplings), " ".join(map(str, couplings)))
            )
        with state.State("input.cfg", quiet=True) as run:
            configuration.plus_z(run)
            parameters.mc.set_temperature(run, T / _BOLTZMANN)
            simulation.start(run, simulation.METHOD_MC, n_iterations=10**9, single_shot=True)
            spins = system.get_spin_directions(run)
            advance = partial(simulation.n_shot, run, sweeps)
            found = independent(advance, lambda: np.linalg.norm(spins.mean(axis=0)), count)
            simulation.stop(run)
    return found


def compare(name: str, own: Callable[[int], tuple], other: Callable[[int], tuple]) -> None:
    (fast, mean), (slow, theirs) = (
        np.array([f(s) for s in range(REPEATS)]).T for f in (own, other)
    )
    print(
        f"{name:30}{1e3 * np.median(slow):8.2f}{1e3 * np.median(fast):8.3f}   {spread(slow / fast)}"
        f"   ⟨|m|⟩ = {theirs.mean():.3f} and {mean.mean():.3f}",
        flush=True,
    )


def many_neighbours() -> None:
    cell, shells = Cubic().geometry, range(1, FAR_SHELLS + 1)
    lengths = [float(np.linalg.norm(cell.vector(cell.shell(n)[0]))) for n in shells]
    couplings = [length**-5 for length in lengths]
    terms = [Term("exchange", length**-5, distance=length) for length in lengths]
    own = partial(ours, Terms(terms, T=FAR_T), Cubic(FAR_SIDE))
    name = f"Spirit, {sum(map(cell.coordination, shells)):.0f} neighbours, L = {FAR_SIDE}"
    compare(name, own, partial(spirit, FAR_SIDE, FAR_T, couplings, 5, 400))


def sweeps(model: Model) -> np.ndarray:
    chains = Default().start(model, Cubic(8).build(), np.random.default_rng(0))
    chains.advance(100, adapt=True)
    return np.array([seconds(partial(chains.advance, 2000)) for _ in range(REPEATS)])


def main() -> None:
    os.environ.update(RAYON_NUM_THREADS="1", OMP_NUM_THREADS="1")
    print(f"{'ms for an independent |m| at T_c':33}{'peer':>5}{'ours':>8}   ratio")
    with threadpool_limits(1):
        for kind, (lattice, T, _) in ISING.items() if find_spec("mcising") else ():
            own = partial(ours, Ising(T=T), lattice)
            compare(f"mcising, {kind} Ising, L = {lattice.size}", own, partial(mcising, kind))
        if find_spec("spirit"):
            own = partial(ours, Heisenberg(T=HEISENBERG_T), Cubic(HEISENBERG_SIDE))
            other = partial(spirit, HEISENBERG_SIDE, HEISENBERG_T, [1.0], 20, 1500)
            compare(f"Spirit, Heisenberg, L = {HEISENBERG_SIDE}", own, other)
            many_neighbours()
        if not (find_spec("mcising") and find_spec("spirit")):
            print("For the missing rows: pip install -e '.[peers]'")
        print("A sweep of a term model, over one of the Heisenberg model")
        plain = sweeps(Heisenberg(T=1.0))
        for name, terms in TERMS.items():
            print(f"{name:30}{spread(sweeps(Terms(terms, T=1.0)) / plain)}")
