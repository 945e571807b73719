"""Textbook systems through `experiment=discover`, against their known answers.

Each runs as shipped on five seeds among the slow tests, and most also in a small version.
"""

import numpy as np
import pytest

import phaselab
from phaselab_plugins import BCC, Term, Terms


def where(result, **ranges):
    """The points whose parameters lie in these (low, high) ranges, or have these values."""
    bounds = {name: np.broadcast_to(limits, 2) for name, limits in ranges.items()}
    found = [
        point
        for point in result.points
        if all(
            low - 1e-9 <= point.parameters[k] <= high + 1e-9 for k, (low, high) in bounds.items()
        )
    ]
    assert found
    return found


def phase(result, *regions):
    """The one phase that all these regions lie in."""
    (number,) = {point.phase for region in regions for point in where(result, **region)}
    return result.phases[number]


def regime(result, **ranges):
    (number,) = {point.regime for point in where(result, **ranges)}
    return result.regimes[number]


def orders(found):
    return [order for order in found.order_parameters if not order.trivial]


def dipoles(found):
    return {"".join(order.components) for order in orders(found) if order.rank == 1}


def star(found, scale):
    return {tuple(np.round(np.multiply(q, scale), 3).tolist()) for q in found.wave_vectors}


def one_phase(result):
    assert [found.kind for found in result.phases] == ["disordered"]
    assert not result.phases[0].order_parameters and not result.classifiers


def antiferromagnet(result):
    neel = phase(result, {"T": (0, 1.25)})
    assert (neel.name, neel.kind, neel.symmetry) == ("Néel", "ordered", "C∞v")
    assert star(neel, 2) == {(1, 1, 1)} and dipoles(neel) == {"xyz"} and neel.cell == (2, 2, 2)
    assert phase(result, {"T": (1.75, 9)}).kind == "disordered" and len(result.phases) == 2
    assert [found.verdict for found in result.classifiers] == ["transition"]


def xxz(result):
    plane = phase(result, {"Delta": (0, 0.8), "T": (0, 1.2)})
    axis = phase(result, {"Delta": (1.2, 2), "T": (0, 1.2)})
    assert (dipoles(plane), dipoles(axis)) == ({"xy"}, {"z"})
    assert (plane.symmetry, axis.symmetry, axis.domains) == ("C2v", "C∞v", 2)
    assert phase(result, {"Delta": (0, 1.2), "T": (2.4, 9)}).kind == "disordered"
    assert len(result.phases) == 3
    assert [found.verdict for found in result.classifiers] == ["transition"] * 3


def spin_flop(result):
    along = phase(result, {"T": (0.3, 0.7), "h": (0, 3)})
    flopped = phase(result, {"T": 0.3, "h": (4.5, 9)}, {"T": 0.7, "h": (4.5, 6)})
    hot = phase(result, {"T": 0.3, "h": (10.5, 99)}, {"T": 0.7, "h": (9, 99)}, {"T": 1.9})
    assert (along.name, flopped.name, hot.kind) == ("Néel along z", "transverse Néel", "disordered")
    assert (dipoles(along), dipoles(flopped), len(result.phases)) == ({"z"}, {"xy"}, 3)


def triangular(result):
    y, plateau, v = (phase(result, {"h": h}) for h in [(0, 1.5), (2.4, 2.6), (3.5, 5)])
    assert (y.name, plateau.name, v.name) == ("Y state", "up-up-down", "V state")
    assert [dipoles(found) for found in (y, plateau, v)] == [{"z", "xy"}, {"z"}, {"z", "xy"}]
    assert all(star(found, 3) == {(1, 2), (2, 1)} for found in (y, plateau, v))
    chiral = [any("chirality" in o.name for o in found.order_parameters) for found in (y, v)]
    assert chiral == [True, False]
    assert phase(result, {"h": (8, 99)}).kind == "disordered" and len(result.phases) == 4


