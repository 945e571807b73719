# @package _global_
# The paper's D2h map: 23 × 23 points and 139,656 classifiers
defaults:
  - d2h_map
  - _self_

points:
  axes: {J1: [0, 3, 23], J3: [0, 3, 23]}
sampling: {samples: 1000}
