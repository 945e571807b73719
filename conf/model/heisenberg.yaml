# Heisenberg model; J < 0 is an antiferromagnet
_target_: phaselab_plugins.models.magnets.Heisenberg
J: 1.0
J2: 0.0  # second neighbours
J3: 0.0
T: 1.0
