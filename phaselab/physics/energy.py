"""A model's `bond_energy` and `site_energy`, compiled and summed over a lattice.

The loops take the two functions as typed pointers. They are therefore compiled once for all
models, and Numba's disk cache holds them.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from types import CodeType
from typing import Any, NamedTuple, Protocol

import numba
import numpy as np
from numba import extending, types
from numba.core.errors import NumbaError

from phaselab.arrays import Floats, Ints
from phaselab.errors import PhaselabError
from phaselab.fingerprints import code_fingerprint
from phaselab.physics.lattice import Lattice

# Callers leave out the typing context, which a type checker would count as a missing argument.
_intrinsic: Any = extending.intrinsic

_SITE, _NUMBERS = types.float64[:, ::1], types.float64[::1]
_BOND_ENERGY = types.float64(_SITE, _SITE, _NUMBERS)
_SITE_ENERGY = types.float64(_SITE, _NUMBERS)


class Energies(Protocol):
    """The part of a `Model` that states its energy."""

    def bonded(self, lattice: Lattice) -> Lattice: ...
    def couplings(self, kind: str) -> Sequence[float]: ...
    def site_couplings(self) -> Sequence[float]: ...
    def further_terms(self, lattice: Lattice) -> Sequence[object]: ...
    def bond_energy(self, a: Floats, b: Floats, couplings: Floats) -> float: ...
    def site_energy(self, a: Floats, couplings: Floats) -> float: ...


class Hamiltonian(NamedTuple):
    """The leading arguments of every loop that `compile_loop` compiles.

    Attributes:
        couplings: shape (bond kinds, numbers).
        bonds, bond_kinds: as in `Lattice`.
    """

    bond_energy: Callable[[Floats, Floats, Floats], float]
    site_energy: Callable[[Floats, Floats], float]
    couplings: Floats
    site_couplings: Floats
    bonds: Ints
    bond_kinds: Ints

    @classmethod
    def of(cls, model: Energies, lattice: Lattice) -> "Hamiltonian":
        bond_energy: Any = model.bond_energy
        if getattr(bond_energy, "undefined", False):
            if getattr(model.further_terms, "undefined", False):
                raise PhaselabError(
                    f"{type(model).__name__} needs a static method bond_energy(a, b, couplings)."
                )
            bond_energy = _no_bond
        lattice = model.bonded(lattice)
        rows = [np.ravel(model.couplings(kind)) for kind in lattice.kind_names]
        if len({len(row) for row in rows}) > 1:
            raise PhaselabError(
                f"{type(model).__name__}.couplings must give as many numbers for every bond kind."
            )
        return cls(
            _compile_energy(bond_energy, _BOND_ENERGY, code_fingerprint(bond_energy)),
            _compile_energy(model.site_energy, _SITE_ENERGY, code_fingerprint(model.site_energy)),
            np.array(rows, dtype=float),
            np.array(model.site_couplings(), dtype=float).ravel(),
            np.ascontiguousarray(lattice.bonds, dtype=np.int64),
            np.ascontiguousarray(lattice.bond_kinds, dtype=np.int64),
        )

    def total(self, spins: Floats) -> Floats:
        """The energies of snapshots (samples, sites, colours, 3). Shape (samples,)."""
        loop = compile_loop(_total, types.float64[:, :, :, ::1])
        return loop(*self, np.array(spins, dtype=float, order="C"))

    def of_bonds(self, kind: int, a: Floats, b: Floats) -> Floats:
        """The energies (count,) of bonds of one kind, between sites (count, colours, 3)."""
        pairs = np.array([[0, 1]], dtype=np.int64), np.array([kind], dtype=np.int64)
        spins = np.stack([a, b], axis=1)
        alone = self._replace(bonds=pairs[0], bond_kinds=pairs[1], site_energy=_no_site_energy())
        return alone.total(spins)

    def of_sites(self, spins: Floats) -> Floats:
        """The energies (count,) of lone sites (count, colours, 3)."""
        return self._replace(bonds=self.bonds[:0]).total(spins[:, None])


def _no_bond(a: Floats, b: Floats, couplings: Floats) -> float:
    return 0.0


def _nothing(a: Floats, couplings: Floats) -> float:
    return 0.0


@cache
def _no_site_energy() -> Any:
    return _compile_energy(_nothing, _SITE_ENERGY, "")


@cache
def compile_loop(loop: Callable[..., Any], *argument_types: Any) -> Callable[..., Any]:
    """Compile a function whose arguments are a `Hamiltonian`'s fields, then these Numba types."""
    functions = types.FunctionType(_BOND_ENERGY), types.FunctionType(_SITE_ENERGY)
    tables = types.float64[:, ::1], _NUMBERS, types.int64[:, ::1], types.int64[::1]
    return numba.njit((*functions, *tables, *argument_types), cache=True, nogil=True)(loop)


@cache
def _compile_energy(function: Any, signature: Any, fingerprint: str) -> Any:
    """Numba freezes the globals that a function reads, so `fingerprint` is part of the key."""
    function = getattr(function, "py_func", function)
    try:
        # On disk it would outlive an edit to a function that it calls, or to a constant.
        # Checking bounds turns a missing coupling into an error instead of a wrong energy.
        return numba.njit(signature, nogil=True, boundscheck=True, cache=_stands_alone(function))(
            function
        )
    except (NumbaError, TypeError) as error:
        lines = [line for line in str(error).splitlines() if line.strip()]
        reason = next((line for line in lines if "Failed in" not in line), "")
        raise PhaselabError(
            f"Numba cannot compile {function.__qualname__}: {reason.strip()} It must be a "
            "@staticmethod that returns one number, and uses only its arguments, math and NumPy."
        ) from error


def _stands_alone(function: Any) -> bool:
    """Whether a function ships with phaselab, and uses only its arguments, math and NumPy."""
    code = getattr(function, "__code__", None)
    if (
        code is None
        or function.__closure__
        or not function.__module__.startswith(("phaselab.", "phaselab_plugins."))
    ):
        return False
    used = [function.__globals__[name] for name in code.co_names if name in function.__globals__]
    nested = any(isinstance(constant, CodeType) for constant in code.co_consts)
    return not nested and all(value is math or value is np for value in used)


@_intrinsic
def borrowed(typing: Any, array: Any) -> Any:
    """A view that is not reference-counted, and so is cheap to slice and pass in a hot loop.

    Use it on a loop's arguments only, which Python keeps alive.
    """

    def emit(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        view = context.make_array(array)(context, builder, values[0])
        view.meminfo = view.meminfo.type(None)
        return view._getvalue()

    return array(array), emit


def _total(
    bond_energy: Any,
    site_energy: Any,
    couplings: Floats,
    site_couplings: Floats,
    bonds: Ints,
    bond_kinds: Ints,
    spins: Floats,
) -> Floats:
    spins, couplings = borrowed(spins), borrowed(couplings)
    site_couplings, totals = borrowed(site_couplings), np.zeros(len(spins))
    for sample in range(len(spins)):
        for site in range(spins.shape[1]):
            totals[sample] += site_energy(spins[sample, site], site_couplings)
        for bond in range(len(bonds)):
            a, b = spins[sample, bonds[bond, 0]], spins[sample, bonds[bond, 1]]
            totals[sample] += bond_energy(a, b, couplings[bond_kinds[bond]])
    return totals
