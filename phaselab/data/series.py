"""The interface of `reader` plugins, and what they return."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from phaselab.arrays import Floats
from phaselab.physics.sites import SiteType


@dataclass(frozen=True)
class DataSettings:
    """The `data` section of the config: where the snapshots are and how to read them.

    Attributes:
        path: a file, a folder or a manifest, or a list of them to merge.
        reader: a reader's name, where the file's suffix does not choose it.
        shape: unit cells along each axis, first axis fastest, where the file does not say.
        basis: sites in a unit cell, where the file does not say.
        control: how many infinite-temperature samples to add as a control group.
        rotate: give each snapshot a random global rotation.
    """

    path: str | list[str] | None = None
    reader: str | None = None
    shape: list[int] | None = None
    basis: int | None = None
    control: int = 0
    rotate: bool = False


@dataclass(frozen=True, eq=False)
class StoredFeatures:
    """Features from a file that holds no spins: one-site clusters, `values` (samples, features).

    Columns are the monomials with non-decreasing indices (3·colour + component) in lexicographic
    order, each times the square root of its multiplicity.
    """

    rank: int
    colours: tuple[str, ...]
    values: Floats


@dataclass(frozen=True, eq=False)
class Series:
    """The snapshots of one point, in time order. Exactly one of `batches` and `features` is set.

    Attributes:
        source: the file, as messages name it.
        batches: streams arrays of shape (batch, sites, colours, 3), of bounded size.
        shape: unit cells along each axis, or None if unknown. Sites are numbered as in `Lattice`.
    """

    source: str
    site: SiteType
    sites: int
    samples: int
    batches: Callable[[], Iterator[Floats]] | None = None
    features: StoredFeatures | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    label: str | None = None
    shape: tuple[int, ...] | None = None
    basis: int = 1


class Reader(Protocol):
    """A `reader` plugin."""

    def accepts(self, path: Path) -> bool:
        """Whether this reader is the one for the file, judged by its name or its first bytes."""

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        """Describe the file's points, one series each, without loading the spins."""
