"""Pixel elevations, their weights, and the random error of their average (RiverSP ATBD §3.2.4.4, LakeSP ATBD §3.6.3.2).

A pixel's `height` is above the *ellipsoid*, a smooth mathematical Earth. Its *water surface elevation*, `wse`, is above
the *geoid*, the level of still water, and has the tides of the solid Earth taken out. Rivers and lakes both average
`wse`, giving less weight to the pixels whose radar phase is noisier.
"""

from dataclasses import dataclass

import numpy as np

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import Groups

REMOVED_FROM_HEIGHT = ("geoid", "solid_earth_tide", "load_tide_fes", "pole_tide")
"""Media delays and the crossover calibration are already in `height`."""
GEOID_AND_TIDES = {
    "geoid_hght": "geoid",
    "solid_tide": "solid_earth_tide",
    "load_tidef": "load_tide_fes",
    "load_tideg": "load_tide_got",
    "pole_tide": "pole_tide",
}
"""The PIXC variable behind each product field that is a mean of a reference surface."""
RANGE_CORRECTIONS = {
    "dry_trop_c": "model_dry_tropo_cor",
    "wet_trop_c": "model_wet_tropo_cor",
    "iono_c": "iono_cor_gim_ka",
    "xovr_cal_c": "height_cor_xover",
}
"""The same for the corrections that are already in `height`."""

UNKNOWN_HEIGHT_ERROR = 1e5
"""Metres. The error given to a pixel that reports none, so that it has next to no weight rather than infinite."""
_LEAST_PHASE_VARIANCE = 2.2e-16
"""In rad². An estimated coherence can reach or exceed 1, which would give a variance of zero or less."""
MAD_TO_SIGMA = 1.4826
"""For normal errors, the standard deviation is this many median absolute deviations."""
_MEDIAN_INEFFICIENCY = np.sqrt(np.pi / 2)
"""For normal errors, a median is this much less certain than a mean."""
PIXELS_PER_SAMPLE = 9
"""PIXC heights are averaged over about 3 × 3 pixels, so this many count as one independent sample."""
_FEWEST_FOR_SCATTER = 5
"""Pixels that a group needs to show its own scatter."""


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
        return PixelHeights(wse=wse, weight=np.ones(len(cloud), np.float32), weighted=False)

    # Radians of noise times metres of height a radian.
    phase_noise = cloud["phase_noise_std"].astype(np.float64)
    error = np.abs(phase_noise * cloud["dheight_dphase"])
    known = np.isfinite(error) & (error > 0)
    error[~known] = UNKNOWN_HEIGHT_ERROR
    weight = (error**-2).astype(np.float32)
    return PixelHeights(wse=wse, weight=weight, weighted=True)


def phase_deviation(coherence: np.ndarray, looks: np.ndarray) -> np.ndarray:
    """The Cramér–Rao bound on the phase of an averaged interferogram, in radians.

    `coherence`, from 0 to 1, says how alike the two antennas' echoes are. `looks` counts the independent echoes.

    >>> phase_deviation(np.array([0.6]), np.array([8.0]))
    array([0.33333333])
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        variance = (1 - coherence**2) / (2 * looks * coherence**2)
    deviation = np.sqrt(np.maximum(variance, _LEAST_PHASE_VARIANCE))
    return np.where(np.isfinite(variance), deviation, np.nan)


def error_from_scatter(groups: Groups, wse: np.ndarray) -> np.ndarray:
    """Standard error of each group's median, in metres. It needs no phase noise, which many extracts lack.

    The scatter is the median absolute deviation. A group too small to show its own takes that of all groups together;
    if none is large enough, the error is unknown.
    """
    groups = groups.where(np.isfinite(wse))
    level = groups.median(wse)
    deviation = np.abs(wse[groups.members] - groups.spread(level))
    own_scatter = groups.compact().median(deviation)

    shows_scatter = (groups.count >= _FEWEST_FOR_SCATTER) & (own_scatter > 0)
    pooled_scatter = np.nan
    if shows_scatter.any():
        pooled_scatter = np.median(deviation[groups.spread(shows_scatter)])
    scatter = np.where(shows_scatter, own_scatter, pooled_scatter)

    samples = np.maximum(groups.count / PIXELS_PER_SAMPLE, 1)
    error = MAD_TO_SIGMA * _MEDIAN_INEFFICIENCY * scatter / np.sqrt(samples)
    return np.where(groups.count > 0, error, np.nan)
