"""What a reader must know about a whole run: its assumptions, its search, and what that missed."""

from collections.abc import Sequence
from math import prod

import numpy as np

from phaselab.interpretation.notation import wave_vector_text
from phaselab.learning.training import FEWEST_SAMPLES
from phaselab.order.families import families, usual_fields
from phaselab.order.observation import Observation, is_held
from phaselab.order.textures import Texture
from phaselab.order.unbroken import dimensions
from phaselab.physics.clusters import Layout
from phaselab.physics.motifs import Motif
from phaselab.physics.paulis import LONGEST, PAIR_REACH, qubit_grid
from phaselab.physics.sites import QUBIT
from phaselab.simulation.valleys import VALLEYS
from phaselab.stages.collecting import Samples
from phaselab.symmetry.group import Symmetry
from phaselab.thresholds import SMALL_LATTICE

_MOST_NAMED_POINTS = 3


def assumptions(points: Sequence[Samples]) -> tuple[str, ...]:
    """What a reader must know where the group that was used may not be the Hamiltonian's."""
    observed = [point.observation for point in points if point.observation]
    if not observed:
        return ()
    symmetry = observed[0].symmetry
    notes = _about_shots(points, symmetry)
    if frozen := [point.name for point in points if VALLEYS in point.diagnostics]:
        notes.append(
            f"At {listed(frozen)}, the spins freeze in one of several arrangements. Samples are "
            "from the lowest that were found, and errors include their scatter."
        )
    notes += _about_rivals(points) + _about_lost_skyrmions(points)
    orders = [sector for point in observed for sector in point.survey.orders]
    if any(len(sector.cousins) for sector in orders):
        notes.append(
            "The box has less symmetry than the Hamiltonian, so what its shape allows counts as "
            "induced. A bond nematic, for one, shows only where the sides are equal."
        )
    if skipped := [p.name for p in points if p.has_products and p.has_inexact_order]:
        notes.append(
            f"At {listed(skipped)}, no products were searched beneath the order, since edges, "
            "vacancies or a wave that misfits the box disturb its symmetry."
        )
    if symmetry.flips and symmetry.flips.is_extensive and dimensions(symmetry) > 2:
        notes.append(
            "The flips of some sites were taken to be unbroken, as local ones always are. Flips of "
            "whole planes can break, and such a phase shows here only as a regime."
        )
    if symmetry.lattice.cell is None:
        notes.append(
            "The sites have no known places, so only q = 0 was searched. Set data.shape if they do."
        )
    notes += _about_an_assumed_group(observed, symmetry) if symmetry.assumed else []
    return (*_about_few_snapshots(points), *notes, *_about_a_small_lattice(observed))


def _about_few_snapshots(points: Sequence[Samples]) -> list[str]:
    """Only a lone point may have so few."""
    if (point := points[0]).count >= FEWEST_SAMPLES or point.observation is None:
        return []
    snapshot, symmetry = point.observation.survey.example, point.observation.symmetry
    amount = "one snapshot" if point.count == 1 else f"{point.count} snapshots"
    text = f"With {amount} there are no statistics. This describes a structure, and not a phase."
    if snapshot is None or symmetry.site.is_triad:
        return [text]
    return [f"{text} In a snapshot, {Texture.of(snapshot, symmetry)}."]


def _about_a_small_lattice(points: Sequence[Observation]) -> list[str]:
    symmetry = points[0].symmetry
    is_small = symmetry.lattice.sites < SMALL_LATTICE and symmetry.site != QUBIT
    if not is_small or all(point.certain for point in points):
        return []
    return [
        "At the uncertain points, this lattice is too small to tell order from short-range "
        "correlations. It also shows order well above a transition."
    ]


def _about_rivals(points: Sequence[Samples]) -> list[str]:
    """Where the sampler's own start lost to another state."""
    own = {p.name: [state for state in p.states if state.start == "own"] for p in points}
    moved = [p for p in points if own[p.name] and not any(s.sampled for s in own[p.name])]
    if not moved:
        return []
    lost, taken = own[moved[0].name][0], moved[0].states[0]
    return [
        f"At {listed([point.name for point in moved])}, the first chains ended in a metastable "
        f"state. Samples are from a rival of lower free energy f. At {moved[0].name} that is "
        f"{taken}, in place of {lost}."
    ]


def _about_lost_skyrmions(points: Sequence[Samples]) -> list[str]:
    """They outlast an experiment, so they matter even where equilibrium has none."""
    lasting = {
        point.name: state
        for point in points
        if not any(one.charge and one.sampled for one in point.states)
        for state in reversed(point.states)
        if state.charge
    }
    if not lasting:
        return []
    name, state = next(iter(lasting.items()))
    return [
        f"At {listed(list(lasting))}, skyrmions last as a rival state. At {name} it has {state}."
    ]


