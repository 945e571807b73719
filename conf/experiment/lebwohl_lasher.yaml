# @package _global_
# The Lebwohl-Lasher nematic: nothing at rank 1, Q at rank 2, and T_c
defaults:
  - override /model: lebwohl_lasher
  - override /labels: names

lattice: {size: 12}
points:
  values: [{T: .inf}, {T: 0.5}]
labels:
  names: [isotropic, nematic]
sampling: {samples: 2000}
kernel:
  rank: [1, 2]
probe: {start: {T: 0.9}, stop: {T: 1.35}, count: 19}
