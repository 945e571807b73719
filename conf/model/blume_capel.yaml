# Blume-Capel model: Ising spins 1, 0, -1, of which 1 and -1 cost Delta
_target_: phaselab_plugins.models.discrete.BlumeCapel
J: 1.0
Delta: 0.0
h: 0.0
T: 1.0
