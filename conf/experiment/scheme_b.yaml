# @package _global_
# The paper's scheme (b): all temperatures, labelled too low, at T = 0.4
defaults:
  - scheme_a
  - _self_

labels: {value: 0.4}
