# @package _global_
# The J1-J2 square antiferromagnet: Néel, and stripes with a bond nematic
defaults:
  - discover
  - _self_
  - override /model: heisenberg
  - override /lattice: square

model: {J: -1}
lattice: {size: 24}
points:
  axes: {J2: [-1, -0.2, 2], T: [0.1, 1, 10]}
