# @package _global_
# The Heisenberg chain: one phase
defaults:
  - discover
  - _self_
  - override /model: heisenberg
  - override /lattice: chain
  - override /points: log_line

lattice: {size: 512}
points: {start: {T: 0.05}, stop: {T: 2}, count: 11}
