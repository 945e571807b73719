# @package _global_
# The Kitaev honeycomb: a spin liquid within one phase
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: honeycomb
  - override /points: log_line

model: {J: 0, K: 1}
lattice: {size: 12}
points: {start: {T: 0.02}, stop: {T: 3}, count: 11}
