# @package _global_
# The triangular antiferromagnet: 120° order, its chirality and its constraint
defaults:
  - override /model: heisenberg
  - override /lattice: triangular
  - override /labels: names

model: {J: -1.0}
lattice: {size: 18}
points:
  values: [{T: .inf}, {T: 0.05}]
labels:
  names: [paramagnet, cold]
sampling: {samples: 1000}
cluster: {kind: sublattices, size: 3}
kernel:
  rank: [1, 2]
