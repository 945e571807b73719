# @package _global_
# Ih order: nothing below rank 6
defaults:
  - override /labels: names

model: {group: Ih}
# The rank-6 part of a monomial is small, so it takes a large lattice to rise above the noise.
lattice: {size: 16}
points:
  values: [{J1: 0, J3: 0}, {J1: 50, J3: 50}]
labels:
  names: [isotropic, icosahedral]
sampling: {samples: 2500}
kernel:
  rank: [1, 2, 3, 4, 5, 6]
