"""What a run returns: its record, which can show and save itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from phaselab.interpretation.structures import Structure
from phaselab.records import (
    Classifier,
    Curve,
    GraphSummary,
    PairTable,
    PeakResult,
    Phase,
    PointResult,
    Record,
    Regime,
    Task,
)
from phaselab.storage import runs

if TYPE_CHECKING:
    import pandas
    from matplotlib.axes import Axes

__all__ = [
    "Classifier",
    "Curve",
    "GraphSummary",
    "PairTable",
    "PeakResult",
    "Phase",
    "PointResult",
    "Regime",
    "Result",
    "Structure",
    "Task",
    "load",
]


@dataclass(frozen=True, kw_only=True)
class Result(Record):
    """Everything that a run found. Its attributes are those of `result.json`.

    >>> import phaselab
    >>> from phaselab_plugins import Ising, Square
    >>> result = phaselab.learn(Ising(), Square(8), [{"T": 1}, {"T": 5}], rank=1, samples=60)
    >>> result.classifier("T=1", "T=5").verdict, result.table("points")["T"].tolist()
    ('transition', [1.0, 5.0])
    >>> result.plot("matrix").get_title()
    'T=5 / T=1, rank 1'
    """

    def table(self, name: str = "points") -> "pandas.DataFrame":
        """A table as a data frame.

        Args:
            name: `points`, `classifiers`, `order_parameters`, `phases`, `regimes`, `correlators`,
                `curves`, `transitions`, `crossings` or `scaling`. Of a material also `bonds`,
                `thermodynamics` and `specific_heat`.
        """
        from phaselab.reporting import notebook

        return notebook.table(self, name)

    def plot(self, what: str | None = None, ax: "Axes | None" = None, index: int = 0) -> "Axes":
        """Draw into `ax`, or into a new pyplot figure, and return the axes.

        Args:
            what: `phases`, `structure`, `pattern` (a snapshot), `structure_factor`, `matrix`,
                `curves`, `observables` or `strings`. Of a scaling run also `xi`,
                `correlation_ratio`, `binder`, `moment`, `susceptibility`, `specific_heat`,
                `collapse` and `histogram`. By default the first of `xi`, `phases`, `curves`,
                `matrix` and `observables` that there is.
            ax: Matplotlib axes, with `projection="3d"` for the phases of three parameters,
                and for the structure of a lattice with three axes.
            index: the phase, classifier, order or transition, for the pictures that show one.
        """
        from phaselab.reporting import notebook

        return notebook.plot(self, what, ax, index)

    def save(self, folder: str | Path, figures: bool = True) -> Path:
        """Write the folder of a run, with its report, which `phaselab.load` reopens.

        Args:
            folder: made if it is missing. A run that is already there is replaced.
            figures: whether to draw them, which takes seconds.
        """
        from phaselab.reporting import notebook

        return notebook.save(self, Path(folder), figures)

    def _repr_html_(self) -> str:
        from phaselab.reporting import notebook

        return notebook.as_html(self)

    def __str__(self) -> str:
        from phaselab.reporting import notebook

        return notebook.as_text(self)


def load(folder: str | Path) -> Result:
    """Reopen the run in `folder`, with classifiers that can be evaluated on new spins.

    Args:
        folder: of a run of any release, or as `Result.save` wrote it.

    >>> import phaselab
    >>> from phaselab_plugins import Ising, Square
    >>> result = phaselab.discover(Ising(), Square(8), [{"T": 1}, {"T": 5}])
    >>> folder = result.save("outputs/ising", figures=False)
    >>> [phase.name for phase in load(folder).phases]
    ['paramagnet', 'ferromagnet']
    """
    return Result(**vars(runs.load(folder)))
