# Clock model: planar spins with q equally spaced directions
_target_: phaselab_plugins.models.discrete.Clock
q: 6
J: 1.0
h: 0.0  # along x
T: 1.0
