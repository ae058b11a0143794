"""Coherence of many pixels taken together, and the errors that follow from it."""

import math

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.ellipsoid import point_to_cartesian
from swot_pipeline.numerics.groups import Groups
from swot_pipeline.numerics.kernels import compiled, in_parts, nan_array
from swot_pipeline.radar.geolocation import Positions
from swot_pipeline.radar.heights import phase_deviation

_NEEDED = ("interferogram_real", "interferogram_imag", "power_plus_y", "power_minus_y", "eff_num_rare_looks")


def can_flatten(cloud: PixelCloud) -> bool:
    """Whether the file holds all that `flatten` and `group_phase_deviation` need."""
    track = cloud.trajectory
    has_antennas = track is not None and track.plus_antenna is not None and track.minus_antenna is not None
    return has_antennas and cloud.wavelength is not None and cloud.has(*_NEEDED, "tvp_index", "dheight_dphase")


def flatten(cloud: PixelCloud, pixels: np.ndarray, place: Positions) -> np.ndarray:
    """The interferogram less the phase that a target at the given place would have.

    `pixels` are rows of the cloud, and the place is over all its rows. The result is shaped (2, pixels in the cloud):
    the real and imaginary parts, NaN for pixels not asked for. Unflattened, the coherence of a group collapses.
    """
    assert cloud.trajectory is not None and cloud.wavelength is not None
    flat = nan_array(2, len(cloud), np.float32)
    target = (place.longitude, place.latitude, place.height)
    antennas = (cloud["tvp_index"], cloud.trajectory.plus_antenna, cloud.trajectory.minus_antenna, cloud.wavelength)
    parts = (cloud["interferogram_real"], cloud["interferogram_imag"])
    in_parts(_flatten, len(pixels), pixels.astype(np.int32, copy=False), *target, *antennas, *parts, flat)
    return flat


@compiled()
def _flatten(
    start: int,
    stop: int,
    pixels: np.ndarray,
    longitude: np.ndarray,
    latitude: np.ndarray,
    height: np.ndarray,
    tvp_index: np.ndarray,
    plus: np.ndarray,
    minus: np.ndarray,
    wavelength: float,
    real: np.ndarray,
    imaginary: np.ndarray,
    flat: np.ndarray,
) -> None:
    for i in range(start, stop):
        pixel = pixels[i]
        record = tvp_index[pixel]
        if record < 0:
            continue
        x, y, z = point_to_cartesian(longitude[pixel], latitude[pixel], height[pixel])
        to_plus = math.sqrt((x - plus[record, 0]) ** 2 + (y - plus[record, 1]) ** 2 + (z - plus[record, 2]) ** 2)
        to_minus = math.sqrt((x - minus[record, 0]) ** 2 + (y - minus[record, 1]) ** 2 + (z - minus[record, 2]) ** 2)
        phase = 2 * math.pi * (to_plus - to_minus) / wavelength
        cos, sin = math.cos(phase), math.sin(phase)
        flat[0, pixel] = real[pixel] * cos - imaginary[pixel] * sin
        flat[1, pixel] = real[pixel] * sin + imaginary[pixel] * cos


def group_phase_deviation(cloud: PixelCloud, groups: Groups, flat: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The phase noise of each group's weighted mean of the flattened interferogram, in radians."""
    magnitude = np.hypot(groups.mean(flat[0], weight), groups.mean(flat[1], weight))
    power = groups.mean(cloud["power_plus_y"], weight) * groups.mean(cloud["power_minus_y"], weight)
    with np.errstate(divide="ignore", invalid="ignore"):
        return phase_deviation(magnitude / np.sqrt(power), groups.sum(cloud["eff_num_rare_looks"]))


def group_sensitivity(groups: Groups, per_radian: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """How much a group's height, latitude or longitude moves per radian of phase: |⟨g²⟩/⟨g⟩|."""
    with np.errstate(divide="ignore", invalid="ignore"):
        ratio = np.abs(groups.mean(np.square(per_radian), weight) / groups.mean(per_radian, weight))
    return np.where(np.isfinite(ratio), ratio, np.nan)
