"""Millions of pixels as one image the size of the screen.

Here a *pixel* is a point of SWOT's cloud, and a *cell* is a square of the image. Drawing has two steps:

1. Datashader finds which pixel lies in each cell: `GridPoints.raster` or `MapPoints.raster`. This depends only on the
   zoom.
2. Each cell takes its pixel's colour: `Raster.coloured`. A change of settings repeats only this step, which is quick.
"""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

import datashader as ds
import numpy as np
import pandas as pd
from scipy.ndimage import distance_transform_edt

from swot_pipeline.interface.stages import LAND_NEAR_WATER, PixelCloud
from swotviz.plotting.mercator import project, stretch
from swotviz.plotting.plot import Columns
from swotviz.plotting.viewport import Screen, Window

_USUAL_SPACING = 22.0
"""Metres between pixels along the track. It is used if the file gives no areas."""
_GAP = 1.5
"""In pixel spacings: half the widest gap between pixels that is filled. Height noise scatters them about this much."""
_FOOTPRINT = 0.6
"""In pixel spacings: how far a lone pixel is drawn from its centre."""
_FINEST = 1 / 8
"""In pixel spacings: the smallest cell worth drawing."""
_SPACING_SAMPLE = 10_000
"""Pixels: enough to judge their spacing by."""


@dataclass(frozen=True, eq=False)
class Raster:
    """An image that is not yet coloured."""

    pixel: np.ndarray
    """For each cell, bottom row first, the number of a pixel of the cloud, or −1 if it is empty."""
    window: Window

    def coloured(self, colour_of: Callable[[np.ndarray], np.ndarray]) -> Columns:
        """The columns of an image layer. `colour_of` gives the `style.packed` colours of an array of pixels."""
        # Zero is transparent.
        picture = np.zeros(self.pixel.shape, np.uint32)
        filled = self.pixel >= 0
        picture[filled] = colour_of(self.pixel[filled])
        return {
            "image": [picture],
            "x": [self.window.left],
            "y": [self.window.bottom],
            "dw": [self.window.width],
            "dh": [self.window.height],
        }

    def pixel_near(self, x: float, y: float, cells: int = 6) -> int | None:
        """The pixel drawn nearest to a click, if there is one within so many cells."""
        window = self.window
        n_rows, n_columns = self.pixel.shape
        # A cell's index belongs to its middle, half a cell in from its edge.
        clicked_column = (x - window.left) / window.width * n_columns - 0.5
        clicked_row = (y - window.bottom) / window.height * n_rows - 0.5

        rows, columns = np.nonzero(self.pixel >= 0)
        distance = np.hypot(columns - clicked_column, rows - clicked_row)
        if not (distance <= cells).any():
            return None
        nearest = distance.argmin()
        return int(self.pixel[rows[nearest], columns[nearest]])


class _Points:
    """A cloud's pixels at some x and y, ready for Datashader."""

    def __init__(self, cloud: PixelCloud, x: np.ndarray, y: np.ndarray) -> None:
        self.extent = Window.around(x, y, margin=0.02, least=10)

        # Where pixels share a cell the highest rank is drawn: water before shore, so that thin rivers stay whole.
        # A rank is the pixel's number, plus the size of the cloud if it is water.
        is_water = cloud["classification"] > LAND_NEAR_WATER
        rank = np.arange(len(cloud)) + len(cloud) * is_water

        # Counted from the corner, single precision is good to a centimetre.
        self._table = pd.DataFrame(
            {
                "x": (x - self.extent.left).astype(np.float32),
                "y": (y - self.extent.bottom).astype(np.float32),
                "rank": rank.astype(np.int32),
            }
        )

    def _pixel_in_each_cell(self, window: Window, columns: int, rows: int) -> np.ndarray:
        if self._table.empty:
            return np.full((rows, columns), -1)
        left = self.extent.left
        bottom = self.extent.bottom
        canvas = ds.Canvas(
            plot_width=columns,
            plot_height=rows,
            x_range=(window.left - left, window.right - left),
            y_range=(window.bottom - bottom, window.top - bottom),
        )
        highest = canvas.points(self._table, "x", "y", ds.max("rank"))
        rank = np.nan_to_num(highest.to_numpy(), nan=-1).astype(np.int32)
        pixel = rank % len(self._table)
        return np.where(rank < 0, -1, pixel)


