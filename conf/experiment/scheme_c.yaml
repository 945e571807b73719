# @package _global_
# The paper's scheme (c): all temperatures, labelled too high, at T = 0.64
defaults:
  - scheme_a
  - _self_

labels: {value: 0.64}
