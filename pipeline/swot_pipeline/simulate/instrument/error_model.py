"""What the instrument gets wrong: thermal noise in phase and power, and the other errors that a scene asks for.

A *look* is one independent sample of an echo; averaging looks lowers the noise. The pixel cloud has two layers of
averaging. The *rare* layer averages only the pulses of one line. The *medium* layer, from which heights come, also
averages each pixel with its neighbours.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.simulate.geometry import AZIMUTH_LOOKS, LOOKS_TO_EFFECTIVE
from swot_pipeline.simulate.instrument.clutter import (
    DARK_SIG0,
    LAND_SIG0,
    WATER_SIG0,
    add_clutter,
)
from swot_pipeline.simulate.instrument.detection import detect_water, raise_flags
from swot_pipeline.simulate.instrument.imaging import Image, Neighbours
from swot_pipeline.simulate.instrument.random_fields import Patches, smooth_field
from swot_pipeline.simulate.spec import Errors, SceneSpec
from swot_pipeline.simulate.surface import inside

LOOKS = AZIMUTH_LOOKS / LOOKS_TO_EFFECTIVE
"""Independent looks in a pixel of the rare layer."""
_TEXTURE = 0.2
"""The deviation of the logarithm of uneven backscatter."""
_LEAST_STATED_NOISE = 0.01
"""A noise-free scene still states a little noise, or its pixels would have no weights."""
_AVERAGES_WITH = np.zeros((6, 6), bool)
"""Whether a pixel of the row's class takes in a neighbour of the column's."""
_AVERAGES_WITH[1, 1] = True
_AVERAGES_WITH[2, [1, 2]] = True
_AVERAGES_WITH[3, [3, 4]] = True  # water takes in no land
_AVERAGES_WITH[4, 4] = True  # open water takes in no shore
_AVERAGES_WITH[5, 5] = True


@dataclass(frozen=True, eq=False)
class NoisyEchoes:
    """For each pixel, its errors, and what the product says of them. Powers are in units of the thermal noise."""

    phase_error: np.ndarray
    """In radians, with any wrong whole turns."""
    rare_phase_excess: np.ndarray
    """The interferogram keeps the noise that averaging takes out of the heights."""
    height_offset: np.ndarray
    medium_looks: np.ndarray | float
    phase_noise_std: np.ndarray
    coherence: np.ndarray
    power: np.ndarray
    x_factor: np.ndarray
    """The power that a backscatter of 1 gives."""
    sig0: np.ndarray
    sig0_uncert: np.ndarray
    water_frac: np.ndarray
    water_frac_uncert: np.ndarray
    classification: np.ndarray
    diagnostics: dict[str, np.ndarray]
    """Flags and rates by PIXC name, where they are not those of a faultless product."""


@dataclass(frozen=True, eq=False)
class Phase:
    """Each pixel's error and stated deviation in radians, and how many pixels were averaged for it."""

    error: np.ndarray
    std: np.ndarray
    pixels: np.ndarray | float = 1.0


