"""Millions of pixels as one image the size of the screen.

Datashader finds which pixel of the cloud lies in each cell. That depends only on the zoom, so a change of settings
merely colours the same cells again.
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
"""Metres, along the track."""
_GAP = 1.5
"""In pixel spacings: half the widest gap between pixels that is filled. Height noise scatters them about this much."""
_FOOTPRINT = 0.6
"""In pixel spacings: how far a lone pixel is drawn from its centre."""
_FINEST = 1 / 8
"""In pixel spacings: the smallest cell worth drawing."""


@dataclass(frozen=True, eq=False)
class Raster:
    pixel: np.ndarray
    """For each cell, bottom row first, a pixel of the cloud or −1."""
    window: Window

    def coloured(self, colour_of: Callable[[np.ndarray], np.ndarray]) -> Columns:
        """An image layer, given the packed colours of any pixels."""
        picture, filled, window = np.zeros(self.pixel.shape, np.uint32), self.pixel >= 0, self.window
        picture[filled] = colour_of(self.pixel[filled])
        return {
            "image": [picture],
            "x": [window.left],
            "y": [window.bottom],
            "dw": [window.width],
            "dh": [window.height],
        }

    def pixel_near(self, x: float, y: float, cells: int = 6) -> int | None:
        """The pixel drawn nearest to a point, within so many cells."""
        rows, columns = np.nonzero(self.pixel >= 0)
        across = (x - self.window.left) / self.window.width * self.pixel.shape[1] - 0.5
        up = (y - self.window.bottom) / self.window.height * self.pixel.shape[0] - 0.5
        distance = np.hypot(columns - across, rows - up)
        if not (distance <= cells).any():
            return None
        return int(self.pixel[rows[distance.argmin()], columns[distance.argmin()]])


class _Points:
    def __init__(self, cloud: PixelCloud, x: np.ndarray, y: np.ndarray) -> None:
        self.extent = Window.around(x, y, margin=0.02, least=10)
        # Where pixels share a cell the highest rank is drawn: water before shore, so that thin rivers stay whole.
        rank = np.arange(len(cloud)) + len(cloud) * (cloud["classification"] > LAND_NEAR_WATER)
        # Counted from the corner, single precision is good to a centimetre.
        x, y = (x - self.extent.left).astype(np.float32), (y - self.extent.bottom).astype(np.float32)
        self._table = pd.DataFrame({"x": x, "y": y, "rank": rank.astype(np.int32)})

    def _aggregate(self, window: Window, columns: int, rows: int) -> np.ndarray:
        if self._table.empty:
            return np.full((rows, columns), -1)
        x_range = (window.left - self.extent.left, window.right - self.extent.left)
        y_range = (window.bottom - self.extent.bottom, window.top - self.extent.bottom)
        rank = ds.Canvas(columns, rows, x_range, y_range).points(self._table, "x", "y", ds.max("rank")).to_numpy()
        rank = np.nan_to_num(rank, nan=-1).astype(np.int32)
        return np.where(rank < 0, -1, rank % len(self._table))


class GridPoints(_Points):
    """The pixels on the cloud's own grid."""

    def __init__(self, cloud: PixelCloud) -> None:
        super().__init__(cloud, cloud["column"], cloud["row"])

    def raster(self, screen: Screen) -> Raster:
        """Cells are never finer than the grid, and then coincide with it, so that none is left empty."""
        seen = screen.window
        left, bottom = math.floor(seen.left) - 0.5, math.floor(seen.bottom) - 0.5
        window = Window(left, math.ceil(seen.right) + 0.5, bottom, math.ceil(seen.top) + 0.5)
        columns, rows = min(screen.columns, round(window.width)), min(screen.rows, round(window.height))
        return Raster(self._aggregate(window, columns, rows), window)


class MapPoints(_Points):
    """The pixels in Web Mercator."""

    def __init__(self, cloud: PixelCloud) -> None:
        super().__init__(cloud, *project(cloud, cloud["longitude"], cloud["latitude"]))
        self._spacing = _spacing(cloud) * float(stretch(cloud["latitude"][0])) if len(cloud) else 1.0

    def raster(self, screen: Screen) -> Raster:
        """Each pixel is drawn out to meet its neighbours, so that water looks solid at any zoom."""
        cell = max(screen.resolution, _FINEST * self._spacing)
        spacing = self._spacing / cell
        columns, rows = math.ceil(screen.window.width / cell), math.ceil(screen.window.height / cell)
        # Pixels just out of sight close the gaps at the edge.
        border = math.ceil(2 * _GAP * spacing)
        wide, tall = columns + 2 * border, rows + 2 * border
        pixel = _gaps_filled(self._aggregate(screen.window.grown_to(wide * cell, tall * cell), wide, tall), spacing)
        return Raster(pixel[border:-border, border:-border], screen.window.grown_to(columns * cell, rows * cell))


def _gaps_filled(pixel: np.ndarray, spacing: float) -> np.ndarray:
    """A morphological closing, in which an empty cell takes the nearest pixel. `spacing` is in cells."""
    if _GAP * spacing < 1 or pixel.max() < 0:
        return pixel
    distance, nearest = distance_transform_edt(pixel < 0, return_indices=True)
    reached = distance <= _GAP * spacing
    closed = reached.all() or distance_transform_edt(reached) > max((_GAP - _FOOTPRINT) * spacing, 1)
    return np.where(closed | (distance <= _FOOTPRINT * spacing), pixel[tuple(nearest)], -1)


def _spacing(cloud: PixelCloud) -> float:
    """Metres between pixels, where they are sparsest."""
    area = cloud["pixel_area"][:: 1 + len(cloud) // 10_000]
    area = area[area > 0]
    from_area = float(np.sqrt(np.percentile(area, 90))) if len(area) else _USUAL_SPACING
    # An extract's areas may be one average, but its grid is as coarse as the widest spacing.
    return max(from_area, (cloud.cell_size or 0) / 2)


P = TypeVar("P", GridPoints, MapPoints)
_SHARED: WeakKeyDictionary[PixelCloud, dict[type, Any]] = WeakKeyDictionary()
_SHARED_LOCK = threading.Lock()


def shared_points(cloud: PixelCloud, kind: type[P]) -> P:
    """Made once for a cloud, however many tabs show it."""
    with _SHARED_LOCK:
        made = _SHARED.setdefault(cloud, {})
        if kind not in made:
            made[kind] = kind(cloud)
        return made[kind]
