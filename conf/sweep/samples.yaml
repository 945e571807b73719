# @package _global_
# δ against the number of samples
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      sampling.samples: 125,250,500,1000,2000
