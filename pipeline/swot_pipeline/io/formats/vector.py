"""Reads vector files, such as GeoPackage, shapefile, GeoJSON and KML, into WGS84 longitude and latitude.

A vector file holds one or more *layers*, each a table of *features*: a shape with its values. It may be in any
coordinate reference system (CRS). The GDAL library reads most formats, through pyogrio; `geoparquet` reads the other.
"""

import struct
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyogrio.util import vsi_path

from swot_pipeline.errors import FileError, listed
from swot_pipeline.io.formats.arrays import wrong_kind
from swot_pipeline.io.formats.geoparquet import Window, geoparquet_info, has_geometry, read_geoparquet
from swot_pipeline.io.formats.kinds import FileKind, damaged_file_error, kind_of
from swot_pipeline.io.formats.shapefiles import check_shapefile, check_zipped_shapefiles, zip_members, zipped_shapefiles
from swot_pipeline.model.cloud import Box

_WGS84 = pyproj.CRS(4326)
_VECTOR_KINDS = (FileKind.DATABASE, FileKind.SHAPEFILE, FileKind.ZIP, FileKind.JSON, FileKind.XML, FileKind.OTHER)
"""The kinds of file that GDAL is asked to try."""
_POINTERS = (b"<OGRVRTDataSource", b"gdal_streamed_alg")
"""Marks of a file that would send GDAL off to read others, perhaps over the network."""
_GEOGRAPHIC_TEXT = (b"FeatureCollection", b"<kml")
"""Marks of GeoJSON and KML."""
_UNZIP_FIRST = (".gpkg", ".sqlite", ".nc", ".parquet", ".csv", ".geojson", ".kml", ".zgroup", "zarr.json")
"""Endings of the inputs that we can read, but not from within a zip."""
_HEAD_BYTES = 65_536
"""How much of a file is searched for those marks."""
_SAMPLE = 1000
"""Features that are looked at to tell what type of shape a layer holds."""
_NOWHERE = (1e12, 1e12, 2e12, 2e12)
"""A window in which no projection has anything."""
_GDAL_LOCK = threading.RLock()
"""GDAL's options and Python's warning filters belong to the whole process."""


# Reading a layer


def read_layer(path: Path, layer: str, box: Box | None = None) -> gpd.GeoDataFrame:
    """The features, or those that meet a box, in WGS84 and indexed by feature id."""
    crs = layer_info(path, layer)["crs"]
    with _reading(path):
        windows = _windows(box, crs) if box else None
        features = _read_features(path, layer, windows)
        if crs and not pyproj.CRS(crs).name.startswith("Undefined"):
            features = features.to_crs(_WGS84)
    # A file that names no CRS is taken to be in degrees, if it can be. Longitudes may run on past 180° or 360°.
    longitude, latitude = shapely.get_coordinates(features.geometry.to_numpy()).T
    in_degrees = (np.abs(longitude) <= 540) & (np.abs(latitude) <= 90)
    if not in_degrees.all():
        raise unknown_crs(path)
    return features.set_crs(_WGS84, allow_override=True)


def unknown_crs(path: Path) -> FileError:
    """The error for a file that is projected but has lost its coordinate system."""
    cause = "its coordinates are not degrees, and it does not say what they are"
    return FileError(path, cause, "Save it with its coordinate system (for a shapefile, the .prj file)")


def _read_features(path: Path, layer: str, windows: list[Window] | None) -> gpd.GeoDataFrame:
    if kind_of(path) is FileKind.PARQUET:
        return read_geoparquet(path, windows)
    source, source_layer = _gdal_source(path, layer)
    searches: Sequence[Window | None] = [None] if windows is None else windows
    parts = []
    for window in searches:
        part = pyogrio.read_dataframe(
            source,
            source_layer,
            bbox=window,
            fid_as_index=True,
            on_invalid="fix",
        )
        parts.append(part)
    # Empty parts would change the columns' types. If all are empty, one is kept for its columns.
    filled = [part for part in parts if len(part)]
    features = pd.concat(filled or parts[:1])
    # A feature may meet more than one window.
    return features[~features.index.duplicated()]


