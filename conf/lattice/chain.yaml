# A ring of sites, or an open line
_target_: phaselab_plugins.lattices.standard.Chain
size: 8
periodic: true
