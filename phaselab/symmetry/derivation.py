"""Find a Hamiltonian's group by testing its energy, bond by bond, on random spins.

A lattice operation takes each bond to another. It belongs to the group if some matrix, applied to
all spins, gives every bond the energy that its image has. That matrix is searched for in all of
O(3), so no axis needs to be declared.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Floats
from phaselab.physics.cell import Bond
from phaselab.physics.flips import flips_of
from phaselab.physics.lattice import Lattice
from phaselab.physics.model import Model, further_tables, spin_states
from phaselab.physics.sites import SiteType, random_spins
from phaselab.physics.space_group import Operation, space_group
from phaselab.symmetry.digests import Digest, Energy
from phaselab.symmetry.group import Symmetry, box_operations
from phaselab.symmetry.spin_group import SpinGroup
from phaselab.tensors.point_groups import axial_cosets, distinct
from phaselab.thresholds import EXACT_SYMMETRY

if TYPE_CHECKING:
    from phaselab.physics.energy import Hamiltonian

# The search fits a few random pairs of spins, and its result must then hold on many.
_FITTED, _PROBES = 12, 96
_STARTS, _STEPS = 128, 20
_LARGEST_GROUP = 240

# Pairs of terms, by number, of which the second must be the image of the first.
Matching = frozenset[tuple[int, int]]


def symmetry_of(
    models: Model | Sequence[Model], lattice: Lattice, hints: Sequence[Floats] = ()
) -> Symmetry:
    """The group of one Hamiltonian, or the group that several have in common.

    `hints` are spin matrices (3, 3) that are tried before any search.
    """
    models = [models] if isinstance(models, Model) else models
    terms = _Terms(models, lattice)
    spin = terms.spin_group()
    operations: list[Operation] = []
    turns: list[Floats] = []
    solved: dict[Matching, Floats | None] = {}
    failed: set[bytes] = set()
    unfitting = []
    fitting = {operation.key: operation for operation in box_operations(lattice)}
    others = (
        [op for op in space_group(lattice.cell) if op.key not in fitting] if lattice.cell else []
    )
    for operation in (*fitting.values(), *others):
        matching = terms.matching(operation)
        if matching not in solved and operation.key not in failed:
            likely = [operation.rotation(lattice.cell)] if lattice.cell else []
            likely += [*hints, *(one @ other for one in turns[-4:] for other in turns)]
            solved[matching] = terms.solve(matching, distinct(np.array([np.eye(3), *likely]), 1e-3))
        if (turn := solved.get(matching)) is None:
            failed |= {operation.after(known).key for known in operations}
        elif operation.key not in fitting:
            unfitting.append(operation.matrix)
        else:
            operations.append(operation)
            turns.append(turn)
    widest = max((model.bonded(lattice) for model in models), key=lambda found: len(found.bonds))
    local = models[0].local_symmetries()
    local = None if local is None else np.asarray(local, dtype=float)
    found = Symmetry(
        widest,
        models[0].site,
        spin,
        tuple(operations),
        np.array(turns),
        local,
        unfitting=tuple(unfitting),
    )
    return found.with_flips(flips_of(models, lattice))


class Groups:
    """The groups of one model at its points. Equal groups are one object.

    Attributes:
        common: the group that all of `models` have. Every group has its lattice, so that their
            orders can be compared.
    """

    def __init__(self, models: Sequence[Model], lattice: Lattice) -> None:
        self.lattice = lattice
        self._widest = max(
            (model.bonded(lattice) for model in models), key=lambda found: len(found.bonds)
        )
        self._distinct: list[tuple[Model, Symmetry]] = []
        self._known: dict[tuple[object, ...], Symmetry] = {}
        for model in models:
            self.of(model)
        self.common = self._shared(models[0], self._derived([model for model, _ in self._distinct]))

    def of(self, model: Model) -> Symmetry:
        from phaselab.physics.energy import Hamiltonian

        energy = Hamiltonian.of(model, self.lattice)
        numbers = energy.couplings.tobytes(), energy.site_couplings.tobytes()
        key = model.bonded(self.lattice), further_tables(model, self.lattice), *numbers
        if key not in self._known:
            self._known[key] = self._shared(model, self._derived([model]))
        return self._known[key]

    def _derived(self, models: Sequence[Model]) -> Symmetry:
        if len(self._distinct) == 1 and len(models) == 1 and models[0] is self._distinct[0][0]:
            return self._distinct[0][1]
        hints = [turn for _, known in self._distinct for turn in known.turns]
        return replace(symmetry_of(models, self.lattice, hints), lattice=self._widest)

    def _shared(self, model: Model, group: Symmetry) -> Symmetry:
        for _, known in self._distinct:
            if known.same_as(group):
                return known
        self._distinct.append((model, group))
        return group


class _Terms:
    """The distinct functions that make up the energy. Number 0 is a constant."""

    def __init__(self, models: Sequence[Model], lattice: Lattice) -> None:
        from phaselab.physics.energy import Hamiltonian

        self.site: SiteType = models[0].site
        self.digests = [digest for model in models if (digest := Digest.of(model, lattice))]
        sites, rng = max([2, *(one.longest for one in self.digests)]), np.random.default_rng(0)
        self.allowed = SpinGroup.of_site(self.site)
        self.probes = random_spins(self.site, (sites, _PROBES), rng)
        if (states := spin_states(models[0], lattice)) is not None:
            every = np.unique(states.reshape(-1, 3).round(14) + 0.0, axis=0)
            self.allowed = SpinGroup.of_states(every, self.site)
            turns = np.tile(np.arange(_PROBES) % len(every), (sites, 1))
            self.probes = every[rng.permuted(turns, axis=1), None]
        self.energies: list[Energy] = [lambda *spins: np.zeros(len(spins[0]))]
        self.values = [np.zeros(_PROBES)]
        self.fixed: set[tuple[int, int]] = set()
        self.bonds: list[tuple[Sequence[Bond], dict[object, int]]] = []
        for model in models:
            bonded, energy = model.bonded(lattice), Hamiltonian.of(model, lattice)
            numbers = {}
            for kind, name in enumerate(bonded.kind_names):
                for backwards in (False, True):
                    numbers[name, backwards] = self._add(partial(_bond, energy, kind, backwards))
            on_site = self._add(partial(_site, energy))
            self.fixed.add((on_site, on_site))
            if bonded.cell is None:
                self.fixed |= {(number, number) for number in numbers.values()}
                continue
            bonds = bonded.cell_bonds
            table: dict[object, int] = {bond.ends: numbers[bond.kind, False] for bond in bonds}
            table |= {bond.reversed_ends: numbers[bond.kind, True] for bond in bonds}
            self.bonds.append((bonds, table))
        self._unmoved = self._digested(Operation.identity(len(lattice.shape), lattice.basis))

    def _digested(self, operation: Operation) -> list[int]:
        return [self._add(energy) for one in self.digests for energy in one.energies(operation)]

    def _add(self, energy: Energy) -> int:
        raw = energy(*self.probes)
        values = raw - raw.mean()
        for number, known in enumerate(self.values):
            if np.abs(values - known).max() <= 1e-10 * np.abs(raw).max():
                return number
        self.energies.append(energy)
        self.values.append(values)
        return len(self.values) - 1

    def matching(self, operation: Operation) -> Matching:
        moved = (
            (table[bond.ends], table.get(_image(operation, bond.ends), 0))
            for bonds, table in self.bonds
            for bond in bonds
        )
        digested = zip(self._digested(operation), self._unmoved, strict=True)
        return frozenset({*self.fixed, *moved, *digested} - {(0, 0)})

    def _misfit(self, matching: Matching, matrices: Floats, probes: int) -> Floats:
        """How much each matrix (count, 3, 3) changes each term on each probe, over its size."""
        turned = self.probes[:, None, :probes] @ matrices.swapaxes(1, 2)[:, None]
        spins = turned.reshape(len(turned), -1, *self.probes.shape[2:])
        columns = [np.zeros((len(matrices), 1))]
        for source, image in sorted(matching):
            change = self.energies[image](*spins).reshape(-1, probes) - self.values[source][:probes]
            size = max(self.values[source].std(), self.values[image].std())
            columns.append((change - change.mean(axis=1, keepdims=True)) / size)
        return np.hstack(columns)

    def _holding(self, matching: Matching, matrices: Floats) -> Floats:
        if not len(matrices):
            return matrices
        return matrices[
            np.abs(self._misfit(matching, matrices, _PROBES)).max(axis=1) < EXACT_SYMMETRY
        ]

    def _slopes(self, matching: Matching, matrices: Floats) -> Floats:
        """The misfit's derivatives by rotations, shape (count, allowed axes, probes)."""
        steps = Rotation.from_rotvec(1e-5 * self.allowed.axes).as_matrix()
        nearby = np.concatenate([steps, steps.swapaxes(1, 2)]) @ matrices[:, None]
        misfit = self._misfit(matching, nearby.reshape(-1, 3, 3), _FITTED)
        ahead, behind = misfit.reshape(len(matrices), 2, len(steps), -1).swapaxes(0, 1)
        return (ahead - behind) / 2e-5

    def _search(self, matching: Matching) -> Floats:
        """Every solution that Gauss-Newton steps reach from matrices all over the allowed group."""
        if not self.allowed.dimension:
            return self._holding(matching, self.allowed.pieces)
        matrices = self.allowed.draw(_STARTS, np.random.default_rng(0))
        found = []
        for _ in range(_STEPS):
            misfit = self._misfit(matching, matrices, _FITTED)
            inverse = np.linalg.pinv(self._slopes(matching, matrices), rtol=1e-6)
            turn = -np.einsum("cp,cpa->ca", misfit, inverse)
            turn /= np.maximum(1, 2 * np.linalg.norm(turn, axis=1, keepdims=True))
            matrices = Rotation.from_rotvec(turn @ self.allowed.axes).as_matrix() @ matrices
            arrived = np.abs(misfit).max(axis=1) < EXACT_SYMMETRY
            found.append(matrices[arrived])
            # A step that is small beside its misfit has reached a dead end.
            moving = np.linalg.norm(turn, axis=1) > 0.02 * np.abs(misfit).max(axis=1)
            if not len(matrices := matrices[~arrived & moving]):
                break
        return self._holding(matching, distinct(np.concatenate(found), 1e-3).reshape(-1, 3, 3))

    def solve(self, matching: Matching, hints: Floats) -> Floats | None:
        """A spin matrix that makes the matching hold, one of `hints` (count, 3, 3) if possible."""
        if any((source == 0) != (image == 0) for source, image in matching):
            return None
        hints = np.array([hint for hint in (*hints, *-hints) if self.allowed.contains(hint)])
        found = self._holding(matching, hints)
        found = found if len(found) else self._search(matching)
        return _tidied(found[0]) if len(found) else None

    def spin_group(self) -> SpinGroup:
        same = frozenset((number, number) for number in range(1, len(self.values)))
        axes = self.allowed.axes
        if len(axes):
            slopes = self._slopes(same, np.eye(3)[None])[0]
            directions, sizes, _ = np.linalg.svd(np.pad(slopes, ((0, 0), (0, 3))))
            axes = axes if sizes.max() < 1e-5 else _tidied(directions.T[sizes < 1e-5] @ axes)
            # An energy with steps has no slope, whatever its symmetry.
            trial = SpinGroup(axes, np.eye(3)[None]).generators()
            axes = axes if len(self._holding(same, trial)) == len(trial) else axes[:0]
        if len(axes) == self.allowed.dimension:
            return SpinGroup(axes, self._holding(same, self.allowed.pieces))
        if len(axes) == 1:
            normal = np.cross(axes[0], np.eye(3)[np.abs(axes[0]).argmin()])
            cosets = axial_cosets(normal / np.linalg.norm(normal))
            cosets = cosets[[self.allowed.contains(coset) for coset in cosets]]
            return SpinGroup(axes, self._holding(same, cosets))
        elements = distinct(np.concatenate([np.eye(3)[None], self._search(same)]), 1e-3)
        while len(elements) <= _LARGEST_GROUP:
            grown = distinct((elements[:, None] @ elements).reshape(-1, 3, 3), 1e-3)
            if len(grown) == len(elements):
                return SpinGroup(axes, _tidied(elements))
            elements = grown
        return SpinGroup(axes, np.eye(3)[None])


@lru_cache(maxsize=8192)
def _image(operation: Operation, ends: tuple[int, int, tuple[int, ...]]) -> object:
    """The ends of a bond's image, which every point of a study asks for."""
    return operation.of_bond(Bond(*ends, "")).ends


def _bond(energy: "Hamiltonian", kind: int, backwards: bool, *spins: Floats) -> Floats:
    a, b = spins[:2]
    return _finite(energy.of_bonds(kind, b, a) if backwards else energy.of_bonds(kind, a, b))


def _site(energy: "Hamiltonian", *spins: Floats) -> Floats:
    return _finite(energy.of_sites(spins[0]))


def _finite(energies: Floats) -> Floats:
    """A hard constraint is a step like any other."""
    return np.nan_to_num(energies, nan=1e3, posinf=1e3, neginf=-1e3)


def _tidied(values: Floats) -> Floats:
    return np.where(np.abs(values - values.round()) < 1e-9, values.round() + 0.0, values)
