# @package _global_
# A chiral magnet in a field: helix and skyrmions
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: square

model: {D: 1, D_axis: along, T: 0.08}
lattice: {size: 26}
points:
  axes: {h: [0, 1.2, 13]}
