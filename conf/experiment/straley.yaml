# @package _global_
# The Straley model in its isotropic, uniaxial and biaxial phase
defaults:
  - override /model: straley
  - override /labels: names

points:
  values: [{J1: 0, J2: 0, J3: 0}, {J1: 0, J2: 0, J3: 2}, {J1: 1, J2: 1, J3: 0}]
labels:
  names: [isotropic, uniaxial, biaxial]
sampling: {samples: 2000}
