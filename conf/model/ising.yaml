# Ising model in a field; J < 0 is an antiferromagnet
_target_: phaselab_plugins.models.magnets.Ising
J: 1.0
J2: 0.0  # second neighbours
J3: 0.0
h: 0.0
T: 1.0
