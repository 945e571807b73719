# The numbers of Sunny.jl's tutorials
crystal:
  vectors: [[0, 4.2515, 4.2515], [4.2515, 0, 4.2515], [4.2515, 4.2515, 0]]
  sites: [{name: Co, position: [0, 0, 0]}, {name: Co, position: [0.25, 0.25, 0.25]}]
spins: {Co: {S: 1.5}}
convention: {unit: meV, sign: plus, bonds: once, length: S}
terms:
  - {kind: exchange, distance: 3.682, strength: 0.63}
