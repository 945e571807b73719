"""The numbers that decide a transition's kind and its error, each with its reason."""

from math import log

from phaselab.thresholds import STANDARD_ERRORS

# Every claim is held to the survey's significance.
SIGMAS = STANDARD_ERRORS
# A class is allowed, or a drift with size ignored, within this many errors: about 1 in 100.
COMPATIBLE = 2.5
# A size needs this many independent samples at a transition, or its own errors are a guess.
FEWEST_INDEPENDENT = 100

# ---- Levels of ln ξ/L. Known critical points of periodic lattices have 0.5 to 1.1 for ξ/L.

DISORDERED, ORDERED = log(0.35), log(1.3)
# Crossings are looked for between these, which leaves room for open and oblong boxes.
LOWEST, HIGHEST = log(0.15), log(2.0)
# A crossover is quoted where the survey begins to see order.
EDGE = log(0.5)
# Exponents come from this far on each side of the crossing. It is about as far as one run can be
# reweighted, and the curvature of the scaling function cancels between the sides.
WINDOW = log(1.4)

# ---- Drift with size, taken as b/L. Known exponents of the leading correction are 0.8 to 2.

# Where the sizes are too noisy to measure b, these are its standard errors: in ln ξ/L at the
# crossing, and in the logarithms that give exponents. They are what the square Ising model has on 8
# to 16 cells, and more than the cubic magnets have.
UNSEEN_SHIFT, UNSEEN_BEND = 0.25, 0.5

# ---- Kinds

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

# At a Berezinskii-Kosterlitz-Thouless transition ⟨m²⟩ ∝ L^(−1/4) (ln L + C)^(1/8). The constant C
# belongs to the model. It is of order 1, and this range of it goes into the error.
BKT_ETA = 0.25
BKT_CONSTANTS = 0.0, 1.5, 3.0
# Well inside a quasi-ordered phase, where η is about this, bound vortices no longer matter.
COLD_ETA = 0.15
# There d ln(ξ/L)/d ln L is 0. Spin waves that do not commute make it −η/4 or less. Half of that
# divides the two.
PLATEAU = 1 / 8
