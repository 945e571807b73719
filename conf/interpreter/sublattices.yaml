# Local constraints, sublattice angles and smaller clusters
sublattices:
  _target_: phaselab_plugins.interpreters.sublattices.Sublattices
