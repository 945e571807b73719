# @package _global_
# A blank map: choose the model and points.axes
defaults:
  - override /points: grid

task: map
sampling:
  samples: 200
svm:
  nu: 0.1
