# Any lattice, from the vectors and positions of its unit cell, or from its bonds
_target_: phaselab_plugins.lattices.unit_cell.UnitCell
size: 8
periodic: true
basis: 1
bonds: null  # such as [{source: 0, target: 0, offset: [1, 0], kind: x}]; null is the nearest
vectors: null  # such as [[1, 0], [0.5, 0.866]]
positions: null  # in units of the vectors, such as [[0, 0], [0.3333, 0.3333]]
