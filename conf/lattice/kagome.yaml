# Kagome lattice; a unit cell is one triangle
_target_: phaselab_plugins.lattices.standard.Kagome
size: 8
periodic: true
