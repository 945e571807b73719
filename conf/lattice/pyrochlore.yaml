# Pyrochlore lattice; a unit cell is one tetrahedron
_target_: phaselab_plugins.lattices.standard.Pyrochlore
size: 8
periodic: true
