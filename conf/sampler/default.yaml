# Heat bath, over-relaxation and adaptive steps, whichever the model allows
_target_: phaselab_plugins.samplers.default.Default
initial: auto
annealing: 1000
over_relaxations: null
