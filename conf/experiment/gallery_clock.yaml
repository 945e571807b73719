# @package _global_
# The six-state clock model: true order, quasi-order and disorder
defaults:
  - discover
  - _self_
  - override /model: clock
  - override /lattice: square
  - override /points: list

lattice:
  size: 32
points:
  values: [{T: 0.4}, {T: 0.55}, {T: 0.8}, {T: 0.85}, {T: 1.3}, {T: 2}]
