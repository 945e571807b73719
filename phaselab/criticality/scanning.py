"""Measure a map's orders along its whole line on every size, and find the transitions."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from phaselab.criticality.analysis import Findings, analyse
from phaselab.criticality.curves import Box
from phaselab.criticality.orders import Order, OrderMeter, orders_of
from phaselab.criticality.path import Action, Path
from phaselab.criticality.runs import Run
from phaselab.criticality.sampling import Request, Simulator
from phaselab.criticality.settings import side_of
from phaselab.criticality.transition_search import TRIAL_SAMPLES, TRIAL_SHARE, ScalingSetup
from phaselab.data.series import Series
from phaselab.execution import Workspace
from phaselab.interpretation.notation import wave_vector_text
from phaselab.physics.lattice import Lattice, LatticeBuilder
from phaselab.physics.modes import Modes
from phaselab.simulation.metastability import DISAGREE
from phaselab.stages.phases import PhaseMap
from phaselab.stages.samples import Simulation
from phaselab.symmetry.group import Symmetry
from phaselab.transitions import Transition


@dataclass(frozen=True, eq=False)
class Ladder:
    """A line on lattices that grow along `axes`, the smallest first.

    It has either the `data` of each, or their `builders` and a `simulation`, whose samples are
    those of one position of the final runs. `notes` and `warnings` are about the sizes.
    """

    path: Path
    lattices: Sequence[Lattice]
    axes: tuple[int, ...]
    data: Sequence[Sequence[Series]] = ()
    builders: Sequence[LatticeBuilder] = ()
    simulation: Simulation | None = None
    budget: float = 0.0
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def scale(
    ladder: Ladder, found: PhaseMap, symmetry: Symmetry, seed: int, workspace: Workspace
) -> Findings:
    """`found` is the map of the line on one of the sizes, and `symmetry` what its points share."""
    path, learned = ladder.path, orders_of(found, symmetry)
    obstacles = {order: _obstacle(order, ladder) for order in learned}
    orders = [order for order in learned if not obstacles[order]]
    boxes = [Box(side_of(one.shape, ladder.axes), one.sites) for one in ladder.lattices]
    setup = ScalingSetup(path, boxes, len(ladder.axes), orders, (), workspace)
    if (simulation := ladder.simulation) is None:
        setup = replace(setup, scans=_read(ladder, orders, workspace))
    else:
        action = Action.of(path, simulation.model, ladder.lattices[0])
        simulator = Simulator(
            simulation, ladder.builders, ladder.lattices, ladder.axes, action, orders, seed
        )
        positions = sorted({path.position(point.parameters) for point in found.points})
        is_periodic = len(orders) == len(learned)
        setup = replace(
            setup,
            scans=_scan(simulator, positions, ladder.budget, is_periodic, workspace),
            simulator=simulator,
            samples=simulation.schedule.samples,
            budget=ladder.budget,
        )
    findings = analyse(setup)
    scaled = [_with_free_pitch(one, orders, ladder) for one in findings.transitions]
    unscaled = [
        one
        for one in _unscaled(found, path, obstacles)
        if not any(abs(one.value - other.value) < one.error for other in scaled)
    ]
    transitions = tuple(sorted([*scaled, *unscaled], key=lambda one: one.value))
    transitions = transitions or _metastable(found, path)
    notes = ladder.notes + findings.notes + _remarks(found, setup, transitions, bool(learned))
    return replace(findings, transitions=transitions, notes=notes)


def _scan(
    simulator: Simulator,
    positions: Sequence[float],
    budget: float,
    is_periodic: bool,
    workspace: Workspace,
) -> list[list[Run]]:
    """A short run at each position on each size.

    Cooling leaves fewer defects the smaller the lattice. So where the orders' periods fit, the
    larger sizes begin from copies of the smallest.
    """
    first = [Request(0, x, TRIAL_SAMPLES, budget * TRIAL_SHARE / 2) for x in positions]
    smallest = simulator.run("Scanning", first, workspace)
    requests = [
        replace(request, size=size, parents=(simulator.enlarged(run, size),) if is_periodic else ())
        for size in range(1, len(simulator.lattices))
        for request, run in zip(first, smallest, strict=True)
    ]
    runs, count = simulator.run("Scanning", requests, workspace), len(positions)
    return [smallest, *(runs[k : k + count] for k in range(0, len(runs), count))]


def _obstacle(order: Order, ladder: Ladder) -> str:
    """Why an order cannot be compared between the sizes, if it cannot."""
    wave_vector = wave_vector_text(order.wave_vectors[0])
    if order.drifts:
        return (
            f"The wave vector {wave_vector} is not the same along the line. Take a shorter line "
            "round this boundary."
        )
    misfits = [one.shape for one in ladder.lattices if not order.fits(one.shape, one.periodic)]
    if misfits:
        return (
            f"The wave vector {wave_vector} does not fit on {' × '.join(map(str, misfits[0]))} "
            "cells. Choose sizes that are multiples of its period, or lattice.size=auto."
        )
    return ""


def _with_free_pitch(found: Transition, orders: Sequence[Order], ladder: Ladder) -> Transition:
    """Allow for the infinite lattice's wave vector, where symmetry does not pin it.

    It lies within half a step δq of the one that was learned. In mean-field theory T_c is
    proportional to J(q), so half of what J(q) loses over that distance goes into the error.
    """
    order = next((one for one in orders if one.text == found.order and one.free_axes), None)
    if order is None:
        return found
    wave, lattice = order.wave_vectors[0], ladder.lattices[len(ladder.lattices) // 2]
    text = f"All sizes hold q = {wave_vector_text(wave)}, which symmetry does not pin."
    model = ladder.simulation.model.at(found.point) if ladder.simulation else None
    if model is None or not ladder.path.thermal or not (modes := Modes.of(model, lattice)):
        return replace(found, evidence=(*found.evidence, f"{text} The error omits its drift."))
    halves = (np.eye(len(wave)) / lattice.shape)[list(order.free_axes)] / 2
    own, *beside = modes.heights(np.vstack([wave, wave + halves, wave - halves]))
    doubt = found.value * float(np.abs(np.array(beside) / own - 1).max()) / 2
    evidence = *found.evidence, f"{text} The error includes {doubt:.2g} for its drift with size."
    return replace(found, error=float(np.hypot(found.error, doubt)), evidence=evidence)


def _unscaled(found: PhaseMap, path: Path, obstacles: dict[Order, str]) -> list[Transition]:
    """The map's boundaries that no order which can be scaled accounts for."""
    points = sorted(found.points, key=lambda point: point.parameters[path.parameter])
    transitions = []
    for before, after in pairwise(points):
        changed = [o for o in obstacles if (before.phase in o.phases) != (after.phase in o.phases)]
        reasons = [obstacles[order] for order in changed]
        shared = [order for order in obstacles if before.phase in order.phases]
        if before.phase == after.phase or not all(reasons) or not (changed or shared):
            continue
        ends = [path.position(point.parameters) for point in (before, after)]
        middle, gap = float(np.mean(ends)), float(np.ptp(ends))
        reasons = reasons or ["Both phases have the same orders, in another arrangement."]
        transitions.append(
            Transition(
                parameter=path.parameter,
                value=path.value(middle),
                error=path.error(middle, gap),
                kind="undecided",
                point=path.point(middle),
                order=(changed or shared)[0].text,
                order_latex=(changed or shared)[0].latex,
                evidence=("This is a boundary on one size, which was not scaled.", reasons[0]),
            )
        )
    return transitions


