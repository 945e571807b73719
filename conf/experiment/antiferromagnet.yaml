# @package _global_
# The cubic antiferromagnet: the Néel vector, from two sublattices
defaults:
  - override /model: heisenberg
  - override /labels: names

model: {J: -1.0}
points:
  values: [{T: .inf}, {T: 0.5}]
labels:
  names: [paramagnet, antiferromagnet]
cluster: {kind: sublattices, size: 2}
kernel: {rank: 1}
