# @package _global_
# The J1-J3 triangular magnet in a field: single-q, double-q and a skyrmion crystal
defaults:
  - discover
  - _self_
  - override /model: exchange
  - override /lattice: triangular
  - override /points: list

model: {J: 0.3333333333333333, J3: -1}
lattice: {size: 26}
points:
  values:
    - {h: 0.5, T: 0.15}
    - {h: 1, T: 0.15}
    - {h: 2, T: 0.32}
    - {h: 3.3, T: 0.28}
    - {h: 2, T: 0.8}