class GridPoints(_Points):
    """The pixels by their column and row on the cloud's own grid."""

    def __init__(self, cloud: PixelCloud) -> None:
        super().__init__(cloud, cloud["column"], cloud["row"])

    def raster(self, screen: Screen) -> Raster:
        """Cells are never finer than the grid, and then coincide with it, so that none is left empty."""
        seen = screen.window
        # Pixels lie at whole numbers, so the edges of cells go at the halves.
        window = Window(
            left=math.floor(seen.left) - 0.5,
            right=math.ceil(seen.right) + 0.5,
            bottom=math.floor(seen.bottom) - 0.5,
            top=math.ceil(seen.top) + 0.5,
        )
        columns = min(screen.columns, round(window.width))
        rows = min(screen.rows, round(window.height))
        pixel = self._pixel_in_each_cell(window, columns, rows)
        return Raster(pixel=pixel, window=window)


class MapPoints(_Points):
    """The pixels by their place on the map."""

    def __init__(self, cloud: PixelCloud) -> None:
        x, y = project(cloud, cloud["longitude"], cloud["latitude"])
        super().__init__(cloud, x, y)
        self._spacing = 1.0
        """Map metres between pixels."""
        if len(cloud):
            scale = float(stretch(cloud["latitude"][0]))
            self._spacing = _ground_spacing(cloud) * scale

    def raster(self, screen: Screen) -> Raster:
        """Each pixel is drawn out to meet its neighbours, so that water looks solid at any zoom."""
        seen = screen.window
        cell_size = max(screen.resolution, _FINEST * self._spacing)
        spacing_in_cells = self._spacing / cell_size
        columns = math.ceil(seen.width / cell_size)
        rows = math.ceil(seen.height / cell_size)

        # Pixels just out of sight close the gaps at the edge, so we work with a border and cut it off afterwards.
        border = math.ceil(2 * _GAP * spacing_in_cells)
        padded_columns = columns + 2 * border
        padded_rows = rows + 2 * border
        padded = seen.grown_to(padded_columns * cell_size, padded_rows * cell_size)
        pixel = self._pixel_in_each_cell(padded, padded_columns, padded_rows)
        pixel = _fill_gaps(pixel, spacing_in_cells)
        return Raster(
            pixel=pixel[border:-border, border:-border],
            window=seen.grown_to(columns * cell_size, rows * cell_size),
        )


P = TypeVar("P", bound=GridPoints | MapPoints)
_SHARED: WeakKeyDictionary[PixelCloud, dict[type, Any]] = WeakKeyDictionary()
"""For each cloud that is open, its points of each kind. They are freed with the cloud."""
_SHARED_LOCK = threading.Lock()


def shared_points(cloud: PixelCloud, kind: type[P]) -> P:
    """A cloud's `GridPoints` or `MapPoints`. They are made once, however many tabs show the cloud."""
    with _SHARED_LOCK:
        made = _SHARED.setdefault(cloud, {})
        if kind not in made:
            made[kind] = kind(cloud)
        return made[kind]


def _fill_gaps(pixel: np.ndarray, spacing: float) -> np.ndarray:
    """Give each empty cell between pixels its nearest pixel. `spacing` is in cells.

    This is a morphological closing: the water is grown until its gaps vanish, and then its edge is shrunk back.
    """
    growth = _GAP * spacing
    if growth < 1 or pixel.max() < 0:
        return pixel
    distance, (nearest_row, nearest_column) = distance_transform_edt(pixel < 0, return_indices=True)
    grown = distance <= growth

    # Water that covers the whole image has no edge to shrink from.
    closed = grown
    if not grown.all():
        shrinkage = max((_GAP - _FOOTPRINT) * spacing, 1)
        closed = distance_transform_edt(grown) > shrinkage

    in_footprint = distance <= _FOOTPRINT * spacing
    nearest_pixel = pixel[nearest_row, nearest_column]
    return np.where(closed | in_footprint, nearest_pixel, -1)


def _ground_spacing(cloud: PixelCloud) -> float:
    """Metres between pixels, where they are sparsest."""
    step = 1 + len(cloud) // _SPACING_SAMPLE
    area = cloud["pixel_area"][::step]
    area = area[area > 0]
    from_area = _USUAL_SPACING
    if len(area):
        from_area = float(np.sqrt(np.percentile(area, 90)))
    # An extract's areas may be one average, but its grid is as coarse as the widest spacing.
    from_grid = (cloud.cell_size or 0) / 2
    return max(from_area, from_grid)
