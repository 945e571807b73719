"""A material's description and answer in words, for the terminal and the report."""

from collections.abc import Iterator

from phaselab.interpretation.notation import wave_vector_text
from phaselab.materials.answer import MagneticStructure
from phaselab.materials.description import Description
from phaselab.records import Record
from phaselab.reporting import wording
from phaselab.transitions import Transition

BOND_HEADINGS = ["bond", "length, Å", "in a cell", "J, meV", "|D|, meV", "anisotropy, meV"]
_MOST_CLASSES, _MOST_SITES = 12, 8

Rows = list[list[str]]


def description_rows(found: Description) -> Rows:
    moments = [f"{k} {mu:.3g} μB" if mu else f"{k} (no moment)" for k, mu in found.moments.items()]
    cut_offs = ", ".join(f"{T:.4g} K (up to {reach:g} Å)" for reach, T in found.cut_offs)
    return [
        ["file", found.source],
        ["read as", found.program],
        ["Hamiltonian", found.equation],
        [
            "space group",
            f"{found.space_group}; the spins are coupled along {found.dimensions} axes",
        ],
        ["sites", _abridged(moments)],
        ["maximum of J(q)", f"q = {wave_vector_text(found.wave_vector)}"],
        ["mean-field T_c", f"{found.mean_field:.4g} K"],
        *([["  with fewer bonds", cut_offs]] if cut_offs else []),
        ["Curie-Weiss Θ", f"{found.curie_weiss:.4g} K"],
    ]


def bond_rows(found: Description) -> Rows:
    """The strongest classes by length, and a last row that counts the others."""
    ranked = sorted(found.bonds, key=lambda one: -(abs(one.J) + one.D + abs(one.anisotropy)))
    rows = [
        ["–".join(one.sites), f"{one.length:.3f}", str(one.count)]
        + [f"{value:.4g}" if abs(value) > 1e-6 else "–" for value in (one.J, one.D, one.anisotropy)]
        for one in sorted(ranked[:_MOST_CLASSES], key=lambda one: one.length)
    ]
    if rest := ranked[_MOST_CLASSES:]:
        reach, count = max(one.length for one in rest), sum(one.count for one in rest)
        largest = max(abs(one.J) for one in rest)
        rows.append(
            [f"{len(rest)} more", f"to {reach:.3g}", str(count), f"|J| ≤ {largest:.2g}", "", ""]
        )
    return rows


def answer_rows(result: Record) -> Rows:
    """T_c of a scaling run, and the magnetic structure of each phase."""
    assert result.material is not None
    rows = list(_temperatures(result)) if result.scan else []
    names = wording.phase_names(result)
    for structure in result.material.structures:
        where = wording.point_name(result.points[structure.point])
        rows.append([f"phase {structure.phase}", f"{names[structure.phase]}, at {where}"])
        rows += [[f"  {label}", text] for label, text in _facts(structure, result)]
    shown = {structure.phase for structure in result.material.structures}
    others = [str(k) for k, phase in enumerate(result.phases) if phase.structure and k not in shown]
    if result.transitions and others:
        rows.append(
            [
                "not confirmed",
                f"One box also shows phase {', '.join(others)}, which no transition sets apart.",
            ]
        )
    return rows


def _temperatures(result: Record) -> Iterator[list[str]]:
    assert result.material is not None
    material, description = result.material, result.material.description
    if description.dimensions == 1 or (description.dimensions == 2 and material.is_isotropic):
        what = "a chain" if description.dimensions == 1 else "an isotropic monolayer"
        yield ["T_c", f"none: {what} does not order at any T > 0 (Mermin and Wagner)"]
    elif not any(one.kind != "crossover" for one in result.transitions):
        yield ["T_c", "none was found on this line"]
    for found in result.transitions:
        if found.is_vague and found.parameter == "T":
            yield ["unresolved", f"An order may set in at {_kelvin(found)}, for classical spins."]
        elif found.kind != "crossover" and found.parameter == "T":
            yield [
                "T_c",
                f"{_kelvin(found)}, {wording.transition_kind(found)}, for classical spins",
            ]
            if factor := material.quantum_factor:
                yield [
                    "  × (S + 1)/S",
                    f"{_kelvin(found, factor)}, a rough estimate for quantum spins",
                ]
    yield ["mean-field T_c", f"{description.mean_field:.4g} K"]
    yield ["Curie-Weiss Θ", f"{description.curie_weiss:.4g} K"]


def _kelvin(found: Transition, factor: float = 1.0) -> str:
    return f"{wording.with_error(factor * found.value, factor * found.error)} K"


def _facts(structure: MagneticStructure, result: Record) -> Iterator[tuple[str, str]]:
    assert result.material is not None
    description = result.material.description
    yield "propagation vector", ", ".join(map(wave_vector_text, structure.wave_vectors))
    unit = "in μB" if all(description.moments.values()) else "as shares"
    yield f"moments {unit}", _abridged([f"{k} {m:.3g}" for k, m in structure.moments.items()])
    if structure.space_group:
        yield "magnetic space group", f"{structure.space_group} (BNS)"
    elif description.dimensions == 3:
        why = (
            "the spins can turn freely" if result.material.is_isotropic else "the samples fix none"
        )
        yield "magnetic space group", f"none, since {why}"
    if structure.as_assumed is not None:
        verdict = "agrees with" if structure.as_assumed else "differs from"
        yield "assumed order", f"This {verdict} the moments that the file assumes."
    if structure.mcif:
        yield "file", f"phase_{structure.phase}.mcif"


def _abridged(texts: list[str]) -> str:
    more = len(texts) - _MOST_SITES
    return ", ".join(texts[:_MOST_SITES]) + (f" and {more} more" if more > 0 else "")
