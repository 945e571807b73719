# How data files are read, for experiment=discover, analyze and scaling.
data:
  path: null
  reader: null
  control: 0
  rotate: false
  normalise: false
  tolerance: 1.0e-3
  site: null
  sites: null
  shape: null
  basis: null
  angles: null
  pattern: "*"
  ignore: null
  key: null
  axes: null
  columns: null
  skip_lines: 0
  decimal: null
  encoding: null
  symmetry: null      # O(3), SO(3), O(2)xZ2, O(2), SO(2), Oh, D2h, Z2 or none
  parameters: null    # such as {T: temperatures}: an array, attribute, column or file
  labels: null
  bins: null
  order: null         # of a flat list of sites, slowest first, such as [basis, x, y]
  packed: false
  states: null
  quaternions: null   # wxyz or xyzw
  types: null         # the kinds of atom to keep, such as [1,3]; null: all that have a moment
  periodic: null      # true, false, or one for each axis; null: what the files say
  discard: 0          # unthermalised snapshots of each run, or their share
