# @package _global_
# Wegner's gauge theory: Ising spins on the links of a square lattice never order
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: unit_cell
  - override /points: list

model:
  spins: ising
  terms:
    # The links alone cannot tell a plaquette from a star, so only translations carry the term.
    - {kind: product, sites: [[0, 0, 0], [1, 1, 0], [0, 0, 1], [1, 0, 0]], images: false}
lattice:
  size: 12
  vectors: [[1, 0], [0, 1]]
  positions: [[0.5, 0], [0, 0.5]]
points:
  values: [{T: 0.4}, {T: 0.6}, {T: 8}, {T: 20}]
