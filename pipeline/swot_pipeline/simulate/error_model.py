"""What the instrument gets wrong: thermal noise in phase and power, joined with the errors that a scene asks for."""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.simulate.clutter import DARK_SIG0, LAND_SIG0, WATER_SIG0, add_clutter
from swot_pipeline.simulate.detection import detect_water
from swot_pipeline.simulate.fields import Neighbours, Patches, smooth_field
from swot_pipeline.simulate.flags import raise_flags
from swot_pipeline.simulate.geometry import AZIMUTH_LOOKS, LOOKS_TO_EFFECTIVE
from swot_pipeline.simulate.imaging import Image
from swot_pipeline.simulate.phase import Phase, average_phase, height_offsets, wrong_turns
from swot_pipeline.simulate.spec import Errors, SceneSpec

LOOKS = AZIMUTH_LOOKS / LOOKS_TO_EFFECTIVE
_TEXTURE = 0.2
"""The deviation of the logarithm of uneven backscatter."""
_LEAST_STATED_NOISE = 0.01
"""A noise-free scene still states a little noise, or its pixels would have no weights."""


@dataclass(frozen=True, eq=False)
class Echoes:
    """For each pixel, its errors, and what the product says of them. Powers are in units of the thermal noise."""

    phase_error: np.ndarray
    rare_phase_excess: np.ndarray
    """The interferogram keeps the noise that averaging takes out of the heights."""
    height_offset: np.ndarray
    medium_looks: np.ndarray | float
    phase_noise_std: np.ndarray
    coherence: np.ndarray
    power: np.ndarray
    x_factor: np.ndarray
    sig0: np.ndarray
    sig0_uncert: np.ndarray
    water_frac: np.ndarray
    water_frac_uncert: np.ndarray
    classification: np.ndarray
    diagnostics: dict[str, np.ndarray]
    """Flags and rates by PIXC name, where they are not those of a faultless product."""


def draw_echoes(image: Image, spec: SceneSpec, rng: np.random.Generator) -> Echoes:
    """Thermal noise is stated as it is drawn. Each of `spec.errors` has its own stream, and leaves the rest alone."""
    errors, stated = spec.errors, max(spec.noise, _LEAST_STATED_NOISE)
    for_surface, for_clutter, for_tails, for_turns, for_offsets, for_flags = rng.spawn(6)
    own_sig0, known_dark = _backscatter(image, errors, for_surface)
    clutter, gain = add_clutter(image, own_sig0, errors, for_clutter), antenna_gain(image.point[:, 1])
    signal = clutter.sig0 * gain

    # The Cramér-Rao bound for a coherence of SNR / (1 + SNR), less what echoes from other heights take.
    phase_std = np.sqrt((((1 + 1 / signal) / np.abs(clutter.phasor)) ** 2 - 1) / (2 * LOOKS))
    noise = spec.noise * phase_std * rng.standard_normal(len(signal))
    if errors.tails:
        noise *= np.exp(errors.tails * (smooth_field(for_tails, image.point, 100) - errors.tails / 2))
    rare = Phase(noise + image.window.sign * np.angle(clutter.phasor), stated * phase_std)

    # Speckle, averaged over the looks of both antennas.
    power_looks = 2 * LOOKS
    speckle = rng.gamma(power_looks / spec.noise**2, spec.noise**2 / power_looks, len(signal)) if spec.noise else 1.0
    power = (signal + 1) * speckle
    sig0, sig0_uncert = (power - 1) / gain, stated * (signal + 1) / gain / np.sqrt(power_looks)
    water_frac = (sig0 - LAND_SIG0) / (WATER_SIG0 - LAND_SIG0)

    classes, diagnostics = np.where(known_dark, np.uint8(5), image.classification), {}
    if errors.detection:
        found = detect_water(water_frac, known_dark, gain, power_looks / stated**2, Neighbours.of(image))
        classes, diagnostics = found.classification, dict(vars(found))
    medium = average_phase(rare, classes, Neighbours.of(image)) if errors.averaging else rare
    unwrapped_wrongly, turns = wrong_turns(image, errors.unwrapping, for_turns)
    if errors.flags:
        diagnostics |= raise_flags(image, classes, medium.std, clutter, unwrapped_wrongly, for_flags)

    return Echoes(
        phase_error=medium.error + 2 * np.pi * turns,
        rare_phase_excess=rare.error - medium.error,
        height_offset=height_offsets(image, spec, for_offsets),
        phase_noise_std=medium.std,
        medium_looks=LOOKS * medium.pixels,
        coherence=1 / np.sqrt(1 + 2 * LOOKS * rare.std**2),
        power=power,
        x_factor=gain,
        sig0=sig0,
        sig0_uncert=sig0_uncert,
        water_frac=water_frac,
        water_frac_uncert=sig0_uncert / (WATER_SIG0 - LAND_SIG0),
        classification=classes,
        diagnostics=diagnostics,
    )


def _backscatter(image: Image, errors: Errors, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """Of each pixel's own surface, and which pixels the product will call dark water. Some it takes for land."""
    calm = Patches.draw(rng, image.point, errors.dark_water, (450, 450))
    known_dark = (image.dark | calm.some(rng, 0.85)) & (image.classification >= 3)
    water = np.where(image.dark | calm.within, DARK_SIG0, WATER_SIG0)
    sig0 = image.water_fraction * water + (1 - np.minimum(image.water_fraction, 1)) * LAND_SIG0
    if errors.detection:
        sig0 *= np.exp(_TEXTURE * (smooth_field(rng, image.point, 150) - _TEXTURE / 2))
    return sig0, known_dark


def antenna_gain(cross: np.ndarray) -> np.ndarray:
    """Signal-to-noise ratio for a backscatter of 1: highest in mid-swath, and about half that at 10 and 60 km."""
    return 0.1 + 0.9 * np.exp(-(((np.abs(cross) - 35_000) / 28_000) ** 2))
