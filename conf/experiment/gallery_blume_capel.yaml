# @package _global_
# The Blume-Capel model beyond its tricritical point: a first-order transition
defaults:
  - scaling
  - _self_
  - override /model: blume_capel
  - override /lattice: square

model:
  Delta: 1.99
scaling:
  sizes: [12, 24, 48]
points:
  start: {T: 0.35}
  stop: {T: 0.7}
