# @package _global_
# The D4h gauge model: an order of rank 4 on top of a uniaxial one
defaults:
  - discover
  - _self_
  - override /model: gauge
  - override /points: list

model: {group: D4h}
points:
  values: [{J1: 0.5, J3: 0.8}, {J1: 1, J3: 4}, {J1: 8, J3: 6}]
