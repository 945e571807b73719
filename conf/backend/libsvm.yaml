# LIBSVM through scikit-learn, the reference solver
_target_: phaselab_plugins.backends.libsvm.LibSVM
mode: auto
tolerance: 1.0e-3
max_iterations: 1000000
memory_mb: 500
