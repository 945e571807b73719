"""The chains behind the default sampler: eight of them, one in each SIMD lane."""

from itertools import cycle
from typing import Any

import numpy as np

from phaselab.arrays import Bools, Floats
from phaselab.errors import PhaselabError
from phaselab.lanes import WIDTH, aligned, new_stream
from phaselab.physics.interactions import Bilinear, Extended, Gauged, Quadrupolar, Quartic
from phaselab.physics.lattice import Lattice
from phaselab_plugins.samplers import sign_gauge_updates, triad_updates, vector_updates
from phaselab_plugins.samplers.further_updates import lane_tables
from phaselab_plugins.samplers.reflections import Reflections

# Beyond this, float32 rounding of an energy is no longer small against T.
_LARGEST_COUPLING = 1e5


def _over_temperature(couplings: Floats, beta: float) -> Floats:
    if beta * np.abs(couplings).max() > _LARGEST_COUPLING:
        raise PhaselabError(
            f"T is less than {1 / _LARGEST_COUPLING:g} of the couplings, which is too low to "
            "sample accurately in single precision. Raise T."
        )
    return np.ascontiguousarray(beta * couplings, np.float32)


class LaneChains:
    """A sweep is `over_relaxations` passes at constant energy, then one thermal pass."""

    count = WIDTH

    def __init__(
        self, lattice: Lattice, spins: Floats, over_relaxations: int, rng: np.random.Generator
    ) -> None:
        self._lattice = lattice
        self._state = aligned(np.moveaxis(spins, 0, -1))
        self._over_relaxations = over_relaxations
        self._stream = new_stream(rng)
        self._accepted = 0.0
        self._sweeps = 0

    def advance(self, sweeps: int, adapt: bool = False) -> None:
        for _ in range(sweeps):
            self._prepare()
            for _ in range(self._over_relaxations):
                self._visit_sites(thermal=False)
            self._accepted += self._visit_sites(thermal=True)
        self._sweeps += sweeps

    def spins(self) -> Floats:
        return np.moveaxis(self._state, -1, 0).copy()

    def diagnostics(self) -> dict[str, float]:
        return {"acceptance": self._accepted / max(self._sweeps, 1)}

    def swap(self, other: "LaneChains", chosen: Bools) -> None:
        """Trade the configurations of the `chosen` chains, shape (count,)."""
        mine, theirs = self._state, other._state
        mine[..., chosen], theirs[..., chosen] = theirs[..., chosen], mine[..., chosen]

    def _prepare(self) -> None:
        """Whatever a sweep does before it visits the sites."""

    def _visit_sites(self, thermal: bool) -> float:
        """Update every site once, and return the acceptance rate."""
        raise NotImplementedError


class GaugeChains(LaneChains):
    """The gauge fields are drawn afresh in each sweep, so only the triads are the chain's state."""

    def couple(self, interaction: Gauged, beta: float) -> None:
        self._J = _over_temperature(interaction.J, beta)
        self._elements = np.ascontiguousarray(self._J[:, None] * interaction.group, np.float32)
        shape = (3,) if interaction.factorises else (3, 3)
        self._links = aligned(np.zeros((len(self._lattice.bonds), *shape, WIDTH), np.float32))

    def _prepare(self) -> None:
        arrays = self._state, self._links, self._lattice.bonds
        if self._links.ndim == 3:
            triad_updates.draw_signs(*arrays, self._J, self._stream)
        else:
            triad_updates.draw_elements(*arrays, self._elements, self._stream)

    def _visit_sites(self, thermal: bool) -> float:
        return triad_updates.turn_gauged(
            self._state, self._links, *self._lattice.neighbours, thermal, self._stream
        )


class SignGaugeChains(GaugeChains):
    """Links of three signs stay from sweep to sweep, until the triads or T change beneath them."""

    def __init__(
        self, lattice: Lattice, spins: Floats, over_relaxations: int, rng: np.random.Generator
    ) -> None:
        super().__init__(lattice, spins, over_relaxations, rng)
        self._blocks = sign_gauge_updates.independent_blocks(*lattice.neighbours[:2])
        self._axes = cycle(range(3))

    def couple(self, interaction: Gauged, beta: float) -> None:
        super().couple(interaction, beta)
        self._links_fit = False

    def swap(self, other: "SignGaugeChains", chosen: Bools) -> None:  # type: ignore[override]
        super().swap(other, chosen)
        self._links_fit = other._links_fit = False

    def _prepare(self) -> None:
        if self._links_fit:
            arrays = self._state, self._links, self._lattice.bonds
            sign_gauge_updates.flip_signs(*arrays, self._J, self._stream)
        else:
            super()._prepare()
        self._links_fit = True

    def _visit_sites(self, thermal: bool) -> float:
        if not thermal:
            return super()._visit_sites(thermal)
        tables = *self._lattice.neighbours, *self._blocks
        return sign_gauge_updates.turn_blocks(
            self._state, self._links, *tables, next(self._axes), self._stream
        )


