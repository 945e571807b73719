# Any sum of exchange, dipolar, multi-spin, field and anisotropy terms
_target_: phaselab_plugins.models.terms.Terms
terms: [{kind: exchange}]  # such as [{kind: exchange, strength: J2, shell: 2}]
values: null  # of the parameters that points do not set, such as {J2: -0.5}
spins: vector  # vector, planar or ising
lengths: null  # of the spins, one for each sublattice
g: null  # the g-factor, or a number or 3 × 3 matrix for each sublattice
T: 1.0
