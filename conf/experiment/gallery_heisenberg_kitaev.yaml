# @package _global_
# The Heisenberg-Kitaev honeycomb: Néel, zigzag, ferromagnet and stripy
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: honeycomb

model:
  T: 0.05
  terms:
    - {kind: exchange, strength: -cos(phi * deg)}
    - {kind: kitaev, strength: -2 * sin(phi * deg)}
lattice: {size: 12}
points:
  axes: {phi: [0, 350, 36]}
