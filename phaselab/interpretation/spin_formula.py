"""Choose one domain of a structure, the same for any seed, and write its spins as a formula."""

from dataclasses import replace
from itertools import groupby
from string import ascii_lowercase

import numpy as np
from scipy.spatial.transform import Rotation

from phaselab.arrays import Complexes, Floats, Ints
from phaselab.features.fields import Field
from phaselab.features.waves import one_of_each_pair, real_numbers
from phaselab.interpretation.notation import sublattice_name
from phaselab.order.findings import Dipoles
from phaselab.physics.lattice import cell_coordinates
from phaselab.physics.motifs import single_sites
from phaselab.physics.reciprocal import in_first_zone, periods
from phaselab.physics.sites import VECTOR
from phaselab.symmetry.group import Symmetry
from phaselab.symmetry.representation import representation
from phaselab.thresholds import LEADING, NEGLIGIBLE, RESOLVED, SYMMETRIC, UNBROKEN

_LETTERS = [letter for letter in ascii_lowercase if letter not in "ijlmoqrxyz"]
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
# z comes first, since a field or an easy axis is usually along it.
_ORDER = [2, 0, 1]


def standard_domain(dipoles: Dipoles, symmetry: Symmetry, drifts: bool) -> Dipoles:
    """The image under the group that has the most of its weight first, and positive.

    Waves that drift are also shifted between the sites, so that their phases begin with 0.
    """
    lattice, waves = symmetry.lattice, dipoles.wave_vectors
    field = Field("multipole", 1, VECTOR, single_sites(lattice.basis, len(lattice.shape)))
    both = np.array([dipoles.amplitudes, dipoles.primary])
    images = np.array(list(representation(field, symmetry).images(both, waves)))
    weights = np.linalg.norm(images[:, 1], axis=(2, 3)) @ 0.5 ** np.arange(len(waves))
    images = images[weights > (1 - SYMMETRIC) * weights.max()]
    arms = Dipoles(waves, *images[0]).arms
    block = (1,) * waves.shape[1] if drifts else periods(waves[arms], lattice.shape)
    phases = np.exp(2j * np.pi * cell_coordinates(block or lattice.shape) @ waves.T)
    images = np.einsum("tw,ckwsi,pji->ctpkwsj", phases, images, symmetry.spin.pieces)
    images = images.reshape(-1, *both.shape)
    if drifts and lattice.cell:
        near = in_first_zone(waves, lattice.cell)
        images = np.array([_slid(image, near, arms) for image in images])
    rest = [k for k in one_of_each_pair(waves) if k not in arms]
    parts = np.stack([images.real, -images.imag], axis=-2)[:, 0, [*arms, *rest]]
    parts = parts.reshape(len(images), -1, 3)
    frames = _frames(parts, symmetry)
    turned = (parts @ frames.swapaxes(1, 2)).reshape(len(parts), -1)
    # The fewer the numbers that hold the weight, the larger the sum of their fourth powers.
    sparsity = np.sum(turned**4, axis=1)
    scores = turned @ 0.8 ** np.arange(turned.shape[1])
    best = int(np.argmax(np.where(sparsity > LEADING * sparsity.max(), scores, -np.inf)))
    amplitudes, primary = images[best] @ frames[best].T
    return replace(dipoles, amplitudes=amplitudes, primary=primary)


def _slid(image: Complexes, waves: Floats, arms: Ints) -> Complexes:
    """Amplitudes (2, waves, basis, 3), shifted so that the leading ones are real and add up."""
    rows = image[0, arms][..., _ORDER].reshape(len(arms), -1)
    first = np.argmax(np.abs(rows) > UNBROKEN * np.abs(rows).max(axis=1, keepdims=True), axis=1)
    leads, free = rows[np.arange(len(arms)), first], np.linalg.matrix_rank(waves[arms], 1e-6)
    options = []
    for sign in (1, -1):
        shift = np.linalg.lstsq(waves[arms[:free]], np.angle(sign * leads[:free]))[0]
        phases = np.exp(-1j * waves @ shift)
        options.append((abs((leads @ phases[arms]).real).round(2), sign, phases))
    return image * max(options, key=lambda option: option[:2])[2][:, None, None]


