# Any sum of exchange, Kitaev, Gamma, DM, biquadratic, field and anisotropy terms
_target_: phaselab_plugins.models.terms.Terms
terms: [{kind: exchange}]  # such as [{kind: exchange, strength: J2, shell: 2}]
values: null  # of the parameters that points do not set, such as {J2: -0.5}
spins: vector  # vector, planar or ising
T: 1.0
