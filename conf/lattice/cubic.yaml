# Simple cubic lattice
_target_: phaselab_plugins.lattices.standard.Cubic
size: 8
periodic: true