def draw_echoes(image: Image, spec: SceneSpec, rng: np.random.Generator) -> NoisyEchoes:
    """Draw every error of every pixel. The product states the thermal noise truly, but not the other errors."""
    errors = spec.errors
    stated_noise = max(spec.noise, _LEAST_STATED_NOISE)
    count = len(image.line)
    # Each error has its own random stream, so that turning one on leaves the others as they were.
    for_surface, for_clutter, for_tails, for_turns, for_offsets, for_flags = rng.spawn(6)

    own_sig0, known_dark = _backscatter(image, errors, for_surface)
    clutter = add_clutter(image, own_sig0, errors, for_clutter)
    gain = antenna_gain(image.point[:, 1])
    signal = clutter.sig0 * gain

    # Phase: the Cramér-Rao bound for a coherence of SNR / (1 + SNR), less what echoes from other heights take.
    inverse_coherence = (1 + 1 / signal) / np.abs(clutter.phasor)
    phase_std = np.sqrt((inverse_coherence**2 - 1) / (2 * LOOKS))
    noise = spec.noise * phase_std * rng.standard_normal(count)
    if errors.tails:
        # A lognormal factor whose mean is 1.
        field = smooth_field(for_tails, image.point, 100)
        noise *= np.exp(errors.tails * (field - errors.tails / 2))
    bias = image.window.sign * np.angle(clutter.phasor)
    rare = Phase(error=noise + bias, std=stated_noise * phase_std)

    # Power: speckle, the graininess of any radar image, averaged over the looks of both antennas.
    power_looks = 2 * LOOKS
    power = signal + 1
    if spec.noise:
        variance = spec.noise**2
        power *= rng.gamma(power_looks / variance, variance / power_looks, count)
    sig0 = (power - 1) / gain
    sig0_uncert = stated_noise * (signal + 1) / gain / np.sqrt(power_looks)
    contrast = WATER_SIG0 - LAND_SIG0
    water_frac = (sig0 - LAND_SIG0) / contrast

    classes = np.where(known_dark, np.uint8(5), image.classification)
    diagnostics = {}
    if errors.detection:
        stated_looks = power_looks / stated_noise**2
        detection = detect_water(water_frac, known_dark, gain, stated_looks, Neighbours.of(image))
        classes = detection.classification
        diagnostics = dict(vars(detection))

    medium = rare
    if errors.averaging:
        medium = average_phase(rare, classes, Neighbours.of(image))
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
        water_frac_uncert=sig0_uncert / contrast,
        classification=classes,
        diagnostics=diagnostics,
    )


def _backscatter(image: Image, errors: Errors, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """The backscatter of each pixel's own surface, and which pixels the product will call dark water."""
    calm = Patches.draw(rng, image.point, errors.dark_water, size=(450, 450))
    # The product takes the other calm patches for land.
    recognised = calm.some(rng, share=0.85)
    known_dark = (image.dark | recognised) & (image.classification >= 3)

    water_sig0 = np.where(image.dark | calm.within, DARK_SIG0, WATER_SIG0)
    land_fraction = 1 - np.minimum(image.water_fraction, 1)
    sig0 = image.water_fraction * water_sig0 + land_fraction * LAND_SIG0
    if errors.detection:
        field = smooth_field(rng, image.point, 150)
        sig0 *= np.exp(_TEXTURE * (field - _TEXTURE / 2))
    return sig0, known_dark


def antenna_gain(cross: np.ndarray) -> np.ndarray:
    """Signal-to-noise ratio for a backscatter of 1: highest in mid-swath, and about half that at 10 and 60 km."""
    off_centre = (np.abs(cross) - 35_000) / 28_000
    return 0.1 + 0.9 * np.exp(-(off_centre**2))


def average_phase(rare: Phase, classification: np.ndarray, neighbours: Neighbours) -> Phase:
    """The medium layer: the mean over those of a 3 by 3 window that are of a like class."""
    alike = _AVERAGES_WITH[classification, neighbours.around(classification)]
    used = neighbours.present & alike
    pixels = used.sum(axis=0)
    error_sum = neighbours.around(rare.error).sum(axis=0, where=used)
    variance_sum = neighbours.around(rare.std**2).sum(axis=0, where=used)
    return Phase(
        error=error_sum / pixels,
        std=np.sqrt(variance_sum) / pixels,
        pixels=pixels,
    )


def wrong_turns(image: Image, share: float, rng: np.random.Generator) -> tuple[Patches, np.ndarray]:
    """Patches that are unwrapped wrongly, and each pixel's error in whole turns.

    The radar measures phase only within one turn. *Unwrapping* chooses the number of whole turns, region by region.
    """
    patches = Patches.draw(rng, image.point, share, size=(400, 400))
    turns = rng.choice([-2, -1, 1, 2], patches.count, p=[0.05, 0.45, 0.45, 0.05])
    return patches, patches.spread(turns)


def height_offsets(image: Image, spec: SceneSpec, rng: np.random.Generator) -> np.ndarray:
    """Height errors in metres that the product knows nothing of: bias, roll, ripple and the scene's own."""
    errors = spec.errors
    offset = errors.height_bias + errors.roll * image.point[:, 1]
    if errors.ripple:
        offset += errors.ripple * smooth_field(rng, image.point, 200)
    for patch in spec.height_errors:
        offset[inside(patch.outline, image.point)] += patch.offset
    return offset
