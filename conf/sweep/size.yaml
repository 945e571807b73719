# @package _global_
# ρ − 1 and δ against the lattice size
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      lattice.size: 4,6,8,12
