# @package _global_
# Dipoles on the simple cubic lattice form antiparallel chains
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: cubic
  - override /points: list

model:
  terms: [{kind: dipolar}]
lattice:
  size: 6
points:
  values: [{T: 0.1}, {T: 0.3}, {T: 1.5}]
