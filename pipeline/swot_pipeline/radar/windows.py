"""Statistics over a moving window of the cloud's grid."""

import numpy as np

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.radar.compiled import compiled
from swot_pipeline.radar.groups import median_in_place
from swot_pipeline.radar.threads import in_parts

_MOST_IN_CELL = 32
"""Pixels, on average over a window. The slant plane has one, and a ground grid a few."""


def window_median(
    cloud: PixelCloud, values: np.ndarray, pixels: np.ndarray, counted: np.ndarray, half_window: int
) -> np.ndarray:
    """The median value of the `counted` pixels within `half_window` cells of each of `pixels`, which ascend."""
    row_start = np.searchsorted(cloud["row"], np.arange(cloud.shape[0] + 1, dtype=np.int32))
    grid = (cloud["row"], cloud["column"], row_start)
    median = np.empty(len(pixels))
    in_parts(_window_median, len(pixels), pixels, *grid, values, counted, half_window, median)
    return median


@compiled()
def _window_median(
    start: int,
    stop: int,
    pixels: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    row_start: np.ndarray,
    values: np.ndarray,
    counted: np.ndarray,
    half: int,
    median: np.ndarray,
) -> None:
    # The cloud is sorted by row and column, so each row's place in the window only moves forward along a line.
    cursor = np.zeros(2 * half + 1, np.int64)
    window = np.empty(_MOST_IN_CELL * (2 * half + 1) ** 2)
    line = -1
    for i in range(start, stop):
        pixel, count = pixels[i], 0
        first_row, last_row = max(row[pixel] - half, 0), min(row[pixel] + half, len(row_start) - 2)
        for near in range(first_row, last_row + 1):
            at = cursor[near - first_row] if row[pixel] == line else row_start[near]
            end = row_start[near + 1]
            while at < end and column[at] < column[pixel] - half:
                at += 1
            cursor[near - first_row] = at
            while at < end and column[at] <= column[pixel] + half and count < len(window):
                window[count] = values[at]
                count += counted[at]
                at += 1
        line = row[pixel]
        median[i] = median_in_place(window, count)
