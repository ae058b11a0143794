"""Vector files, through GDAL or, for GeoParquet, Arrow: any CRS in, WGS84 out.

GeoParquet as one layer of features. The GDAL that pyogrio brings has no driver for it, so Arrow reads it.
"""

import json
import struct
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from swot_pipeline.errors import FileError, listed
from swot_pipeline.io.formats.arrays import wrong_kind
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.io.formats.shapefiles import check_shapefile, check_zipped_shapefiles, zip_members, zipped_shapefiles
from swot_pipeline.model.cloud import Box

_ROWS_AT_ONCE = 100_000
"""A continent has millions of nodes, of which a tile needs a few thousand."""
_WGS84 = pyproj.CRS(4326)
_VECTOR_KINDS = (FileKind.DATABASE, FileKind.SHAPEFILE, FileKind.ZIP, FileKind.JSON, FileKind.XML, FileKind.OTHER)
_POINTERS = (b"<OGRVRTDataSource", b"gdal_streamed_alg")
_GEOGRAPHIC_TEXT = (b"FeatureCollection", b"<kml")
_UNZIP_FIRST = (".gpkg", ".sqlite", ".nc", ".parquet", ".csv", ".geojson", ".kml", ".zgroup", "zarr.json")
_HEAD = 65_536
_SAMPLE = 1000
_GDAL_LOCK = threading.RLock()
"""GDAL's options and Python's warning filters belong to the whole process."""


def has_geometry(path: Path) -> bool:
    with _opened(path) as file:
        return b"geo" in (file.schema_arrow.metadata or {})


def geoparquet_info(path: Path, *, with_bounds: bool = False) -> dict[str, Any]:
    """What `pyogrio.read_info` tells of other formats. `with_bounds` finds the extent even if the header lacks it."""
    with _opened(path) as file:
        column, stated = _geometry_column(path, file)
        types = {name.removeprefix("Multi") for name in stated.get("geometry_types", ())}
        # The extent is that of the lower corner, then the upper, each of which may have a height.
        bounds = np.reshape(stated["bbox"], (2, -1))[:, :2].ravel() if stated.get("bbox") else None
        if bounds is None and with_bounds and file.metadata.num_rows:
            parts = [shapely.total_bounds(_shapes(batch, column)) for batch in _batches(file, [column])]
            bounds = shapely.total_bounds(shapely.box(*np.transpose(parts)))
        return {
            "fields": [name for name in file.schema_arrow.names if name != column],
            "fid_column": "",
            "features": file.metadata.num_rows,
            "geometry_type": types.pop() if len(types) == 1 else "Unknown",
            "crs": _crs(stated),
            "total_bounds": None if bounds is None or np.isnan(bounds).any() else tuple(bounds.tolist()),
        }


def read_geoparquet(
    path: Path, windows: Sequence[tuple[float, ...]] | None = None, most: int | None = None
) -> gpd.GeoDataFrame:
    """The features whose extent meets any window, or else all or the first `most`, indexed by row."""
    with _opened(path) as file:
        column, stated = _geometry_column(path, file)
        batches, rows, start = [], [np.zeros(0, int)], 0
        for batch in _batches(file):
            wanted = np.arange(len(batch))[:most] if windows is None else _within(_shapes(batch, column), windows)
            batches.append(batch.take(wanted))
            rows.append(start + wanted)
            start += len(batch)
            if most is not None:
                break
        table = pa.Table.from_batches(batches, file.schema_arrow)
        values: pd.DataFrame = table.drop_columns(column).to_pandas(ignore_metadata=True)
        features = gpd.GeoDataFrame(values, geometry=_shapes(table, column), crs=_crs(stated))
    return features.set_axis(np.concatenate(rows))


def _batches(file: pq.ParquetFile, columns: list[str] | None = None) -> Iterator[pa.RecordBatch]:
    return file.iter_batches(_ROWS_AT_ONCE, columns=columns)


def _shapes(rows: pa.RecordBatch | pa.Table, column: str) -> np.ndarray:
    return shapely.from_wkb(rows[column].to_numpy(zero_copy_only=False), on_invalid="fix")


def _within(shapes: np.ndarray, windows: Sequence[tuple[float, ...]]) -> np.ndarray:
    left, bottom, right, top = shapely.bounds(shapes).T
    meets = [
        (left <= east) & (right >= west) & (bottom <= north) & (top >= south) for west, south, east, north in windows
    ]
    return np.flatnonzero(np.any(meets, axis=0))


def _geometry_column(path: Path, file: pq.ParquetFile) -> tuple[str, dict[str, Any]]:
    """Its name, and what the file states about it."""
    header = json.loads(file.schema_arrow.metadata[b"geo"])
    column = header["primary_column"]
    stated = header["columns"][column]
    if column not in file.schema_arrow.names:
        raise FileError(path, f"its geometry column, {column}, has been removed", "Save it with its geometry")
    if stated["encoding"] != "WKB":
        raise FileError(path, "its geometry is not stored as WKB", "Save it as GeoParquet with WKB, or as GeoPackage")
    return column, stated


