# @package _global_
# The triangular antiferromagnet when very cold, at one field in each phase
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: triangular
  - override /points: list

model: {J: -1, T: 0.05}
lattice: {size: 12}
points:
  values: [{h: 1}, {h: 2.6}, {h: 4.5}, {h: 10}]
