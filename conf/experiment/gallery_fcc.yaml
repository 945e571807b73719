# @package _global_
# The J1-J2 antiferromagnet on the fcc lattice: type II
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: fcc
  - override /points: list

model: {J: -1, J2: -1.5}
lattice: {size: 8}
points:
  values: [{T: 0.3}, {T: 5}]
