# @package _global_
# Ih order: nothing below rank 6
defaults:
  - override /labels: names

model: {group: Ih}
points:
  values: [{J1: 0, J3: 0}, {J1: 25, J3: 25}]
labels:
  names: [isotropic, icosahedral]
sampling: {samples: 2500}
kernel:
  rank: [1, 2, 3, 4, 5, 6]
