"""What the product says of each pixel: its class and its quality flags.

Like the mission's, this classifier has only noisy power to go by, so it makes mistakes. The flags miss some bad pixels
and suspect some good ones.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from swot_pipeline.simulate.instrument.clutter import LAND_SIG0, WATER_SIG0, Clutter
from swot_pipeline.simulate.instrument.imaging import Image, Neighbours
from swot_pipeline.simulate.instrument.random_fields import Patches, smooth_field

_THRESHOLD = 0.45
"""The water fraction above which a pixel is taken for water."""
_SMOOTHING_GAIN = 3.0
"""The factor on the looks from mixing a pixel half and half with its window's mean."""

# Bits of `geolocation_qual`.
_LAYOVER = 1 << 0
_PHASE_NOISE = 1 << 1
_UNWRAPPING = 1 << 2
# Bits of `classification_qual`.
_NO_PRIOR_WATER = 1 << 2
_BRIGHT_LAND = 1 << 3
# The same bit in all four quality words.
_RINGING = 1 << 19


@dataclass(frozen=True, eq=False)
class Detection:
    """Each pixel's class, and the chances that land there is taken for water, and water for land."""

    classification: np.ndarray
    false_detection_rate: np.ndarray
    missed_detection_rate: np.ndarray


def detect_water(
    water_frac: np.ndarray, known_dark: np.ndarray, gain: np.ndarray, looks: float, neighbours: Neighbours
) -> Detection:
    """Classes 1 to 5. The rates are those of pure land and pure water under speckle alone."""
    window_mean = neighbours.around(water_frac).mean(axis=0)
    bright = (water_frac + window_mean) / 2 > _THRESHOLD
    water = bright | known_dark
    classes = np.ones(len(water), np.uint8)  # land
    classes[neighbours.around(bright).any(axis=0)] = 2  # land near water
    classes[water] = 3  # water near land
    classes[neighbours.around(water).all(axis=0)] = 4  # open water
    classes[known_dark & ~bright] = 5  # dark water

    # Power averaged over looks has a gamma distribution, and each rate is one of its tails. Thermal noise adds the 1.
    looks *= _SMOOTHING_GAIN
    threshold_sig0 = LAND_SIG0 + _THRESHOLD * (WATER_SIG0 - LAND_SIG0)
    threshold_power = 1 + gain * threshold_sig0
    land_power = 1 + gain * LAND_SIG0
    water_power = 1 + gain * WATER_SIG0
    return Detection(
        classification=classes,
        false_detection_rate=special.gammaincc(looks, looks * threshold_power / land_power),
        missed_detection_rate=special.gammainc(looks, looks * threshold_power / water_power),
    )


def raise_flags(
    image: Image,
    classification: np.ndarray,
    phase_std: np.ndarray,
    clutter: Clutter,
    unwrapped_wrongly: Patches,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """The flags, by their names in the pixel cloud. The rates of hits and false alarms are assumed, not measured."""

    def false_alarms(share: float) -> np.ndarray:
        return Patches.draw(rng, image.point, share, size=(400, 400)).within

    bright = clutter.bright.some(rng, share=0.5) & clutter.on_bright_land
    bright |= false_alarms(0.003)
    ringing = clutter.ringing.some(rng, share=0.7)
    ringing |= false_alarms(0.002)
    unwrapping = unwrapped_wrongly.some(rng, share=0.6)
    unwrapping |= false_alarms(0.03)

    # The product knows the terrain only roughly, so the layover that it states is off by a smooth factor.
    layover = clutter.layover * np.exp(0.6 * smooth_field(rng, image.point, 700))
    prior = _prior_water(image, rng)

    ringing_bit = _RINGING * ringing
    geolocation = _LAYOVER * (np.abs(layover) > 0.3)  # metres
    geolocation |= _PHASE_NOISE * (phase_std > 0.5)  # radians
    geolocation |= _UNWRAPPING * unwrapping
    water = classification >= 3
    doubtful_water = _NO_PRIOR_WATER * (prior == 0) | _BRIGHT_LAND * bright
    return {
        "prior_water_prob": prior,
        "layover_impact": layover,
        "bright_land_flag": bright * np.where(prior > 0.5, 2, 1),
        "geolocation_qual": geolocation | ringing_bit,
        "classification_qual": water * doubtful_water | ringing_bit,
        "interferogram_qual": ringing_bit,
        "sig0_qual": ringing_bit,
    }


def _prior_water(image: Image, rng: np.random.Generator) -> np.ndarray:
    """A map of how often each place is wet: blurred, and with the shore of other days."""
    neighbours = Neighbours.of(image)
    blurred = np.minimum(image.water_fraction, 1)
    for _ in range(2):
        blurred = neighbours.around(blurred).mean(axis=0)
    return np.clip(blurred + 0.25 * smooth_field(rng, image.point, 500), 0, 1)
