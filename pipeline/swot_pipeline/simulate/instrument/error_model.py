"""What the instrument gets wrong: thermal noise in phase and power, joined with the errors that a scene asks for.

Errors of phase beyond thermal noise: averaging between pixels, wrong turns, and errors shared over a distance.

What the product says of its own errors. It misses some, and suspects some good pixels.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.simulate.geometry import AZIMUTH_LOOKS, LOOKS_TO_EFFECTIVE
from swot_pipeline.simulate.instrument.clutter import (
    DARK_SIG0,
    LAND_SIG0,
    WATER_SIG0,
    Clutter,
    add_clutter,
    detect_water,
)
from swot_pipeline.simulate.instrument.imaging import Image, Neighbours, Patches, smooth_field
from swot_pipeline.simulate.spec import Errors, SceneSpec
from swot_pipeline.simulate.surface import inside

_AVERAGES_WITH = np.zeros((6, 6), bool)
"""By a pixel's class and its neighbour's. Open water takes in no shore, and water no land."""
_AVERAGES_WITH[[1, 2, 2, 3, 3, 4, 5], [1, 1, 2, 3, 4, 4, 5]] = True
_LAYOVER, _PHASE_NOISE, _UNWRAPPING, _RINGING = 1 << 0, 1 << 1, 1 << 2, 1 << 19
_NO_PRIOR_WATER, _BRIGHT_LAND = 1 << 2, 1 << 3
LOOKS = AZIMUTH_LOOKS / LOOKS_TO_EFFECTIVE
_TEXTURE = 0.2
"""The deviation of the logarithm of uneven backscatter."""
_LEAST_STATED_NOISE = 0.01
"""A noise-free scene still states a little noise, or its pixels would have no weights."""


@dataclass(frozen=True, eq=False)
class Phase:
    """Each pixel's error and stated deviation in radians, and how many pixels were averaged for it."""

    error: np.ndarray
    std: np.ndarray
    pixels: np.ndarray | float = 1.0


def average_phase(rare: Phase, classification: np.ndarray, neighbours: Neighbours) -> Phase:
    """The medium layer: the mean over those of a 3 by 3 window that are of a like class."""
    used = neighbours.present & _AVERAGES_WITH[classification, neighbours.around(classification)]
    pixels = used.sum(axis=0)
    return Phase(
        error=neighbours.around(rare.error).sum(axis=0, where=used) / pixels,
        std=np.sqrt(neighbours.around(rare.std**2).sum(axis=0, where=used)) / pixels,
        pixels=pixels,
    )


def wrong_turns(image: Image, share: float, rng: np.random.Generator) -> tuple[Patches, np.ndarray]:
    """Patches that are unwrapped wrongly, and each pixel's error in whole turns."""
    patches = Patches.draw(rng, image.point, share, (400, 400))
    return patches, patches.spread(rng.choice([-2, -1, 1, 2], patches.count, p=[0.05, 0.45, 0.45, 0.05]))


def height_offsets(image: Image, spec: SceneSpec, rng: np.random.Generator) -> np.ndarray:
    """Errors in metres that the product knows nothing of."""
    errors = spec.errors
    offset = errors.height_bias + errors.roll * image.point[:, 1]
    if errors.ripple:
        offset += errors.ripple * smooth_field(rng, image.point, 200)
    for patch in spec.height_errors:
        offset[inside(patch.outline, image.point)] += patch.offset
    return offset


def raise_flags(
    image: Image,
    classification: np.ndarray,
    phase_std: np.ndarray,
    clutter: Clutter,
    unwrapped_wrongly: Patches,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Variables by PIXC name. The rates of hits and false alarms are assumed, not measured."""

    def false_alarms(share: float) -> np.ndarray:
        return Patches.draw(rng, image.point, share, (400, 400)).within

    water = classification >= 3
    bright = clutter.bright.some(rng, 0.5) & clutter.on_bright_land | false_alarms(0.003)
    ringing = _RINGING * (clutter.ringing.some(rng, 0.7) | false_alarms(0.002))
    unwrapping = unwrapped_wrongly.some(rng, 0.6) | false_alarms(0.03)
    layover = clutter.layover * np.exp(0.6 * smooth_field(rng, image.point, 700))
    prior = _prior_water(image, rng)
    geolocation = _LAYOVER * (np.abs(layover) > 0.3) | _PHASE_NOISE * (phase_std > 0.5) | _UNWRAPPING * unwrapping
    return {
        "prior_water_prob": prior,
        "layover_impact": layover,
        "bright_land_flag": bright * np.where(prior > 0.5, 2, 1),
        "geolocation_qual": geolocation | ringing,
        "classification_qual": water * (_NO_PRIOR_WATER * (prior == 0) | _BRIGHT_LAND * bright) | ringing,
        "interferogram_qual": ringing,
        "sig0_qual": ringing,
    }


def _prior_water(image: Image, rng: np.random.Generator) -> np.ndarray:
    """A map of how often each place is wet: blurred, and with the shore of other days."""
    neighbours = Neighbours.of(image)
    blurred = np.minimum(image.water_fraction, 1)
    for _ in range(2):
        blurred = neighbours.around(blurred).mean(axis=0)
    return np.clip(blurred + 0.25 * smooth_field(rng, image.point, 500), 0, 1)


@dataclass(frozen=True, eq=False)
class NoisyEchoes:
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


def draw_echoes(image: Image, spec: SceneSpec, rng: np.random.Generator) -> NoisyEchoes:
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

    return NoisyEchoes(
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
