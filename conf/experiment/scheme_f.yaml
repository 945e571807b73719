# @package _global_
# The paper's scheme (f): two temperatures in the disordered phase
defaults:
  - scheme_d
  - _self_

points:
  values: [{T: .inf}, {T: 2}]
labels:
  names: [hot, warm]
