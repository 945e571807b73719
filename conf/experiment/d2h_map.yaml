# @package _global_
# The D2h phase diagram, discovered on a 10 × 10 grid
defaults:
  - override /points: grid

task: map
model: {group: D2h}
lattice: {size: 10}
points:
  axes: {J1: [0, 3, 10], J3: [0, 3, 10]}
sampling: {samples: 200}
svm: {nu: 0.1}
