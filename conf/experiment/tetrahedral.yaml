# @package _global_
# Td order: nothing below rank 3
defaults:
  - override /labels: names

model: {group: Td}
points:
  values: [{J1: 0, J3: 0}, {J1: 5, J3: 5}]
labels:
  names: [isotropic, tetrahedral]
sampling: {samples: 2000}
kernel:
  rank: [1, 2, 3]
