# @package _global_
# An easy-axis antiferromagnet in a field: the spin flop
defaults:
  - discover
  - _self_
  - override /model: exchange

model: {J: -0.8, Delta: 1.25}
points:
  axes: {h: [0, 12, 9], T: [0.3, 1.9, 5]}
