# The textbook baseline: uniform proposals and explicit gauge fields
_target_: phaselab_plugins.samplers.metropolis.Metropolis
chains: 4
initial: auto
annealing: 1000