def heisenberg_kitaev(result):
    neel = phase(result, {"phi": (0, 80)}, {"phi": (340, 360)})
    zigzag, ferro, stripy = (
        phase(result, {"phi": p}) for p in [(100, 150), (160, 260), (280, 330)]
    )
    # Thermal fluctuations select the cubic axes, which the energy leaves free.
    names = [found.name.removesuffix(" along ⟨100⟩") for found in (neel, zigzag, ferro, stripy)]
    assert names == ["Néel", "zigzag", "ferromagnet", "stripy"]
    for found, sign in (zigzag, "+"), (stripy, "−"):
        assert star(found, 2) == {(1, 0), (0, 1), (1, 1)} and found.wave_vector_names == ("M",)
        (order,) = orders(found)
        assert order.text == f"(−1)^x (A_x {sign} B_x)"
        assert {domain.text[-2] for domain in order.domains} == set("xyz")
    assert sum(found.kind == "ordered" for found in result.phases) == 4


def kitaev(result):
    one_phase(result)
    cold, hot = regime(result, T=(0, 0.05)), regime(result, T=(1, 9))
    assert [(c.cluster, c.terms) for c in cold.constraints] == [
        (f"{axis} bond", {f"A_{axis}": 1, f"B_{axis}": -1}) for axis in "xyz"
    ]
    assert not hot.constraints and result.regimes.index(hot) < result.regimes.index(cold)


def j1_j2(result):
    neel, stripe = (
        phase(result, {"J2": -0.2, "T": (0, 0.2)}),
        phase(result, {"J2": -1, "T": (0, 0.4)}),
    )
    assert (neel.name, neel.kind, star(neel, 2)) == ("Néel", "quasi_ordered", {(1, 1)})
    assert (stripe.name, stripe.kind) == ("stripe + bond nematic", "ordered")
    assert [(o.text, o.long_range) for o in orders(stripe)] == [
        ("(−1)^x S", False),
        ("S(0,0)·S(1,0) − S(0,0)·S(0,1)", True),
    ]
    assert phase(result, {"T": (0.8, 9)}).kind == "disordered"


def helimagnet(result):
    assert phase(result, {"kappa": (0, 0.2)}).name == "ferromagnet"
    assert phase(result, {"kappa": (0.35, 1)}).name == "helix" and len(result.phases) == 2
    for kappa, q in (0.5, 1 / 6), (0.966, 5 / 24):
        assert where(result, kappa=kappa)[0].peaks[0].wave_vector == pytest.approx((0, 0, q))


def chiral(result):
    helix = phase(result, {"h": (0, 0.1)})
    q = np.array(helix.wave_vectors[0])
    assert helix.name == "helix" and np.linalg.norm(q - q.round()) == pytest.approx(0.14, abs=0.02)
    skyrmions, polarised = regime(result, h=(0.3, 0.5)), regime(result, h=(0.9, 9))
    assert "skyrmion" in skyrmions.name and (polarised.name, polarised.charge) == (
        "polarised",
        None,
    )
    assert all(abs(p.topological_charge + 9) < 1.5 for p in where(result, h=(0.3, 0.5)))


def canted(result):
    cold = phase(result, {"T": 0.4})
    assert cold.name == "canted Néel (weak ferromagnet)" and dipoles(cold) == {"xy"}
    assert [order.name for order in orders(cold)] == ["Néel vector", "magnetisation"]
    assert [order.moment for order in orders(cold)] == pytest.approx([0.93, 0.09], abs=0.01)


def quasi_ordered(result):
    cold = phase(result, {"T": (0, 0.35)})
    assert [found.kind for found in result.phases] == ["disordered", "quasi_ordered"]
    assert cold.name == "ferromagnet" and "two dimensions" in cold.notes[0]


def d4h(result):
    assert [found.symmetry for found in result.phases] == ["O(3)", "D∞h", "D4h"]
    assert [order.text for order in orders(result.phases[2])] == [
        "nn − ½ll − ½mm",
        "llll + mmmm − {llmm}",
    ]
    assert orders(result.phases[2])[1].moment == pytest.approx(0.86, abs=0.02)
    assert result.classifier("phase 1", "phase 2", 4).verdict == "transition"


