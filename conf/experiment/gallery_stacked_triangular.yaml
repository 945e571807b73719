# @package _global_
# The stacked triangular Ising antiferromagnet: two components, and so the class 3D XY
defaults:
  - scaling
  - _self_
  - override /model: ising
  - override /lattice: unit_cell

model: {J: -1}
lattice:
  vectors: [[1, 0, 0], [0.5, 0.8660254037844386, 0], [0, 0, 1]]
scaling:
  sizes: [6, 12, 18]
points:
  start: {T: 2.6}
  stop: {T: 3.3}
