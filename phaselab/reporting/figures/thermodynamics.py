"""A material's moments, susceptibility and specific heat against the temperature."""

from collections.abc import Iterator, Sequence

import numpy as np
from matplotlib.figure import Figure

from phaselab.materials.answer import MaterialAnswer
from phaselab.reporting.figures.style import new_figure
from phaselab.transitions import Transition

_MOST_SUBLATTICES = 8


def thermodynamic_figures(
    material: MaterialAnswer, transitions: Sequence[Transition]
) -> Iterator[tuple[str, str, Figure]]:
    """Yield (file name, caption, figure)."""
    curves, theta = material.thermodynamics, material.description.curie_weiss
    assert curves is not None
    figure, T = new_figure(7.0, 2.6), np.array(curves.T)
    moment, response, heat = figure.subplots(1, 3)
    for label, (values, errors) in list(curves.moments.items())[:_MOST_SUBLATTICES]:
        moment.errorbar(T, values, errors, fmt="o-", label=label)
    has_unit = all(material.description.moments.values())
    moment.set(ylabel="ordered moment" + (", μB" if has_unit else ""), ylim=(0, None))
    moment.legend()
    chi, doubt = np.array(curves.susceptibility)
    response.errorbar(T, 1 / chi, doubt / chi**2, fmt="o")
    hot = np.array([max(theta, 0), T[-1]])
    line = (hot - theta) / curves.curie_constant
    response.plot(hot, line, "k--", linewidth=0.8, label=f"Θ = {theta:.4g} K")
    response.set(ylabel="1/χ, T/μB", ylim=(0, None))
    response.legend()
    heat.errorbar((T[1:] + T[:-1]) / 2, *curves.specific_heat, fmt="o-")
    heat.set(ylabel="specific heat, kB", ylim=(0, None))
    for plot in (moment, response, heat):
        plot.set(xlabel="T, K", xlim=(0, None))
        for found in transitions:
            plot.axvline(found.value, color="0.6", linewidth=0.6, linestyle=":")
    caption = (
        f"For each site, on a box of {curves.sites:,}. Dotted lines are the transitions, and the "
        "dashed one is the Curie-Weiss law of the couplings."
    )
    yield "thermodynamics", caption, figure
