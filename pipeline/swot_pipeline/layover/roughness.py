"""Topographic roughness from a DEM: the standard deviation of its heights in a 1 km box."""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.arrays import wrong_kind
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.layover.model import EARTH_RADIUS, ROUGHNESS_BOX

_GIVE_A_DEM = "Give a GeoTIFF of heights with a coordinate system, or the roughness as a number"
_VOIDS, _LOWEST = (-9999, -32767, -32768, -99999), -1e30
"""What marks a void even in a file that does not say so."""
_METRES_IN = {
    **dict.fromkeys(("", "m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "us survey foot", "ftus", "us-ft"), 0.3048),
}
_SPHERE = pyproj.Geod(a=EARTH_RADIUS, f=0)


def dem_roughness(dem: str | PathLike[str], longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    """Metres at each point, from a GeoTIFF in any coordinate system. NaN where under half of the box has heights.

    Water counts as land does, and no trend is removed. Only the boxes are read.
    """
    import rasterio

    path = Path(dem)
    if kind_of(path) is not FileKind.TIFF:
        raise wrong_kind(path, "a GeoTIFF", _GIVE_A_DEM)
    east, north = np.broadcast_arrays(np.asarray(longitude, float), np.asarray(latitude, float))
    roughness = np.full(east.size, np.nan)
    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.open(path.resolve(), driver="GTiff") as grid,
        ):
            scale = _metres_per_step(path, grid)
            for point, *box in _boxes(path, grid, east.ravel(), north.ravel()).tolist():
                roughness[point] = _deviation(grid, scale, *box)
    except rasterio.errors.RasterioError:
        raise damaged_file_error(path, FileKind.TIFF) from None
    except pyproj.exceptions.ProjError:
        raise FileError(path, "its coordinate system cannot be placed on the Earth", _GIVE_A_DEM) from None
    return roughness.reshape(east.shape)


def _metres_per_step(path: Path, grid: Any) -> float:
    if grid.crs is None or grid.transform.is_identity:
        raise FileError(path, "it has no coordinate system", _GIVE_A_DEM)
    if grid.count != 1:
        raise FileError(path, f"it has {grid.count} bands, and a DEM has one", _GIVE_A_DEM)
    unit = (grid.units[0] or "").lower()
    if unit not in _METRES_IN:
        raise FileError(path, f"its heights are in {unit!r}", "Give them in metres or feet")
    return grid.scales[0] * _METRES_IN[unit]


def _boxes(path: Path, grid: Any, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    """For each point on the grid: its index, row and column, and how many rows and columns its box has each side."""
    to_grid = pyproj.Transformer.from_crs(4326, grid.crs, always_xy=True)
    x, y = (np.array(axis) for axis in to_grid.transform(longitude.tolist(), latitude.tolist()))
    with np.errstate(invalid="ignore"):  # A point beyond a projection's reach is infinite.
        if grid.crs.is_geographic:
            west = min(grid.bounds.left, grid.bounds.right)
            x = west + (x - west) % 360
        inverse = ~grid.transform
        column, row = inverse.a * x + inverse.b * y + inverse.c, inverse.d * x + inverse.e * y + inverse.f
    on = np.flatnonzero((row >= 0) & (row < grid.height) & (column >= 0) & (column < grid.width))

    def cells_each_side(step_x: float, step_y: float) -> np.ndarray:
        # Measured on the ground: a projection's unit need not be a metre there.
        ends = to_grid.transform((x[on] + step_x).tolist(), (y[on] + step_y).tolist(), direction="INVERSE")
        cell = np.array(_SPHERE.inv(longitude[on].tolist(), latitude[on].tolist(), *ends)[2])
        if not (cell <= ROUGHNESS_BOX / 2).all():
            cause = f"its cells are {cell.max():,.0f} m long, too few for a box of {ROUGHNESS_BOX:,.0f} m"
            raise FileError(path, cause, "Give a finer DEM; the model was calibrated at about 90 m")
        return ROUGHNESS_BOX / cell // 2

    place = grid.transform
    sides = cells_each_side(place.b, place.e), cells_each_side(place.a, place.d)
    return np.column_stack([on, row[on], column[on], *sides]).astype(int)


def _deviation(grid: Any, scale: float, row: int, column: int, rows: int, columns: int) -> float:
    window = (
        (max(row - rows, 0), min(row + rows + 1, grid.height)),
        (max(column - columns, 0), min(column + columns + 1, grid.width)),
    )
    heights = grid.read(1, window=window, masked=True).compressed().astype(float)
    heights = scale * heights[np.isfinite(heights) & (heights > _LOWEST) & ~np.isin(heights, _VOIDS)]
    return heights.std(ddof=1) if 2 * len(heights) >= (2 * rows + 1) * (2 * columns + 1) else np.nan
