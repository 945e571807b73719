# @package _global_
# The ANNNI model: cooling locks into the wrong period, and a rival state wins
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /points: list

model:
  spins: ising
  terms:
    - {kind: exchange}
    - {kind: exchange, strength: -kappa, offset: [0, 0, 2]}
lattice:
  size: [8, 8, 24]
points:
  values: [{kappa: 0.9, T: 2.8}, {kappa: 0.5, T: 2}, {kappa: 0.9, T: 6}]
