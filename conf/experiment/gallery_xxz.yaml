# @package _global_
# The cubic XXZ ferromagnet: easy plane and easy axis
defaults:
  - discover
  - _self_
  - override /model: exchange

points:
  axes: {Delta: [0.2, 1.8, 9], T: [0.4, 2.8, 7]}
