# @package _global_
# The D2h corners merged into three phases
defaults:
  - d2h_corners
  - _self_
  - override /labels: names

labels:
  names: [isotropic, uniaxial, biaxial, biaxial]