def _metastable(found: PhaseMap, path: Path) -> tuple[Transition, ...]:
    """Starts that disagree forbid the answer that there is nothing."""
    split = [p for p in found.points if any(state.start == "opposite" for state in p.states)]
    if not split:
        return ()
    places = [path.position(point.parameters) for point in split]
    middle, step = float(np.mean(places)), np.ptp(path.ends) / (len(found.points) - 1)
    evidence = (
        f"Ordered and disordered {DISAGREE} at {len(split)} of the line's points, yet no jump was "
        "found. A first-order transition may lie near or beyond the line, or the chains freeze."
    )
    return (
        Transition(
            parameter=path.parameter,
            value=path.value(middle),
            error=path.error(middle, float(np.ptp(places) / 2 + step)),
            kind="undecided",
            point=path.point(middle),
            evidence=(evidence,),
        ),
    )


def _remarks(
    found: PhaseMap, setup: ScalingSetup, transitions: Sequence[Transition], has_orders: bool
) -> tuple[str, ...]:
    remarks = []
    if not transitions:
        why = "No order sets in within it" if has_orders else "Nothing orders on it"
        jumps = ", and no jump of the energy was confirmed" if setup.simulator else ""
        remarks.append(f"No transition was found on this line. {why}{jumps}.")
        is_slow = any(run.tau(None) > run.count / run.chains / 8 for run in setup.scans[-1])
        if is_slow or found.warnings or any(point.warnings for point in found.points):
            remarks.append(
                "Some points have too few independent samples, so one may have been missed."
            )
    if setup.simulator and not setup.simulator.resumes:
        remarks.append(
            "This sampler cannot resume from a given state, so ordered and disordered starts were "
            "not compared."
        )
    return tuple(remarks)


def _read(ladder: Ladder, orders: Sequence[Order], workspace: Workspace) -> list[list[Run]]:
    scans: list[list[Run]] = []
    total = sum(map(len, ladder.data))
    with workspace.timing("features"), workspace.progress("Measuring", total) as advance:
        for lattice, data in zip(ladder.lattices, ladder.data, strict=True):
            meter = OrderMeter(orders, lattice.shape, lattice.periodic, ladder.axes)
            scans.append([])
            for series in data:
                assert series.batches is not None
                powers = np.concatenate([meter(batch) for batch in series.batches()], axis=2)
                scans[-1].append(Run(ladder.path.position(series.parameters), powers))
                advance()
    return scans
