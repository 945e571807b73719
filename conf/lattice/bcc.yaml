# Body-centred cubic lattice; a unit cell is a cube with two sites
_target_: phaselab_plugins.lattices.standard.BCC
size: 8
periodic: true
