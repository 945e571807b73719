# @package _global_
# The cubic antiferromagnet: Néel order
defaults:
  - discover
  - _self_
  - override /model: heisenberg

model: {J: -1}
points:
  axes: {T: [0.4, 2.6, 12]}