def pyrochlore(result):
    magnet = phase(result, {"Jpm": (0.2, 1), "T": (0, 0.1)})
    nematic = phase(result, {"Jpm": (-1, -0.55), "T": (0, 0.003)})
    assert (magnet.name, dipoles(magnet)) == ("easy-plane ferromagnet", {"xy"})
    assert [(o.name, o.text) for o in orders(nematic)] == [
        ("spin nematic", "(S_x² − S_y², 2 S_x S_y)")
    ]
    liquids = {
        "z": regime(result, Jpm=(-0.45, 0.15), T=(0, 0.02)),
        "xy": regime(result, Jpm=(-1, -0.55), T=(0.01, 0.06)),
        "xyz": regime(result, Jpm=-0.5, T=(0, 0.03)),
        "": regime(result, T=(1, 9)),
    }
    for axes, found in liquids.items():
        sums = [{f"{site}_{axis}": 1 for site in "ABCD"} for axis in axes]
        assert [constraint.terms for constraint in found.constraints] == sums and found.phase == 0
    assert liquids["z"].name == "spin ice" and liquids[""] == result.regimes[0]
    assert len(result.phases) == 3


def structure(result, **ranges):
    (point,) = where(result, **ranges)
    return point.structure


def multiple_q(result):
    cone, crystal, double = (
        phase(result, point) for point in ({"T": 0.15}, {"h": 2, "T": 0.32}, {"h": 3.3})
    )
    assert [found.structure.arms for found in (cone, crystal, double)] == [1, 3, 2]
    assert cone.structure.text == "S = (a cos q·r, a sin q·r, b)" and len(result.phases) == 4
    assert (crystal.name, double.name) == ("triple-q skyrmion crystal", "double-q, non-coplanar")
    # The box holds as many skyrmions as cells of the lattice that two of the waves make.
    cells = abs(np.linalg.det(26 * (np.array(crystal.structure.wave_vectors[:2]) + 0.5) % 26 - 13))
    assert crystal.structure.charge == pytest.approx(cells)
    assert where(result, h=2, T=0.32)[0].topological_charge == pytest.approx(36, abs=3)
    assert "cos q₃·r" in double.structure.text.split(", ")[2] and not double.structure.charge
    assert orders(cone)[0].text == "e^(−iq·r) (S_x, S_y)"


def ring_liquid(result):
    spiral = phase(result, {"T": (0, 0.01)})
    for point in where(result, T=(0, 0.01)):
        found = point.structure
        assert (found.name, found.arms, found.spin_dimensions) == ("helix", 1, 2)
    assert spiral.name.startswith("helix") and len(result.phases) == 2
    liquid = regime(result, T=(0.05, 0.15))
    assert (liquid.name, liquid.phase) == ("spiral spin liquid", 0)


def plateau(result):
    y, v = (structure(result, h=h) for h in (1, 4.5))
    assert "Y state" in (y.name, *y.candidates) and v.name == "V state" and y.text != v.text
    assert phase(result, {"h": 1}) is not phase(result, {"h": 4.5})
    assert v.magnetisation == pytest.approx(4.5 / 9, abs=0.01)
    assert phase(result, {"h": 10}).kind == "disordered"
    assert structure(result, h=10).spin_dimensions == 1


def cubic_anisotropy(result):
    edge, corner = (phase(result, {"K": K, "T": 0.4}) for K in (0.5, -0.5))
    assert (edge.name, corner.name) == ("ferromagnet along ⟨100⟩", "ferromagnet along ⟨111⟩")
    # P4/mm'm' and R-3m'.
    assert (edge.structure.space_group, corner.structure.space_group) == ("123.345", "166.101")
    assert structure(result, T=3) is None


def cycloid(result):
    single, crystal = (phase(result, {"h": h}) for h in (0, 0.7))
    assert (single.name, crystal.name) == ("cycloid", "triple-q Néel skyrmion crystal")
    assert orders(single)[0].text == "e^(−iq·r) (S_z + i S_∥)" and crystal.structure.charge < 0
    assert [found.structure.spin_dimensions for found in (single, crystal)] == [2, 3]


