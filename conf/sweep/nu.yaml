# @package _global_
# ρ and δ against the regularisation
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      svm.nu: 0.1,0.2,0.4,0.6
