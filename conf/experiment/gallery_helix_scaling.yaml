# @package _global_
# The helimagnet's T_c, on sizes that are chosen to hold its period
defaults:
  - scaling
  - _self_
  - override /model: terms

model:
  terms:
    - {kind: exchange}
    - {kind: exchange, strength: -0.5, offset: [0, 0, 2]}
lattice:
  size: auto
points:
  start: {T: 0.8}
  stop: {T: 1.6}
