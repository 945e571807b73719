# @package _global_
# The square-lattice Ising model: its magnetisation and T_c
defaults:
  - override /model: ising
  - override /lattice: square
  - override /labels: names

lattice: {size: 64}
points:
  values: [{T: .inf}, {T: 1.5}]
labels:
  names: [paramagnet, ferromagnet]
kernel: {rank: 1}
probe: {start: {T: 2.0}, stop: {T: 2.6}, count: 25, samples: 800}
