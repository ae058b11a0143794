"""Clutter: stray echoes that arrive at the same range as a pixel's own, and so bias its phase.

Three kinds are simulated: terrain that lies over the water, bright land such as towns, and *specular ringing*, the
sidelobes of a mirror-like echo. Each echo is a *phasor*, a complex number whose size is its backscatter (`sig0`)
and whose angle is its phase relative to the pixel's own surface.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.simulate.geometry import ALTITUDE, BASELINE, RANGE_SPACING, WAVELENGTH
from swot_pipeline.simulate.instrument.imaging import Image
from swot_pipeline.simulate.instrument.random_fields import Patches, smooth_field
from swot_pipeline.simulate.spec import Errors

WATER_SIG0 = 16.0
LAND_SIG0 = 1.8
DARK_SIG0 = 1.2
"""Calm water reflects the beam away, and is darker than land."""
_BRIGHT_SIG0 = 2 * WATER_SIG0
_BRIGHT_HEIGHT = 4.0
"""The median height of bright land above the water, in metres."""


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


def add_clutter(image: Image, own: np.ndarray, errors: Errors, rng: np.random.Generator) -> Clutter:
    """Add stray echoes to `own`, the backscatter of the surface that each pixel is meant to show."""
    ambiguity = ambiguity_height(image.point[:, 1])
    clearance = _height_to_lie_over(image)
    terrain_sig0, terrain_phasor = _terrain(image, clearance, ambiguity, errors.roughness, rng)

    # Bright land reaches a pixel only if it stands high enough.
    bright = Patches.draw(rng, image.point, errors.bright_land, size=(180, 180))
    patch_heights = _BRIGHT_HEIGHT * rng.lognormal(0, 0.9, bright.count)
    bright_height = bright.spread(patch_heights)
    bright_sig0 = _BRIGHT_SIG0 * (bright_height > clearance)

    # Sidelobes of a mirror-like echo run along range and keep the phase of their source.
    ringing = Patches.draw(rng, image.point, errors.ringing, size=(80, 1200))
    sidelobe_sig0 = ringing.spread(WATER_SIG0 * rng.lognormal(-0.5, 0.5, ringing.count))
    sidelobe_phase = ringing.spread(rng.uniform(-np.pi, np.pi, ringing.count))

    stray = bright_sig0 * np.exp(2j * np.pi * bright_height / ambiguity)
    stray += sidelobe_sig0 * np.exp(1j * sidelobe_phase)
    sig0 = own + terrain_sig0 + bright_sig0 + sidelobe_sig0
    with_terrain = own + terrain_phasor
    coherent = with_terrain + stray
    return Clutter(
        sig0=sig0,
        phasor=coherent.real / sig0 + 1j * (coherent.imag / sig0),
        layover=np.angle(with_terrain) * ambiguity / (2 * np.pi),
        bright=bright,
        on_bright_land=bright_sig0 > 0,
        ringing=ringing,
    )


def ambiguity_height(cross: np.ndarray) -> np.ndarray:
    """Metres of height for one turn of phase. The Earth's curvature adds a seventh to the incidence angle."""
    return WAVELENGTH * np.abs(cross) * (1 + ALTITUDE / 6_371_000) / BASELINE


def _height_to_lie_over(image: Image) -> np.ndarray:
    """How high the far shore must stand to be at each pixel's range. 0 on land."""
    count = len(image.line)
    index = np.arange(count)
    # Pixels are in order of range, so a running minimum from the end finds the next land outwards.
    land_index = np.where(image.water_fraction < 0.5, index, count)
    next_land = np.minimum.accumulate(land_index[::-1])[::-1]
    # The radar looks almost straight down: a metre of height takes a metre off the range.
    return (next_land - index) * RANGE_SPACING


def _terrain(
    image: Image, clearance: np.ndarray, ambiguity: np.ndarray, roughness: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """The power and phasor of land spread evenly in height, after Durand et al. (2020), where it is high enough."""
    if not roughness:
        return np.zeros(len(ambiguity)), np.zeros(len(ambiguity))
    top = roughness * np.exp(0.6 * smooth_field(rng, image.point, 700))
    span = np.maximum(top - clearance, 0)
    sig0 = LAND_SIG0 * span / top * np.minimum(image.water_fraction, 1)
    # Echoes from a span of heights partly cancel, and their sum has the phase of the span's middle.
    coherent_power = sig0 * np.sinc(span / ambiguity)
    return sig0, coherent_power * np.exp(1j * np.pi * (top + clearance) / ambiguity)
