"""Echoes that share a pixel with its own: terrain that lies over, bright land, and specular ringing.

Finding water in noisy power, as the pixel cloud's classifier must.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from swot_pipeline.simulate.geometry import ALTITUDE, BASELINE, RANGE_SPACING, WAVELENGTH
from swot_pipeline.simulate.instrument.imaging import Image, Neighbours, Patches, smooth_field
from swot_pipeline.simulate.spec import Errors

WATER_SIG0, LAND_SIG0, DARK_SIG0 = 16.0, 1.8, 1.2
_BRIGHT_SIG0 = 2 * WATER_SIG0
_BRIGHT_HEIGHT = 4.0
"""The median height of bright land above the water, in metres."""
_THRESHOLD = 0.45
"""Of water fraction."""
_SMOOTHING_GAIN = 3.0
"""The factor on the looks from mixing a pixel half and half with its window's mean."""


@dataclass(frozen=True, eq=False)
class Clutter:
    """What stray echoes do to each pixel."""

    sig0: np.ndarray
    """Its own backscatter and theirs."""
    phasor: np.ndarray
    """The coherent sum over the total. Its angle is the bias, positive upwards."""
    layover: np.ndarray
    """The part of the bias that terrain makes, in metres."""
    bright: Patches
    on_bright_land: np.ndarray
    ringing: Patches


def ambiguity_height(cross: np.ndarray) -> np.ndarray:
    """Metres of height for one turn of phase. The Earth's curvature adds a seventh to the incidence angle."""
    return WAVELENGTH * np.abs(cross) * (1 + ALTITUDE / 6_371_000) / BASELINE


def add_clutter(image: Image, own: np.ndarray, errors: Errors, rng: np.random.Generator) -> Clutter:
    """`own` is the backscatter of the surface that each pixel is meant to show."""
    turn, clearance = ambiguity_height(image.point[:, 1]), _height_to_lie_over(image)
    terrain_sig0, terrain = _terrain(image, clearance, turn, errors.roughness, rng)

    bright = Patches.draw(rng, image.point, errors.bright_land, (180, 180))
    bright_height = bright.spread(_BRIGHT_HEIGHT * rng.lognormal(0, 0.9, bright.count))
    bright_sig0 = _BRIGHT_SIG0 * (bright_height > clearance)

    # Sidelobes of a mirror-like echo run along range and keep the phase of their source.
    ringing = Patches.draw(rng, image.point, errors.ringing, (80, 1200))
    sidelobe = ringing.spread(WATER_SIG0 * rng.lognormal(-0.5, 0.5, ringing.count))
    sidelobe_phase = ringing.spread(rng.uniform(-np.pi, np.pi, ringing.count))

    stray = bright_sig0 * np.exp(2j * np.pi * bright_height / turn) + sidelobe * np.exp(1j * sidelobe_phase)
    sig0, coherent = own + terrain_sig0 + bright_sig0 + sidelobe, own + terrain + stray
    return Clutter(
        sig0=sig0,
        phasor=coherent.real / sig0 + 1j * (coherent.imag / sig0),
        layover=np.angle(own + terrain) * turn / (2 * np.pi),
        bright=bright,
        on_bright_land=bright_sig0 > 0,
        ringing=ringing,
    )


def _height_to_lie_over(image: Image) -> np.ndarray:
    """How high the far shore must stand to be at each pixel's range. 0 on land."""
    index = np.arange(len(image.line))
    next_land = np.minimum.accumulate(np.where(image.water_fraction < 0.5, index, len(index))[::-1])[::-1]
    return (next_land - index) * RANGE_SPACING


def _terrain(
    image: Image, clearance: np.ndarray, turn: np.ndarray, roughness: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The power and phasor of land spread evenly in height, after Durand et al. (2020), where it is high enough."""
    if not roughness:
        return np.zeros(len(turn)), np.zeros(len(turn))
    top = roughness * np.exp(0.6 * smooth_field(rng, image.point, 700))
    span = np.maximum(top - clearance, 0)
    sig0 = LAND_SIG0 * span / top * np.minimum(image.water_fraction, 1)
    return sig0, sig0 * np.sinc(span / turn) * np.exp(1j * np.pi * (top + clearance) / turn)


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
