"""Scenes from users' files: a description in TOML, or polygons.

A user's own polygons as level water, with a flight laid beside them.
"""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, TypeVar

import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import shapely
from pydantic import BaseModel, ValidationError

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.vector import list_layers, read_layer
from swot_pipeline.simulate.geometry import Track, polygons_of
from swot_pipeline.simulate.scenes.shapes import circle, points_of
from swot_pipeline.simulate.spec import REALISTIC, Circle, Flight, Lake, Point, Polygons, SceneSpec
from swot_pipeline.text_files import read_toml

_GEOD = pyproj.Geod(ellps="WGS84")
_NEAREST, _FARTHEST, _LONGEST = 2000.0, 70_000.0, 200_000.0
FORMAT_VERSION = 1
Model = TypeVar("Model", bound=BaseModel)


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


def read_scene(path: str | PathLike[str]) -> SceneSpec:
    """The scene in a `.toml` file; or a vector file's polygons, at the levels in its column `level`."""
    path = Path(path)
    is_toml = path.suffix.lower() == ".toml"
    document = read_toml(path, FORMAT_VERSION) if is_toml else {"polygons": {"file": path.name}}
    errors = document.get("errors")
    if isinstance(errors, dict) and "realistic" in errors:
        if not isinstance(errors["realistic"], bool):
            raise FileError(path, "errors.realistic: it must be true or false, with no quotes", "Correct the scene")
        document["errors"] = (REALISTIC.model_dump() if errors.pop("realistic") else {}) | errors
    document = _with_circles(document, path)
    if "polygons" in document:
        source = _checked(Polygons, document.pop("polygons"), path, "polygons")
        flight = _checked(Flight, {key: document[key] for key in Flight.model_fields if key in document}, path)
        origin = flight.origin if "origin" in document else None
        placed = read_polygons(source.model_copy(update={"file": path.parent / source.file}), origin, flight.heading)
        document["origin"] = placed.origin
        if isinstance(lakes := document.setdefault("lakes", []), list):
            lakes += placed.lakes
    return _checked(SceneSpec, document, path)


def _with_circles(value: Any, path: Path, *place: str | int) -> Any:
    """Each table with a radius becomes the outline of that circle."""
    if isinstance(value, list):
        return [_with_circles(item, path, *place, index) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if place and "radius" in value:
        shape = _checked(Circle, value, path, *place)
        return circle(shape.centre, shape.radius)
    return {key: _with_circles(item, path, *place, key) for key, item in value.items()}


def _checked(model: type[Model], values: Any, path: Path, *place: str | int) -> Model:
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the better clue.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        # Pydantic names the branch of a union among the keys.
        keys = [key for key in (*place, *fault["loc"]) if isinstance(key, int) or not _is_branch(key)]
        where = "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
        wording = {"extra_forbidden": "there is no such key", "missing": "it is missing"}
        what = wording.get(fault["type"], fault["msg"].removeprefix("Value error, ").replace("Input should", "it must"))
        raise FileError(path, f"{where}: {what}" if where else what, "Correct the scene") from None


def _is_branch(key: str) -> bool:
    return key in ("float", "constrained-float") or "[" in key
