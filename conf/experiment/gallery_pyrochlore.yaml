# @package _global_
# The XXZ pyrochlore: a magnet, a spin nematic, spin ice and two more liquids
defaults:
  - discover
  - _self_
  - override /model: terms
  - override /lattice: pyrochlore
  - override /points: list

# Jpm is the J± of Greitemann et al., Phys. Rev. B 100, 174408, whose spins have length 1/2.
model:
  terms:
    - {kind: exchange, strength: Jpm / 2}
    - {kind: exchange, strength: -1/4 - Jpm / 2, axis: z}
lattice: {size: 4}
points:
  values:
    - {Jpm: 0.2, T: 0.1}
    - {Jpm: 0.5, T: 0.05}
    - {Jpm: 0.8, T: 0.1}
    - {Jpm: -0.55, T: 0.002}
    - {Jpm: -0.8, T: 0.003}
    - {Jpm: -1, T: 0.002}
    - {Jpm: -0.45, T: 0.02}
    - {Jpm: -0.2, T: 0.01}
    - {Jpm: 0.15, T: 0.02}
    - {Jpm: -0.55, T: 0.01}
    - {Jpm: -0.8, T: 0.03}
    - {Jpm: -1, T: 0.06}
    - {Jpm: -0.5, T: 0.01}
    - {Jpm: -0.5, T: 0.03}
    - {Jpm: 0.5, T: 1}
    - {Jpm: -0.2, T: 1}
    - {Jpm: -0.5, T: 1}
    - {Jpm: -0.9, T: 3}
