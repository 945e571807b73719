# @package _global_
# The three-state Potts model, which orders at T = 1/ln(1 + √3)
defaults:
  - scaling
  - _self_
  - override /model: potts
  - override /lattice: square

scaling:
  sizes: [16, 32, 64]
points:
  start: {T: 0.85}
  stop: {T: 1.2}
