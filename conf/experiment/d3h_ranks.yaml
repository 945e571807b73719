# @package _global_
# The three D3h phases at ranks 1 to 6: quadrupolar and octupolar order
defaults:
  - override /labels: names

model: {group: D3h}
points:
  values: [{J1: 0, J3: 0}, {J1: 0, J3: 4}, {J1: 5, J3: 4}]
labels:
  names: [isotropic, uniaxial, D3h]
sampling: {samples: 1000}
kernel:
  rank: [1, 2, 3, 4, 5, 6]
