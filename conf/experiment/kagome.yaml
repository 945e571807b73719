# @package _global_
# The kagome antiferromagnet: hidden quadrupolar and octupolar order
defaults:
  - override /model: heisenberg
  - override /lattice: kagome
  - override /sampler: annealing
  - override /labels: names

model: {J: -1.0}
lattice: {size: 12}
points:
  values: [{T: .inf}, {T: 0.001}]
labels:
  names: [paramagnet, coplanar]
sampling: {samples: 1000}
kernel:
  rank: [1, 2, 3]
