"""The numbers that decide an order, a phase, a regime, a formula or a transition, with reasons.

The `verdict` section of the config holds the four that users may change. A module keeps only the
sizes of its batches and the tolerances of its own arithmetic.
"""

from math import log, pi
from statistics import NormalDist

# ---- Evidence

# The chance of a false claim that one test may take. A search divides it among its trials.
SIGNIFICANCE = 1e-3
STANDARD_ERRORS = NormalDist().inv_cdf(1 - SIGNIFICANCE / 2)
# However significant, a held-out accuracy below this is too small a difference to speak of.
NEAR_CHANCE = 0.6
# Spins are stored in single precision, which no number of samples averages away.
ROUNDING = 1e-5

# ---- Equilibrium

# A trial run is believed when its τ is at most this, in measurements, and its halves differ by
# fewer than this many standard errors. A trial that fails by chance only costs time.
TRUSTED_TAU, TRUSTED_DRIFT = 2.0, 3.5
# Stored samples get a warning beyond these. They are looser, since a map tests thousands of series.
WARNED_TAU, WARNED_DRIFT = 5.0, 5.0
# The customary bound on R̂, the scatter of all chains together over that within one.
WARNED_R_HAT = 1.1

# ---- Rival states

# Rivals begin from one wave of each of the best stars of J(q), from several waves of the best, and
# from the lowest in energy of some further stars. With these counts they fill the eight chains.
LEADING_STARS, QUENCHED_STARS, LOW_MINIMA = 3, 16, 2
# Sweeps in which a state forgets how it was made, though not which state it is.
RELAXATION = 64
# The last round gets as many sweeps as the point took to thermalise, within these bounds.
PATIENCE = 512, 4096
# A quench runs at this share of T, and a neighbouring point has a parameter this many times larger
# or smaller. Each is far enough to pass the hysteresis of most first-order transitions.
QUENCH_DEPTH, NEIGHBOUR_STEP = 0.4, 1.25
# Two chains are in one state unless a Fourier amplitude differs by this much, a weight of 1%.
DISTINCT_MOMENT = 0.1
# What is left of the gap between two starts once both are in one phase, but for a few defects.
DEFECTS = 0.03
# Growing domains lose their excess energy as 1/√time or faster, which is 0.71 for each doubling.
STILL_CLOSING = 0.8

# ---- Boxes

# A box holds a wave vector that is within this share of a step δq of one of its own, which on 8
# cells is 0.006. It misfits one beyond the second share, half of the worst case.
FITS, MISFITS = 1 / 20, 1 / 4
# Collinear spins lock to periods of up to this many cells. Longer ones gain too little to matter.
LONGEST_LOCK = 8
# A chosen box has at least as many sites as 8³, and at most about 25³, which takes ten seconds or
# more a point. Its longest side is at most this many times its shortest.
BOX_SITES, MOST_SITES, SIMILAR_SIDES = 2**9, 2**14, 1.5
# Scaling takes multiples of a box of at least 4³ sites: the first of these that stays small enough.
LADDER_SITES, LADDERS = 2**6, ((2, 4, 8), (2, 3, 4), (1, 2, 3))

# ---- The budget of the search

# Snapshots on which order is tested: at most so many, and so many spins in all, but no fewer than
# the last. More would sharpen only the boundaries, which the lattice's size blurs anyway.
MOST_TESTED, MOST_TESTED_SPINS, FEWEST_TESTED = 96, 2**17, 32
# Snapshots whose unbroken group is found: two from each chain of the default sampler.
EXAMPLES = 16
# Symmetric states near a point's mean that are told apart. A cube has three kinds of axis.
MOST_CANDIDATES = 4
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
# At most so many sectors of one peak are compared in pairs. More than that leave no symmetry.
MOST_COMPARED = 4
# Two sets of points are different phases once this many of their nearest pairs have differed.
MOST_ATTEMPTS = 12
# The most regimes that a phase's bias graph is cut into, unless it has more unconnected pieces.
MOST_GROUPS = 24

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
# On fewer sites, a paramagnet's snapshot can be fully ordered by chance: a rare one has about
# ORDERED times the usual S(q), which may itself be nearly ORDERED.
SMALL_LATTICE = ORDERED**2
# Neighbours with this S·S are no paramagnet's. A critical Ising model in a plane has 0.71.
LOCKED_NEIGHBOURS = 0.8
# Across an open side this thin, every layer is a surface. A shorter side is no dimension.
THIN = 4
# The share of an order's weight that a user's clusters must keep, for their features to hold it.
HELD = 0.05

# ---- Patterns of broken symmetry

