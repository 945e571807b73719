# Square lattice
_target_: phaselab_plugins.lattices.standard.Square
size: 8
periodic: true
