# @package _global_
# The square XY model: quasi-order only
defaults:
  - discover
  - _self_
  - override /model: xy
  - override /lattice: square

lattice: {size: 32}
points:
  axes: {T: [0.3, 1.7, 8]}
