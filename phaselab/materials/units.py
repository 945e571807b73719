"""Physical units. A material's couplings are read in meV, and simulated in kelvin."""

from scipy import constants

_JOULE = 1e3 / constants.e
_RYDBERG = 1e3 * constants.value("Rydberg constant times hc in eV")
_MAGNETON = constants.value("Bohr magneton")

# Each in meV.
ENERGIES = {
    "meV": 1.0,
    "ueV": 1e-3,
    "eV": 1e3,
    "K": constants.k * _JOULE,
    "mRy": _RYDBERG / 1e3,
    "Ry": _RYDBERG,
    "J": _JOULE,
    "THz": 1e12 * constants.h * _JOULE,
    "cm-1": 100 * constants.h * constants.c * _JOULE,
}
KELVIN = ENERGIES["K"]
# The energy in meV of 1 μB in 1 T, and that of two such moments 1 Å apart, μ₀μB²/(4π Å³).
ZEEMAN = _MAGNETON * _JOULE
DIPOLAR = constants.mu_0 / (4 * constants.pi) * _MAGNETON**2 / constants.angstrom**3 * _JOULE
