# @package _global_
# Find the phases of any model, or of data.path, with no cluster, rank or hint
defaults:
  - override /model: null
  - override /points: grid

task: map
cluster: {kind: auto}
kernel: {rank: auto}
sampling:
  samples: 200
svm:
  nu: 0.1
