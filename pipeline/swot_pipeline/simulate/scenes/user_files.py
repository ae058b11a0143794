"""Scenes from users' files.

A scene file is a `SceneSpec` written in TOML, with three shorthands: `errors.realistic`, a circle in place of any
outline, and a `polygons` table that names a vector file. That file's polygons become level lakes, with a flight laid
beside them. A vector file may also be given on its own.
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

FORMAT_VERSION = 1
_GEOD = pyproj.Geod(ellps="WGS84")
# Limits in metres on a user's polygons: their distance from nadir, and their extent along track.
_NEAREST = 2000.0
_FARTHEST = 70_000.0
_LONGEST = 200_000.0
Model = TypeVar("Model", bound=BaseModel)


def read_scene(path: str | PathLike[str]) -> SceneSpec:
    """The scene in a `.toml` file; or a vector file's polygons, at the levels in its column `level`."""
    path = Path(path)
    is_toml = path.suffix.lower() == ".toml"
    document = read_toml(path, FORMAT_VERSION) if is_toml else {"polygons": {"file": path.name}}
    _expand_realistic(document, path)
    document = _with_circles(document, path)
    if "polygons" in document:
        _expand_polygons(document, path)
    return _checked(SceneSpec, document, path)


def _expand_realistic(document: dict[str, Any], path: Path) -> None:
    """Replace `errors.realistic` with the errors that it stands for. Those that the file states win."""
    errors = document.get("errors")
    if not isinstance(errors, dict) or "realistic" not in errors:
        return
    realistic = errors.pop("realistic")
    if not isinstance(realistic, bool):
        raise FileError(path, "errors.realistic: it must be true or false, with no quotes", "Correct the scene")
    if realistic:
        document["errors"] = REALISTIC.model_dump() | errors