def all_in_all_out(result):
    single, doublet = (phase(result, {"D": D, "T": 0.1}) for D in (-0.3, 0.3))
    assert (single.name, single.structure.space_group) == ("all-in-all-out", "227.131")
    (one,), (two,) = orders(single), orders(doublet)
    assert (one.text, two.text) == ("Σ ẑ_i·S_i", "(Σ x̂_i·S_i, Σ ŷ_i·S_i)")
    assert one.moment == pytest.approx(0.96, abs=0.01) and 0.85 < two.moment < 0.95
    assert (
        doublet.name == "q = 0, coplanar or non-coplanar" and len(doublet.structure.candidates) == 2
    )


def fcc(result):
    cold = phase(result, {"T": 0.3})
    assert cold.name == "type-II antiferromagnet" and len(result.phases) == 2
    assert cold.conventional_wave_vectors == ((0.5, 0.5, 0.5),)


def annni(result):
    (locked,), (soft,) = where(result, kappa=0.9, T=2.8), where(result, kappa=0.5)
    assert result.phases[locked.phase].name == "up-up-down-down" and not locked.uncertain
    assert locked.observables["energy"].mean == pytest.approx(-2.647, abs=0.01)
    assert locked.states[0].free_energy == pytest.approx(-2.955, abs=0.01)
    # Here several periods lie within a few T of each other on the whole lattice.
    named = [s.wave_vector for s in soft.states if s.standing != "higher" and soft.uncertain]
    sure = [p.wave_vector for p in soft.peaks[:1] if p.ordered]
    assert any(q == pytest.approx((0, 0, 1 / 6)) for q in named + sure if q)
    assert soft.phase != locked.phase and phase(result, {"T": 6}).kind == "disordered"


def baxter_wu(result):
    cold = phase(result, {"T": (0, 2)})
    assert (cold.kind, cold.domains, len(result.phases)) == ("ordered", 4, 2)
    assert "flips of some sites" in cold.broken
    assert phase(result, {"T": (3, 9)}).kind == "disordered"


def gauge_theory(result):
    one_phase(result)
    (constraint,) = regime(result, T=(0, 0.6)).constraints
    assert constraint.cluster == "plaquette" and not regime(result, T=(8, 99)).constraints
    for point in result.points:
        # A cell has one plaquette and two spins. On a torus, the plaquettes' product is 1.
        t, cells = np.tanh(1 / point.parameters["T"]), result.layout.sites // 2
        energy, exact = point.observables["energy"], (t + t ** (cells - 1)) / (1 + t**cells) / 2
        assert abs(energy.mean + exact) < 4 * energy.error


def ashkin_teller(result):
    full, partial = phase(result, {"T": (0, 3.8)}), phase(result, {"T": (4.8, 4.85)})
    assert (full.name, full.domains, dipoles(full)) == ("ferromagnet", 4, {"z"})
    assert ([order.text for order in orders(partial)], partial.domains) == (
        ["A_z(0,0) B_z(0,0)"],
        2,
    )
    assert phase(result, {"T": (6.5, 9)}).kind == "disordered" and len(result.phases) == 3


def clock(result):
    kinds = [phase(result, {"T": T}).kind for T in [(0, 0.55), (0.8, 0.85), (1.3, 9)]]
    assert kinds == ["ordered", "quasi_ordered", "disordered"] and len(result.phases) == 3


def dipolar_chains(result):
    cold = phase(result, {"T": (0, 0.3)})
    assert star(cold, 2) == {(1, 1, 0), (1, 0, 1), (0, 1, 1)} and len(result.phases) == 2
    # Two soft modes a spin add T to the ground state's energy.
    energy = where(result, T=0.1)[0].observables["energy"].mean
    assert energy == pytest.approx(-2.6768 + 0.1, abs=0.01)


def dipolar_spin_ice(result):
    cold = phase(result, {"T": (0, 0.14)})
    assert (cold.conventional_wave_vectors, cold.structure.arms) == (((1, 0, 0),), 1)
    assert regime(result, T=(0.35, 0.6)).name == "spin ice" and len(result.phases) == 2
    assert regime(result, T=(8, 99)).name == "paramagnet"


