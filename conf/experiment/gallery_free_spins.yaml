# @package _global_
# Free spins in a field: one phase
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: square

model: {J: 0}
lattice: {size: 16}
points:
  axes: {h: [0, 4, 9]}
