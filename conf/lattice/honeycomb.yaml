# Honeycomb lattice, with Kitaev's x, y and z bonds
_target_: phaselab_plugins.lattices.standard.Honeycomb
size: 8
periodic: true
