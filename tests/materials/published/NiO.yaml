# Alaei et al., arXiv 2504.15764
crystal:
  vectors: [[0, 2.0855, 2.0855], [2.0855, 0, 2.0855], [2.0855, 2.0855, 0]]
  sites: [{name: Ni, position: [0, 0, 0]}, {name: O, position: [0.5, 0.5, 0.5]}]
spins: {Ni: {S: 1}}
convention: {unit: meV, sign: plus, bonds: once, length: unit}
terms:
  - {kind: exchange, distance: 2.949, strength: -1.37}
  - {kind: exchange, distance: 4.171, strength: 19.01}
  - {kind: uniaxial, axis: x, strength: 0.097}
  - {kind: uniaxial, axis: y, strength: 0.0051}
