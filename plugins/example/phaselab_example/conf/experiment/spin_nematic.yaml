# @package _global_
# A spin nematic and a ferromagnet, from the example plugin
defaults:
  - override /model: biquadratic
  - override /labels: names

lattice: {size: 6}
points:
  values: [{J: 0, K: 0}, {J: 0, K: 2.5}, {J: 2, K: 0}]
labels:
  names: [paramagnet, nematic, ferromagnet]
sampling: {samples: 300}
kernel:
  rank: [1, 2]
