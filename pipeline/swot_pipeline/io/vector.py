"""Vector files, through GDAL: any CRS in, WGS84 out."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from swot_pipeline.cloud import Box
from swot_pipeline.errors import FileError
from swot_pipeline.io.kinds import Kind, damaged, kind_of
from swot_pipeline.io.netcdf import wrong_kind

_WGS84 = pyproj.CRS(4326)
_VECTOR_KINDS = (Kind.DATABASE, Kind.SHAPEFILE, Kind.ZIP, Kind.JSON, Kind.XML, Kind.OTHER)


def list_layers(path: Path, wanted: str, next_step: str) -> list[str]:
    """The layers that have geometry, at least one. `wanted` and `next_step` word the error for any other file."""
    kind = kind_of(path)
    if kind is Kind.SHAPEFILE and not any(path.with_suffix(suffix).exists() for suffix in (".shx", ".SHX")):
        raise FileError(path, "the shapefile has no .shx beside it", "Copy its .shx, .dbf and .prj files too")
    if kind is Kind.XML and b"<OGRVRTDataSource" in path.read_bytes():
        raise FileError(path, "it is a GDAL virtual file, which only points to others", "Give the data file itself")
    layers = []
    if kind in _VECTOR_KINDS:
        try:
            with _quiet():
                layers = [name for name, geometry in pyogrio.list_layers(path.resolve()) if geometry]
        except (DataSourceError, DataLayerError):
            if kind in (Kind.DATABASE, Kind.SHAPEFILE) or path.suffix.lower() in (".geojson", ".kml"):
                raise damaged(path, kind) from None
    if not layers:
        raise wrong_kind(path, wanted, next_step)
    return layers


def layer_info(path: Path, layer: str) -> dict:
    with _reading(path):
        return pyogrio.read_info(path.resolve(), layer=layer)


def layer_extent(path: Path, layer: str) -> Box | None:
    with _reading(path):
        info = pyogrio.read_info(path.resolve(), layer=layer, force_total_bounds=True)
        if info["total_bounds"] is None or not info["features"]:
            return None
        return Box(*_transformer(info["crs"] or _WGS84, _WGS84).transform_bounds(*info["total_bounds"]))


def read_layer(path: Path, layer: str, box: Box | None = None) -> gpd.GeoDataFrame:
    """The features, or those that meet a box, in WGS84 and indexed by feature id."""
    crs = layer_info(path, layer)["crs"]
    with _reading(path):
        parts = [
            pyogrio.read_dataframe(path.resolve(), layer=layer, bbox=window, fid_as_index=True, on_invalid="fix")
            for window in (_windows(box, crs) if box else [None])
        ]
        features = pd.concat([part for part in parts if len(part)] or parts[:1])
        features = features[~features.index.duplicated()]
        if crs and not pyproj.CRS(crs).name.startswith("Undefined"):
            features = features.to_crs(_WGS84)
    longitude, latitude = shapely.get_coordinates(features.geometry.to_numpy()).T
    if not ((np.abs(longitude) <= 540) & (np.abs(latitude) <= 90)).all():
        raise unknown_crs(path)
    return features.set_crs(_WGS84, allow_override=True)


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
def _quiet() -> Iterator[None]:
    """GDAL's remarks on a file's style are of no use to users; faults are raised."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", RuntimeWarning)
        warnings.simplefilter("ignore", UserWarning)
        yield


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with _quiet():
            yield
    except (DataSourceError, DataLayerError):
        raise damaged(path, kind_of(path)) from None
    except UnicodeDecodeError:
        raise FileError(path, "its text is not in the encoding that it declares", "Save it as UTF-8") from None
    except pyproj.exceptions.ProjError:
        raise FileError(path, "its coordinate system cannot be converted to WGS84", "Save it as EPSG:4326") from None
