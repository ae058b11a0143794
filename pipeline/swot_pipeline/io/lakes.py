"""The Prior Lake Database, as SpatiaLite, GeoPackage or shapefile, or a user's own lake polygons."""

import math
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

from swot_pipeline.cloud import Box
from swot_pipeline.errors import FileError, Notice
from swot_pipeline.io.hypsometry import database_curves
from swot_pipeline.io.kinds import listed
from swot_pipeline.io.lake_columns import as_texts, empty_table, in_si, lake_table
from swot_pipeline.io.lake_rows import rows_of_lakes
from swot_pipeline.io.vector import geometry_type, layer_extent, layer_info, list_layers, read_layer, unknown_crs
from swot_pipeline.priors import LakePriors

_GIVE_PLD = "Give the Prior Lake Database, or another file of lake polygons"
_OTHER_LAYERS = ("lake_influence", "lake_catchment", "basin", "pass_tile")
_MARGIN = 0.01
"""Degrees of latitude, about 1.1 km: a river node at the cloud's edge must see a lake just outside it."""


def read_lakes(path: Path, box: Box | None) -> LakePriors:
    """The prior lakes in or beside the box. With no box there is nowhere to look, and none is read."""
    path = Path(path)
    layer, layers = lake_layers(path)
    if box is None:
        return LakePriors(empty_table())
    window = _with_margin(box)
    features = _polygons(path, layer, window)
    if features.empty:
        return LakePriors(empty_table(), notices=(_nothing_under(path, layer, box),))
    features, id_notices = _identified(path, features)
    lakes, unit_notices = in_si(_with_reaches(path, lake_table(_one_for_each(features, "lake_id"))))
    curves, curve_notices = database_curves(path, lakes)

    def keyed(name: str, key: str) -> gpd.GeoDataFrame:
        polygons = _polygons(path, layers[name], window, key)
        if key not in polygons:
            raise FileError(path, f"its layer {name} has no {key} column", "Add the column, or remove the layer")
        return _one_for_each(polygons[[key, "geometry"]].dropna(), key)

    def areas(name: str) -> gpd.GeoSeries | None:
        if name not in layers:
            return None
        return keyed(name, "lake_id").set_index("lake_id").geometry.reindex(lakes["lake_id"]).reset_index(drop=True)

    basins = keyed("basin", "basin_id") if "basin" in layers else None
    notices = id_notices + unit_notices + curve_notices
    return LakePriors(lakes, areas("lake_influence"), areas("lake_catchment"), basins, notices, curves)


def lake_layers(path: Path) -> tuple[str, dict[str, str]]:
    """The layer of the lakes themselves, and every layer by its name in lower case."""
    layers = {name.lower(): name for name in list_layers(path, "a lake database", _GIVE_PLD)}
    return _lake_layer(path, layers), layers


def no_lakes() -> LakePriors:
    message = "No lake database was given (--pld): every lake is unassigned, with no name or storage change."
    return LakePriors(empty_table(), notices=(Notice("no_lake_prior", message),))


def _with_margin(box: Box) -> Box:
    latitude = min(max(abs(box.south), abs(box.north)), 85)
    wider = box.widened(_MARGIN / math.cos(math.radians(latitude)))
    return Box(wider.west, box.south - _MARGIN, wider.east, box.north + _MARGIN)


def _nothing_under(path: Path, layer: str, box: Box) -> Notice:
    extent = layer_extent(path, layer)
    if extent and max(abs(extent.south), abs(extent.north)) > 90:
        raise unknown_crs(path)
    covers = f"covers {extent}" if extent else "holds no lake"
    message = f"{path.name} has no lake under the cloud: {box} was searched, and the file {covers}."
    return Notice("no_lake_in_area", f"{message} Every lake is unassigned.")


