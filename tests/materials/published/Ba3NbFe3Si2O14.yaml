# The numbers of Sunny.jl's tutorials
crystal:
  vectors: [[8.539, 0, 0], [-4.2695, 7.394991, 0], [0, 0, 5.2414]]
  sites:
    - {name: Fe, position: [0.24964, 0, 0.5]}
    - {name: Fe, position: [0, 0.24964, 0.5]}
    - {name: Fe, position: [0.75036, 0.75036, 0.5]}
  space_group: 150
spins: {Fe: {S: 2.5}}
convention: {unit: meV, sign: plus, bonds: once, length: S}
terms:
  - {kind: exchange, sites: [[2, 0, 0, 0], [1, 1, 1, 0]], strength: 0.85}
  - {kind: exchange, sites: [[0, 0, 0, 0], [0, 0, 0, 1]], strength: 0.017}
  - {kind: exchange, sites: [[0, 0, 0, 0], [2, 0, 0, 0]], strength: 0.24}
  - {kind: exchange, sites: [[1, 0, 0, 0], [2, -1, -1, 1]], strength: 0.053}
  - {kind: exchange, sites: [[2, 0, 0, 0], [1, 1, 1, 1]], strength: 0.24}
