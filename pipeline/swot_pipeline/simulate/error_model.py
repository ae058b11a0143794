"""What the instrument gets wrong: thermal noise in phase and power, dark water, and height errors put in by hand."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.simulate.geometry import AZIMUTH_LOOKS, LOOKS_TO_EFFECTIVE
from swot_pipeline.simulate.imaging import Image
from swot_pipeline.simulate.spec import SceneSpec
from swot_pipeline.simulate.surface import inside

LOOKS = AZIMUTH_LOOKS / LOOKS_TO_EFFECTIVE
WATER_SIG0, LAND_SIG0, DARK_SIG0 = 16.0, 1.8, 1.2
_LEAST_STATED_NOISE = 0.01
"""A noise-free scene still states a little noise, or its pixels would have no weights."""


@dataclass(frozen=True, eq=False)
class Echoes:
    """For each pixel, its errors, and what the product says of them. Powers are in units of the thermal noise."""

    phase_error: np.ndarray
    height_offset: np.ndarray
    phase_noise_std: np.ndarray
    coherence: np.ndarray
    power: np.ndarray
    x_factor: np.ndarray
    sig0: np.ndarray
    sig0_uncert: np.ndarray
    water_frac: np.ndarray
    water_frac_uncert: np.ndarray


def draw_echoes(image: Image, spec: SceneSpec, rng: np.random.Generator) -> Echoes:
    """Errors are independent from pixel to pixel, and their stated deviations are the ones they are drawn with."""
    wet = np.minimum(image.water_fraction, 1)
    sig0 = image.water_fraction * np.where(image.dark, DARK_SIG0, WATER_SIG0) + (1 - wet) * LAND_SIG0
    gain = antenna_gain(image.point[:, 1])
    signal = sig0 * gain
    stated = max(spec.noise, _LEAST_STATED_NOISE)

    # The Cramér-Rao bound for a coherence of SNR / (1 + SNR).
    phase_std = np.sqrt(((1 + 1 / signal) ** 2 - 1) / (2 * LOOKS))
    phase_error = spec.noise * phase_std * rng.standard_normal(len(signal))

    # Speckle, averaged over the looks of both antennas.
    power_looks = 2 * LOOKS
    speckle = rng.gamma(power_looks / spec.noise**2, spec.noise**2 / power_looks, len(signal)) if spec.noise else 1.0
    power = (signal + 1) * speckle
    measured_sig0 = (power - 1) / gain
    sig0_uncert = stated * (signal + 1) / gain / np.sqrt(power_looks)

    height_offset = np.zeros(len(signal))
    for patch in spec.height_errors:
        height_offset[inside(patch.outline, image.point)] += patch.offset

    return Echoes(
        phase_error=phase_error,
        height_offset=height_offset,
        phase_noise_std=stated * phase_std,
        coherence=1 / np.sqrt(1 + 2 * LOOKS * (stated * phase_std) ** 2),
        power=power,
        x_factor=gain,
        sig0=measured_sig0,
        sig0_uncert=sig0_uncert,
        water_frac=(measured_sig0 - LAND_SIG0) / (WATER_SIG0 - LAND_SIG0),
        water_frac_uncert=sig0_uncert / (WATER_SIG0 - LAND_SIG0),
    )


def antenna_gain(cross: np.ndarray) -> np.ndarray:
    """Signal-to-noise ratio for a backscatter of 1: highest in mid-swath, and about half that at 10 and 60 km."""
    return 0.1 + 0.9 * np.exp(-(((np.abs(cross) - 35_000) / 28_000) ** 2))
