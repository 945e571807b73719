"""The conformance check for `lattice` plugins."""

import pickle
from dataclasses import is_dataclass
from typing import Any

import numpy as np

from phaselab.physics.lattice import Lattice, LatticeBuilder


def check_lattice(builder: LatticeBuilder) -> None:
    """Raise AssertionError unless `builder` keeps the promises that phaselab relies on.

    Args:
        builder: a `lattice` plugin, of a small size.

    >>> from phaselab_plugins import Kagome
    >>> check_lattice(Kagome(3))
    """
    require_plugin(builder)
    lattice = builder.build()
    require(isinstance(lattice, Lattice), "build() must return a Lattice.")
    require(min(*lattice.shape, lattice.basis) >= 1, "`shape` and `basis` must be positive.")
    require(builder.sites == lattice.sites, "`sites` must be the size of the built lattice.")
    bonds, kinds = lattice.bonds, lattice.bond_kinds
    require(
        all(isinstance(table, np.ndarray) and table.dtype.kind == "i" for table in (bonds, kinds)),
        "`bonds` and `bond_kinds` must be arrays of signed integers.",
    )
    require(bonds.shape == (kinds.size, 2), "`bonds` needs one row of two sites for each kind.")
    require(np.all((bonds >= 0) & (bonds < lattice.sites)), "A bond must join existing sites.")
    require(np.all(bonds[:, 0] != bonds[:, 1]), "A bond must not join a site to itself.")
    names = lattice.kind_names
    require(0 < len(names) == len(set(names)), "`kind_names` must be distinct, and not empty.")
    require(np.all((kinds >= 0) & (kinds < len(names))), "`bond_kinds` must index `kind_names`.")
    # On a periodic side of two cells, two bonds rightly join the same sites.
    if 2 not in lattice.shape:
        distinct = np.unique(np.sort(bonds, axis=1), axis=0)
        require(len(distinct) == len(bonds), "Each bond must be listed once, in one direction.")
    again = builder.build()
    require(
        np.array_equal(again.bonds, bonds) and np.array_equal(again.bond_kinds, kinds),
        "build() must give the same lattice every time.",
    )


def require(condition: Any, promise: str) -> None:
    if not condition:
        raise AssertionError(promise)


def require_plugin(plugin: Any) -> None:
    frozen = is_dataclass(plugin) and getattr(plugin, "__dataclass_params__").frozen  # noqa: B009
    require(frozen, f"{type(plugin).__name__} must be a frozen dataclass.")
    try:
        copy = pickle.loads(pickle.dumps(plugin))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise AssertionError(
            "A plugin must survive pickling: define it at the top level of a module."
        ) from error
    require(copy == plugin, "A plugin's fields must be plain values that compare equal.")