def _crs(stated: dict[str, Any]) -> str | None:
    """In GeoParquet, no `crs` means longitude and latitude, whereas a null one means unknown."""
    crs = stated.get("crs", "OGC:CRS84")
    return None if crs is None else pyproj.CRS.from_user_input(crs).to_wkt()


@contextmanager
def _opened(path: Path) -> Iterator[pq.ParquetFile]:
    try:
        with pq.ParquetFile(path.resolve()) as file:
            yield file
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError, shapely.errors.GEOSException):
        raise damaged_file_error(path, FileKind.PARQUET) from None


def list_layers(path: Path, wanted: str, next_step: str) -> list[str]:
    """The layers that have geometry, at least one. `wanted` and `next_step` word the error for any other file."""
    kind = kind_of(path)
    layers = []
    if kind is FileKind.ZIP and not _is_one_dataset(path):
        layers = _zipped_layers(path)
    elif kind is FileKind.PARQUET:
        layers = [path.stem] if has_geometry(path) else []
    elif kind is FileKind.GEODATABASE:
        _check_geodatabase(path)
        with _reading(path):
            layers = [name for name, geometry in pyogrio.list_layers(_gdal_path(path)) if geometry]
    elif kind in _VECTOR_KINDS:
        head = _checked_head(path, kind)
        try:
            with _gdal():
                layers = [name for name, geometry in pyogrio.list_layers(_gdal_path(path)) if geometry]
        except (DataSourceError, DataLayerError, UnicodeDecodeError):
            if kind in (FileKind.DATABASE, FileKind.SHAPEFILE) or any(mark in head for mark in _GEOGRAPHIC_TEXT):
                raise damaged_file_error(path, kind) from None
    if not layers:
        raise wrong_kind(path, wanted, next_step)
    return layers


def _is_one_dataset(archive: Path) -> bool:
    """Google Earth's files and Esri's geodatabases, which GDAL opens as they are."""
    return archive.suffix.lower() == ".kmz" or sum(name.endswith(".gdbtable") for name in zip_members(archive)) > 1


def _check_geodatabase(path: Path) -> None:
    """GDAL knows a geodatabase by its name, and passes over a table that is cut short, whose header gives its size."""
    if path.resolve().suffix.lower() != ".gdb":
        raise FileError(path, "it is an Esri geodatabase whose name does not end in .gdb", "Rename the folder")
    for table in path.glob("a*.gdbtable"):
        with table.open("rb") as file:
            header = file.read(32)
        if len(header) < 32 or table.stat().st_size < struct.unpack_from("<Q", header, 24)[0]:
            raise damaged_file_error(path, FileKind.GEODATABASE)


def _zipped_layers(path: Path) -> list[str]:
    check_zipped_shapefiles(path)
    if layers := list(zipped_shapefiles(path)):
        return layers
    if others := [Path(name).name for name in zip_members(path) if name.lower().endswith(_UNZIP_FIRST)]:
        cause = f"it is a zip archive of {listed(others, 3)}, and only shapefiles are read from a zip"
        raise FileError(path, cause, "Unzip it first")
    return []


def _checked_head(path: Path, kind: FileKind) -> bytes:
    """The first bytes, once the file is known to be neither cut short nor a pointer to others."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
    if kind is FileKind.SHAPEFILE:
        check_shapefile(path)
    elif kind is FileKind.DATABASE and path.stat().st_size < _database_size(head):
        raise damaged_file_error(path, kind)
    if any(mark in head for mark in _POINTERS):
        raise FileError(path, "it is a GDAL virtual file, which only points to others", "Give the data file itself")
    return head


def _database_size(head: bytes) -> int:
    """The bytes that SQLite's header promises. Its count of pages holds only if its two counts of changes agree."""
    page, changes, pages, checked_at = struct.unpack_from(">16xH6xII60xI", head.ljust(100, b"\0"))
    return max(100, (65_536 if page == 1 else page) * pages * (changes == checked_at))


def _source(path: Path, layer: str) -> tuple[str, str | None]:
    """The path and the layer to ask pyogrio for. In a zip, each shapefile is a source of its own."""
    member = zipped_shapefiles(path).get(layer) if kind_of(path) is FileKind.ZIP else None
    if member is None:
        return _gdal_path(path), layer
    # GDAL finds the end of the archive's path by its suffix, or else between braces.
    archive = path.resolve().as_posix()
    archive = archive if archive.endswith(".zip") else f"{{{archive}}}"
    return f"/vsizip/{archive}/{member}", None


def _gdal_path(path: Path) -> str:
    """pyogrio takes `!` and `;` for parts of a URI, and would open another file; a virtual path it leaves alone."""
    plain = str(path.resolve())
    return plain if vsi_path(plain) == plain else f"/vsisubfile/0,{plain}"


