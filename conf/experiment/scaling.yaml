# @package _global_
# Critical points and exponents: choose a model, scaling.sizes and a line, or data.path
defaults:
  - override /model: null
  - override /points: line

task: scaling
cluster: {kind: auto}
kernel: {rank: auto}
sampling:
  samples: 24000
svm:
  nu: 0.1