def _frames(parts: Floats, symmetry: Symmetry) -> Floats:
    """For each list of vectors (images, count, 3), the free rotation (images, 3, 3) that brings
    the first along x, and the next into the xy plane. Collinear spins come to lie along z."""
    spin, rows = symmetry.spin, np.arange(len(parts))
    if not spin.dimension:
        return np.tile(np.eye(3), (len(parts), 1, 1))

    def first_across(axis: Floats) -> tuple[Floats, bool]:
        """The first direction (images, 3) normal to an axis, and whether some vector has it."""
        vectors = np.concatenate([parts, np.tile(np.eye(3), (len(parts), 1, 1))], axis=1)
        vectors -= np.sum(vectors * axis[:, None], axis=2, keepdims=True) * axis[:, None]
        squares = np.sum(vectors**2, axis=2)
        least = max(UNBROKEN * squares[:, :-3].max(), RESOLVED * np.sum(parts[0] ** 2))
        numbers = np.argmax(squares > least, axis=1)
        found = vectors[rows, numbers]
        return found / np.linalg.norm(found, axis=1, keepdims=True), numbers[0] < parts.shape[1]

    if spin.dimension == 1:
        axis = spin.axes[0]
        x = first_across(np.tile(axis, (len(parts), 1)))[0]
        aim = np.cross(axis, np.cross(np.eye(3)[np.abs(axis).argmin()], axis))
        angles = np.arctan2(np.cross(x, aim) @ axis, x @ aim)
        return Rotation.from_rotvec(np.outer(angles, axis)).as_matrix()
    x = first_across(np.zeros((len(parts), 3)))[0]
    y, is_spanned = first_across(x)
    return np.roll(np.stack([x, y, np.cross(x, y)], axis=1), 0 if is_spanned else -1, axis=1)


def spin_formula(dipoles: Dipoles, induced: Floats) -> tuple[str, dict[str, float]]:
    """The spin of each sublattice in the cell r, without weak waves, and the sizes in it.

    >>> waves, F = np.array([[0.1], [0.9]]), np.array([[[1, -1j, 0]], [[1, 1j, 0]]]) / 2.5
    >>> spin_formula(Dipoles(waves, F, F), np.array([[0, 0, 0.5]]))
    ('S = (a cos q·r, a sin q·r, b)', {'a': 0.8, 'b': 0.5})
    """
    waves, shown = dipoles.wave_vectors, shown_waves(dipoles)
    level = induced + dipoles.uniform
    rows = real_numbers(waves[shown])[:, None, None] * dipoles.amplitudes[shown]
    rows = rows * (np.abs(rows) > NEGLIGIBLE * np.abs(rows).max(initial=0))
    least = RESOLVED * (np.sum(np.abs(rows) ** 2) + np.sum(level**2)) / len(level) / 3
    # The lattice pins several waves a little unevenly.
    apart = NEGLIGIBLE * (1 + (len(shown) > 1))
    sizes: dict[str, float] = {}
    roles: dict[str, tuple[bool, bool]] = {}

    def term(value: complex, wave: str, axis: int) -> tuple[str, str, str]:
        """The sign, the letter for the size, and the wave."""
        # Sizes that no symmetry relates keep their own letters, however near they happen to be.
        role = bool(wave), axis == 2 and len(shown) > 1 and np.sum(level**2) > least
        alike = (k for k in sizes if roles[k] == role and abs(abs(value) / sizes[k] - 1) < apart)
        primes, number = divmod(len(sizes), len(_LETTERS))
        roles[letter := next(alike, _LETTERS[number] + "′" * primes)] = role
        sizes.setdefault(letter, round(float(abs(value)), 3))
        angle = 5 * round(float(np.degrees(np.angle(value))) / 5)
        exact = {0: ("+", "cos"), 180: ("−", "cos"), 270: ("+", "sin"), 90: ("−", "sin")}
        if (known := exact.get(angle % 360)) is None:
            return "+", letter, f"cos({wave} {'−' if angle < 0 else '+'} {abs(angle)}°)"
        return known[0], letter, f"{known[1]} {wave}" if wave else ""

    def component(site: int, axis: int) -> str:
        names = ["q·r"] if len(shown) == 1 else [f"q{k + 1}·r" for k in range(len(shown))]
        values = zip([*rows[:, site, axis], level[site, axis]], [*names, ""], strict=True)
        terms = [
            term(v, name.translate(_SUBSCRIPTS), axis) for v, name in values if abs(v) ** 2 > least
        ]
        parts = []
        for letter, alike in groupby(terms, lambda one: one[1]):
            (sign, _, first), *others = alike
            inner = first + "".join(f" {'+' if s == sign else '−'} {w}" for s, _, w in others)
            parts.append(f"{sign} {letter} " + (f"({inner})" if others else inner))
        text = " ".join(part.strip() for part in parts).removeprefix("+ ")
        return "−" + text[2:] if text.startswith("−") else text or "0"

    spins = [", ".join(component(site, axis) for axis in range(3)) for site in range(len(level))]
    lines = (f"{sublattice_name(site, len(spins))} = ({text})" for site, text in enumerate(spins))
    return "; ".join(lines), sizes


def shown_waves(dipoles: Dipoles) -> list[int]:
    """The numbers of the waves that are not weak, one of each pair ±q, and without q = 0."""
    sizes = np.linalg.norm(dipoles.amplitudes, axis=(1, 2))
    shown = dipoles.wave_vectors.any(axis=1) & (sizes > UNBROKEN * sizes.max(initial=0))
    shown[dipoles.arms] = dipoles.wave_vectors[dipoles.arms].any(axis=1)
    return [k for k in one_of_each_pair(dipoles.wave_vectors) if shown[k]]
