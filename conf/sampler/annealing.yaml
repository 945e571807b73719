# Slow cooling from a high temperature, for frustrated magnets
_target_: phaselab_plugins.samplers.annealing.Annealing
sweeps: 10000
T_max: null
over_relaxations: null
