"""What a run is asked to do, and what that comes to."""

from dataclasses import dataclass, field

from phaselab.criticality.scanning import Ladder
from phaselab.criticality.settings import ScalingSettings
from phaselab.data.series import Series
from phaselab.errors import PhaselabError
from phaselab.learning.labels import Labeller
from phaselab.phases.settings import MapSettings
from phaselab.physics.clusters import Cluster, Layout
from phaselab.physics.lattice import LatticeBuilder
from phaselab.physics.points import Point, PointSet, check_count, line
from phaselab.records import Record, Task
from phaselab.stages.classifiers import Method
from phaselab.stages.samples import Simulation
from phaselab.symmetry.group import Symmetry


@dataclass(frozen=True)
class Probe:
    """A line of `count` fresh points, along which what was learned is measured. 0 turns it off."""

    start: Point | None = None
    stop: Point | None = None
    count: int = 0
    samples: int = 400

    def __post_init__(self) -> None:
        if self.count:
            check_count(self.count, "probe.count")
            if self.samples < 2 or not (self.start and self.stop):
                raise PhaselabError("A probe needs probe.start, probe.stop and probe.samples ≥ 2.")

    def points(self) -> list[Point]:
        return line(self.start or {}, self.stop or {}, self.count) if self.count else []


@dataclass(frozen=True, eq=False, kw_only=True)
class Study:
    """What to do. Samples come from `data` if there is any, else from `simulation` at `points`.

    Attributes:
        trained: for the task `measure`, a run whose classifiers are evaluated.
        symmetry, geometry: of `data`: the name of its spin group, and its lattice, if known.
        memory_gb: the memory that the run may need, by default all that this process may have.
        sized_data: for the task `scaling`, the `data` of each size, the smallest first.
    """

    task: Task = "learn"
    seed: int = 0
    simulation: Simulation | None = None
    points: PointSet | None = None
    data: tuple[Series, ...] = ()
    labels: Labeller
    cluster: Cluster = field(default_factory=Cluster)
    method: Method
    map: MapSettings = field(default_factory=MapSettings)
    probe: Probe = field(default_factory=Probe)
    trained: Record | None = None
    memory_gb: float | None = None
    symmetry: str | None = None
    geometry: LatticeBuilder | None = None
    scaling: ScalingSettings = field(default_factory=ScalingSettings)
    sized_data: tuple[tuple[Series, ...], ...] = ()


@dataclass(frozen=True, eq=False)
class Plan:
    """A study that has passed its checks: its points with their labels, and its features.

    `method` is the study's, with the exact orders of its model where they are known. `ranks` is
    empty where the features are chosen after sampling. `symmetry` is the group of read data.
    A scaling study has a `ladder`, and the rest is the plan of its map on the middle size.
    `simulation` is the study's with the size of its box settled, which `notes` and `warnings` are
    about.
    """

    points: list[Point]
    labels: list[str]
    layout: Layout
    ranks: tuple[int, ...]
    method: Method
    symmetry: Symmetry | None = None
    ladder: Ladder | None = None
    simulation: Simulation | None = None
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