def layer_info(path: Path, layer: str) -> dict:
    with _reading(path):
        info = _header(path, layer)
    return info | {"geometry_type": info["geometry_type"] or "Unknown"}


def _header(path: Path, layer: str, *, with_bounds: bool = False) -> dict:
    if kind_of(path) is FileKind.PARQUET:
        return geoparquet_info(path, with_bounds=with_bounds)
    return pyogrio.read_info(*_source(path, layer), force_total_bounds=with_bounds)


def geometry_type(path: Path, layer: str, declared: str) -> str:
    """KML, and GeoJSON of mixed types, declare none: that of most dimensions among the first features then tells."""
    if declared != "Unknown":
        return declared
    with _reading(path):
        if kind_of(path) is FileKind.PARQUET:
            shapes = read_geoparquet(path, most=_SAMPLE)
        else:
            shapes = pyogrio.read_dataframe(*_source(path, layer), columns=[], max_features=_SAMPLE, on_invalid="fix")
    parts = shapely.get_parts(shapely.get_parts(shapes.geometry.to_numpy()))
    return str(parts[shapely.get_dimensions(parts).argmax()].geom_type) if len(parts) else "Unknown"


def layer_extent(path: Path, layer: str) -> Box | None:
    with _reading(path):
        info = _header(path, layer, with_bounds=True)
        if info["total_bounds"] is None or not info["features"]:
            return None
        return Box(*_transformer(info["crs"] or _WGS84, _WGS84).transform_bounds(*info["total_bounds"]))


def read_layer(path: Path, layer: str, box: Box | None = None) -> gpd.GeoDataFrame:
    """The features, or those that meet a box, in WGS84 and indexed by feature id."""
    crs = layer_info(path, layer)["crs"]
    with _reading(path):
        features = _features(path, layer, _windows(box, crs) if box else None)
        if crs and not pyproj.CRS(crs).name.startswith("Undefined"):
            features = features.to_crs(_WGS84)
    longitude, latitude = shapely.get_coordinates(features.geometry.to_numpy()).T
    if not ((np.abs(longitude) <= 540) & (np.abs(latitude) <= 90)).all():
        raise unknown_crs(path)
    return features.set_crs(_WGS84, allow_override=True)


def _features(path: Path, layer: str, windows: list[tuple[float, ...]] | None) -> gpd.GeoDataFrame:
    if kind_of(path) is FileKind.PARQUET:
        return read_geoparquet(path, windows)
    boxes: Sequence[tuple[float, ...] | None] = [None] if windows is None else windows
    parts = [
        pyogrio.read_dataframe(*_source(path, layer), bbox=window, fid_as_index=True, on_invalid="fix")
        for window in boxes
    ]
    features = pd.concat([part for part in parts if len(part)] or parts[:1])
    return features[~features.index.duplicated()]


def unknown_crs(path: Path) -> FileError:
    cause = "its coordinates are not degrees, and it does not say what they are"
    return FileError(path, cause, "Save it with its coordinate system (for a shapefile, the .prj file)")


def _windows(box: Box, crs: str | None) -> list[tuple[float, ...]]:
    """The box in the layer's coordinates. Longitudes may be stored from −180° or from 0°."""
    south, north = max(box.south, -90), min(box.north, 90)
    if not crs or not pyproj.CRS(crs).is_projected:
        return [(box.west + turn, south, box.east + turn, north) for turn in (0, -360, 360)]
    spans = [(box.west, min(box.east, 180))] + [(-180, box.east - 360)] * int(box.east > 180)
    windows = [_transformer(_WGS84, crs).transform_bounds(west, south, east, north) for west, east in spans]
    # Far from a projection's own zone there are no coordinates, and nothing to find.
    return [window if np.isfinite(window).all() else (1e12, 1e12, 2e12, 2e12) for window in windows]


def _transformer(source: str | pyproj.CRS, target: str | pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


@contextmanager
def _gdal() -> Iterator[None]:
    """Keeps GDAL from writing an .aux.xml beside a file that it only reads, and from remarking on the file's style."""
    with _GDAL_LOCK, warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        before = pyogrio.get_gdal_config_option("GDAL_PAM_ENABLED")
        pyogrio.set_gdal_config_options({"GDAL_PAM_ENABLED": False})
        try:
            yield
        finally:
            pyogrio.set_gdal_config_options({"GDAL_PAM_ENABLED": before})


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with _gdal():
            yield
    except (DataSourceError, DataLayerError):
        raise damaged_file_error(path, kind_of(path)) from None
    except UnicodeDecodeError:
        raise FileError(path, "its text is not in the encoding that it declares", "Save it as UTF-8") from None
    except pyproj.exceptions.ProjError:
        raise FileError(path, "its coordinate system cannot be converted to WGS84", "Save it as EPSG:4326") from None
