# @package _global_
# The Ashkin-Teller model: two Ising layers whose product orders before they do
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: unit_cell
  - override /points: list

model:
  spins: ising
  terms:
    - {kind: exchange, sites: [[0, 0, 0], [0, 1, 0]]}
    - {kind: product, strength: 2, sites: [[0, 0, 0], [0, 1, 0], [1, 0, 0], [1, 1, 0]]}
lattice:
  size: 64
  vectors: [[1, 0], [0, 1]]
  positions: [[0, 0, 0], [0, 0, 1]]
points:
  values: [{T: 3}, {T: 3.8}, {T: 4.8}, {T: 4.85}, {T: 6.5}, {T: 9}]
