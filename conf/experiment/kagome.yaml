# @package _global_
# The kagome antiferromagnet: hidden quadrupolar and octupolar order
defaults:
  - override /model: heisenberg
  - override /lattice: kagome
  - override /sampler: tempering
  - override /labels: names

model: {J: -1.0}
lattice: {size: 12}
points:
  values: [{T: .inf}, {T: 0.002}]
labels:
  names: [paramagnet, coplanar]
sampler: {replicas: 18, T_max: 0.007, swap_interval: 10}
sampling: {samples: 1000, thermalisation: 4000, spacing: 100}
kernel:
  rank: [1, 2, 3]
