# @package _global_
# The D3h phase diagram, from the graphs of ranks 2 and 3
defaults:
  - override /points: grid

task: map
model: {group: D3h}
lattice: {size: 10}
points:
  axes: {J1: [0, 5, 11], J3: [0, 3, 10]}
sampling: {samples: 200}
kernel:
  rank: [2, 3]
svm: {nu: 0.1}
