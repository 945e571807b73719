# @package _global_
# The paper's scheme (e): two temperatures in the ordered phase
defaults:
  - scheme_d
  - _self_

points:
  values: [{T: 0.25}, {T: 0.2}]
labels:
  names: [warm, cold]
