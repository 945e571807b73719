# The customary names of magnetic structures and of spin liquids
# The first entry whose traits all match gives the name. A list allows any of its values, and a
# trait in braces is written into the name. docs/plugins.md defines the traits.
structures:
  - {name: "{waves} Néel skyrmion crystal", skyrmions: true, drifts: true, spiral: along q}
  - {name: "{waves} Bloch skyrmion crystal", skyrmions: true, drifts: true, spiral: across q}
  - {name: "{waves} skyrmion crystal", skyrmions: true, drifts: true}

  - {name: "easy-{easy} ferromagnet", with_moment: 1, period: 1, moment: spontaneous}
  - {name: "ferromagnet along {along}", with_moment: 1, period: 1, moment: spontaneous}
  - {name: ferromagnet, with_moment: 1, period: 1, moment: spontaneous}

  - {name: canted Néel (weak ferromagnet), opposed: 1, moment: spontaneous, dimensions: 2}
  - {name: transverse Néel, opposed: 1, moment: induced, dimensions: 2, easy: plane}
  - {name: easy-plane Néel, opposed: 1, moment: none, easy: plane}
  - {name: "Néel along {along}", opposed: 1, moment: [none, induced]}
  - {name: Néel, opposed: 1, moment: [none, induced]}

  # The three-sublattice states of the triangular lattice.
  - {name: 120° umbrella, cosines: [[-0.5]], dimensions: 3, sublattices: 3}
  - {name: 120°, cosines: [[-0.5]], dimensions: 2, moment: none}
  - {name: up-up-down, three_sublattices: true, dimensions: 1, against_moment: 0.33}
  - {name: inverted Y state, three_sublattices: true, dimensions: 2, order_dimensions: 2,
     with_moment: 0.33}
  - {name: Y state, three_sublattices: true, dimensions: 2, order_dimensions: 2, on_axis: 0.33}
  - {name: V state, three_sublattices: true, dimensions: 2, sublattices: 2}
  - {name: partially disordered antiferromagnet, three_sublattices: true, empty: 0.33, moment: none}

  - {name: ferrimagnet, dimensions: 1, moment: spontaneous, drifts: false, is_parallel: false}
  - {name: all-in-all-out, cosines: [[-0.3]], period: 1, neighbours: 6, axes: 3, domains: 2,
     moment: none}
  - {name: tetrahedral, cosines: [[-0.3]], dimensions: 3, sublattices: 4, moment: none}

  - {name: type-I antiferromagnet, point: X, axes: 3, neighbours: 12, basis: [1, 4], moment: none}
  - {name: type-II antiferromagnet, point: L, axes: 3, neighbours: 12, basis: [1, 4], moment: none}
  - {name: type-III antiferromagnet, point: W, axes: 3, neighbours: 12, basis: [1, 4], moment: none}
  - {name: zigzag, arms: 1, period: 2, axes: 2, neighbours: 3, opposed: 0.33}
  - {name: stripy, arms: 1, period: 2, axes: 2, neighbours: 3, opposed: 0.67}
  - {name: stripe, arms: 1, period: 2, axes: 2, basis: 1, order_dimensions: 1}
  - {name: layered (A-type) antiferromagnet, period: 2, axes: 3, neighbours: 6, basis: 1, opposed: 0.33}
  - {name: columnar (C-type) antiferromagnet, period: 2, axes: 3, neighbours: 6, basis: 1, opposed: 0.67}

  - {name: conical cycloid, arms: 1, spiral: along q, is_conical: true}
  - {name: conical helix, arms: 1, spiral: [across q, free], is_conical: true}
  - {name: cycloid, arms: 1, spiral: along q, dimensions: 2, three_sublattices: false}
  - {name: helix, arms: 1, spiral: [across q, free], dimensions: 2, three_sublattices: false}
  - {name: "period-{period} density wave", arms: 1, components: 1, has_reversal: false, drifts: true}
  - {name: up-up-down-down, arms: 1, components: 1, period: 4, sublattices: 2, moment: none}
  - {name: "period-{period} stripes", arms: 1, components: 1, sublattices: 2, drifts: true}
  - {name: fan, arms: 1, drifts: true, order_dimensions: 1, dimensions: 2}
  - {name: spin-density wave, arms: 1, drifts: true, dimensions: 1}

regimes:
  - {name: spiral spin liquid, has_ring: true}
  # Ising-like spins whose sum vanishes on corner-sharing tetrahedra: two point in, and two out.
  - {name: spin ice, cluster: tetrahedron, per_site: 2, sums: 1, site_dimensions: 1, is_even: true,
     vanishes: true}
  - {name: "{sign} bond-directional spin liquid", size: 2, sums: 1, dimensions: [2, 3]}
  - {name: bond-directional spin liquid, size: 2, sums: 2, dimensions: 3}
  - {name: "short-range {magnet}", size: 2}
  - {name: easy-plane spin liquid, per_site: 2, sums: 2, site_dimensions: 2, is_even: true}
  - {name: isotropic spin liquid, per_site: 2, sums: 3, site_dimensions: 3, is_even: true}
