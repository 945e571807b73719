# @package _global_
# The J1-J2 honeycomb antiferromagnet: a spiral, and a liquid with a ring in S(q)
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: honeycomb
  - override /points: list

model: {J: -1, J2: -0.3}
lattice: {size: 18}
points:
  values: [{T: 0.005}, {T: 0.01}, {T: 0.05}, {T: 0.15}, {T: 1}]
