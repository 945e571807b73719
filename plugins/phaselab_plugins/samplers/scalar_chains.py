"""Single-site Metropolis in plain scalar code: for any model, and with explicit gauge fields."""

import math
from typing import Any

import numba
import numpy as np

from phaselab.arrays import Bools, Floats, Ints
from phaselab.physics.energy import Hamiltonian, borrowed, compile_loop
from phaselab.physics.further_tables import FurtherTables
from phaselab.physics.interactions import Gauged
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables, nearest_states, spin_states, spins_in
from phaselab.physics.sites import TRIAD

_TARGET_ACCEPTANCE = 0.45
# Small steps alone would never reverse a triad's handedness, nor jump between distant minima.
_UNIFORM_SHARE = 0.15
_LARGEST_STEP = 3.0


class GeneralChains:
    """Runs a model's own `bond_energy`. The step is tuned if `adaptive`, and uniform if not."""

    def __init__(
        self, lattice: Lattice, spins: Floats, adaptive: bool, rng: np.random.Generator
    ) -> None:
        self.count = len(spins)
        self._lattice, self._rng = lattice, rng
        self._state = np.array(spins, dtype=float, order="C")
        self._pulls = np.zeros((0, 0, 3))
        self._step = 1.0 if adaptive else math.inf
        self._accepted = 0.0
        self._sweeps = 0

    def couple(self, model: Model, beta: float) -> None:
        self._hamiltonian = Hamiltonian.of(model, self._lattice)
        self._site, self._beta = model.site, float(beta)
        self._states = np.zeros((0, 0, 3))
        if (states := spin_states(model, self._lattice)) is not None:
            self._states, self._step = np.ascontiguousarray(states), math.inf
            self._state = np.ascontiguousarray(
                spins_in(nearest_states(self._state, states), states)
            )
        self._further = _further_arguments(
            further_tables(model, self._lattice), self._lattice.sites
        )

    def tether(self, pulls: Floats) -> bool:
        self._pulls = np.array(pulls, dtype=float, order="C")
        return True

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        tune = adapt and math.isfinite(self._step)
        while sweeps:
            # Few enough sweeps a call that the step is tuned often, and Ctrl-C is heard.
            chunk = min(sweeps, 2 if tune else 1 + 20_000 // self._lattice.sites)
            arguments = (
                self._state,
                self._pulls,
                np.empty(self._state.shape[2:]),
                *self._lattice.neighbours,
                *self._further,
                self._states,
                self._site.components,
                self._site == TRIAD,
                self._beta,
                self._step,
                chunk,
                self._rng,
            )
            loop = compile_loop(_sweep_general, *map(numba.typeof, arguments))
            rate = loop(*self._hamiltonian, *arguments)
            if tune:
                self._step = min(_LARGEST_STEP, self._step * math.exp(rate - _TARGET_ACCEPTANCE))
            self._accepted += rate * chunk
            self._sweeps += chunk
            sweeps -= chunk

    def spins(self) -> Floats:
        return self._state.copy()

    def diagnostics(self) -> dict[str, float]:
        step = {"step": self._step} if math.isfinite(self._step) else {}
        return {"acceptance": self._accepted / max(self._sweeps, 1)} | step

    def swap(self, other: "GeneralChains", chosen: Bools) -> None:
        self._state[chosen], other._state[chosen] = other._state[chosen], self._state[chosen]


class ExplicitGaugeChains:
    """A site step is one uniform proposal for its triad, and one for each bond that it starts."""

    def __init__(
        self, lattice: Lattice, spins: Floats, improper: bool, rng: np.random.Generator
    ) -> None:
        self.count = len(spins)
        self._lattice, self._improper, self._rng = lattice, improper, rng
        self._state = np.array(spins, dtype=float, order="C")
        self._links = np.zeros((self.count, len(lattice.bonds)), np.int64)
        self._accepted = 0.0
        self._sweeps = 0

    def couple(self, interaction: Gauged, beta: float) -> None:
        self._elements = beta * interaction.J[:, None] * interaction.group

    def draw_links(self) -> None:
        """Draw the gauge fields that go with the present triads, which may be in any gauge."""
        first, second = self._lattice.bonds.T
        for frames, links in zip(self._state, self._links, strict=True):
            overlaps = frames[first] @ frames[second].swapaxes(1, 2)
            gains = np.tensordot(overlaps, self._elements, ((1, 2), (1, 2)))
            links[:] = np.argmax(gains + self._rng.gumbel(size=gains.shape), axis=1)

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        while sweeps:
            chunk = min(sweeps, 1 + 20_000 // self._lattice.sites)
            for frames, links in zip(self._state, self._links, strict=True):
                tables = self._elements, *self._lattice.neighbours
                moves = _sweep_gauged(frames, links, *tables, self._improper, chunk, self._rng)
                self._accepted += moves / (self.count * self._lattice.sites)
            self._sweeps += chunk
            sweeps -= chunk

    def spins(self) -> Floats:
        return self._state.copy()

    def diagnostics(self) -> dict[str, float]:
        return {"acceptance": self._accepted / max(self._sweeps, 1)}


@numba.njit(cache=True, nogil=True, forceinline=True, error_model="numpy")
def _in_disc(rng: np.random.Generator) -> tuple[float, float, float]:
    """A uniform point in the unit disc, and its squared radius."""
    while True:
        x, y = 2 * rng.random() - 1, 2 * rng.random() - 1
        if 0 < x * x + y * y < 1:
            return x, y, x * x + y * y


@numba.njit(cache=True, nogil=True, forceinline=True, error_model="numpy")
def _set_rotation(out: Floats, w: float, x: float, y: float, z: float, sign: float) -> None:
    """Write `sign` times the rotation of a unit quaternion into `out`, shape (3, 3)."""
    two = 2 * sign
    out[0, 0] = sign - two * (y * y + z * z)
    out[1, 1] = sign - two * (x * x + z * z)
    out[2, 2] = sign - two * (x * x + y * y)
    out[0, 1], out[1, 0] = two * (x * y - w * z), two * (x * y + w * z)
    out[1, 2], out[2, 1] = two * (y * z - w * x), two * (y * z + w * x)
    out[2, 0], out[0, 2] = two * (z * x - w * y), two * (z * x + w * y)


@numba.njit(cache=True, nogil=True, forceinline=True, error_model="numpy")
def _uniform_triad(out: Floats, improper: bool, rng: np.random.Generator) -> None:
    """Marsaglia's uniform point on the 3-sphere, as a rotation."""
    w, x, first = _in_disc(rng)
    y, z, second = _in_disc(rng)
    scale = math.sqrt((1 - first) / second)
    sign = -1.0 if improper and rng.random() < 0.5 else 1.0
    _set_rotation(out, w, x, y * scale, z * scale, sign)


@numba.njit(cache=True, nogil=True, error_model="numpy")
def _propose(
    out: Floats, old: Floats, components: int, improper: bool, step: float, rng: Any
) -> None:
    uniform = step == math.inf or rng.random() < _UNIFORM_SHARE
    if components == 1:
        # Always proposing the flip would make free spins alternate in lockstep.
        out[0, 0], out[0, 1], out[0, 2] = 0.0, 0.0, -1.0 if rng.random() < 0.5 else 1.0
    elif len(old) == 3 and uniform:
        _uniform_triad(out, improper, rng)
    elif len(old) == 3:
        x, y, z = step * (rng.random() - 0.5), step * (rng.random() - 0.5), rng.random() - 0.5
        z *= step
        w = 1 / math.sqrt(1 + x * x + y * y + z * z)
        _set_rotation(out, w, w * x, w * y, w * z, 1.0)
        for row in range(3):
            x, y, z = out[row, 0], out[row, 1], out[row, 2]
            for axis in range(3):
                out[row, axis] = x * old[0, axis] + y * old[1, axis] + z * old[2, axis]
    else:
        x, y, square = _in_disc(rng)
        z = 0.0
        if components == 3:
            scale = 2 * math.sqrt(1 - square)
            x, y, z = scale * x, scale * y, 1 - 2 * square
        if not uniform:
            x, y, z = old[0, 0] + step * x, old[0, 1] + step * y, old[0, 2] + step * z
        scale = 1 / math.sqrt(x * x + y * y + z * z)
        out[0, 0], out[0, 1], out[0, 2] = scale * x, scale * y, scale * z


def _further_arguments(further: FurtherTables | None, sites: int) -> tuple[Any, Any]:
    """`Partners` and `SiteMonomials` as tuples, whose types are the same for every model."""
    starts, none = np.zeros(sites + 1, dtype=int), np.zeros(0, np.uint32)
    partners: Any = starts, none, none, np.zeros((0, 3, 3))
    if further and further.pairs:
        *table, couplings = further.partners
        matrices = couplings if couplings.ndim > 1 else couplings[:, None, None] * np.eye(3)
        partners = *table, matrices
    monomials = starts, np.zeros(0), np.zeros((0, 3), np.int8), np.zeros((0, 1), np.int32)
    return partners, tuple(further.by_site) if further else monomials


@numba.njit(cache=True, nogil=True)
def _further_gain(spins: Floats, site: int, trial: Floats, partners: Any, monomials: Any) -> float:
    """How far the further terms' energy falls if one of the `spins` (sites, 1, 3) is replaced."""
    starts, others, rows, matrices = partners
    gain = 0.0
    for entry in range(starts[site], starts[site + 1]):
        for a in range(3):
            change = trial[0, a] - spins[site, 0, a]
            for b in range(3):
                gain += change * matrices[rows[entry], a, b] * spins[others[entry], 0, b]
    first, coefficients, powers, factors = monomials
    for term in range(first[site], first[site + 1]):
        value, new, old = coefficients[term], 1.0, 1.0
        for column in range(factors.shape[1]):
            factor = factors[term, column]
            if factor >= 0:
                value *= spins[factor // 3, 0, factor % 3]
        for axis in range(3):
            new *= trial[0, axis] ** powers[term, axis]
            old *= spins[site, 0, axis] ** powers[term, axis]
        gain += value * (new - old)
    return gain


def _sweep_general(
    bond_energy: Any,
    site_energy: Any,
    couplings: Floats,
    site_couplings: Floats,
    pairs: Ints,
    bond_kinds: Ints,
    chains: Floats,
    pulls: Floats,
    trial: Floats,
    starts: Ints,
    others: Ints,
    bonds: Ints,
    outgoing: Bools,
    partners: Any,
    monomials: Any,
    states: Floats,
    components: int,
    improper: bool,
    beta: float,
    step: float,
    sweeps: int,
    rng: np.random.Generator,
) -> float:
    count, sites, colours, _ = chains.shape
    chains, trial = borrowed(chains), borrowed(trial)
    couplings, site_couplings = borrowed(couplings), borrowed(site_couplings)
    accepted = 0
    for chain in range(count):
        for visit in range(sweeps * sites):
            site = visit % sites
            old = chains[chain, site]
            if len(states):
                trial[0] = states[site % len(states), int(rng.random() * states.shape[1])]
            else:
                _propose(trial, old, components, improper, step, rng)
            cost = site_energy(trial, site_couplings) - site_energy(old, site_couplings)
            for entry in range(starts[site], starts[site + 1]):
                other, numbers = chains[chain, others[entry]], couplings[bond_kinds[bonds[entry]]]
                if outgoing[entry]:
                    cost += bond_energy(trial, other, numbers) - bond_energy(old, other, numbers)
                else:
                    cost += bond_energy(other, trial, numbers) - bond_energy(other, old, numbers)
            if len(partners[1]) or len(monomials[1]):
                cost -= _further_gain(chains[chain], site, trial, partners, monomials)
            if len(pulls):
                for axis in range(3):
                    cost -= pulls[chain, site, axis] * (trial[0, axis] - old[0, axis]) / beta
            if cost <= 0 or rng.random() < math.exp(-beta * cost):
                accepted += 1
                for colour in range(colours):
                    for axis in range(3):
                        old[colour, axis] = trial[colour, axis]
    return accepted / (count * sweeps * sites)


@numba.njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _sweep_gauged(
    frames: Floats,
    links: Ints,
    elements: Floats,
    starts: Ints,
    others: Ints,
    bonds: Ints,
    outgoing: Bools,
    improper: bool,
    sweeps: int,
    rng: np.random.Generator,
) -> int:
    """`links` indexes `elements`, the matrices J·U/T. Returns the number of triads that moved."""
    trial = np.empty((3, 3))
    accepted = 0
    for visit in range(sweeps * len(frames)):
        i = visit % len(frames)
        _uniform_triad(trial, improper, rng)
        gain = 0.0
        for entry in range(starts[i], starts[i + 1]):
            j, g = others[entry], links[bonds[entry]]
            for a in range(3):
                x = trial[a, 0] - frames[i, a, 0]
                y = trial[a, 1] - frames[i, a, 1]
                z = trial[a, 2] - frames[i, a, 2]
                for b in range(3):
                    weight = elements[g, a, b] if outgoing[entry] else elements[g, b, a]
                    if weight:
                        overlap = x * frames[j, b, 0] + y * frames[j, b, 1] + z * frames[j, b, 2]
                        gain += weight * overlap
        if gain >= 0 or rng.random() < math.exp(gain):
            accepted += 1
            for a in range(3):
                for axis in range(3):
                    frames[i, a, axis] = trial[a, axis]
        for entry in range(starts[i], starts[i + 1]):
            if outgoing[entry]:
                j, old, new = others[entry], links[bonds[entry]], int(rng.random() * len(elements))
                gain = 0.0
                for a in range(3):
                    x, y, z = frames[i, a, 0], frames[i, a, 1], frames[i, a, 2]
                    for b in range(3):
                        overlap = x * frames[j, b, 0] + y * frames[j, b, 1] + z * frames[j, b, 2]
                        gain += (elements[new, a, b] - elements[old, a, b]) * overlap
                if gain >= 0 or rng.random() < math.exp(gain):
                    links[bonds[entry]] = new
    return accepted
