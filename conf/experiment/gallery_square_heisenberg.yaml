# @package _global_
# The square Heisenberg ferromagnet: quasi-order only
defaults:
  - discover
  - _self_
  - override /model: heisenberg
  - override /lattice: square

lattice: {size: 24}
points:
  axes: {T: [0.1, 1.5, 8]}
