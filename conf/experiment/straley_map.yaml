# @package _global_
# The Straley phase diagram at J2 = 0, with two different uniaxial phases
defaults:
  - override /model: straley
  - override /points: grid

task: map
model: {J2: 0}
lattice: {size: 10}
points:
  axes: {J1: [0, 2, 11], J3: [0, 2, 11]}
sampling: {samples: 200}
svm: {nu: 0.1}
