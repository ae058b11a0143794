"""Reads the geoid that a user gives: one value, or a grid in NetCDF or GeoTIFF.

The geoid is the level that still water would take. The radar measures heights above the WGS84 ellipsoid, a smooth
shape that lies up to about 100 m from it, so the geoid's height is subtracted to get a water surface elevation.
"""

import warnings
from pathlib import Path

import netCDF4
import numpy as np
import pyproj
from scipy import ndimage

from swot_pipeline.errors import FileError, Notice, SwotError
from swot_pipeline.io.formats.arrays import open_netcdf, read_values, wrong_kind
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.model.cloud import wrap
from swot_pipeline.model.limits import LARGEST_GEOID_WINDOW, LONGEST_GEOID_AXIS

_LARGEST = 150
"""Metres. The geoid is nowhere further than 107 m from the ellipsoid."""
_GIVE_A_GRID = "Give a NetCDF or GeoTIFF grid of geoid heights in metres, or one value"
_COARSER = "Give a coarser grid: one arc-minute is enough"


def geoid_heights(source: float | Path, longitude: np.ndarray, latitude: np.ndarray) -> tuple[np.ndarray, Notice]:
    """The geoid's height above the ellipsoid at each point, and a notice of where it came from.

    A grid is interpolated bilinearly, and must cover every point.
    """
    if isinstance(source, int | float | np.number):
        # Written so that NaN is refused too.
        if not abs(source) <= _LARGEST:
            raise SwotError(f"A geoid height of {source:g} is not possible. Give metres, within ±{_LARGEST}.")
        message = f"The geoid is taken as {source:g} m everywhere, as given, so its own slope stays in river slopes."
        heights = np.full(len(longitude), source, np.float32)
        return heights, Notice("geoid_given", message)

    path = Path(source)
    heights = _from_grid(path, longitude, latitude)
    message = f"Geoid heights are interpolated from {path.name}."
    return heights.astype(np.float32), Notice("geoid_given", message, "note")


