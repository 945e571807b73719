# @package _global_
# A canted antiferromagnet: Néel order with a weak moment
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: bcc

model: {J: -1, D: 0.2}
points:
  axes: {T: [0.4, 3.2, 5]}