def _lake_layer(path: Path, layers: dict[str, str]) -> str:
    """The layer `lake`, or else the only layer of polygons with lake ids, or else the only layer of polygons."""
    names = [layers["lake"]] if "lake" in layers else [layers[name] for name in layers if name not in _OTHER_LAYERS]
    if not names:
        raise FileError(path, f"it has no layer of lakes, only {listed(list(layers))}", _GIVE_PLD)
    infos = {name: layer_info(path, name) for name in names}
    types = {name: geometry_type(path, name, infos[name]["geometry_type"]) for name in names}
    polygons = [name for name in names if not any(kind in types[name] for kind in ("Point", "Line"))]
    if not polygons:
        raise FileError(path, f"it holds {types[names[0]]} features, not lake polygons", _GIVE_PLD)
    columns = {name: [*infos[name]["fields"], infos[name]["fid_column"]] for name in polygons}
    found = [name for name in polygons if "lake_id" in map(str.lower, columns[name])] or polygons
    if len(found) > 1:
        raise FileError(path, f"several of its layers may hold the lakes: {listed(found)}", "Name one of them lake")
    return found[0]


def _polygons(path: Path, layer: str, box: Box, key: str = "lake_id") -> gpd.GeoDataFrame:
    """Valid polygons by feature id, with columns in lower case and the key, if there is one, as text."""
    features = read_layer(path, layer, box).rename(columns=str.lower)
    features = features.loc[:, ~features.columns.duplicated()].copy()
    if key not in features and layer_info(path, layer)["fid_column"].lower() == key:
        features[key] = features.index
    if key in features:
        features[key] = as_texts(features[key])
    shapes = _repaired(features.geometry.force_2d().to_numpy())
    return features.set_geometry(shapes, crs=4326)[shapely.area(shapes) > 0]


def _identified(path: Path, features: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, tuple[Notice, ...]]:
    """Give each polygon a single id. A made-up one comes from the feature id, which is the same under every tile."""
    given = features["lake_id"].tolist() if "lake_id" in features else [None] * len(features)
    # A semicolon would read as several lakes in the products' lists.
    firsts = [text and text.partition(";")[0].strip() for text in given]
    ids = [first or f"U{number:09d}" for first, number in zip(firsts, features.index, strict=True)]
    notices = []
    if made_up := [lake_id for lake_id, first in zip(ids, firsts, strict=True) if not first]:
        message = f"{path.name} gives no lake_id for {len(made_up)} of the polygons read. Each is named after its"
        notices.append(Notice("made_up_lake_ids", f"{message} feature number in the file, as in {made_up[0]}."))
    if lists := [text for text in given if text and ";" in text]:
        message = f"{path.name} lists several lakes in some ids ({listed(lists, 2)})."
        notices.append(Notice("listed_lake_ids", f"{message} Each such polygon is taken as the first in its list."))
    return features.assign(lake_id=ids), tuple(notices)


def _one_for_each(features: gpd.GeoDataFrame, key: str) -> gpd.GeoDataFrame:
    """Sorted by id. Rows that share an id are parts of one feature."""
    if features[key].duplicated().any():
        features = features.dissolve(key, as_index=False)
        features = features.set_geometry(_repaired(features.geometry.to_numpy()), crs=4326)
    return features.sort_values(key, ignore_index=True)


def _with_reaches(path: Path, lakes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The 2020 data model keeps a lake's reaches in a table of their own."""
    pairs = rows_of_lakes(path, "lake_reach", ("reach_id",), lakes["lake_id"])
    pairs = pairs.assign(reach_id=as_texts(pairs["reach_id"])).dropna().drop_duplicates().sort_values("reach_id")
    lists = lakes["lake_id"].map(pairs.groupby("lake_id")["reach_id"].agg(";".join))
    return lakes.assign(reach_id_list=as_texts(lakes["reach_id_list"].where(lists.isna(), lists)))


def _repaired(shapes: np.ndarray) -> np.ndarray:
    """Valid shapes that start in [−180, 180) and, across 180°, run on past it rather than jump round the world."""
    shapes = shapes.copy()
    west, _, east, _ = shapely.bounds(shapes).T
    for row in np.flatnonzero((east - west > 180) | (west >= 180) | (west < -180)):
        points = shapely.get_coordinates(shapes[row])
        box = Box.around(*points.T)
        # A shape that really does span the world would collapse.
        if 0 < box.east - box.west < 180:
            points[:, 0] += 360 * np.round(((box.west + box.east) / 2 - points[:, 0]) / 360)
            shapes[row] = shapely.set_coordinates(shapes[row], points)
    broken = ~shapely.is_valid(shapes)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes
