# @package _global_
# Dy₂Ti₂O₇, in kelvin: a paramagnet, a spin ice, and order below 0.18 K
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: pyrochlore
  - override /points: list

model:
  spins: ising
  terms:
    - {kind: uniaxial, axis: [1, 1, 1], sites: [[0, 0, 0, 0]]}
    # On these axes, J_nn = -1.24 K and D_nn = 2.35 K are 1/3 and 5/3 of the strengths.
    - {kind: exchange, strength: -3.72}
    - {kind: dipolar, strength: 1.41}
lattice:
  size: 4
points:
  values: [{T: 0.1}, {T: 0.14}, {T: 0.35}, {T: 0.6}, {T: 8}, {T: 20}]
