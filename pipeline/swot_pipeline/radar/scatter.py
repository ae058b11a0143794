"""The error of a height from the scatter of its pixels, for files that carry no phase noise."""

import numpy as np

from swot_pipeline.radar.groups import Groups

MAD_TO_SIGMA = 1.4826
_MEDIAN_INEFFICIENCY = np.sqrt(np.pi / 2)
PIXELS_PER_SAMPLE = 9
"""PIXC heights are averaged over about 3 × 3 pixels, so this many count as one independent sample."""
_FEWEST_FOR_SCATTER = 5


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
