# Parallel tempering on a ladder of temperatures above the point's own
_target_: phaselab_plugins.samplers.tempering.Tempering
replicas: 8
T_max: null
swap_interval: 5
initial: auto
annealing: 1000
over_relaxations: null
