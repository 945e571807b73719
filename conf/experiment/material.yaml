# @package _global_
# T_c and the magnetic structure of a real material, from its couplings in material.path
defaults:
  - scaling
  - _self_
  - override /points: null

sampling:
  samples: 8000
scaling:
  budget: 60