CHECKS = {
    "free_spins": one_phase,
    "chain": one_phase,
    "square_heisenberg": quasi_ordered,
    "square_xy": quasi_ordered,
} | {
    check.__name__: check
    for check in (
        antiferromagnet,
        xxz,
        spin_flop,
        triangular,
        heisenberg_kitaev,
        kitaev,
        j1_j2,
        helimagnet,
        chiral,
        canted,
        d4h,
        pyrochlore,
        multiple_q,
        ring_liquid,
        plateau,
        cubic_anisotropy,
        cycloid,
        all_in_all_out,
        fcc,
        annni,
        baxter_wu,
        gauge_theory,
        ashkin_teller,
        clock,
        dipolar_chains,
        dipolar_spin_ice,
    )
}
SMALL = {
    "free_spins": "lattice.size=8 points.axes.h=[0,4,4]",
    "antiferromagnet": "lattice.size=6 points.axes.T=[0.4,2.6,3]",
    "xxz": "lattice.size=6 points.axes.Delta=[0.2,1.8,2] points.axes.T=[0.4,2.8,2]",
    "triangular": "points.axes.h=[1,8.5,6]",
    "heisenberg_kitaev": "lattice.size=8 points.axes.phi=[40,340,6]",
    "kitaev": "lattice.size=6 points.count=3",
    "j1_j2": "lattice.size=12 points.axes.T=[0.2,1,2]",
    "helimagnet": "lattice.size=[4,4,24] model.T=0.2 "
    "points.values=[{kappa:0},{kappa:0.5},{kappa:0.966}]",
    "canted": "lattice.size=6 points.axes.T=[0.4,3.2,2]",
    "square_xy": "lattice.size=12 points.axes.T=[0.3,1.7,2]",
    "d4h": "lattice.size=6",
    "baxter_wu": "lattice.size=12 points.values=[{T:1.5},{T:5}]",
    "gauge_theory": "lattice.size=8",
    "clock": "points.values=[{T:0.5},{T:0.8},{T:2}] sampling.samples=200",
    "cubic_anisotropy": "lattice.size=6 sampling.samples=64",
    "all_in_all_out": "sampling.samples=128",
}


@pytest.mark.sampled
@pytest.mark.parametrize("name", SMALL)
def test_small(run, name):
    CHECKS[name](run(f"experiment=gallery_{name}", *SMALL[name].split()))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", CHECKS)
def test_as_shipped(run, name, seed):
    CHECKS[name](run(f"experiment=gallery_{name}", f"seed={seed}", "cache=false"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize(("name", "size"), [("ring_liquid", 20), ("plateau", 18)])
def test_on_another_box(run, name, size, seed):
    CHECKS[name](run(f"experiment=gallery_{name}", f"lattice.size={size}", f"seed={seed}"))


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(5))
def test_the_cone_beats_the_skyrmion_crystal_when_cold(run, seed):
    result = run("experiment=gallery_multiple_q", "points.values=[{h:2,T:0.1}]", f"seed={seed}")
    assert result.points[0].structure.name == "conical helix"
    assert [(s.standing, s.arms) for s in result.points[0].states if s.sampled] == [("lowest", 1)]


@pytest.mark.slow
def test_a_points_structure_does_not_depend_on_the_other_points(run):
    words = "experiment=gallery_plateau", "sampling.samples=128"
    alone, among = run(*words, "points.values=[{h:1}]"), run(*words)
    assert alone.points[0].structure == among.points[0].structure
    assert phase(alone, {"h": 1}).name == phase(among, {"h": 1}).name
    plateau(among)


@pytest.mark.slow
def test_eight_shells_of_exchange():
    terms = [Term("exchange", strength=1 / shell**2, shell=shell) for shell in range(1, 9)]
    result = phaselab.discover(Terms(terms=terms), BCC(10), [{"T": 2}, {"T": 9}], samples=80)
    assert [result.phases[point.phase].name for point in result.points] == [
        "ferromagnet",
        "paramagnet",
    ]