def _about_an_assumed_group(points: Sequence[Observation], symmetry: Symmetry) -> list[str]:
    notes, orders = [], [sector for point in points for sector in point.survey.orders]
    products = (product for point in points for product in point.survey.invariants)
    if any(product.is_own and product.defies_group for product in products):
        notes.append(
            "No symmetry was stated, so a uniform product that is the same in all snapshots counts "
            "as induced. If it breaks a symmetry of the Hamiltonian, state that with data.symmetry."
        )
    if any(not sector.wave_vector.any() for sector in orders):
        notes.append(
            "No symmetry was stated, so order at q = 0 counts as spontaneous. It may be induced by "
            "a field or an anisotropy. Say what the Hamiltonian has with data.symmetry: in a field "
            + (
                "along z it is data.symmetry=O2."
                if symmetry.site.components == 3
                else "it is data.symmetry=none."
            )
        )
    if orders and symmetry.lattice.cell and dimensions(symmetry) < 3 and symmetry.spin.dimension:
        notes.append(
            "If the spins have a continuous symmetry, their order is only quasi-long-range here."
        )
    return notes


def _about_shots(points: Sequence[Samples], symmetry: Symmetry) -> list[str]:
    if not (reaches := [point.strings.reach for point in points if point.strings]):
        return []
    notes = [
        "A boundary between regimes of strings may be a crossover. With these shots, a mean of "
        f"½ shows in strings of up to {min(reaches)} qubits."
    ]
    if len(symmetry.spin.pieces) == 1 and not symmetry.spin.dimension:
        notes.append("No symmetry of the qubits' axes was tested. State one with data.symmetry.")
    return notes


def what_was_searched(symmetry: Symmetry, own: tuple[Motif, ...] | None) -> str:
    """`own` are the motifs of the user's cluster, or None if no products were searched."""
    fields, lattice = usual_fields(symmetry), symmetry.lattice
    ranks = sorted({field.rank for field in fields if field.kind == "multipole"})
    parts = [f"site multipoles of rank {', '.join(map(str, ranks))}"]
    parts += [field.name for field in fields if field.kind != "multipole"]
    if own is not None and (products := families(symmetry, own)):
        sizes: dict[str, list[str]] = {}
        for family in products:
            sizes.setdefault(family.kind, []).append(str(family.size))
        parts.append(
            "products on "
            + ", ".join(f"{'/'.join(own)} {kind}" for kind, own in sizes.items())
            + (
                ""
                if all(f.is_whole for f in products)
                else ", if they span under half of the lattice"
            )
        )
    where = f"all {np.prod(lattice.shape):,} wave vectors" if lattice.cell else "q = 0"
    text = f"{'; '.join(parts)}; at {where}"
    if symmetry.site != QUBIT:
        return text
    grid = qubit_grid(lattice.shape, lattice.basis)
    longest, size = min(LONGEST[len(grid)], prod(grid)), " × ".join(map(str, grid))
    if len(grid) == 1:
        return f"{text}; and all Pauli strings within {longest} qubits, on an open chain of {size}"
    return (
        f"{text}; and connected Pauli strings of up to {longest} qubits, and pairs up to "
        f"{PAIR_REACH} apart, on an open grid of {size}"
    )


def unread_peaks(points: Sequence[Samples]) -> tuple[str, ...]:
    """A warning where a product has a peak, and the SVM gave nothing to test."""
    unread = {p.name: p.observation.survey.unread for p in points if p.observation}
    if not (names := [name for name, peaks in unread.items() if peaks]):
        return ()
    return (
        f"At {listed(names)}, {unread[names[0]][0]} has a peak, but the SVM proposed no operator "
        "for it. So an order cannot be ruled out. Try another backend, kernel or svm.nu.",
    )


def missed_orders(
    points: Sequence[Samples], layout: Layout, ranks: Sequence[int]
) -> tuple[str, ...]:
    """A warning for each order that the user's own cluster and ranks do not hold."""
    missed: dict[tuple[str, int, str], list[str]] = {}
    for point in points:
        for string in point.strings.leading()[:1] if point.strings and ranks else ():
            if string.rank not in ranks:
                missed.setdefault((string.name, string.rank, "q = 0"), []).append(point.name)
        for sector in point.observation.survey.orders if point.observation else ():
            rank = sector.field.rank
            if layout.cluster.is_searched:
                held = not ranks or rank in ranks
            else:
                held = any(
                    is_held(sector, layout, n) for n in ranks if n == rank or layout.site.is_triad
                )
            if not held:
                place = (
                    "a drifting q"
                    if sector.drifts
                    else f"q = {wave_vector_text(sector.wave_vector)}"
                )
                names = missed.setdefault((sector.field.name, rank, place), [])
                if point.name not in names:
                    names.append(point.name)
    return tuple(
        f"cluster.kind={layout.cluster.kind} with kernel.rank={','.join(map(str, ranks))} "
        "misses the "
        f"{quantity} order of rank {rank} at {place}, which has a peak at {listed(names)}. "
        "Use cluster.kind=auto kernel.rank=auto."
        for (quantity, rank, place), names in missed.items()
    )


def listed(names: Sequence[str]) -> str:
    """The first few of some points' names."""
    more = len(names) - _MOST_NAMED_POINTS
    return "; ".join(names[:_MOST_NAMED_POINTS]) + (f" and {more} more" if more > 0 else "")