def _windows(box: Box, crs: str | None) -> list[Window]:
    """The box in the layer's own coordinates, which may take several windows."""
    south = max(box.south, -90)
    north = min(box.north, 90)
    windows: list[Window] = []
    if not crs or not pyproj.CRS(crs).is_projected:
        # Longitudes may be stored from −180° or from 0°.
        for turn in (0, -360, 360):
            windows.append((box.west + turn, south, box.east + turn, north))
        return windows

    # A box across 180° is projected in two halves.
    spans = [(box.west, min(box.east, 180))]
    if box.east > 180:
        spans.append((-180, box.east - 360))
    to_layer = _transformer(_WGS84, crs)
    for west, east in spans:
        window = to_layer.transform_bounds(west, south, east, north)
        # Far from a projection's own zone there are no coordinates, and nothing to find.
        windows.append(window if np.isfinite(window).all() else _NOWHERE)
    return windows


def _transformer(source: str | pyproj.CRS, target: str | pyproj.CRS) -> pyproj.Transformer:
    return pyproj.Transformer.from_crs(source, target, always_xy=True)


# Describing a layer


def layer_info(path: Path, layer: str) -> dict:
    """The layer's header, as `pyogrio.read_info` gives it: `fields`, `features`, `geometry_type`, `crs` and more."""
    with _reading(path):
        info = _header(path, layer)
    declared = info["geometry_type"] or "Unknown"
    return info | {"geometry_type": declared}


def layer_extent(path: Path, layer: str) -> Box | None:
    """The extent of the whole layer in WGS84. None if it is empty."""
    with _reading(path):
        info = _header(path, layer, with_bounds=True)
        bounds = info["total_bounds"]
        if bounds is None or not info["features"]:
            return None
        to_degrees = _transformer(info["crs"] or _WGS84, _WGS84)
        west, south, east, north = to_degrees.transform_bounds(*bounds)
        return Box(west, south, east, north)


def geometry_type(path: Path, layer: str, declared: str) -> str:
    """The type of the layer's shapes, even where it declares none, as KML and GeoJSON of mixed types do not."""
    if declared != "Unknown":
        return declared
    with _reading(path):
        if kind_of(path) is FileKind.PARQUET:
            sample = read_geoparquet(path, most=_SAMPLE)
        else:
            source, source_layer = _gdal_source(path, layer)
            sample = pyogrio.read_dataframe(
                source,
                source_layer,
                columns=[],
                max_features=_SAMPLE,
                on_invalid="fix",
            )
    # Twice, because a collection may hold multi-part shapes.
    parts = shapely.get_parts(sample.geometry.to_numpy())
    parts = shapely.get_parts(parts)
    if not len(parts):
        return "Unknown"
    # Polygons count before lines, and lines before points, which are often only their labels.
    highest = shapely.get_dimensions(parts).argmax()
    return str(parts[highest].geom_type)


def _header(path: Path, layer: str, *, with_bounds: bool = False) -> dict:
    if kind_of(path) is FileKind.PARQUET:
        return geoparquet_info(path, with_bounds=with_bounds)
    source, source_layer = _gdal_source(path, layer)
    return pyogrio.read_info(source, source_layer, force_total_bounds=with_bounds)


# Listing the layers, which is also where a file is checked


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
            layers = _gdal_layers(path)
    elif kind in _VECTOR_KINDS:
        head = _checked_head(path, kind)
        try:
            with _quiet_gdal():
                layers = _gdal_layers(path)
        except (DataSourceError, DataLayerError, UnicodeDecodeError):
            # If it is surely a vector file, then it is damaged. Otherwise it is only some other kind of file.
            is_geographic_text = any(mark in head for mark in _GEOGRAPHIC_TEXT)
            if kind in (FileKind.DATABASE, FileKind.SHAPEFILE) or is_geographic_text:
                raise damaged_file_error(path, kind) from None
    if not layers:
        raise wrong_kind(path, wanted, next_step)
    return layers


def _gdal_layers(path: Path) -> list[str]:
    layers = pyogrio.list_layers(_gdal_path(path))
    return [name for name, geometry in layers if geometry]


