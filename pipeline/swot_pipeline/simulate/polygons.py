"""A user's own polygons as level water, with a flight laid beside them."""

from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.io.vector import list_layers, read_layer
from swot_pipeline.simulate.geometry import Track, polygons_of
from swot_pipeline.simulate.shapes import points_of
from swot_pipeline.simulate.spec import Lake, Point, Polygons

_GEOD = pyproj.Geod(ellps="WGS84")
_NEAREST, _FARTHEST, _LONGEST = 2000.0, 70_000.0, 200_000.0


@dataclass(frozen=True)
class PlacedLakes:
    lakes: tuple[Lake, ...]
    origin: Point


def read_polygons(source: Polygons, origin: Point | None, heading: float) -> PlacedLakes:
    """Each polygon is a lake. With no origin, the track passes `source.cross_track` from their middle."""
    features = _features(source.file, source.layer)
    levels = _levels(features, source)
    outlines = shapely.make_valid(features.geometry.to_numpy(), method="structure", keep_collapsed=False)
    track = Track(origin or _origin_beside(features, source.cross_track, heading), heading)
    outlines = shapely.transform(outlines, lambda degrees: _in_scene(degrees, track, source.file))
    lakes = [
        Lake(outline=points_of(part), level=level, islands=tuple(points_of(shapely.Polygon(r)) for r in part.interiors))
        for outline, level in zip(outlines, levels, strict=True)
        for part in polygons_of(outline)
    ]
    return PlacedLakes(tuple(lakes), track.origin)


def _features(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    layers = list_layers(path, "a file of polygons", "Give a GeoPackage, shapefile or GeoJSON file, or a .toml scene")
    if layer not in layers and (layer or len(layers) > 1):
        raise FileError(path, f"its layers are {', '.join(layers)}", "Name one as polygons.layer in a scene file")
    features = read_layer(path, layer or layers[0])
    others = (~features.geom_type.isin(["Polygon", "MultiPolygon"]) | features.is_empty).sum()
    if others or features.empty:
        raise FileError(path, f"{others} of its {len(features)} features are not polygons", "Give polygons only")
    return features


def _levels(features: gpd.GeoDataFrame, source: Polygons) -> np.ndarray:
    column = source.level_column or "level"
    if column not in features:
        if source.level_column or source.level is None:
            step = "Add it, or set polygons.level_column or polygons.level in a scene file"
            raise FileError(source.file, f"it has no column {column!r} of water levels", step)
        return np.full(len(features), source.level)
    levels = pd.to_numeric(features[column], errors="coerce").to_numpy(float, na_value=np.nan, copy=True)
    if source.level is not None:
        levels[features[column].isna()] = source.level
    # The range of heights in a pixel cloud, which also keeps out fills such as -9999.
    if wrong := np.count_nonzero(~((levels >= -1500) & (levels <= 15_000))):
        cause = f"{wrong} of the values in {column!r} are not levels in metres"
        raise FileError(source.file, cause, "Correct them; polygons.level in a scene file fills empty ones")
    return levels


def _origin_beside(features: gpd.GeoDataFrame, cross_track: float, heading: float) -> Point:
    longitude, latitude = shapely.get_coordinates(features.geometry.to_numpy()).T
    longitude = np.unwrap(longitude, period=360)
    middle = [(axis.min() + axis.max()) / 2 for axis in (longitude, latitude)]
    return _GEOD.fwd(middle[0], middle[1], heading - 90, cross_track)[:2]


def _in_scene(degrees: np.ndarray, track: Track, path: Path) -> np.ndarray:
    """The inverse of `Track.to_degrees`, by correcting a first guess from bearing and distance."""

    def guess(places: np.ndarray) -> np.ndarray:
        start = np.broadcast_to(track.origin, places.shape)
        bearing, _, distance = _GEOD.inv(start[:, 0], start[:, 1], places[:, 0], places[:, 1])
        turn = np.radians(bearing - track.heading)
        return np.column_stack([distance * np.cos(turn), distance * np.sin(turn)])

    wanted = points = guess(degrees)
    cross, length = np.abs(points[:, 1]), np.ptp(points[:, 0])
    if cross.min() < _NEAREST or cross.max() > _FARTHEST or length > _LONGEST:
        cause = (
            f"its polygons lie {cross.min() / 1e3:.0f} to {cross.max() / 1e3:.0f} km from nadir, "
            f"over {length / 1e3:.0f} km of track"
        )
        raise FileError(path, cause, "Keep to 2-70 km and 200 km: crop the file, or move the track in a scene file")
    for _ in range(3):
        points = points + wanted - guess(track.to_degrees(points))
    return points
