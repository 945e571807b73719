"""Every number that decides a verdict, a phase, a regime or a fraction, with its reason.

The `verdict` section of the config holds the four that users may change.
"""

from math import pi
from statistics import NormalDist

# ---- Evidence

# The chance of a false claim that one test may take. A search divides it among its trials.
SIGNIFICANCE = 1e-3
STANDARD_ERRORS = NormalDist().inv_cdf(1 - SIGNIFICANCE / 2)
# However significant, a held-out accuracy below this is too small a difference to speak of.
NEAR_CHANCE = 0.6
# Spins are stored in single precision, which no number of samples averages away.
ROUNDING = 1e-5

# ---- Order


def peak_ratio(length: float) -> float:
    """S(q)/S(q + δq) for a correlation length that is this share of the lattice's side."""
    return 1 + (2 * pi * length) ** 2


# Order is a correlation that spans the box: half of a periodic side is the farthest distance.
# Continuous transitions lie near it (0.56 for Heisenberg, 0.64 for Ising in three dimensions).
ORDERED = peak_ratio(1 / 2)
# What a significant order must be told from: correlations over half of that.
SHORT_RANGE = peak_ratio(1 / 4)
# Where sites have no positions, ‖O‖² must also vary by less than this share of what a Gaussian's
# does. It is half-way between a paramagnet and perfect order.
SHARP = 0.5
# A pattern among sites of unknown places that has this moment is not left out in silence. The
# longest waves of a critical ferromagnet have up to 0.25.
HIDDEN_MOMENT = 0.3

# ---- Patterns of broken symmetry

# An operation keeps an order if it lowers the overlap with its image by less than this. Noise
# takes up to 2/ORDERED = 0.18, and the smallest common change, a sixth of a turn, takes 0.5.
UNBROKEN = 0.25
BROKEN = 2 * UNBROKEN
# Two directions are the same order if each is nearer to the other than to what is orthogonal.
SAME_DIRECTION = 0.5

# ---- Regimes

# A sum of spins is constrained if it is under half as long as that of uncorrelated spins.
CONSTRAINED = 0.25
# It counts only in the components that spins mostly lie in, which have this share of the largest
# weight. The others are small on each site already. Sampling noise is a few per cent.
LEADING = 0.85
# Two points are set apart if ρ is below this: one's squared size is under a fifth of the other's.
CROSSOVER_BIAS = 1.5
# Their local correlations, which are at most 1, must also differ by this much. With enough samples
# any two temperatures of a paramagnet can be told apart.
VISIBLE_CHANGE = 0.25
# The share of the pairs across a cut of the bias graph that may speak against it. The points next
# to a gradual boundary are always alike.
DISSENT = 0.25
# What one more group must explain, as a share of all pairs, so that ties go to the fewer groups.
PRICE_OF_A_GROUP = 0.003
# A Pauli string is trivial if a product of shorter ones gives more than this share of its mean. It
# alternates if parity explains as much of its variation from place to place.
EXPLAINED = 0.5

# ---- Formulas

# Coordinates become fractions only if unrelated numbers would match as well this rarely.
CHANCE_FRACTION = 0.05