def _with_circles(value: Any, path: Path, *place: str | int) -> Any:
    """Replace each table that has a radius with that circle's outline. `place` is the keys that lead here."""
    if isinstance(value, list):
        return [_with_circles(item, path, *place, index) for index, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if place and "radius" in value:
        shape = _checked(Circle, value, path, *place)
        return circle(shape.centre, shape.radius)
    return {key: _with_circles(item, path, *place, key) for key, item in value.items()}


def _expand_polygons(document: dict[str, Any], path: Path) -> None:
    """Replace the `polygons` table with the lakes of the file that it names."""
    source = _checked(Polygons, document.pop("polygons"), path, "polygons")
    source = source.model_copy(update={"file": path.parent / source.file})
    flight_keys = {key: document[key] for key in Flight.model_fields if key in document}
    flight = _checked(Flight, flight_keys, path)
    origin = flight.origin if "origin" in document else None

    placed = read_polygons(source, origin, flight.heading)
    document["origin"] = placed.origin
    lakes = document.setdefault("lakes", [])
    # Anything but a list is left for the final check to report.
    if isinstance(lakes, list):
        lakes += placed.lakes


@dataclass(frozen=True)
class PlacedLakes:
    """Lakes in a scene's frame, and the longitude and latitude of that frame's origin."""

    lakes: tuple[Lake, ...]
    origin: Point


def read_polygons(source: Polygons, origin: Point | None, heading: float) -> PlacedLakes:
    """Each polygon is a lake. With no origin, the track passes `source.cross_track` from their middle."""
    features = _features(source.file, source.layer)
    levels = _levels(features, source)
    outlines = shapely.make_valid(features.geometry.to_numpy(), method="structure", keep_collapsed=False)
    origin = origin or _origin_beside(features, source.cross_track, heading)
    track = Track(origin, heading)
    outlines = shapely.transform(outlines, lambda degrees: _in_scene(degrees, track, source.file))

    lakes = []
    for outline, level in zip(outlines, levels, strict=True):
        for part in polygons_of(outline):
            islands = tuple(points_of(shapely.Polygon(ring)) for ring in part.interiors)
            lakes.append(Lake(outline=points_of(part), level=level, islands=islands))
    return PlacedLakes(lakes=tuple(lakes), origin=origin)


def _features(path: Path, layer: str | None) -> gpd.GeoDataFrame:
    """Read the named layer, or the only one, and refuse anything in it but polygons."""
    layers = list_layers(path, "a file of polygons", "Give a GeoPackage, shapefile or GeoJSON file, or a .toml scene")
    if layer not in layers and (layer or len(layers) > 1):
        raise FileError(path, f"its layers are {', '.join(layers)}", "Name one as polygons.layer in a scene file")
    features = read_layer(path, layer or layers[0])
    others = (~features.geom_type.isin(["Polygon", "MultiPolygon"]) | features.is_empty).sum()
    if others or features.empty:
        raise FileError(path, f"{others} of its {len(features)} features are not polygons", "Give polygons only")
    return features


def _levels(features: gpd.GeoDataFrame, source: Polygons) -> np.ndarray:
    """Each polygon's water level: from its column, or else the one level that the scene gives."""
    column = source.level_column or "level"
    if column not in features:
        if source.level_column or source.level is None:
            step = "Add it, or set polygons.level_column or polygons.level in a scene file"
            raise FileError(source.file, f"it has no column {column!r} of water levels", step)
        return np.full(len(features), source.level)

    numbers = pd.to_numeric(features[column], errors="coerce")
    levels = numbers.to_numpy(float, na_value=np.nan, copy=True)
    if source.level is not None:
        levels[features[column].isna()] = source.level
    # The range of heights in a pixel cloud, which also keeps out fills such as -9999.
    possible = (levels >= -1500) & (levels <= 15_000)
    wrong = np.count_nonzero(~possible)
    if wrong:
        cause = f"{wrong} of the values in {column!r} are not levels in metres"
        raise FileError(source.file, cause, "Correct them; polygons.level in a scene file fills empty ones")
    return levels


def _origin_beside(features: gpd.GeoDataFrame, cross_track: float, heading: float) -> Point:
    """The nadir point from which the features' middle lies `cross_track` metres to the right."""
    longitude, latitude = shapely.get_coordinates(features.geometry.to_numpy()).T
    # The features may straddle 180°.
    longitude = np.unwrap(longitude, period=360)
    middle_longitude = (longitude.min() + longitude.max()) / 2
    middle_latitude = (latitude.min() + latitude.max()) / 2
    return _GEOD.fwd(middle_longitude, middle_latitude, heading - 90, cross_track)[:2]


def _in_scene(degrees: np.ndarray, track: Track, path: Path) -> np.ndarray:
    """The inverse of `Track.to_degrees`, by correcting a first guess from bearing and distance."""

    def guess(places: np.ndarray) -> np.ndarray:
        start_longitude, start_latitude = np.broadcast_to(track.origin, places.shape).T
        longitude, latitude = places.T
        bearing, _, distance = _GEOD.inv(start_longitude, start_latitude, longitude, latitude)
        turn = np.radians(bearing - track.heading)
        return np.column_stack([distance * np.cos(turn), distance * np.sin(turn)])

    wanted = guess(degrees)
    cross = np.abs(wanted[:, 1])
    length = np.ptp(wanted[:, 0])
    near = cross.min()
    far = cross.max()
    if near < _NEAREST or far > _FARTHEST or length > _LONGEST:
        cause = (
            f"its polygons lie {near / 1e3:.0f} to {far / 1e3:.0f} km from nadir, over {length / 1e3:.0f} km of track"
        )
        raise FileError(path, cause, "Keep to 2-70 km and 200 km: crop the file, or move the track in a scene file")

    # The points are right when their own degrees give the same guess as the given degrees do.
    points = wanted
    for _ in range(3):
        points = points + wanted - guess(track.to_degrees(points))
    return points


def _checked(model: type[Model], values: Any, path: Path, *place: str | int) -> Model:
    """Validate the values that lie under the keys `place`, and report one fault in the file's own terms."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key also leaves the right one missing; the misspelling is the better clue.
        fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
        where = _key_path(place + fault["loc"])
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        wording = {"extra_forbidden": "there is no such key", "missing": "it is missing"}
        what = wording.get(fault["type"], message)
        cause = f"{where}: {what}" if where else what
        raise FileError(path, cause, "Correct the scene") from None


def _key_path(keys: tuple[str | int, ...]) -> str:
    """Where a value is in the file.

    >>> _key_path(("rivers", 0, "width", "constrained-float"))
    'rivers[0].width'
    """
    text = ""
    for key in keys:
        if isinstance(key, int):
            text += f"[{key}]"
        elif not _is_branch(key):
            text += f".{key}"
    return text.lstrip(".")


def _is_branch(key: str) -> bool:
    """Whether this is pydantic's name for one branch of a union, which it lists among the keys."""
    return key in ("float", "constrained-float") or "[" in key
