# @package _global_
# The Blume-Capel model beyond its tricritical point: a first-order transition
defaults:
  - scaling
  - _self_
  - override /model: blume_capel
  - override /lattice: square

model:
  T: 0.5
scaling:
  sizes: [12, 24, 48]
points:
  start: {Delta: 1.8}
  stop: {Delta: 2.1}
