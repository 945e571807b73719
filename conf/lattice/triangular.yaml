# Triangular lattice, with axes at 60 degrees
_target_: phaselab_plugins.lattices.standard.Triangular
size: 8
periodic: true
