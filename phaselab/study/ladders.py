"""The lattices and the line of a scaling study, with every check that can precede the work."""

from dataclasses import replace

import numpy as np

from phaselab.criticality.path import Path
from phaselab.criticality.prices import can_learn_on, learning_schedule
from phaselab.criticality.runs import GROUPS
from phaselab.criticality.scanning import Ladder
from phaselab.criticality.settings import FEWEST_SIZES, ScalingSettings, growing_axes, resized
from phaselab.data.series import Series
from phaselab.errors import PhaselabError
from phaselab.physics.lattice import Lattice, LatticeBuilder
from phaselab.physics.points import describe
from phaselab.physics.sites import QUBIT
from phaselab.study.boxes import chosen_sizes, is_automatic
from phaselab.study.layouts import data_lattice
from phaselab.study.memory import refuse_above
from phaselab.study.specification import Study
from phaselab.thresholds import BOX_SITES

_FEWEST_POINTS = 3


def ladder_of(study: Study) -> Ladder:
    if any(data[0].site == QUBIT for data in study.sized_data):
        raise PhaselabError(
            "Shots of qubits cannot be scaled. Use experiment=discover on each size."
        )
    if not study.cluster.is_searched:
        raise PhaselabError("Scaling measures an order at its peak. Leave cluster.kind=auto.")
    if study.probe.count or study.map.refine or study.trained:
        raise PhaselabError(
            "Scaling learns its order and places its points itself. Leave out probe, map.refine "
            "and trained."
        )
    return _of_data(study) if study.sized_data else _of_model(study)


def learning_sizes(ladder: Ladder) -> tuple[int, ...]:
    """The sizes on which to look for orders, in turn. The smallest one shows an order furthest.

    The middle one is left out if it is too dear, and the smallest is a box of the usual size.
    """
    middle, simulation = len(ladder.lattices) // 2, ladder.simulation
    if simulation is None or ladder.lattices[0].sites < BOX_SITES:
        return middle, 0
    is_cheap = can_learn_on(simulation, ladder.path, ladder.lattices[middle], ladder.budget)
    return (middle, 0) if is_cheap else (0,)


def map_study(study: Study, ladder: Ladder, size: int) -> Study:
    """The map of the line on one size, from which the orders are learned."""
    study = replace(study, task="map", scaling=ScalingSettings())
    if ladder.simulation is None:
        data = tuple(ladder.data[size])
        return replace(study, data=data, geometry=_geometry(study.geometry, data[0]))
    schedule = learning_schedule(
        ladder.simulation, ladder.path, ladder.lattices[size], ladder.budget
    )
    simulation = replace(ladder.simulation, lattice=ladder.builders[size], schedule=schedule)
    return replace(study, simulation=simulation)


def _of_model(study: Study) -> Ladder:
    if study.simulation is None or study.points is None:
        raise PhaselabError(
            "There is nothing to scale. Choose a model, a lattice and a line, or "
            "give data.path=<snapshots of several sizes>."
        )
    points = study.points.generate(np.random.default_rng(study.seed))
    path = Path.through(points)
    if len({point[path.parameter] for point in points}) < _FEWEST_POINTS:
        raise PhaselabError(
            f"Scaling first scans the line at {_FEWEST_POINTS} points or more. Use points=line, "
            "with a points.count of about 11."
        )
    simulation = study.simulation
    builders, notes, warnings = chosen_sizes(
        simulation.model, points, simulation.lattice, study.scaling
    )
    # Eight chains' spins stay for every run, and some 30 runs close in on a transition.
    colours = len(study.simulation.model.site.colours)
    needed = sum(one.sites for one in builders) * (2000 + 96 * colours * (len(points) + 60))
    needed += 3 * 8 * (4 * GROUPS + 30 * len(builders)) * study.simulation.schedule.samples
    refuse_above(study, needed, "These sizes and samples", "scaling.sizes or sampling.samples")
    lattices = [builder.build() for builder in builders]
    axes = growing_axes([lattice.shape for lattice in lattices])
    for lattice in lattices:
        if lattice.cell is None:
            raise PhaselabError("Scaling needs a lattice whose bonds repeat from cell to cell.")
        for point in (path.start, path.stop):
            model = study.simulation.model.at(point)
            model.check(lattice)
            model.bonded(lattice)
    budget = study.scaling.budget
    return Ladder(path, lattices, axes, (), builders, simulation, budget, notes, warnings)


def _of_data(study: Study) -> Ladder:
    sized = study.sized_data
    if len(sized) < FEWEST_SIZES:
        counts = " and ".join(f"{data[0].sites:,}" for data in sized)
        raise PhaselabError(
            f"Scaling needs at least three different sizes, and the data has {len(sized)}, of "
            f"{counts} sites: two cannot show a drift. Add files, with names such as L32_T2.2.npy."
        )
    everything = [series for data in sized for series in data]
    for series in everything:
        if series.batches is None:
            raise PhaselabError(f"Scaling needs spins, and {series.source} holds only features.")
        if series.site != everything[0].site:
            raise PhaselabError(
                f"{series.source} has {series.site.name} spins, and {everything[0].source} has "
                f"{everything[0].site.name} ones. All sizes must be of one system."
            )
        if series.parameters.keys() != everything[0].parameters.keys():
            raise PhaselabError(
                f"{series.source} is at ({describe(series.parameters)}) and {everything[0].source} "
                f"at ({describe(everything[0].parameters)}). Scaling needs the same parameters "
                "for every point."
            )
    path = Path.through([series.parameters for series in everything])
    lattices = [_data_lattice(study, tuple(data)) for data in sized]
    axes = growing_axes([lattice.shape for lattice in lattices])
    if study.scaling.sizes:
        raise PhaselabError("Data brings its own sizes. Leave scaling.sizes out.")
    ranges = []
    for data in sized:
        values = sorted({series.parameters[path.parameter] for series in data})
        if len(values) < _FEWEST_POINTS:
            raise PhaselabError(
                f"The size of {data[0].source} has {len(values)} point(s), and each size needs "
                f"{_FEWEST_POINTS} or more."
            )
        ranges.append((values[0], values[-1]))
    if max(low for low, _ in ranges) >= min(high for _, high in ranges):
        raise PhaselabError(
            f"The sizes share no range of {path.parameter}, so none can be compared."
        )
    return Ladder(path, lattices, axes, sized)


def _data_lattice(study: Study, data: tuple[Series, ...]) -> Lattice:
    lattice = data_lattice(replace(study, data=data, geometry=_geometry(study.geometry, data[0])))
    if lattice.cell is None or (study.geometry is None and data[0].shape is None):
        raise PhaselabError(
            f"{data[0].source} does not say how its {data[0].sites:,} sites are arranged. Name "
            "their lattice, such as lattice=square."
        )
    return lattice


def _geometry(builder: LatticeBuilder | None, series: Series) -> LatticeBuilder | None:
    """The named lattice with equal sides, in the size of these snapshots if there is one."""
    if builder is None or (cell := getattr(builder, "geometry", None)) is None:
        return builder
    if (
        sum(side > 1 for side in series.shape or ()) > 1
        and not is_automatic(builder)
        and series.sites == builder.sites
    ):
        return builder
    return resized(builder, max(2, round((series.sites / cell.basis) ** (1 / cell.axes))))
