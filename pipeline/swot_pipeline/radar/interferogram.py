"""The coherence of many pixels taken together, and the errors that follow from it.

SWOT has two antennas, on its +y and −y sides. A pixel's *interferogram* is one antenna's echo times the conjugate of
the other's: a complex number, whose phase gives the height. That phase also turns quickly with distance across track,
so neighbouring pixels would cancel in a sum. *Flattening* takes that part out. What is left adds up, and the size of
the sum against the echoes' power is the *coherence*, which tells how noisy the group's phase is.
"""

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
    if track is None or cloud.wavelength is None:
        return False
    has_antennas = track.plus_antenna is not None and track.minus_antenna is not None
    return has_antennas and cloud.has(*_NEEDED, "tvp_index", "dheight_dphase")


def flatten(cloud: PixelCloud, pixels: np.ndarray, place: Positions) -> np.ndarray:
    """The interferogram less the phase that a target at the given place would have.

    `pixels` are rows of the cloud, and the place is over all its rows. The result is shaped (2, pixels in the cloud):
    the real and imaginary parts, NaN for pixels not asked for.
    """
    assert cloud.trajectory is not None and cloud.wavelength is not None
    flat = nan_array(2, len(cloud), np.float32)
    in_parts(
        _flatten,
        len(pixels),
        pixels.astype(np.int32, copy=False),
        place.longitude,
        place.latitude,
        place.height,
        cloud["tvp_index"],
        cloud.trajectory.plus_antenna,
        cloud.trajectory.minus_antenna,
        cloud.wavelength,
        cloud["interferogram_real"],
        cloud["interferogram_imag"],
        flat,
    )
    return flat


def group_phase_deviation(cloud: PixelCloud, groups: Groups, flat: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The phase noise of each group's weighted mean of the flattened interferogram, in radians."""
    real = groups.mean(flat[0], weight)
    imaginary = groups.mean(flat[1], weight)
    plus_power = groups.mean(cloud["power_plus_y"], weight)
    minus_power = groups.mean(cloud["power_minus_y"], weight)
    looks = groups.sum(cloud["eff_num_rare_looks"])
    with np.errstate(divide="ignore", invalid="ignore"):
        coherence = np.hypot(real, imaginary) / np.sqrt(plus_power * minus_power)
        return phase_deviation(coherence, looks)


def group_sensitivity(groups: Groups, per_radian: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """How much a group's height, latitude or longitude moves per radian of phase, from each pixel's own figure."""
    with np.errstate(divide="ignore", invalid="ignore"):
        mean_square = groups.mean(np.square(per_radian), weight)
        mean = groups.mean(per_radian, weight)
        ratio = np.abs(mean_square / mean)
    return np.where(np.isfinite(ratio), ratio, np.nan)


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
        # Each wavelength of difference between the two paths is one turn of phase.
        phase = 2 * math.pi * (to_plus - to_minus) / wavelength
        cos = math.cos(phase)
        sin = math.sin(phase)
        # The complex product with cos + i sin turns the interferogram back by that much.
        flat[0, pixel] = real[pixel] * cos - imaginary[pixel] * sin
        flat[1, pixel] = real[pixel] * sin + imaginary[pixel] * cos
