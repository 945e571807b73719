"""A methods paragraph for a paper, from a run's own numbers, with the literature that it uses."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from phaselab.materials.description import Description
from phaselab.records import Procedure, Record
from phaselab.reporting import wording
from phaselab.reporting.latex import escape
from phaselab.reporting.references import ARTICLES
from phaselab.transitions import Scan, Transition

FORMAT = 1
_UNITS = {"T": " K", "B": " T"}


class Sentence(NamedTuple):
    """A `text` without its full stop, and the keys in `ARTICLES` that it `cites`."""

    text: str
    cites: tuple[str, ...] = ()


def paragraph(result: Record) -> list[Sentence]:
    """A run that was stored without its `procedure` gets only what it did record."""
    version = result.versions.get("phaselab-tksvm", "")
    found = [Sentence(f"The results were obtained with phaselab {version} and seed {result.seed}")]
    found += _sampling(result)
    if result.procedure:
        found += [*_order(result, result.procedure), *_learning(result, result.procedure)]
    found += _phases(result)
    if result.scan:
        found += _scaling(result, result.scan)
    return found


def cited(sentences: Iterable[Sentence]) -> list[str]:
    """The keys in `ARTICLES`, in the order of their first mention."""
    return list(dict.fromkeys(key for sentence in sentences for key in sentence.cites))


def as_text(result: Record) -> tuple[str, list[str]]:
    """The paragraph with numbered citations, and the list that they number."""
    sentences = paragraph(result)
    keys = cited(sentences)

    def written(one: Sentence) -> str:
        numbers = ", ".join(str(keys.index(key) + 1) for key in one.cites)
        return f"{one.text} [{numbers}]." if numbers else f"{one.text}."

    return " ".join(map(written, sentences)), [str(ARTICLES[key]) for key in keys]


def as_latex(result: Record) -> str:
    lines = [f"% phaselab methods, format {FORMAT}. It cites references.bib."]
    for one in paragraph(result):
        lines.append(
            escape(one.text) + (rf"~\cite{{{','.join(one.cites)}}}." if one.cites else ".")
        )
    return "\n".join([*lines, ""])


def as_bibtex(result: Record) -> str:
    entries = [f"% phaselab references, format {FORMAT}"]
    for key in cited(paragraph(result)):
        article = ARTICLES[key]
        fields = {
            "author": escape(" and ".join(article.authors)),
            # The inner braces keep the capitals of names.
            "title": f"{{{escape(article.title)}}}",
            "journal": article.journal,
            "volume": article.volume,
            "pages": article.page,
            "year": article.year,
            "doi": article.doi,
        }
        rows = "".join(f"  {name} = {{{value}}},\n" for name, value in fields.items())
        entries.append(f"@article{{{key},\n{rows}}}")
    return "\n\n".join(entries) + "\n"


def _counted(values: Iterable[float], noun: str) -> str:
    """A count or its range, with its noun.

    >>> _counted([1], "sweep"), _counted([2000, 64, 64], "sweep")
    ('1 sweep', '64 to 2,000 sweeps')
    """
    numbers = sorted({round(value) for value in values})
    span = f"{numbers[0]:,}" + (f" to {numbers[-1]:,}" if len(numbers) > 1 else "")
    return f"{span} {noun}" if numbers == [1] else f"{span} {noun}s"


def _sampling(result: Record) -> Iterator[Sentence]:
    points, layout, procedure = result.points, result.layout, result.procedure
    system = f"{_counted([len(points)], 'point')} on {_counted([layout.sites], 'site')}"
    if len(layout.shape) > 1:
        system += f" ({' × '.join(map(str, layout.shape))} cells)"
    counts = [point.samples for point in points]
    if points[0].spacing is None:
        noun = "shot" if wording.is_of_qubits(result) else "snapshot"
        yield Sentence(f"We read {system}, with {_counted(counts, noun)} at each")
        if wording.is_of_qubits(result):
            yield Sentence("The shots were evaluated as classical shadows", ("huang2020",))
        return
    if result.material:
        yield _material(result.material.description)
    if procedure and procedure.boundaries:
        system += f" with {procedure.boundaries} boundaries"
    purpose = "To identify the orders, we first" if result.scan else "We"
    sampler = f"the Monte Carlo sampler “{procedure.sampler}”" if procedure else "Monte Carlo"
    model = f"the model “{procedure.model}” at " if procedure and not result.material else ""
    yield Sentence(f"{purpose} simulated {model}{system}, using {sampler}")
    # At T = ∞ the spins are drawn independently, without a chain.
    chained = [point for point in points if point.parameters.get("T") != float("inf")] or points
    chains = f"ran {_counted(procedure.chains, 'Markov chain')}, " if procedure else ""
    yield Sentence(
        f"Each point {chains}was thermalised for "
        f"{_counted([point.thermalisation or 0 for point in chained], 'sweep')} and gave "
        f"{_counted(counts, 'sample')} in all, "
        f"{_counted([point.spacing or 0 for point in chained], 'sweep')} apart"
    )
    yield Sentence("Errors of means include the integrated autocorrelation time", ("geyer1992",))
    if compared := sum(any(s.free_energy is not None for s in point.states) for point in points):
        yield Sentence(
            f"At {_counted([compared], 'point')}, competing states were compared by their free "
            "energies, from thermodynamic integration",
            ("frenkel1984",),
        )


def _material(found: Description) -> Sentence:
    strongest = max(found.bonds, key=lambda bond: abs(bond.J), default=None)
    text = (
        f"The material has the space group {found.space_group}. Its moments were treated as "
        f"classical vectors of fixed length, with {_counted([len(found.bonds)], 'type')} of bond"
    )
    if strongest:
        text += (
            f" up to {max(bond.length for bond in found.bonds):.2f} Å. The strongest exchange is "
            f"J = {strongest.J:.4g} meV, for H = −J e·e′ on each bond between unit vectors e and e′"
        )
    return Sentence(text)


def _order(result: Record, procedure: Procedure) -> Iterator[Sentence]:
    if not result.searched or not procedure.tested:
        return
    yield Sentence(f"The candidates for an order parameter were: {result.searched}")
    if result.group:
        group = result.group.removeprefix("assumed: ")
        was = "was assumed to be" if group != result.group else "common to all points was"
        yield Sentence(f"The symmetry {was}: {group}")
    yield Sentence(
        f"Each candidate was tested on {_counted(procedure.tested, 'snapshot')} at each point, "
        f"worth {_counted(procedure.independent, 'independent one')}"
    )
    yield Sentence(
        "By phaselab's own criterion, it counted as ordered if its structure factor S(q) exceeded "
        f"that at the neighbouring wave vectors by a factor of {procedure.ordered_ratio:.1f} or "
        f"more, and passed an F-test at the level {procedure.significance:g}, divided among the "
        "wave vectors and operators tried"
    )


def _learning(result: Record, procedure: Procedure) -> Iterator[Sentence]:
    if result.task == "measure":
        return
    has_formulas = any(phase.order_parameters for phase in result.phases)
    has_formulas |= any(found.order_parameters for found in result.classifiers)
    use = "The order parameters' formulas were learned with" if has_formulas else "We used"
    yield Sentence(
        f"{use} the tensorial-kernel support vector machine", ("liu2019", "greitemann2019")
    )
    is_nu = procedure.svm.kind == "nu"
    problem = (
        f"the margin parameter ν = {procedure.svm.nu:g}"
        if is_nu
        else f"the cost C = {procedure.svm.C:g}"
    )
    yield Sentence(
        f"It had the kernel “{procedure.kernel}”, the solver “{procedure.backend}” and {problem}",
        ("scholkopf2000",) if is_nu else (),
    )
    if result.graph and result.graph.classifiers:
        pairs = _counted([result.graph.classifiers], "pair")
        yield Sentence(f"Its biases for {pairs} of points were used to look for crossovers")
    if result.classifiers:
        ranks = ", ".join(map(str, sorted({found.rank for found in result.classifiers})))
        trained = f"{_counted([len(result.classifiers)], 'classifier')} of rank {ranks}"
        if procedure.phase_nu:
            trained += f" between the phases, with the margin parameter {procedure.phase_nu:g}"
        yield Sentence(
            f"We trained {trained}, and "
            f"measured accuracy by holding out {procedure.holdout:.0%} of the samples at a time"
        )


def _phases(result: Record) -> Iterator[Sentence]:
    if not any(phase.kind for phase in result.phases) or not wording.shows_phases(result):
        return
    uncertain = sum(point.uncertain for point in result.points)
    yield Sentence(
        "Points were assigned to one phase if they had the same orders and the same unbroken "
        f"symmetry, which left {_counted([uncertain], 'point')} uncertain"
    )
    if any(phase.kind == "quasi_ordered" for phase in result.phases):
        yield Sentence(
            "An order that cannot survive on the infinite lattice in this dimension is called "
            "quasi-order",
            ("mermin1966", "jose1977"),
        )
    if any(point.topological_charge for point in result.points):
        yield Sentence("The topological charge is a sum of solid angles", ("berg1981",))
    groups = [phase.structure.space_group for phase in result.phases if phase.structure]
    groups += [one.space_group for one in result.material.structures] if result.material else []
    if any(groups):
        yield Sentence("Magnetic space groups were identified with spglib", ("shinohara2023",))


def _scaling(result: Record, scan: Scan) -> Iterator[Sentence]:
    sizes = ", ".join(f"{size:.4g}" for size in scan.sizes)
    sites = f" ({_counted(scan.sites, 'site')})" if scan.sites else ""
    sweeps = f" over {scan.sweeps:,} sweeps" if scan.sweeps else ""
    yield Sentence(
        f"For finite-size scaling we measured {scan.samples:,} samples{sweeps} in all, on the "
        f"sizes L = {sizes}{sites}"
    )
    if any(curve.source == "reweighted" for one in result.transitions for curve in one.curves):
        yield Sentence("Neighbouring runs were joined by multistate reweighting", ("shirts2008",))
    for found in result.transitions:
        yield from _transition(found, _UNITS.get(found.parameter, "") if result.material else "")
    if any(found.nu is not None for found in result.transitions):
        yield Sentence(
            "Errors are one standard error. They combine a jackknife over independent groups of "
            "samples with phaselab's own estimate of the correction to scaling, from fits with and "
            "without a term in 1/L"
        )


def _transition(found: Transition, unit: str) -> Iterator[Sentence]:
    place = wording.transition_row(found)[0] + unit
    if found.is_vague:
        yield Sentence(f"A possible transition at {place} was only bracketed, and is not resolved")
    elif found.kind == "crossover":
        yield Sentence(f"At the crossover, {place}, ξ reaches L/2. Its error is the drift with L")
    elif found.kind == "bkt":
        yield Sentence(
            f"The Berezinskii-Kosterlitz-Thouless transition at {place} was placed where the "
            "exponent η takes its universal value, with a logarithmic correction",
            ("jose1977",),
        )
    elif found.kind == "first_order":
        evidence = " ".join(found.evidence).removesuffix(".")
        yield Sentence(f"The transition at {place} is of first order, by this evidence: {evidence}")
    else:
        yield Sentence(
            f"The transition at {place} was extrapolated from the crossings of ξ/L, with ξ the "
            "correlation length, and of the Binder cumulant",
            ("binder1981",),
        )
        exponents = "ν = {} and η = {}".format(*wording.transition_row(found)[2:4])
        yield Sentence(
            f"We call it continuous, since its critical exponents are {exponents}, with ν clearly "
            "above ½"
            if found.kind == "continuous"
            else f"Its kind is undecided, and its exponents are {exponents}"
        )
