"""The literature that a run's methods paragraph cites."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Article:
    """`authors` are written as `Family, Initials`."""

    authors: tuple[str, ...]
    title: str
    journal: str
    volume: int
    page: str
    year: int
    doi: str

    def __str__(self) -> str:
        names = ", ".join(" ".join(name.split(", ")[::-1]) for name in self.authors)
        return f"{names}, {self.journal} {self.volume}, {self.page} ({self.year})"


ARTICLES = {
    "liu2019": Article(
        ("Liu, K.", "Greitemann, J.", "Pollet, L."),
        "Learning multiple order parameters with interpretable machines",
        *("Phys. Rev. B", 99, "104410", 2019, "10.1103/PhysRevB.99.104410"),
    ),
    "greitemann2019": Article(
        ("Greitemann, J.", "Liu, K.", "Pollet, L."),
        "Probing hidden spin order with interpretable machine learning",
        *("Phys. Rev. B", 99, "060404(R)", 2019, "10.1103/PhysRevB.99.060404"),
    ),
    "scholkopf2000": Article(
        ("Schölkopf, B.", "Smola, A. J.", "Williamson, R. C.", "Bartlett, P. L."),
        "New support vector algorithms",
        *("Neural Comput.", 12, "1207", 2000, "10.1162/089976600300015565"),
    ),
    "geyer1992": Article(
        ("Geyer, C. J.",),
        "Practical Markov chain Monte Carlo",
        *("Stat. Sci.", 7, "473", 1992, "10.1214/ss/1177011137"),
    ),
    "frenkel1984": Article(
        ("Frenkel, D.", "Ladd, A. J. C."),
        "New Monte Carlo method to compute the free energy of arbitrary solids",
        *("J. Chem. Phys.", 81, "3188", 1984, "10.1063/1.448024"),
    ),
    "binder1981": Article(
        ("Binder, K.",),
        "Finite size scaling analysis of Ising model block distribution functions",
        *("Z. Phys. B", 43, "119", 1981, "10.1007/BF01293604"),
    ),
    "shirts2008": Article(
        ("Shirts, M. R.", "Chodera, J. D."),
        "Statistically optimal analysis of samples from multiple equilibrium states",
        *("J. Chem. Phys.", 129, "124105", 2008, "10.1063/1.2978177"),
    ),
    "mermin1966": Article(
        ("Mermin, N. D.", "Wagner, H."),
        "Absence of ferromagnetism or antiferromagnetism in one- or two-dimensional isotropic "
        "Heisenberg models",
        *("Phys. Rev. Lett.", 17, "1133", 1966, "10.1103/PhysRevLett.17.1133"),
    ),
    "jose1977": Article(
        ("José, J. V.", "Kadanoff, L. P.", "Kirkpatrick, S.", "Nelson, D. R."),
        "Renormalization, vortices, and symmetry-breaking perturbations in the two-dimensional "
        "planar model",
        *("Phys. Rev. B", 16, "1217", 1977, "10.1103/PhysRevB.16.1217"),
    ),
    "berg1981": Article(
        ("Berg, B.", "Lüscher, M."),
        "Definition and statistical distributions of a topological number in the lattice O(3) "
        "σ-model",
        *("Nucl. Phys. B", 190, "412", 1981, "10.1016/0550-3213(81)90568-X"),
    ),
    "shinohara2023": Article(
        ("Shinohara, K.", "Togo, A.", "Tanaka, I."),
        "Algorithms for magnetic symmetry operation search and identification of magnetic space "
        "group from magnetic crystal structure",
        *("Acta Cryst. A", 79, "390", 2023, "10.1107/S2053273323005016"),
    ),
    "huang2020": Article(
        ("Huang, H.-Y.", "Kueng, R.", "Preskill, J."),
        "Predicting many properties of a quantum system from very few measurements",
        *("Nat. Phys.", 16, "1050", 2020, "10.1038/s41567-020-0932-7"),
    ),
}
