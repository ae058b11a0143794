"""Otsu's threshold between two water levels, for many sets of pixels at once."""

import numpy as np
import pandas as pd

from swot_pipeline.radar.compiled import compiled
from swot_pipeline.radar.groups import Groups
from swot_pipeline.radar.threads import in_parts

_COLUMNS = ["lowest", "highest", "threshold"]
_COLUMNS += [f"{level}_{name}" for level in ("lower", "upper") for name in ("pixels", "area", "mean", "std")]


def two_levels(sets: Groups, wse: np.ndarray, pixel_area: np.ndarray, bins: int) -> pd.DataFrame:
    """A row a set: its range of elevations, their threshold, and the pixels at or below it and above it.

    Sets are not empty and elevations are finite. A set at a single elevation has no threshold.

    >>> sets = Groups.from_labels(np.zeros(4, int), 1)
    >>> two_levels(sets, np.array([0.0, 1, 7, 8]), np.ones(4), 8)[["threshold", "lower_mean", "upper_mean"]]
       threshold  lower_mean  upper_mean
    0        1.5         0.5         7.5
    """
    table = np.full((len(sets), len(_COLUMNS)), np.nan)
    in_parts(_two_levels, len(sets), sets.members, sets.bounds, wse, pixel_area, bins, table, bounds=sets.bounds)
    return pd.DataFrame(table, columns=_COLUMNS)


@compiled(error_model="numpy")
def _two_levels(
    start: int,
    stop: int,
    members: np.ndarray,
    bounds: np.ndarray,
    wse: np.ndarray,
    pixel_area: np.ndarray,
    bins: int,
    table: np.ndarray,
) -> None:
    for group in range(start, stop):
        pixels = members[bounds[group] : bounds[group + 1]]
        lowest, highest = np.inf, -np.inf
        for i in pixels:
            lowest, highest = min(lowest, wse[i]), max(highest, wse[i])
        table[group, 0], table[group, 1] = lowest, highest
        if lowest == highest:
            continue
        counts, width = np.zeros(bins), (highest - lowest) / bins
        for i in pixels:
            counts[min(int((wse[i] - lowest) / width), bins - 1)] += 1
        threshold = lowest + (_last_lower_bin(counts) + 0.5) * width
        table[group, 2] = threshold

        # Moments are taken about the threshold, so that a high lake loses no digits.
        sums = np.zeros((2, 4))
        for i in pixels:
            offset = wse[i] - threshold
            level = int(offset > 0)
            sums[level, 0] += 1
            sums[level, 1] += 0.0 if np.isnan(pixel_area[i]) else pixel_area[i]
            sums[level, 2] += offset
            sums[level, 3] += offset**2
        for level in range(2):
            count, first = sums[level, 0], 3 + 4 * level
            mean = sums[level, 2] / count
            table[group, first], table[group, first + 1] = count, sums[level, 1]
            table[group, first + 2] = threshold + mean
            table[group, first + 3] = np.sqrt(max(sums[level, 3] / count - mean**2, 0.0))


@compiled(error_model="numpy")
def _last_lower_bin(counts: np.ndarray) -> int:
    """The first cut that maximises the variance between the two sides."""
    total, total_moment = 0.0, 0.0
    for i in range(len(counts)):
        total += counts[i]
        total_moment += i * counts[i]
    best, best_variance, below, moment = 0, -1.0, 0.0, 0.0
    for i in range(len(counts) - 1):
        below += counts[i]
        moment += i * counts[i]
        variance = below * (total - below) * (moment / below - (total_moment - moment) / (total - below)) ** 2
        if variance > best_variance:
            best, best_variance = i, variance
    return best
