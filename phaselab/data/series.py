"""The interface of `reader` plugins, and what they return."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from math import prod
from pathlib import Path
from typing import Literal, Protocol

import numpy as np

from phaselab.arrays import Floats
from phaselab.data.grids import Grid
from phaselab.data.values import Values
from phaselab.errors import PhaselabError
from phaselab.physics.sites import SiteType

Axis = Literal["point", "sample", "site", "x", "y", "z", "basis", "colour", "component"]
AngleUnit = Literal["radians", "degrees", "turns", "pi", "bytes", "directors"]
StateKind = Literal["occupation", "potts", "clock", "pauli6"]
SpinKind = Literal["ising", "planar", "vector", "triad", "right_handed_triad"]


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
        sites: sites in a snapshot, where neither the file nor `shape` says.
        site: what sits on a site, where the number of components does not settle it.
        angles: the unit, if the files hold angles (θ and φ, or φ alone) and not components.
        normalise: scale each spin to unit length.
        tolerance: how far a length may be from 1, and a triad's dot products from 0.
        pattern: which files of a folder to read, such as "m*.ovf".
        ignore: parameters in names and manifests that do not tell points apart, such as "seed".
        key: the array in an .npz or HDF5 file. With wildcards, each match is a point. A list
            names an array for each component.
        axes: what each axis of an array runs over.
        columns: the columns of a text table that hold the spin, by name or counted from 1.
        skip_lines: lines to pass over at the top of a text table.
        decimal: the decimal mark, where a text file can be read both ways.
        encoding: of text that is not UTF-8 and has no byte-order mark.
        symmetry: the spin group of the Hamiltonian, such as "O(2)" in a field along z.
        parameters: for each parameter, the array, attribute, column or file that gives it for
            every snapshot, or a list of the values of equally long stretches.
        labels: the same for the snapshots' labels.
        bins: how many points to make of a parameter that differs for every snapshot.
        order: what a flat list of sites runs over, slowest first. [site] means no known order.
        packed: a byte holds eight Ising spins.
        states: how many a Potts or clock spin has, where the files do not show them all.
        quaternions: the order of a quaternion's four numbers.
        discard: unthermalised snapshots to drop from the start of each run, or their share.
        types: the kinds of atom to keep, by the file's own numbers or names.
        periodic: whether the lattice wraps round, for all axes or for each.
    """

    path: str | list[str] | None = None
    reader: str | None = None
    shape: list[int] | None = None
    basis: int | None = None
    control: int = 0
    rotate: bool = False
    sites: int | None = None
    site: Literal[SpinKind, StateKind] | None = None
    angles: AngleUnit | None = None
    normalise: bool = False
    tolerance: float = 1e-3
    pattern: str = "*"
    ignore: list[str] | None = None
    key: str | list[str] | None = None
    axes: list[Axis] | None = None
    columns: list[int | str] | None = None
    skip_lines: int = 0
    decimal: Literal["point", "comma"] | None = None
    encoding: str | None = None
    symmetry: str | None = None
    parameters: dict[str, int | str | list[float]] | None = None
    labels: int | str | list[str | int] | None = None
    bins: int | None = None
    order: list[Literal["site", "x", "y", "z", "basis"]] | None = None
    packed: bool = False
    states: int | None = None
    quaternions: Literal["wxyz", "xyzw"] | None = None
    discard: float = 0
    types: list[int | str] | None = None
    periodic: bool | list[bool] | None = None

    def __post_init__(self) -> None:
        lowest = {"control": 0, "skip_lines": 0, "basis": 1, "sites": 1, "bins": 2, "states": 2}
        for name, least in lowest.items():
            value = getattr(self, name)
            if value is not None and value < least:
                raise PhaselabError(f"data.{name} must be at least {least}, not {value}.")
        if self.shape is not None and min(self.shape, default=0) < 1:
            raise PhaselabError(f"data.shape must list positive sizes, not {self.shape}.")
        if self.sites and self.sites != self.snapshot_sites:
            raise PhaselabError(
                f"data.sites is {self.sites}, but data.shape and data.basis make "
                f"{self.snapshot_sites} sites. Correct one, or leave data.sites out."
            )
        if not 0 < self.tolerance < 1:
            raise PhaselabError(f"data.tolerance must lie between 0 and 1, not {self.tolerance}.")
        if not (0 <= self.discard < 1 or (self.discard > 0 and self.discard % 1 == 0)):
            raise PhaselabError(
                f"data.discard is a number of snapshots, or a share below 1, not {self.discard}."
            )

    @property
    def snapshot_sites(self) -> int | None:
        """The sites in a snapshot, if these settings say."""
        return prod(self.shape) * (self.basis or 1) if self.shape else self.sites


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
        locate: turns a snapshot and a site into a place in the file, such as "line 12".
        conditions: other settings of the run, which must agree for two series to be merged.
        values: the numbers as stored. With them, phaselab decides from the whole data set what
            they stand for, and replaces `site` and `batches`.
        tags, labels: parameters and labels that came with the snapshots, each of shape (samples,).
        grid: where the sites are, if the file gives positions. It replaces `shape` and `basis`.
        flat: the file lists the sites in one row, so their order is the user's word.
        read_as: the kind of spin and how it was stored, in words.
        states: the directions (states, 3) that a discrete spin can take.
        symmetry: the group that such states are taken to have, as in `DataSettings`.
        vacancies: some of the first snapshots' sites are empty.
        periodic: whether the lattice wraps round along each axis of `shape`, if that is known.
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
    locate: Callable[[int, int], str] | None = None
    conditions: dict[str, str] = field(default_factory=dict)
    values: Values | None = None
    tags: dict[str, Floats] = field(default_factory=dict)
    labels: np.ndarray | None = None
    grid: Grid | None = None
    flat: bool = False
    read_as: str | None = None
    states: Floats | None = None
    symmetry: str | None = None
    vacancies: bool = False
    periodic: tuple[bool, ...] | None = None


class UnclearLayout(PhaselabError):
    """A file that can be read in several ways, which the files beside it may decide.

    `single` are the settings that read it as one snapshot, and `sweep` as several points.
    """

    def __init__(
        self, message: str, single: DataSettings | None = None, sweep: DataSettings | None = None
    ) -> None:
        super().__init__(message)
        self.single, self.sweep = single, sweep


class Reader(Protocol):
    """A `reader` plugin. Besides its two methods, it may have any of these:

    - `skipped(files, settings)`: a folder's files that hold no snapshots, or repeat others.
    - `run_name(path)`: a file's name without the program's counters.
    - `parts(path)`: the files that are read together with it.
    - `is_general = True`: it gives way to any other reader that accepts the file.
    - `is_last_resort = True`: it gives way to any that accepts another file of the same folder.
    - `knows_types = True`: it honours `data.types`.
    """

    def accepts(self, path: Path) -> bool:
        """Whether this reader is the one for the file, judged by its name or its first bytes."""

    def read(self, path: Path, settings: DataSettings) -> list[Series]:
        """Describe the file's points, one series each, without loading the spins."""
