# Alaei et al., arXiv 2504.15764
crystal:
  vectors: [[0, 2.572, 2.572], [2.572, 0, 2.572], [2.572, 2.572, 0]]
  sites: [{name: Eu, position: [0, 0, 0]}]
spins: {Eu: {S: 3.5}}
convention: {unit: meV, sign: plus, bonds: once, length: unit}
terms:
  - {kind: exchange, distance: 3.637, strength: -1.27988}
  - {kind: exchange, distance: 5.144, strength: -0.25112}
