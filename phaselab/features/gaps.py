"""Keep a sample's shape, and its vacancies, from giving each wave satellites."""

import numpy as np
from scipy import fft

from phaselab.arrays import Bools, Floats
from phaselab.features.fields import without_gaps
from phaselab.physics.lattice import cell_coordinates
from phaselab.thresholds import ORDERED, SHORT_RANGE

_MOST_WAVES = 12


def continued(values: Floats, present: Bools, shape: tuple[int, ...]) -> Floats:
    """Carry the sharp waves of `values` (samples, cells, slots, components) on through the gaps.

    Each is taken out as the gaps distort it, and put back whole. `present` has the shape
    (samples, cells, motifs).
    """
    rest = values.reshape(*present.shape, -1).copy()
    whole, axes = np.zeros_like(rest), tuple(range(1, len(shape) + 1))
    cells, highest = cell_coordinates(shape), 0.0
    for _ in range(_MOST_WAVES):
        amplitudes = fft.fftn(rest.reshape(len(rest), *shape[::-1], -1), axes=axes, norm="forward")
        power = np.sum(np.abs(amplitudes) ** 2, axis=(0, -1))
        power.flat[0] = 0
        sides = [
            np.roll(power, s, k) for k in range(power.ndim) for s in (1, -1) if shape[-1 - k] > 2
        ]
        top = int(power.argmax())
        peak, highest = power.flat[top], max(highest, power.flat[top])
        broad = not sides or peak < SHORT_RANGE * np.mean([side.flat[top] for side in sides])
        if broad or peak <= max(ORDERED * np.median(power), 1e-4 * highest):
            break
        phases = np.exp(2j * np.pi * cells @ (cells[top] / shape)).astype(np.complex64)
        opposites = 1 if np.allclose(phases.imag, 0, atol=1e-5) else 2
        amplitude = amplitudes.reshape(rest.shape)[:, top, None]
        wave = opposites * (amplitude * phases[:, None, None]).real
        whole += wave
        rest -= without_gaps(wave, present)
    return (whole + rest).reshape(values.shape)
