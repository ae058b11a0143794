"""Measure the roughness of the ground from a digital elevation model (DEM).

Roughness is the standard deviation of the heights in a 1 km box, as in Durand et al. (2020). Water counts as land does,
and no trend is removed. Only the boxes are read, so the DEM may be far larger than memory.
"""

import warnings
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from numpy.typing import ArrayLike

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.arrays import wrong_kind
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.layover.model import EARTH_RADIUS, ROUGHNESS_BOX

_GIVE_A_DEM = "Give a GeoTIFF of heights with a coordinate system, or the roughness as a number"
_VOIDS = (-9999, -32767, -32768, -99999)
"""The values that mark a cell with no height, even in a file that does not say so."""
_LOWEST = -1e30
"""So does any value below this, such as the most negative float."""
_METRES_IN = {
    **dict.fromkeys(("", "m", "metre", "meter", "metres", "meters"), 1.0),
    **dict.fromkeys(("ft", "foot", "feet", "us survey foot", "ftus", "us-ft"), 0.3048),
}
_SPHERE = pyproj.Geod(a=EARTH_RADIUS, f=0)


class _CellBox(NamedTuple):
    """The cells about one point."""

    point: int
    """The point's index among those asked for."""
    row: int
    column: int
    rows_each_side: int
    columns_each_side: int


def dem_roughness(dem: str | PathLike[str], longitude: ArrayLike, latitude: ArrayLike) -> np.ndarray:
    """Metres at each point, from a GeoTIFF in any coordinate system. NaN where under half of the box has heights."""
    # Only this function needs it, and it is slow to import.
    import rasterio

    path = Path(dem)
    if kind_of(path) is not FileKind.TIFF:
        raise wrong_kind(path, "a GeoTIFF", _GIVE_A_DEM)
    longitude, latitude = np.broadcast_arrays(
        np.asarray(longitude, float),
        np.asarray(latitude, float),
    )
    roughness = np.full(longitude.size, np.nan)
    try:
        with (
            # A file with no coordinate system is refused below, in our own words.
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.open(path.resolve(), driver="GTiff") as grid,
        ):
            scale = _metres_per_stored_unit(path, grid)
            for box in _boxes(path, grid, longitude.ravel(), latitude.ravel()):
                roughness[box.point] = _deviation(grid, scale, box)
    except rasterio.errors.RasterioError:
        raise damaged_file_error(path, FileKind.TIFF) from None
    except pyproj.exceptions.ProjError:
        raise FileError(path, "its coordinate system cannot be placed on the Earth", _GIVE_A_DEM) from None
    return roughness.reshape(longitude.shape)


def _metres_per_stored_unit(path: Path, grid: Any) -> float:
    """The factor from a cell's value to metres. A raster that cannot be a DEM is refused."""
    if grid.crs is None or grid.transform.is_identity:
        raise FileError(path, "it has no coordinate system", _GIVE_A_DEM)
    if grid.count != 1:
        raise FileError(path, f"it has {grid.count} bands, and a DEM has one", _GIVE_A_DEM)
    unit = (grid.units[0] or "").lower()
    if unit not in _METRES_IN:
        raise FileError(path, f"its heights are in {unit!r}", "Give them in metres or feet")
    return grid.scales[0] * _METRES_IN[unit]


def _boxes(path: Path, grid: Any, longitude: np.ndarray, latitude: np.ndarray) -> list[_CellBox]:
    """A box for each point that is on the grid."""
    to_grid = pyproj.Transformer.from_crs(4326, grid.crs, always_xy=True)
    projected = to_grid.transform(longitude.tolist(), latitude.tolist())
    x = np.array(projected[0])
    y = np.array(projected[1])
    with np.errstate(invalid="ignore"):  # A point beyond a projection's reach is infinite.
        if grid.crs.is_geographic:
            # The grid's longitudes may run from 0 to 360.
            west = min(grid.bounds.left, grid.bounds.right)
            x = west + (x - west) % 360
        to_cell = ~grid.transform
        column = to_cell.a * x + to_cell.b * y + to_cell.c
        row = to_cell.d * x + to_cell.e * y + to_cell.f
    in_rows = (row >= 0) & (row < grid.height)
    in_columns = (column >= 0) & (column < grid.width)
    points = np.flatnonzero(in_rows & in_columns)

    def cells_each_side(step_x: float, step_y: float) -> np.ndarray:
        # A step of one cell is measured on the ground: a projection's unit need not be a metre there.
        next_x = x[points] + step_x
        next_y = y[points] + step_y
        next_lon, next_lat = to_grid.transform(next_x.tolist(), next_y.tolist(), direction="INVERSE")
        _, _, distances = _SPHERE.inv(
            longitude[points].tolist(),
            latitude[points].tolist(),
            next_lon,
            next_lat,
        )
        cell_size = np.array(distances)
        if not (cell_size <= ROUGHNESS_BOX / 2).all():
            cause = f"its cells are {cell_size.max():,.0f} m long, too few for a box of {ROUGHNESS_BOX:,.0f} m"
            raise FileError(path, cause, "Give a finer DEM; the model was calibrated at about 90 m")
        return ROUGHNESS_BOX / cell_size // 2

    # In an affine transform, (b, e) is the step from one row to the next, and (a, d) that between columns.
    transform = grid.transform
    rows_each_side = cells_each_side(transform.b, transform.e)
    columns_each_side = cells_each_side(transform.a, transform.d)
    boxes = np.column_stack([points, row[points], column[points], rows_each_side, columns_each_side])
    return [_CellBox._make(box) for box in boxes.astype(int).tolist()]


def _deviation(grid: Any, scale: float, box: _CellBox) -> float:
    """The standard deviation of the box's heights in metres; NaN if over half of it is void or off the grid."""
    top = box.row - box.rows_each_side
    bottom = box.row + box.rows_each_side + 1
    left = box.column - box.columns_each_side
    right = box.column + box.columns_each_side + 1
    window = (
        (max(top, 0), min(bottom, grid.height)),
        (max(left, 0), min(right, grid.width)),
    )
    cells = grid.read(1, window=window, masked=True)
    values = cells.compressed().astype(float)
    is_height = np.isfinite(values) & (values > _LOWEST) & ~np.isin(values, _VOIDS)
    heights = scale * values[is_height]

    cells_in_box = (bottom - top) * (right - left)
    if 2 * len(heights) < cells_in_box:
        return np.nan
    return heights.std(ddof=1)
