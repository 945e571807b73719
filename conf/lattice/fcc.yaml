# Face-centred cubic lattice, in its primitive cell
_target_: phaselab_plugins.lattices.standard.FCC
size: 8
periodic: true
