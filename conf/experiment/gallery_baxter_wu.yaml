# @package _global_
# The Baxter-Wu model: a product of three Ising spins, whose four ground states are one phase
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: triangular
  - override /points: list

model:
  spins: ising
  terms:
    - {kind: product, sites: [[0, 0, 0], [0, 1, 0], [0, 0, 1]]}
lattice:
  size: 18
points:
  values: [{T: 1.5}, {T: 2}, {T: 3}, {T: 5}]
