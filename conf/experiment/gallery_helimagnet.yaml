# @package _global_
# A frustrated ferromagnet: a helix whose pitch drifts
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /points: list

model:
  T: 0.4
  terms:
    - {kind: exchange}
    - {kind: exchange, strength: -kappa, offset: [0, 0, 2]}
lattice:
  size: [8, 8, 24]
points:
  values: [{kappa: 0}, {kappa: 0.1}, {kappa: 0.2}, {kappa: 0.35}, {kappa: 0.5}, {kappa: 0.7}, {kappa: 0.966}]
