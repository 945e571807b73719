# @package _global_
# The four corners of the D2h phase diagram, one label each
model: {group: D2h}
lattice: {size: 12}
points:
  values: [{J1: 0, J3: 0}, {J1: 0, J3: 3}, {J1: 3, J3: 0}, {J1: 3, J3: 3}]
sampling: {samples: 2000}
