"""The interferogram flattened to a smoothed height, for the node uncertainty (RiverSP ATBD §3.2.4.4)."""

from dataclasses import dataclass

import numpy as np
from numba import njit

from swot_pipeline.cloud import PixelCloud
from swot_pipeline.radar.geolocation import Positions
from swot_pipeline.radar.groups import median_in_place
from swot_pipeline.radar.interferogram import can_flatten, flatten
from swot_pipeline.radar.threads import in_parts
from swot_pipeline.rivers.claim import Claims
from swot_pipeline.rivers.screen import Screening
from swot_pipeline.settings.rivers import FlattenSettings


@dataclass(frozen=True, eq=False)
class Flattened:
    parts: np.ndarray | None
    """Real and imaginary, shaped (2, pixels in the cloud); None where the file lacks what flattening needs."""


def flatten_interferogram(
    cloud: PixelCloud, screening: Screening, claims: Claims, settings: FlattenSettings
) -> Flattened:
    """Flatten every claimed pixel, so that a change of extreme distance need not do it again."""
    if not can_flatten(cloud):
        return Flattened(None)
    pixels = np.flatnonzero(claims.claimed & screening.gives_height)
    height = np.zeros(len(cloud))
    height[pixels] = window_median(cloud, pixels, screening.kept, settings.flattening_half_window)
    return Flattened(flatten(cloud, pixels, Positions(cloud["longitude"], cloud["latitude"], height)))


def window_median(cloud: PixelCloud, pixels: np.ndarray, counted: np.ndarray, half_window: int) -> np.ndarray:
    """The median height of the `counted` pixels within `half_window` cells of each of `pixels`, which ascend."""
    row_start = np.searchsorted(cloud["row"], np.arange(cloud.shape[0] + 1, dtype=np.int32))
    grid = (cloud["row"], cloud["column"], row_start)
    median = np.empty(len(pixels))
    in_parts(_window_median, len(pixels), pixels, *grid, cloud["height"], counted, half_window, median)
    return median


@njit(cache=True, nogil=True)
def _window_median(
    start: int,
    stop: int,
    pixels: np.ndarray,
    row: np.ndarray,
    column: np.ndarray,
    row_start: np.ndarray,
    height: np.ndarray,
    counted: np.ndarray,
    half: int,
    median: np.ndarray,
) -> None:
    # The cloud is sorted by row and column, so each row's place in the window only moves forward along a line.
    cursor = np.zeros(2 * half + 1, np.int64)
    window = np.empty((2 * half + 1) ** 2)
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
                window[count] = height[at]
                count += counted[at]
                at += 1
        line = row[pixel]
        median[i] = median_in_place(window, count)
