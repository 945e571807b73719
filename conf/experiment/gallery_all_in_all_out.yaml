# @package _global_
# The pyrochlore antiferromagnet with Dzyaloshinskii-Moriya coupling of either sign
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: pyrochlore
  - override /points: list

model:
  J: -1
  # Hydra cannot merge a mapping into the default list, so the mapping is made when it is read.
  D_axis: >-
    ${oc.create:{AB: [0, -1, 1], AC: [1, 0, -1], AD: [-1, 1, 0],
    BC: [-1, -1, 0], BD: [1, 0, 1], CD: [0, -1, -1]}}
lattice: {size: 4}
points:
  values: [{D: -0.3, T: 0.1}, {D: 0.3, T: 0.1}, {D: 0.3, T: 3}]
