# phaselab's own solver in Numba and BLAS, the fastest on a CPU
_target_: phaselab_plugins.backends.native.Native
tolerance: 5.0e-4
resolution: 1.0e-3
max_rounds: 2000
memory_mb: 500
pair_resolution: 1.0e-2
