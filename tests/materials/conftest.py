"""A random Hamiltonian, written out as each program would have it, and summed by brute force."""

from dataclasses import dataclass
from itertools import product

import numpy as np
import pytest
import yaml

# From CODATA, and not from the package.
MEV_IN_MRY, MEV_IN_JOULE = 1 / 13.605693123, 1.602176634e-22


@dataclass
class Random:
    """The energy is −Σ over `bonds` of J e·e + D·(e × e), and −K e_z² on each site, in meV."""

    vectors: np.ndarray
    positions: np.ndarray
    moments: list
    bonds: list
    K: float

    @classmethod
    def of(cls, seed, twisted=True, K=0.0):
        rng = np.random.default_rng(seed)
        vectors = np.diag([3.0, 3.7, 4.5]) + rng.uniform(-0.3, 0.3, (3, 3)).round(3)
        positions = np.array([[0, 0, 0], rng.uniform(0.3, 0.45, 3).round(3)])
        ends = [(0, 1, (0, 0, 0))] + [
            (site, other, tuple(-row))
            for row in np.eye(3, dtype=int)
            for site, other in [(0, 1), (1, 1)]
        ]
        bonds = [
            (
                i,
                j,
                [int(k) for k in R],
                round(rng.uniform(1, 5), 3),
                twisted * rng.normal(size=3).round(3),
            )
            for i, j, R in ends
        ]
        return cls(vectors, positions, [2.0, 3.0], bonds, K)

    @property
    def both_ways(self):
        return self.bonds + [(j, i, [-k for k in R], J, -D) for i, j, R, J, D in self.bonds]

    def energy(self, spins):
        """Of spins (side, side, side, 2, 3), for one site."""
        total = -self.K * np.sum(spins[..., 2] ** 2)
        for cell, (i, j, R, J, D) in product(np.ndindex(spins.shape[:3]), self.bonds):
            one, other = spins[cell][i], spins[tuple(np.add(cell, R) % len(spins))][j]
            total -= J * one @ other + D @ np.cross(one, other)
        return total / spins[..., 0].size

    def write(self, kind, folder):
        (folder := folder / kind).mkdir(parents=True)
        files = getattr(self, kind)()
        for name, lines in files.items():
            (folder / name).write_text("\n".join(lines) + "\n")
        return folder / next(iter(files))

    def tb2j(self):
        assert not self.K
        places, names = self.positions @ self.vectors, ["Fe1", "Co1"]
        lines = ["Merged from TB2J results in paths:", "Cell (Angstrom):", *map(row, self.vectors)]
        lines += ["Atoms:", "Atom number x y z w_charge w_magmom"]
        lines += [row(*one) for one in zip(names, places, [7, 7], self.moments, strict=True)]
        lines += ["Total 14 5", "Exchange:", "i j R J_iso(meV) vector distance(A)"]
        for i, j, R, J, D in self.both_ways:
            step = places[j] - places[i] + R @ self.vectors
            lines.append(f"{names[i]} {names[j]} {tuple(R)} {J / 2} {tuple(step.tolist())} 1")
            lines += [f"J_iso: {J / 2}", f"[Testing!] DMI: ({row(D / 2)})", "-" * 20]
        return {"exchange.out": lines}

    def uppasd(self):
        head = ["cell " + row(self.vectors[0]), *map(row, self.vectors[1:]), "alat 1e-10"]
        head += [
            "posfile ./p",
            "posfiletype D",
            "momfile ./m",
            "exchange ./j",
            "dm ./d",
            "maptype 3",
        ]
        scale = MEV_IN_MRY / 2
        return {
            "inpsd.dat": [*head, "anisotropy ./k", "temp TEMP"],
            "p": [row(k, k, place) for k, place in enumerate(self.positions, 1)],
            "m": [row(k, 1, moment, 0, 0, 1) for k, moment in enumerate(self.moments, 1)],
            "j": [row(i + 1, j + 1, R, scale * J) for i, j, R, J, _ in self.both_ways],
            "d": [row(i + 1, j + 1, R, scale * D) for i, j, R, _, D in self.both_ways],
            "k": [row(k, 1, -self.K * MEV_IN_MRY, 0, 0, 0, 1, 0) for k in (1, 2)],
        }

    def spirit(self):
        lines = ["hamiltonian heisenberg_pairs", "boundary_conditions 1 1 1", "n_basis_cells 3 3 3"]
        lines += [
            "bravais_vectors",
            *map(row, self.vectors),
            "basis",
            "2",
            *map(row, self.positions),
        ]
        lines += [row("mu_s", self.moments), row("anisotropy_magnitude", self.K)]
        lines += [
            row("n_interaction_pairs", len(self.bonds)),
            "i j da db dc Jij Dij Dijx Dijy Dijz",
        ]
        lines += [row(*bond[:4], np.linalg.norm(bond[4]), bond[4]) for bond in self.bonds]
        return {"input.cfg": lines}

    def vampire(self):
        lines = ["1 1 1", *map(row, self.vectors), "2 2"]
        lines += [row(k, place, k) for k, place in enumerate(self.positions)]
        lines.append(f"{len(self.both_ways)} tensorial")
        for number, (i, j, R, J, (x, y, z)) in enumerate(self.both_ways):
            matrix = np.array([J, z, -y, -z, J, x, y, -x, J])
            lines.append(row(number, i, j, R, MEV_IN_JOULE * matrix))
        settings = []
        for k, moment in enumerate(self.moments, 1):
            settings.append(f"material[{k}]:atomic-spin-moment = {moment} !muB")
            settings.append(f"material[{k}]:uniaxial-anisotropy-constant = {self.K * MEV_IN_JOULE}")
        return {"a.ucf": lines, "a.mat": settings}

    def own(self):
        """In the convention that differs most from the package's own: +, twice, and length S."""
        names, lengths, terms = ["Fe", "Co"], np.divide(self.moments, 2).tolist(), []
        for i, j, R, J, D in self.bonds:
            (x, y, z), scale = D, -1 / (2 * lengths[i] * lengths[j])
            matrix = scale * np.array([[J, z, -y], [-z, J, x], [y, -x, J]])
            sites = [[i, 0, 0, 0], [j, *R]]
            terms.append({"kind": "exchange", "sites": sites, "matrix": matrix.tolist()})
        for k, S in enumerate(lengths) if self.K else ():
            sites = [[k, 0, 0, 0]]
            terms.append(
                {"kind": "uniaxial", "axis": "z", "sites": sites, "strength": -self.K / S**2}
            )
        places = zip(names, self.positions.tolist(), strict=True)
        document = {
            "crystal": {
                "vectors": self.vectors.tolist(),
                "sites": [{"name": name, "position": place} for name, place in places],
            },
            "spins": {name: {"S": S} for name, S in zip(names, lengths, strict=True)},
            "convention": {"unit": "meV", "sign": "plus", "bonds": "twice", "length": "S"},
            "terms": terms,
        }
        return {"own.yaml": [yaml.safe_dump(document, default_flow_style=None)]}


def row(*parts):
    return " ".join(str(value) for part in parts for value in np.ravel(part).tolist())


@pytest.fixture
def random_magnet():
    return Random.of
