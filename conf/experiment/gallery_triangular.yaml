# @package _global_
# The triangular antiferromagnet in a field: Y, up-up-down and V
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: triangular

model: {J: -1, T: 0.15}
lattice: {size: 18}
points:
  axes: {h: [0, 10, 21]}