def _from_grid(path: Path, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    kind = kind_of(path)
    if kind is FileKind.NETCDF:
        heights = _from_netcdf(path, longitude, latitude)
    elif kind is FileKind.TIFF:
        heights = _from_geotiff(path, longitude, latitude)
    else:
        raise wrong_kind(path, "a geoid grid", _GIVE_A_GRID)

    absent = np.isnan(heights)
    if absent.any():
        first = absent.argmax()
        example = f"{longitude[first]:.3f}° E, {latitude[first]:.3f}° N"
        cause = f"it has no value at {absent.sum():,} pixels, such as {example}"
        raise FileError(path, cause, "Give a grid that covers the whole cloud")
    # This catches a grid of the terrain, or one in centimetres.
    largest = np.abs(heights).max(initial=0)
    if largest > _LARGEST:
        cause = f"its values reach {largest:,.0f}, which no geoid does in metres"
        raise FileError(path, cause, _GIVE_A_GRID)
    return heights


def _from_netcdf(path: Path, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    with open_netcdf(path) as dataset:
        east = _find_axis(dataset, ("lon", "longitude", "x"))
        north = _find_axis(dataset, ("lat", "latitude", "y"))
        grids = []
        if east is not None and north is not None:
            grids = _grids_on(dataset, east, north)
        if east is None or north is None or len(grids) != 1:
            raise wrong_kind(path, "one grid on longitude and latitude axes", _GIVE_A_GRID)
        grid = grids[0]
        shape = (len(north), len(east))
        _check_shape(path, shape)

        row = _fractional_index(read_values(north), latitude)
        column = _longitude_index(read_values(east), longitude)
        rows, columns = _window(path, row, column, shape)
        north_first = grid.dimensions[0] == north.dimensions[0]
        values = read_values(grid, (rows, columns)) if north_first else read_values(grid, (columns, rows)).T
    return _bilinear(values, row - rows.start, column - columns.start)


def _find_axis(dataset: netCDF4.Dataset, spellings: tuple[str, ...]) -> netCDF4.Variable | None:
    for name, variable in dataset.variables.items():
        if name.lower() in spellings and variable.ndim == 1:
            return variable
    return None


def _grids_on(dataset: netCDF4.Dataset, east: netCDF4.Variable, north: netCDF4.Variable) -> list[netCDF4.Variable]:
    """The variables on these two axes, in either order. If some have geoid in their name, only those."""
    axes = sorted(east.dimensions + north.dimensions)
    grids = [grid for grid in dataset.variables.values() if sorted(grid.dimensions) == axes]
    named = [grid for grid in grids if "geoid" in grid.name.lower()]
    return named or grids


def _from_geotiff(path: Path, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    import rasterio

    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.open(path.resolve(), driver="GTiff") as grid,
        ):
            # The transform places a cell's corner: x = a·column + b·row + c, and y = d·column + e·row + f.
            transform = grid.transform
            if grid.crs is None or transform.b or transform.d:
                raise FileError(path, "it has no coordinate system, or is rotated", _GIVE_A_GRID)
            _check_shape(path, grid.shape)
            # A value belongs to the middle of its cell.
            column_middles = np.arange(grid.width) + 0.5
            row_middles = np.arange(grid.height) + 0.5
            east = transform.c + transform.a * column_middles
            north = transform.f + transform.e * row_middles

            if grid.crs.is_projected:
                to_grid = pyproj.Transformer.from_crs(4326, grid.crs, always_xy=True)
                x, y = to_grid.transform(longitude, latitude)
                row = _fractional_index(north, y)
                column = _fractional_index(east, x)
            else:
                row = _fractional_index(north, latitude)
                column = _longitude_index(east, longitude)
            rows, columns = _window(path, row, column, grid.shape)
            window = ((rows.start, rows.stop), (columns.start, columns.stop))
            masked = grid.read(1, window=window, masked=True)
            stored = masked.astype(np.float64).filled(np.nan)
            values = stored * grid.scales[0] + grid.offsets[0]
    except rasterio.errors.RasterioError:
        raise damaged_file_error(path, FileKind.TIFF) from None
    return _bilinear(values, row - rows.start, column - columns.start)


def _check_shape(path: Path, shape: tuple[int, int]) -> None:
    rows, columns = shape
    if not rows or not columns:
        raise FileError(path, "its grid is empty", _GIVE_A_GRID)
    if max(shape) > LONGEST_GEOID_AXIS:
        cause = f"its grid is {rows:,} by {columns:,} nodes, over the limit of {LONGEST_GEOID_AXIS:,} a side"
        raise FileError(path, cause, _COARSER)


def _fractional_index(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Where the values lie on an axis that rises or falls; NaN beyond its ends.

    >>> _fractional_index(np.array([50.0, 40.0, 30.0]), np.array([45.0, 60.0]))
    array([0.5, nan])
    """
    order = np.argsort(axis)
    return np.interp(values, axis[order], order, left=np.nan, right=np.nan)


def _longitude_index(axis: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """As `_fractional_index`, for an axis of longitudes that may start from −180°, from 0° or from anywhere."""
    step = axis[1] - axis[0] if len(axis) > 1 else 0
    span = abs(step) * len(axis)
    is_global = abs(span - 360) < abs(step) / 2
    if is_global:
        # The first column also follows the last.
        full_turn = np.sign(step) * 360
        axis = np.append(axis, axis[0] + full_turn)
    west = axis.min()
    from_west = west + 180 + wrap(longitude - west - 180)
    return _fractional_index(axis, from_west)


def _window(path: Path, row: np.ndarray, column: np.ndarray, shape: tuple[int, int]) -> tuple[slice, slice]:
    """The rows and columns that are needed: a global grid at one arc-minute would fill a gigabyte."""
    rows = _span(row, shape[0])
    columns = _span(column, shape[1])
    node_count = (rows.stop - rows.start) * (columns.stop - columns.start)
    if node_count > LARGEST_GEOID_WINDOW:
        cause = f"the cloud needs {node_count:,} of its nodes, over the limit of {LARGEST_GEOID_WINDOW:,}"
        raise FileError(path, cause, _COARSER)
    return rows, columns


def _span(index: np.ndarray, size: int) -> slice:
    """The part of an axis that has the grid nodes on both sides of each fractional index."""
    known = index[~np.isnan(index)]
    if not len(known):
        return slice(0, 1)
    # An index past the last column of a global grid lies between that and the first, and needs both.
    wraps_round = known.max() > size - 1
    start = 0 if wraps_round else int(known.min())
    stop = min(int(known.max()) + 2, size)
    return slice(start, stop)


def _bilinear(values: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    heights = np.full(len(row), np.nan)
    inside = ~np.isnan(row + column)
    places = [row[inside], column[inside]]
    heights[inside] = ndimage.map_coordinates(values, places, float, order=1, mode="grid-wrap")
    return heights
