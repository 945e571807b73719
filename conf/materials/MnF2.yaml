# MnF2, a Néel antiferromagnet, with the couplings of Alaei et al., arXiv 2504.15764
crystal:
  vectors: [[4.857, 0, 0], [0, 4.857, 0], [0, 0, 3.308]]      # Å
  sites: [{name: Mn, position: [0, 0, 0]}, {name: Mn, position: [0.5, 0.5, 0.5]}]
  space_group: 136        # the fluorine lowers the symmetry of these two sites
spins: {Mn: {S: 2.5, g: 2}}
convention: {unit: meV, sign: plus, bonds: once, length: unit}
terms:
  - {kind: exchange, distance: 3.308, strength: -0.42312}
  - {kind: exchange, distance: 3.812, strength: 1.88875}
  - {kind: exchange, distance: 4.857, strength: -0.0275}
  - {kind: uniaxial, axis: z, strength: -0.166875}
