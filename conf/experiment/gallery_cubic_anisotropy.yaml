# @package _global_
# A ferromagnet with a cubic anisotropy of either sign
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: cubic
  - override /points: list

model:
  terms:
    - {kind: exchange}
    - {kind: cubic, strength: K}
lattice: {size: 8}
points:
  values: [{K: 0.5, T: 0.4}, {K: -0.5, T: 0.4}, {K: 0.5, T: 3}]
