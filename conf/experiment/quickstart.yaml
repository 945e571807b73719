# @package _global_
# The D2h nematic in its three phases: the uniaxial and the biaxial order parameter
defaults:
  - override /labels: names

model:
  group: D2h
points:
  values: [{J1: 0, J3: 0}, {J1: 0, J3: 3}, {J1: 3, J3: 0}]
labels:
  names: [isotropic, uniaxial, biaxial]
sampling:
  samples: 1000
