# @package _global_
# The native solver beside LIBSVM, on the same samples
hydra:
  mode: MULTIRUN
  sweeper:
    params:
      backend: native,libsvm
