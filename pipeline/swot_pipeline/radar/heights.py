"""Pixel elevations, their weights, and the random error of their average.

The error of a height from the scatter of its pixels, for files that carry no phase noise.

The PIXC variable behind each product field that is a mean of a reference surface or a correction.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups

REMOVED_FROM_HEIGHT = ("geoid", "solid_earth_tide", "load_tide_fes", "pole_tide")
"""Media delays and the crossover calibration are already in `height`."""
UNKNOWN_HEIGHT_ERROR = 1e5
"""Metres. The error given to a pixel that reports none, so that it has next to no weight rather than infinite."""
_LEAST_PHASE_VARIANCE = 2.2e-16
MAD_TO_SIGMA = 1.4826
_MEDIAN_INEFFICIENCY = np.sqrt(np.pi / 2)
PIXELS_PER_SAMPLE = 9
"""PIXC heights are averaged over about 3 × 3 pixels, so this many count as one independent sample."""
_FEWEST_FOR_SCATTER = 5
GEOID_AND_TIDES = {
    "geoid_hght": "geoid",
    "solid_tide": "solid_earth_tide",
    "load_tidef": "load_tide_fes",
    "load_tideg": "load_tide_got",
    "pole_tide": "pole_tide",
}
RANGE_CORRECTIONS = {
    "dry_trop_c": "model_dry_tropo_cor",
    "wet_trop_c": "model_wet_tropo_cor",
    "iono_c": "iono_cor_gim_ka",
    "xovr_cal_c": "height_cor_xover",
}
"""These are already in `height`."""


@dataclass(frozen=True, eq=False)
class PixelHeights:
    wse: np.ndarray
    """Height less the geoid and tides that the file has. NaN where one of those is fill."""
    weight: np.ndarray
    """Inverse variance from phase noise; 1 throughout where the file has none."""
    weighted: bool
    """Whether the file has phase noise. Without it, heights are medians and errors come from the scatter."""


def pixel_heights(cloud: PixelCloud) -> PixelHeights:
    """Water surface elevation and weight of each pixel (RiverSP ATBD §3.2.4.4, LakeSP ATBD §3.6.3.2)."""
    wse = cloud["height"].astype(np.float64)
    for name in REMOVED_FROM_HEIGHT:
        if cloud.has(name):
            wse -= cloud[name]
    if not cloud.has("phase_noise_std", "dheight_dphase"):
        return PixelHeights(wse, np.ones(len(cloud), np.float32), weighted=False)
    error = np.abs(cloud["phase_noise_std"].astype(np.float64) * cloud["dheight_dphase"])
    error[~(np.isfinite(error) & (error > 0))] = UNKNOWN_HEIGHT_ERROR
    return PixelHeights(wse, (error**-2).astype(np.float32), weighted=True)


def phase_deviation(coherence: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """The Cramér–Rao bound on the phase of an averaged interferogram, in radians.

    >>> phase_deviation(np.array([0.6]), np.array([8.0]))
    array([0.33333333])
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = (1 - coherence**2) / (2 * looks * coherence**2)
    return np.where(np.isfinite(variance), np.sqrt(np.maximum(variance, _LEAST_PHASE_VARIANCE)), np.nan)


def error_from_scatter(groups: Groups, wse: np.ndarray) -> np.ndarray:
    """Standard error of each group's median, in metres.

    The scatter is the median absolute deviation. A group too small to show its own takes that of all groups together;
    if none is large enough, the error is unknown.
    """
    groups = groups.where(np.isfinite(wse))
    deviation = np.abs(wse[groups.members] - groups.spread(groups.median(wse)))
    scatter = groups.compact().median(deviation)
    telling = (groups.count >= _FEWEST_FOR_SCATTER) & (scatter > 0)
    pooled = np.median(deviation[groups.spread(telling)]) if telling.any() else np.nan
    samples = np.maximum(groups.count / PIXELS_PER_SAMPLE, 1)
    error = MAD_TO_SIGMA * _MEDIAN_INEFFICIENCY * np.where(telling, scatter, pooled) / np.sqrt(samples)
    return np.where(groups.count > 0, error, np.nan)
