"""Finding water in noisy power, as the pixel cloud's classifier must."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from swot_pipeline.simulate.clutter import LAND_SIG0, WATER_SIG0
from swot_pipeline.simulate.fields import Neighbours

_THRESHOLD = 0.45
"""Of water fraction."""
_SMOOTHING_GAIN = 3.0
"""The factor on the looks from mixing a pixel half and half with its window's mean."""


@dataclass(frozen=True, eq=False)
class Detection:
    classification: np.ndarray
    false_detection_rate: np.ndarray
    missed_detection_rate: np.ndarray


def detect_water(
    water_frac: np.ndarray, known_dark: np.ndarray, gain: np.ndarray, looks: float, neighbours: Neighbours
) -> Detection:
    """Classes 1 to 5. The rates are those of pure land and pure water under speckle alone."""
    bright = (water_frac + neighbours.around(water_frac).mean(axis=0)) / 2 > _THRESHOLD
    water = bright | known_dark
    classes = np.ones(len(water), np.uint8)
    classes[neighbours.around(bright).any(axis=0)] = 2
    classes[water] = 3
    classes[neighbours.around(water).all(axis=0)] = 4
    classes[known_dark & ~bright] = 5

    looks *= _SMOOTHING_GAIN
    threshold = 1 + gain * (LAND_SIG0 + _THRESHOLD * (WATER_SIG0 - LAND_SIG0))
    return Detection(
        classes,
        false_detection_rate=special.gammaincc(looks, looks * threshold / (1 + gain * LAND_SIG0)),
        missed_detection_rate=special.gammainc(looks, looks * threshold / (1 + gain * WATER_SIG0)),
    )