def _is_one_dataset(archive: Path) -> bool:
    """Whether a zip is a Google Earth file or an Esri geodatabase, which GDAL opens as they are."""
    if archive.suffix.lower() == ".kmz":
        return True
    tables = [name for name in zip_members(archive) if name.endswith(".gdbtable")]
    return len(tables) > 1


def _zipped_layers(path: Path) -> list[str]:
    check_zipped_shapefiles(path)
    layers = list(zipped_shapefiles(path))
    if layers:
        return layers
    others = [Path(name).name for name in zip_members(path) if name.lower().endswith(_UNZIP_FIRST)]
    if others:
        cause = f"it is a zip archive of {listed(others, 3)}, and only shapefiles are read from a zip"
        raise FileError(path, cause, "Unzip it first")
    return []


def _check_geodatabase(path: Path) -> None:
    # GDAL knows a geodatabase only by its name.
    if path.resolve().suffix.lower() != ".gdb":
        raise FileError(path, "it is an Esri geodatabase whose name does not end in .gdb", "Rename the folder")
    # It passes over a table that is cut short, so each is held to the size that its header gives.
    for table in path.glob("a*.gdbtable"):
        with table.open("rb") as file:
            header = file.read(32)
        if len(header) < 32:
            raise damaged_file_error(path, FileKind.GEODATABASE)
        (stated_size,) = struct.unpack_from("<Q", header, 24)
        if table.stat().st_size < stated_size:
            raise damaged_file_error(path, FileKind.GEODATABASE)


def _checked_head(path: Path, kind: FileKind) -> bytes:
    """The first bytes, once the file is known to be neither cut short nor a pointer to others."""
    with path.open("rb") as file:
        head = file.read(_HEAD_BYTES)
    if kind is FileKind.SHAPEFILE:
        check_shapefile(path)
    elif kind is FileKind.DATABASE and path.stat().st_size < _least_database_size(head):
        raise damaged_file_error(path, kind)
    if any(mark in head for mark in _POINTERS):
        cause = "it is a GDAL virtual file, which only points to others"
        raise FileError(path, cause, "Give the data file itself")
    return head


def _least_database_size(head: bytes) -> int:
    """The bytes that an SQLite file's header promises."""
    header_size = 100
    header = head.ljust(header_size, b"\0")
    page_size, changes, page_count, changes_when_counted = struct.unpack_from(">16xH6xII60xI", header)
    # The count of pages is stale if the file has been changed since.
    if changes != changes_when_counted:
        return header_size
    # The largest page size does not fit in two bytes, and is written as 1.
    if page_size == 1:
        page_size = 65_536
    return max(header_size, page_size * page_count)


# Calling GDAL


def _gdal_source(path: Path, layer: str) -> tuple[str, str | None]:
    """The path and the layer to ask pyogrio for. In a zip, each shapefile is a source of its own."""
    member = None
    if kind_of(path) is FileKind.ZIP:
        member = zipped_shapefiles(path).get(layer)
    if member is None:
        return _gdal_path(path), layer
    # GDAL finds the end of the archive's path by its suffix, or else between braces.
    archive = path.resolve().as_posix()
    if not archive.endswith(".zip"):
        archive = "{" + archive + "}"
    return f"/vsizip/{archive}/{member}", None


def _gdal_path(path: Path) -> str:
    plain = str(path.resolve())
    if vsi_path(plain) == plain:
        return plain
    # pyogrio takes `!` and `;` for parts of a URI, and would open another file. A virtual path it leaves alone.
    return f"/vsisubfile/0,{plain}"


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """Turns the errors of GDAL and of PROJ, which converts coordinates, into ours."""
    try:
        with _quiet_gdal():
            yield
    except (DataSourceError, DataLayerError):
        raise damaged_file_error(path, kind_of(path)) from None
    except UnicodeDecodeError:
        raise FileError(path, "its text is not in the encoding that it declares", "Save it as UTF-8") from None
    except pyproj.exceptions.ProjError:
        raise FileError(path, "its coordinate system cannot be converted to WGS84", "Save it as EPSG:4326") from None


@contextmanager
def _quiet_gdal() -> Iterator[None]:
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
