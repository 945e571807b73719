# What is known about each shipped system, and from where. It is shown beside the run's own answer.
gallery_free_spins:
  title: Free spins in a field
  known: One phase. The field induces the moment.
  source: Exact, since the spins are independent.
gallery_chain:
  title: Heisenberg chain
  known: One phase at every T > 0.
  source: Exact. The bonds are independent, with ⟨S·S′⟩ = coth(J/T) − T/J.
gallery_antiferromagnet:
  title: Cubic antiferromagnet
  known: Néel order at q = (½, ½, ½) below T = 1.443.
  source: T_c of the ferromagnet, to which it maps (Deng, Blöte and Nightingale 2005).
gallery_xxz:
  title: XXZ ferromagnet
  known: The moment lies in the plane for Delta < 1, and along z above.
  source: The ground states. Delta = 1 is the isotropic model.
gallery_spin_flop:
  title: Spin flop
  known: Néel order along z flops into the plane at h = 3.6, and ends at h = 10.8, at T = 0.
  source: The energies of the two-sublattice states, 6|J|√(Δ² − 1) and 6|J|(Δ + 1).
gallery_triangular:
  title: Triangular antiferromagnet in a field
  known: At q = (⅓, ⅔), the Y state up to h = 1.5, up-up-down near h = 2.5, and V from 3.5 to 5.
    Only Y has a vector chirality. From h = 8 the spins are polarised.
  source: A textbook sequence, placed by the correlation ratios of this lattice.
gallery_heisenberg_kitaev:
  title: Heisenberg-Kitaev honeycomb
  known: Néel to φ = 90°, zigzag to 153.4°, ferromagnet to 270°, and stripy to 333.4°.
  source: The classical ground states. Gotfryd et al., arXiv 1608.05333, find the same four orders.
gallery_kitaev:
  title: Kitaev honeycomb
  known: One phase. When cold, the γ components agree on each γ bond.
  source: The classical ground states, which are extensively degenerate.
gallery_j1_j2:
  title: J1-J2 square antiferromagnet
  known: Néel quasi-order for |J2| < ½. Above, stripes at (½, 0), whose bond nematic is true order.
  source: The maxima of J(q), and the Mermin-Wagner theorem, which spares the discrete order.
gallery_helimagnet:
  title: Helimagnet
  known: A ferromagnet for κ < ¼, and then a helix with cos 2πq = 1/(4κ).
  source: The maximum of J(q).
gallery_chiral:
  title: Chiral magnet
  known: A helix with |q| ≈ 0.14 up to h = 0.1, about nine skyrmions from 0.3 to 0.5, and polarised
    spins from 0.9. On this lattice the skyrmions form no perfect crystal.
  source: The maximum of J(q), tan(2π|q|/√2) = D/(√2 J), and slow cooling of this lattice.
gallery_canted:
  title: Canted antiferromagnet
  known: A Néel vector in the plane, with a uniform moment a tenth of its size.
  source: The ground state, whose sublattices are canted by ½ arctan(D/|J|).
gallery_square_heisenberg:
  title: Square Heisenberg ferromagnet
  known: No long-range order. When cold, correlations span a finite lattice.
  source: The Mermin-Wagner theorem.
gallery_square_xy:
  title: Square XY model
  known: Quasi-order below T = 0.893, and no long-range order.
  source: The Berezinskii-Kosterlitz-Thouless transition.
gallery_pyrochlore:
  title: XXZ pyrochlore
  known: An easy-plane magnet and a spin nematic. The paramagnet has three liquids, spin ice, an
    easy-plane one and an isotropic one.
  source: Greitemann et al., Phys. Rev. B 100, 174408.
gallery_d4h:
  title: D4h gauge model
  known: Isotropic, uniaxial, and a D4h phase whose order llll + mmmm − {llmm} has rank 4.
  source: The invariant tensors of D4h.
