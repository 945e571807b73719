# @package _global_
# Oh order: nothing below rank 4
defaults:
  - override /labels: names

model: {group: Oh}
lattice: {size: 12}
points:
  values: [{J1: 0, J3: 0}, {J1: 8, J3: 8}]
labels:
  names: [isotropic, octahedral]
sampling: {samples: 2000}
kernel:
  rank: [1, 2, 3, 4]
