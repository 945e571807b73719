# A 3x3 exchange matrix per bond kind (XXZ, Kitaev, Gamma, DM), field and anisotropy
_target_: phaselab_plugins.models.exchange.Exchange
J: 1.0
J2: 0.0  # second neighbours
J3: 0.0
Delta: 1.0
K: 0.0
Gamma: 0.0
D: 0.0
h: 0.0
A: 0.0
D_axis: [0.0, 0.0, 1.0]  # or along, or across
h_axis: [0.0, 0.0, 1.0]
A_axis: [0.0, 0.0, 1.0]
matrices: {}
T: 1.0
