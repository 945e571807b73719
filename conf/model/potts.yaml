# Potts model: a bond gains J if its two states are equal
_target_: phaselab_plugins.models.discrete.Potts
q: 3  # states
J: 1.0
h: 0.0  # favours the first state
T: 1.0
