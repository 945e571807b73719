# @package _global_
# The Heisenberg ferromagnet: its magnetisation and T_c
defaults:
  - override /model: heisenberg
  - override /labels: names

lattice: {size: 16}
points:
  values: [{T: .inf}, {T: 0.5}]
labels:
  names: [paramagnet, ferromagnet]
sampling: {samples: 2000}
kernel:
  rank: [1, 2]
probe: {start: {T: 1.2}, stop: {T: 1.7}, count: 21, samples: 600}
