"""Geoid heights from the user: one value, or a grid in NetCDF or GeoTIFF."""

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
    """The geoid's height above the ellipsoid at each point. A grid is interpolated bilinearly, and must cover all."""
    if isinstance(source, int | float | np.number):
        if not abs(source) <= _LARGEST:
            raise SwotError(f"A geoid height of {source:g} is not possible. Give metres, within ±{_LARGEST}.")
        message = f"The geoid is taken as {source:g} m everywhere, as given, so its own slope stays in river slopes."
        return np.full(len(longitude), source, np.float32), Notice("geoid_given", message)
    path = Path(source)
    sample = {FileKind.NETCDF: _from_netcdf, FileKind.TIFF: _from_geotiff}.get(kind_of(path))
    if sample is None:
        raise wrong_kind(path, "a geoid grid", _GIVE_A_GRID)
    heights = sample(path, longitude, latitude)
    if (absent := np.isnan(heights)).any():
        first = absent.argmax()
        cause = (
            f"it has no value at {absent.sum():,} pixels, such as {longitude[first]:.3f}° E, {latitude[first]:.3f}° N"
        )
        raise FileError(path, cause, "Give a grid that covers the whole cloud")
    if (largest := np.abs(heights).max(initial=0)) > _LARGEST:
        raise FileError(path, f"its values reach {largest:,.0f}, which no geoid does in metres", _GIVE_A_GRID)
    return heights.astype(np.float32), Notice(
        "geoid_given", f"Geoid heights are interpolated from {path.name}.", "note"
    )


def _from_netcdf(path: Path, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    with open_netcdf(path) as dataset:
        east, north = _axis(dataset, ("lon", "longitude", "x")), _axis(dataset, ("lat", "latitude", "y"))
        grids = []
        if east is not None and north is not None:
            axes = sorted(east.dimensions + north.dimensions)
            grids = [variable for variable in dataset.variables.values() if sorted(variable.dimensions) == axes]
            grids = [variable for variable in grids if "geoid" in variable.name.lower()] or grids
        if east is None or north is None or len(grids) != 1:
            raise wrong_kind(path, "one grid on longitude and latitude axes", _GIVE_A_GRID)
        _check_axes(path, len(north), len(east))
        row, column = _index(read_values(north), latitude), _longitude_index(read_values(east), longitude)
        rows, columns = _window(path, row, column, (len(north), len(east)))
        north_first = grids[0].dimensions[0] == north.dimensions[0]
        band = read_values(grids[0], (rows, columns)) if north_first else read_values(grids[0], (columns, rows)).T
    return _bilinear(band, row - rows.start, column - columns.start)


def _from_geotiff(path: Path, longitude: np.ndarray, latitude: np.ndarray) -> np.ndarray:
    import rasterio

    try:
        with (
            warnings.catch_warnings(action="ignore", category=rasterio.errors.NotGeoreferencedWarning),
            rasterio.open(path.resolve(), driver="GTiff") as grid,
        ):
            place = grid.transform
            if grid.crs is None or place.b or place.d:
                raise FileError(path, "it has no coordinate system, or is rotated", _GIVE_A_GRID)
            _check_axes(path, grid.height, grid.width)
            east = place.c + place.a * (np.arange(grid.width) + 0.5)
            north = place.f + place.e * (np.arange(grid.height) + 0.5)
            if grid.crs.is_projected:
                x, y = pyproj.Transformer.from_crs(4326, grid.crs, always_xy=True).transform(longitude, latitude)
                row, column = _index(north, y), _index(east, x)
            else:
                row, column = _index(north, latitude), _longitude_index(east, longitude)
            rows, columns = _window(path, row, column, grid.shape)
            stored = grid.read(1, window=((rows.start, rows.stop), (columns.start, columns.stop)), masked=True)
            band = stored.astype(np.float64).filled(np.nan) * grid.scales[0] + grid.offsets[0]
    except rasterio.errors.RasterioError:
        raise damaged_file_error(path, FileKind.TIFF) from None
    return _bilinear(band, row - rows.start, column - columns.start)


def _axis(dataset: netCDF4.Dataset, spellings: tuple[str, ...]) -> netCDF4.Variable | None:
    return next((v for name, v in dataset.variables.items() if name.lower() in spellings and v.ndim == 1), None)


def _index(axis: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Fractional places on an axis that rises or falls; NaN beyond its ends."""
    order = np.argsort(axis)
    return np.interp(values, axis[order], order, left=np.nan, right=np.nan)


def _longitude_index(axis: np.ndarray, longitude: np.ndarray) -> np.ndarray:
    """As `_index`, in the axis's own turn of the globe. On a global grid, the first column follows the last."""
    step = axis[1] - axis[0] if len(axis) > 1 else 0
    if abs(abs(step) * len(axis) - 360) < abs(step) / 2:
        axis = np.append(axis, axis[0] + np.sign(step) * 360)
    return _index(axis, axis.min() + 180 + wrap(longitude - axis.min() - 180))


def _check_axes(path: Path, rows: int, columns: int) -> None:
    if not rows * columns:
        raise FileError(path, "its grid is empty", _GIVE_A_GRID)
    if max(rows, columns) > LONGEST_GEOID_AXIS:
        cause = f"its grid is {rows:,} by {columns:,} nodes, over the limit of {LONGEST_GEOID_AXIS:,} a side"
        raise FileError(path, cause, _COARSER)


def _window(path: Path, row: np.ndarray, column: np.ndarray, shape: tuple[int, int]) -> tuple[slice, slice]:
    """The rows and columns that are needed: a global grid at one arc-minute would fill a gigabyte."""
    rows, columns = _span(row, shape[0]), _span(column, shape[1])
    if (nodes := (rows.stop - rows.start) * (columns.stop - columns.start)) > LARGEST_GEOID_WINDOW:
        cause = f"the cloud needs {nodes:,} of its nodes, over the limit of {LARGEST_GEOID_WINDOW:,}"
        raise FileError(path, cause, _COARSER)
    return rows, columns


def _span(place: np.ndarray, size: int) -> slice:
    """A place past the last column of a global grid lies between that and the first, and needs both."""
    known = place[~np.isnan(place)]
    if not len(known):
        return slice(0, 1)
    return slice(0 if known.max() > size - 1 else int(known.min()), min(int(known.max()) + 2, size))


def _bilinear(band: np.ndarray, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    heights, inside = np.full(len(row), np.nan), ~np.isnan(row + column)
    heights[inside] = ndimage.map_coordinates(band, [row[inside], column[inside]], float, order=1, mode="grid-wrap")
    return heights