# An operation keeps an order if it lowers the overlap with its image by less than this. Noise
# takes up to 2/ORDERED = 0.18, and the smallest common change, a sixth of a turn, takes 0.5.
UNBROKEN = 0.25
BROKEN = 2 * UNBROKEN
# A structure has a symmetry if no more than this is left of the defect: a turn by 11°. The search
# for a rotation ends within a degree, and the noise of the mean adds a few more.
SYMMETRIC = 0.02
# So a part of a structure with under this share of its weight, a tilt of 2°, is none.
RESOLVED = 1e-3
# Two directions are the same order if each is nearer to the other than to what is orthogonal.
SAME_DIRECTION = 0.5
# Samples lie along an axis, in a plane or among the dot products if these have this share of them.
ALIGNED = 0.95
# An element that nearly keeps an order changes a power p of it by up to p² times as much. Induced
# orders are mostly of the second or third power.
HARMONIC_GAIN = 9
# Noise moves an order by about 2/ratio. An element that moves it by this over the ratio is inexact.
NOISE_DEFECT = 6
# A symmetry changes no term by more than this share of its size.
EXACT_SYMMETRY = 1e-7
# Up to this many independent flips of some sites are listed one by one, as for four decoupled
# sublattices. More are taken to grow with the box, as a gauge group does.
MOST_FLIPS = 3
# Two points of a map are neighbours within this many steps, which includes a diagonal of √2.
NEIGHBOURING = 1.5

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
# A group with under this share of a map's points, and no description, is the edge of two others.
STRAY_POINTS = 0.02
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
# One under this share is dropped where its noise allows, and two that differ by less are alike.
SMALL_COORDINATE = 2 * NEGLIGIBLE
# A spin component's weight within this of ±1, a tilt of under 1°, is printed as a plain sign.
UNIT_WEIGHT = 0.02
# A symmetry may move a learned colour tensor by as much as its noise, within these shares of its
# norm. For a quadrupole they are turns by about 2° and 9°.
COLOUR_TOLERANCES = 0.08, 0.3
# A jackknife over support vectors misses that other samples would have had others. This factor
# allows for as much noise again.
FORMULA_ERRORS = STANDARD_ERRORS * 2**0.5
# C is read component by component once rotations change this share of it, by norm. One fixed axis
# gives 0.8 or more.
ANISOTROPIC = 0.4
# A sum of a cluster's spins vanishes below this mean square, which is 1 for independent spins.
VANISHING = 0.1

# ---- Transitions, from several sizes

# A class is allowed within this many errors, and a fit is rejected by χ² at about the same level.
COMPATIBLE, POOR_FIT = 2.5, 0.01
# A size needs this many independent samples at a transition, or its own errors are a guess.
FEWEST_INDEPENDENT = 100
# Neighbouring runs overlap if their mean energies are within this many widths of one of them.
OVERLAP = 4.0
# A chain with this share of the best one's m² has no wall, however little that one fluctuates.
WITHOUT_WALL = 0.9
# An order with this share of its weight in what the line's group keeps is induced on most of it.
INDUCED_SHARE = 0.01

# ---- Levels of ln ξ/L. Known critical points of periodic lattices have 0.5 to 1.1 for ξ/L.

DISORDERED_LEVEL, ORDERED_LEVEL = log(0.35), log(1.3)
# Crossings are looked for between these, which leaves room for open and oblong boxes.
LOWEST_LEVEL, HIGHEST_LEVEL = log(0.15), log(2.0)
# A crossover is quoted where the survey begins to see order.
EDGE_LEVEL = log(0.5)
# Exponents come from this far on each side of the crossing. It is about as far as one run can be
# reweighted, and the curvature of the scaling function cancels between the sides.
WINDOW = log(1.4)

# ---- Kinds of transition

# No known critical point of short-range couplings is sharper than the mean-field ν. A first-order
# transition tends to ν = 1/d, and a weak one passes through ½ on its way.
SHARPEST_NU = 0.5
# An essential singularity looks like a ν above this, and no listed class comes near it.
SOFTEST_NU = 2.0
# Two peaks are two phases once the barrier between them costs more than T.
BARRIER = 1.0
# A latent heat stays, where the critical distance of two peaks falls as a power of L. This share
# must be left of it from one size to a larger one.
LASTING_GAP = 0.7
# Two starts are in different phases if this many widths of one phase lie between them.
APART = 4.0
# Between these shares of ordered chains, a position cannot be told from the balance.
BALANCED = 0.25, 0.75
# A smooth peak of the specific heat may grow this much between small sizes.
SMOOTH_GROWTH = 1.1
# The energy may change this many times faster between two points than their fluctuations imply,
# before something is taken to lie between them.
STEEPER = 5.0
# A peak in that slope stands this many times above something on each side of it.
SLOPE_PEAK = 1.5
# Peaks are looked for within the samples, without this share at each end, where noise has some.
HISTOGRAM_TAIL = 0.02

# At a Berezinskii-Kosterlitz-Thouless transition ⟨m²⟩ ∝ L^(−1/4) (ln L + C)^(1/8). The constant C
# belongs to the model. It is of order 1, and this range of it goes into the error.
BKT_ETA = 0.25
BKT_CONSTANTS = 0.0, 1.5, 3.0
# Well inside a quasi-ordered phase, where η is about this, bound vortices no longer matter.
COLD_ETA = 0.15
# There d ln(ξ/L)/d ln L is 0. Spin waves that do not commute make it −η/4 or less. Half of that
# divides the two.
PLATEAU = 1 / 8
# Where an anisotropy with five or more minima turns quasi-order into order, η is 4/25 or less. A
# plateau must be seen above that.
PINNED_ETA = 0.12

# ---- Materials

# Computed couplings that symmetry makes equal differ by a few per cent of their size, or by this
# floor, a share of the strongest of their kind. Files round theirs to about the third share.
COUPLING_NOISE = 0.08
COUPLING_FLOOR = 0.01
ROUNDED_COUPLING = 1e-3
# In meV. The strongest known exchange, in cuprate chains, is about 250.
PLAUSIBLE_COUPLINGS = 1e-6, 2000.0
# Superexchange may make the third neighbour the strongest, at twice the shortest distance.
LONGEST_STRONG_BOND = 3.0
# A file is read otherwise than it says if that leaves its strong bonds this share of their length.
SHORTER_READING = 0.8
# The largest box has this many sites, unless their couplings would be more than the second number.
MATERIAL_SITES = 4096
MATERIAL_PARTNERS = 3e6
# The first and the last temperature, as shares of the mean-field T_c, and how many there are.
MATERIAL_TEMPERATURES = 0.1, 1.1, 12
