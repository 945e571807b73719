# @package _global_
# An interface with Dzyaloshinskii-Moriya coupling: a cycloid and Néel skyrmions
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: triangular
  - override /points: list

model: {D: 1, D_axis: across, T: 0.1}
lattice: {size: 18}
points:
  values: [{h: 0}, {h: 0.7}, {h: 2.5}]
