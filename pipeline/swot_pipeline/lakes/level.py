"""A lake's level, unmoved by pixels at another. This is ours, not the ATBD's."""

import numpy as np

from swot_pipeline.radar.compiled import compiled
from swot_pipeline.radar.groups import Groups, median_in_place
from swot_pipeline.radar.heights import PixelHeights
from swot_pipeline.radar.scatter import MAD_TO_SIGMA
from swot_pipeline.radar.threads import in_parts

_SAMPLE = 200
"""Pixels, evenly spaced through a lake, that find its densest level and its scatter."""
_ROUNDS = 4
_LEAST_SCATTER = 1e-3
"""In stated deviations. With no scatter at all, rounding would reject pixels."""


def at_level(sets: Groups, heights: PixelHeights, width: float) -> Groups:
    """Each set's pixels within `width` deviations of its level, which is sought from the densest one.

    A pixel's deviation is its stated error, scaled to the scatter that its set shows. Elevations are finite.
    """
    close = np.zeros(len(heights.wse), bool)
    arguments = (sets.members, sets.bounds, heights.wse, heights.weight, width * 1.0, close)
    in_parts(_mark_close, len(sets), *arguments, bounds=sets.bounds)
    return sets.where(close)


@compiled()
def _mark_close(
    start: int,
    stop: int,
    members: np.ndarray,
    bounds: np.ndarray,
    wse: np.ndarray,
    weight: np.ndarray,
    width: float,
    close: np.ndarray,
) -> None:
    for group in range(start, stop):
        pixels = members[bounds[group] : bounds[group + 1]]
        if not len(pixels):
            continue
        sample = pixels[:: 1 + len(pixels) // _SAMPLE]
        # The densest level is the one that the nearer half of the pixels lie closest to.
        level, least = 0.0, np.inf
        for candidate in sample:
            scatter = _scatter(sample, wse, weight, wse[candidate])
            if scatter < least:
                level, least = wse[candidate], scatter
        for _ in range(_ROUNDS):
            limit = (width * _scatter(sample, wse, weight, level)) ** 2
            total, total_weight = 0.0, 0.0
            for i in pixels:
                close[i] = weight[i] * (wse[i] - level) ** 2 <= limit
                total += close[i] * weight[i] * (wse[i] - level)
                total_weight += close[i] * weight[i]
            level += total / total_weight


@compiled()
def _scatter(sample: np.ndarray, wse: np.ndarray, weight: np.ndarray, level: float) -> float:
    residual = np.empty(len(sample))
    for k, i in enumerate(sample):
        residual[k] = abs(wse[i] - level) * np.sqrt(weight[i])
    return max(MAD_TO_SIGMA * median_in_place(residual, len(residual)), _LEAST_SCATTER)
