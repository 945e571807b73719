"""Every number that decides an order, a phase, a regime, a verdict or a formula, with its reason.

The `verdict` section of the config holds the four that users may change. Those that decide the
kind of a transition are in `criticality/rules.py`.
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

# ---- The budget of the search

# Snapshots on which order is tested: at most so many, and so many spins in all, but no fewer than
# the last. More would sharpen only the boundaries, which the lattice's size blurs anyway.
MOST_TESTED, MOST_TESTED_SPINS, FEWEST_TESTED = 96, 2**17, 32
# Snapshots whose unbroken group is found: two from each chain of the default sampler.
EXAMPLES = 16
# The highest multipole, which is that of an icosahedron.
HIGHEST_RANK = 6
# Stars that are tested in one field, and half as many above rank 2. Further ones are harmonics.
MOST_STARS = 6
# A cell with more bonds, corners or cliques than this has only its nearest bonds tried first.
MOST_SLOTS = 64
# Motifs of one size in a cell. The fcc lattice has 475 of four sites. More take seconds to list.
MOST_MOTIFS = 4096
# Beyond the connected motifs of four sites and the rings of six, motifs grow while they add no
# more than this many monomials for each site. Those two cost about as much on a plane lattice.
FURTHER_MONOMIALS = 2048
# Values of monomials that are screened at a point, which takes about as long as sampling it. A
# larger lattice gets fewer snapshots, down to one, since its peaks are higher in proportion.
SCREENED_VALUES = 2**24
# Images of the screened snapshots that show whether a peak breaks a symmetry other than a
# translation. Half of the elements or more change an order, so these miss 1 in 16 at worst.
FEWEST_IMAGES = 4
# Peaks of products that are followed up at one point.
MOST_PROPOSALS = 4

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
# Across an open side this thin, every layer is a surface. A shorter side is no dimension.
THIN = 4
# The share of an order's weight that a user's clusters must keep, for their features to hold it.
HELD = 0.05

# ---- Patterns of broken symmetry

# An operation keeps an order if it lowers the overlap with its image by less than this. Noise
# takes up to 2/ORDERED = 0.18, and the smallest common change, a sixth of a turn, takes 0.5.
UNBROKEN = 0.25
BROKEN = 2 * UNBROKEN
# Two directions are the same order if each is nearer to the other than to what is orthogonal.
SAME_DIRECTION = 0.5
# Samples lie along an axis, in a plane or among the dot products if these have this share of them.
ALIGNED = 0.95

# ---- Regimes

# A sum of spins is constrained if it is under half as long as that of uncorrelated spins.
CONSTRAINED = 0.25
# An operator leads if it has this share of the largest one's size. Sampling noise is a few per
# cent. Constraints count only in the spin components that lead, since the others are small anyway.
LEADING = 0.85
# Two points are set apart if ρ is below this: one's squared size is under a fifth of the other's.
CROSSOVER_BIAS = 1.5
# Their local correlations, which are at most 1, must also differ by this much. With enough samples
# any two temperatures of a paramagnet can be told apart.
VISIBLE_CHANGE = 0.25
# A paramagnet is called polarised if its mean spin is longer than this: more than half-way.
POLARISED = 0.5
# The share of the pairs across a cut of the bias graph that may speak against it. The points next
# to a gradual boundary are always alike.
DISSENT = 0.25
# What one more group must explain, as a share of all pairs, so that ties go to the fewer groups.
PRICE_OF_A_GROUP = 0.003
# An eigenvalue of the normalised Laplacian below this marks a cut that is worth testing. A graph
# without any cut has none below 1.
LOOSE = 0.6
# A Pauli string is trivial if a product of shorter ones gives more than this share of its mean. It
# alternates if parity explains as much of its variation from place to place.
EXPLAINED = 0.5

# ---- Formulas

# Coordinates become fractions only if unrelated numbers would match as well this rarely.
CHANCE_FRACTION = 0.05
# Spin components with a smaller share of an order's weight than this are not named.
NAMED = 0.02
# Nor does a coordinate count that is under this share of the largest. Its weight is 1/400.
NEGLIGIBLE = 0.05
