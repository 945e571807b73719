# @package _global_
# Which ranks see an order
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      kernel.rank: 1,2,3,4
