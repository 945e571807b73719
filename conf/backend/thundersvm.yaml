# ThunderSVM, an optional extra that uses a GPU if it was built for one
_target_: phaselab_plugins.backends.thundersvm.ThunderSVM
mode: poly
tolerance: 1.0e-3
max_iterations: 1000
memory_mb: 2000
threads: 1
gpu: 0