class QuadrupolarChains(LaneChains):
    """A lone director is run as the axis n of a triad whose other two axes are free."""

    def __init__(
        self, lattice: Lattice, spins: Floats, over_relaxations: int, rng: np.random.Generator
    ) -> None:
        self._colours = spins.shape[2]
        if self._colours == 1:
            normal = np.cross(spins, rng.normal(size=spins.shape))
            normal /= np.linalg.norm(normal, axis=-1, keepdims=True)
            spins = np.concatenate([normal, np.cross(spins, normal), spins], axis=2)
        super().__init__(lattice, spins, over_relaxations, rng)

    def couple(self, interaction: Quadrupolar, beta: float) -> None:
        self._couplings = np.zeros(3, np.float32)
        self._couplings[-self._colours :] = _over_temperature(1.5 * interaction.J, beta)

    def spins(self) -> Floats:
        return np.moveaxis(self._state[:, -self._colours :], -1, 0).copy()

    def _visit_sites(self, thermal: bool) -> float:
        table = self._lattice.neighbours
        return triad_updates.turn_quadrupolar(
            self._state, self._couplings, table.starts, table.others, thermal, self._stream
        )


class VectorChains(LaneChains):
    """Planar or three-component spins with bilinear, quartic or further terms."""

    def __init__(
        self,
        lattice: Lattice,
        spins: Floats,
        components: int,
        over_relaxations: int,
        rng: np.random.Generator,
    ) -> None:
        super().__init__(lattice, spins, over_relaxations, rng)
        self._components, self._rng = components, rng
        self._reflections: Reflections | None = None
        self._pulls = self._state[:0]
        table = lattice.neighbours
        self._kinds = 2 * lattice.bond_kinds[table.bonds] + ~table.outgoing

    def loosen(self) -> bool:
        if isinstance(form := self._form, Bilinear):
            self._reflections = Reflections(form, self._lattice, range(self._components)) or None
        return self._reflections is not None

    def tether(self, pulls: Floats) -> bool:
        self._pulls, self._reflections = aligned(np.moveaxis(pulls[:, :, None], 0, -1)), None
        return True

    def _prepare(self) -> None:
        if self._reflections:
            self._reflections.apply(self._state[:, 0], self._beta, self._rng)

    def couple(self, form: Bilinear | Quartic | Extended, beta: float) -> None:
        self._form, self._beta = form, beta
        base, further = (form.base, form.further) if isinstance(form, Extended) else (form, None)
        interaction = base.bilinear if isinstance(base, Quartic) else base
        if further:
            _over_temperature(np.array(further.strength), beta)
        self._quartic = None
        if isinstance(base, Quartic):
            cubic = _over_temperature(np.array([base.cubic]), beta)[0]
            self._quartic = _over_temperature(np.repeat(base.biquadratic, 2), beta), cubic
        free = np.arange(3) < self._components
        plane = np.outer(free, free)
        # Row 2k is the matrix of bond kind k, and row 2k + 1 the same seen from the far end.
        matrices = np.stack([interaction.matrices, interaction.matrices.swapaxes(1, 2)], axis=1)
        couplings = matrices.reshape(-1, 3, 3) * plane
        if np.array_equal(couplings, couplings[:, :1, :1] * np.diag(free)):
            couplings = couplings[:, 0, 0]
        anisotropy = (interaction.anisotropy + interaction.anisotropy.T)[None] / 2 * plane
        self._terms = (
            _over_temperature(couplings, beta),
            _over_temperature(interaction.zeeman * free, beta),
            _over_temperature(anisotropy, beta),
            *lane_tables(further, beta),
        )
        # A model whose energy is all in its further terms need not visit the lattice's bonds.
        self._starts = self._lattice.neighbours.starts * bool(couplings.any() or self._quartic)

    def _visit_sites(self, thermal: bool) -> float:
        bonds = self._starts, self._lattice.neighbours.others, self._kinds
        visit: Any = vector_updates.visit_quartic if self._quartic else vector_updates.visit_vectors
        terms = *self._terms, *(self._quartic or ())
        return visit(
            self._state, self._pulls, *bonds, *terms, self._components, thermal, self._stream
        )