gallery_multiple_q:
  title: J1-J3 triangular magnet
  known: A single-q cone in a low field, a triple-q skyrmion crystal at h = 2, and a double-q state
    with S_z on the third arm at h = 3.3.
  source: The model of Okubo, Chung and Kawamura (2012), checked by the amplitudes of single snapshots.
gallery_ring_liquid:
  title: J1-J2 honeycomb antiferromagnet
  known: A single-q spiral up to T = 0.01, and a liquid with a ring in S(q) from 0.05 to 0.15.
  source: J(q) has its maximum on a ring. The model is that of Okumura et al. (2010).
gallery_plateau:
  title: Triangular antiferromagnet, very cold
  known: The Y state at h = 1, where it is nearly degenerate with others, and the V state at 4.5.
  source: The classical ground states, whose mean spin is h/9.
gallery_cubic_anisotropy:
  title: Cubic anisotropy
  known: The moment lies along ⟨100⟩ for K > 0, and along ⟨111⟩ for K < 0.
  source: The extrema of S_x⁴ + S_y⁴ + S_z⁴.
gallery_cycloid:
  title: Interfacial chiral magnet
  known: A cycloid at h = 0, whose components are 90° apart, and Néel skyrmions at h = 0.7.
  source: The maximum of J(q), and slow cooling of this lattice.
gallery_all_in_all_out:
  title: Pyrochlore with Dzyaloshinskii-Moriya coupling
  known: All-in-all-out for D < 0. For D > 0, a doublet in the local planes, whose angle is nearly
    free on this lattice.
  source: The ground states at q = 0. The model is that of Elhajal et al. (2005).
gallery_fcc:
  title: J1-J2 fcc antiferromagnet
  known: Type II, at (½, ½, ½) of the cubic cell. The energy does not choose among its four arms.
  source: The maximum of J(q).
gallery_annni:
  title: ANNNI model
  known: >-
    At κ = 0.9 and T = 2.8, q = ¼, although cooling ends at 5/24. At κ = 0.5 and T = 2, q = ⅙, which
    this box does not clearly prefer to its neighbours.
  source: Fisher and Selke (1980).
gallery_baxter_wu:
  title: Baxter-Wu model
  known: One ordered phase below T = 2.269, with the four domains +++, +−−, −+− and −−+.
  source: The exact solution of Baxter and Wu (1973).
gallery_gauge_theory:
  title: Wegner's gauge theory
  known: One phase. The product round a plaquette has the mean tanh(1/T).
  source: In two dimensions the plaquettes are independent.
gallery_ashkin_teller:
  title: Ashkin-Teller model
  known: Between the paramagnet and the full order, only the product of the two layers orders.
  source: The two transitions lie on either side of the self-dual T = 4.76.
gallery_clock:
  title: Six-state clock model
  known: True order below T ≈ 0.70, and quasi-order up to T ≈ 0.90.
  source: José, Kadanoff, Kirkpatrick and Nelson (1977) explain the two transitions.
gallery_dipolar_chains:
  title: Dipoles on the simple cubic lattice
  known: Antiparallel chains at (0, ½, ½), with the energy −2.6768 a spin at T = 0.
  source: Luttinger and Tisza (1946).
gallery_dipolar_spin_ice:
  title: Dipolar spin ice
  known: An ice regime below about 1 K, and order at (0, 0, 1) of the cubic cell below 0.18 K.
  source: Melko, den Hertog and Gingras (2001).
d2h_map:
  title: D2h gauge model
  known: Isotropic, uniaxial and biaxial.
  source: Liu, Greitemann and Pollet, Phys. Rev. B 99, 104410, with boundaries from susceptibility peaks.
  group: D2h
d2h_map_paper:
  title: D2h gauge model at the paper's resolution
  known: As above.
  source: The same paper.
  group: D2h
d3h_map:
  title: D3h gauge model
  known: Isotropic, uniaxial, and a D3h phase with an order of rank 3.
  source: The same paper.
  group: D3h
straley_map:
  title: Straley model
  known: Isotropic, uniaxial along l, uniaxial along n, and biaxial.
  source: The model's symmetry under the exchange of l and n.
