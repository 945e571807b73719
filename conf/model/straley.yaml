# Straley model of a biaxial nematic, with a coupling for each axis
_target_: phaselab_plugins.models.nematics.Straley
J1: 0.0
J2: 0.0
J3: 1.0
T: 1.0
