# Any lattice, from the sites and bonds of its unit cell
_target_: phaselab_plugins.lattices.unit_cell.UnitCell
size: 8
periodic: true
basis: 1
bonds:
  - {source: 0, target: 0, offset: [1, 0], kind: x}
  - {source: 0, target: 0, offset: [0, 1], kind: y}
