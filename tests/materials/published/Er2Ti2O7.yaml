# After Yan et al., Phys. Rev. B 95, 094422 (2017)
crystal:
  vectors: [[0, 5, 5], [5, 0, 5], [5, 5, 0]]
  sites:
    - {name: Er, position: [0, 0, 0]}
    - {name: Er, position: [0.5, 0, 0]}
    - {name: Er, position: [0, 0.5, 0]}
    - {name: Er, position: [0, 0, 0.5]}
spins: {Er: {S: 0.5}}
convention: {unit: meV, sign: plus, bonds: once, length: S}
terms:
  - kind: exchange
    sites: [[0, 0, 0, 0], [1, -1, 0, 0]]
    matrix: [[-0.06, -0.003, -0.003], [0.003, 0.11, -0.1], [0.003, -0.1, 0.11]]
