"""A pixel's neighbours on the cloud's grid: connected regions, nearby labels and moving medians.

Each pixel has a `row` and a `column`. On the radar grid those are its line along track and its range bin. Pixels are
*4-connected* if a chain of cells that share a side joins them.

Most of a tile is land, which the cloud does not hold. So the loops here walk through the pixels themselves, which are
sorted by row and then column, and never lay out the grid.
"""

import numpy as np
from scipy import ndimage

from swot_pipeline.model.cloud import PixelCloud
from swot_pipeline.numerics.groups import median_in_place
from swot_pipeline.numerics.kernels import compiled, in_parts

_MOST_IN_CELL = 32
"""Pixels, on average over a window. The slant plane has one, and a ground grid a few."""


def paint(cloud: PixelCloud, pixels: np.ndarray) -> np.ndarray:
    """The grid, true in the cells that hold one of these pixels (a mask over the cloud)."""
    image = np.zeros(cloud.shape, bool)
    image[cloud["row"][pixels], cloud["column"][pixels]] = True
    return image


def label_regions(image: np.ndarray) -> tuple[np.ndarray, int]:
    """The 4-connected regions, numbered from 1 in order of first appearance line by line, and their count."""
    return ndimage.label(image, output=np.int32)


def label_pixels(cloud: PixelCloud, pixels: np.ndarray) -> tuple[np.ndarray, int]:
    """Each chosen pixel's 4-connected region, 0 for the rest of the cloud, and the number of regions.

    `pixels` is a mask over the cloud. The numbers are those that `label_regions` would give on the image of `paint`.
    """
    label = np.zeros(len(cloud), np.int32)
    count = _label(cloud["row"], cloud["column"], pixels, label)
    return label, count


def spread_labels(cloud: PixelCloud, label: np.ndarray, wanting: np.ndarray) -> np.ndarray:
    """The labels, with each `wanting` pixel given that of its own cell, else the largest in the eight around."""
    spread = label.copy()
    _spread(cloud["row"], cloud["column"], label, np.flatnonzero(wanting), spread)
    return spread


def window_median(
    cloud: PixelCloud, values: np.ndarray, pixels: np.ndarray, counted: np.ndarray, half_window: int
) -> np.ndarray:
    """The median value of the `counted` pixels within `half_window` cells of each of `pixels`, which ascend."""
    rows = np.arange(cloud.shape[0] + 1, dtype=np.int32)
    row_start = np.searchsorted(cloud["row"], rows)
    median = np.empty(len(pixels))
    in_parts(
        _window_median,
        len(pixels),
        pixels,
        cloud["row"],
        cloud["column"],
        row_start,
        values,
        counted,
        half_window,
        median,
    )
    return median


@compiled()
def _label(row: np.ndarray, column: np.ndarray, chosen: np.ndarray, label: np.ndarray) -> int:
    # Runs of cells along a line are numbered as they come, and united where they touch a run of the line above.
    # United runs form a tree: `parent` leads from each to the earliest.
    parent = np.empty(len(row) + 1, np.int32)
    runs = 0
    last = -1
    above = 0
    for i in range(len(row)):
        if not chosen[i]:
            continue
        if last < 0 or row[last] != row[i] or column[i] - column[last] > 1:
            runs += 1
            parent[runs] = runs
        label[i] = runs
        last = i
        # `above` trails a line behind, and stops at the first chosen pixel that is not left of this one.
        while row[above] < row[i] - 1 or (row[above] < row[i] and (column[above] < column[i] or not chosen[above])):
            above += 1
        if row[above] < row[i] and column[above] == column[i]:
            first = _root(parent, label[above])
            second = _root(parent, runs)
            parent[max(first, second)] = min(first, second)

    # A run's parent comes before it, so one sweep turns parents into final numbers.
    count = 0
    parent[0] = 0
    for run in range(1, runs + 1):
        if parent[run] == run:
            count += 1
            parent[run] = count
        else:
            parent[run] = parent[parent[run]]
    for i in range(len(row)):
        label[i] = parent[label[i]]
    return count


@compiled(inline="always")
def _root(parent: np.ndarray, run: int) -> int:
    """The earliest run that this one is united with. The path is shortened on the way."""
    while parent[run] != run:
        parent[run] = parent[parent[run]]
        run = parent[run]
    return run


@compiled()
def _spread(row: np.ndarray, column: np.ndarray, label: np.ndarray, wanting: np.ndarray, spread: np.ndarray) -> None:
    # One cursor each for the line above, the pixel's own and the one below. They only move forward.
    cursor = np.zeros(3, np.int64)
    for i in wanting:
        own = 0
        largest = 0
        for step in range(3):
            line = row[i] + step - 1
            at = cursor[step]
            while at < len(row) and (row[at] < line or (row[at] == line and column[at] < column[i] - 1)):
                at += 1
            cursor[step] = at
            while at < len(row) and row[at] == line and column[at] <= column[i] + 1:
                largest = max(largest, label[at])
                if line == row[i] and column[at] == column[i]:
                    own = max(own, label[at])
                at += 1
        spread[i] = own or largest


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
    side = 2 * half + 1
    cursor = np.zeros(side, np.int64)
    window = np.empty(_MOST_IN_CELL * side**2)
    line = -1
    for i in range(start, stop):
        pixel = pixels[i]
        first_row = max(row[pixel] - half, 0)
        last_row = min(row[pixel] + half, len(row_start) - 2)
        first_column = column[pixel] - half
        last_column = column[pixel] + half
        count = 0
        for near in range(first_row, last_row + 1):
            at = cursor[near - first_row] if row[pixel] == line else row_start[near]
            end = row_start[near + 1]
            while at < end and column[at] < first_column:
                at += 1
            cursor[near - first_row] = at
            while at < end and column[at] <= last_column and count < len(window):
                # A value that is not counted is overwritten by the next, which spares a branch.
                window[count] = values[at]
                count += counted[at]
                at += 1
        line = row[pixel]
        median[i] = median_in_place(window, count)
