"""SWORD as GeoPackage, GeoParquet or shapefile: a layer of node points and a layer of reach lines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.cloud import Box
from swot_pipeline.errors import FileError
from swot_pipeline.io.netcdf import wrong_kind
from swot_pipeline.io.sword import GIVE_SWORD, SWORD_NODE_NUMBERS, RiverRecords, line_through
from swot_pipeline.io.vector import layer_extent, layer_info, list_layers, read_layer
from swot_pipeline.priors import NEIGHBOUR_SLOTS, REACH_NUMBERS

_STORED_AS = {
    "longitude": ("x",),
    "latitude": ("y",),
    "length": ("node_len", "reach_len", "node_length", "reach_length", "node_lengt", "reach_leng", "p_length"),
    "width": ("p_width",),
    "wse": ("p_wse",),
    "ext_dist_coef": ("ext_dist_c",),
    "low_slope_flag": ("low_slope_", "low_slope"),
    "width_var": ("wth_var",),
}
_NUMBER = re.compile(r"-?\d+(?:\.\d*)?(?:[eE]\+?\d+)?")
_NODE_MARGIN = 0.05
"""Degrees around the reaches' lines in which their nodes are sought."""
_LONGEST_REACH = 0.25
"""Degrees of latitude, about 28 km. SWORD's reaches are up to 20 km long."""


@dataclass(frozen=True)
class SwordLayer:
    path: Path
    name: str
    holds_nodes: bool
    """Or else reaches."""


def sword_layers(path: Path) -> list[SwordLayer]:
    """The file's layers of nodes and of reaches, told by their columns. There is at least one."""
    layers = []
    for name in list_layers(path, "SWORD", GIVE_SWORD):
        info = layer_info(path, name)
        columns = {column.lower() for column in info["fields"]}
        if columns & {"node_q", "reach_q"}:
            raise FileError(path, "it seems to be a river product, not SWORD", GIVE_SWORD)
        if "reach_id" not in columns or "Polygon" in info["geometry_type"]:
            continue
        holds_nodes = "node_id" in columns
        if not holds_nodes and "Point" in info["geometry_type"]:
            raise FileError(path, "its points have no node_id", "Give a SWORD file that keeps its ids")
        if holds_nodes and not columns & {"width", "p_width", "max_width"}:
            raise FileError(path, "its nodes have no width or max_width", "Give a SWORD file that keeps its widths")
        layers.append(SwordLayer(path, name, holds_nodes))
    if not layers:
        raise wrong_kind(path, "SWORD", GIVE_SWORD)
    return layers


def read_sword_vector(nodes: Sequence[SwordLayer], reaches: SwordLayer, box: Box | None) -> RiverRecords:
    """The reaches that meet the box, each with all its nodes."""
    coverage = layer_extent(reaches.path, reaches.name)
    features = _under(reaches, box)
    table = _table(features, ("reach_id",), REACH_NUMBERS)
    # A user's export may have turned the centre into projected coordinates.
    table.loc[(table["longitude"].abs() > 360) | (table["latitude"].abs() > 90), ["longitude", "latitude"]] = np.nan
    lines = {}
    for reach_id, shape in zip(table["reach_id"].tolist(), features.geometry, strict=True):
        if box and reach_id > 0 and shapely.get_num_coordinates(shape) > 1:
            line = line_through(*shapely.get_coordinates(shapely.line_merge(shape, directed=True) or shape).T)
            # As stored, a reach across 180° runs round the world, through every box at its latitude.
            if box.meets(*np.array(line.bounds)):
                lines[reach_id] = line
    kept = table["reach_id"].isin(list(lines)).to_numpy()
    around = Box.around(*shapely.get_coordinates(list(lines.values())).T).widened(_NODE_MARGIN) if lines else None
    node_table = pd.concat([_nodes(layer, around) for layer in nodes], ignore_index=True)
    if lines and not node_table["reach_id"].isin(list(lines)).any():
        cause = f"it has none of the nodes of the reaches in {reaches.path.name} that are near the cloud"
        raise FileError(nodes[0].path, cause, "Give the nodes and reaches of one basin and one version")
    return RiverRecords(
        node_table[node_table["reach_id"].isin([0, *lines])],
        table[kept],
        lines,
        upstream=_neighbours(features[kept], "rch_id_up", "rid_up"),
        downstream=_neighbours(features[kept], "rch_id_dn", "rch_id_down", "rch_id_dow", "rid_dn"),
        coverage=coverage,
    )


def read_sword_nodes(layers: Sequence[SwordLayer], box: Box | None) -> RiverRecords:
    """Of a file that came without its reaches: all the nodes of each reach that has one in the box."""
    around = None
    if box:
        latitude = min(max(abs(box.south), abs(box.north)), 85)
        around = box.widened(_LONGEST_REACH / np.cos(np.radians(latitude)))
    nodes = pd.concat([_nodes(layer, around) for layer in layers], ignore_index=True)
    longitude, latitudes = nodes["longitude"].to_numpy(), nodes["latitude"].to_numpy()
    inside = box.meets(longitude, latitudes, longitude, latitudes) if box else np.zeros(0, bool)
    reach_ids = sorted(set(nodes.loc[inside, "reach_id"].tolist()) - {0})
    return RiverRecords(
        nodes[nodes["reach_id"].isin([0, *reach_ids])],
        pd.DataFrame({"reach_id": reach_ids}, dtype=np.int64),
        lines={},
        coverage=layer_extent(layers[0].path, layers[0].name),
        without_reaches=True,
        only_nodes=frozenset(reach_ids),
    )


def _under(layer: SwordLayer, box: Box | None) -> gpd.GeoDataFrame:
    """A shapefile has no index to search, so the extent in its header is asked first."""
    extent = layer_extent(layer.path, layer.name) if box else None
    if box is None or extent is None:
        return gpd.GeoDataFrame(geometry=[])
    east = extent.east + 360 * (extent.east < extent.west)
    if not box.meets(*np.array([extent.west, extent.south, east, extent.north])) and abs(extent.north) <= 90:
        return gpd.GeoDataFrame(geometry=[])
    # Coordinates that are not degrees are refused on reading, rather than found to be elsewhere.
    features = read_layer(layer.path, layer.name, box if abs(extent.north) <= 90 else None)
    return features.rename(columns=str.lower)


def _nodes(layer: SwordLayer, box: Box | None) -> pd.DataFrame:
    features = _under(layer, box)
    points = shapely.centroid(np.asarray(features.geometry))
    table = _table(features, ("node_id", "reach_id"), SWORD_NODE_NUMBERS)
    return table.assign(longitude=shapely.get_x(points), latitude=shapely.get_y(points))


def _table(features: pd.DataFrame, ids: tuple[str, ...], numbers: tuple[str, ...]) -> pd.DataFrame:
    """Ids may be integers, doubles or text. SWORD's have 14 digits at most, which a double holds exactly."""
    table = pd.DataFrame({"river_name": features.get("river_name")}, index=features.index)
    for name in (*ids, *numbers):
        stored = next((column for column in (name, *_STORED_AS.get(name, ())) if column in features), None)
        table[name] = pd.to_numeric(features[stored], errors="coerce").astype(float) if stored else np.nan
    for name in ids:
        table[name] = table[name].where(table[name].between(1, 2**53), 0).round().astype(np.int64)
    return table


def _neighbours(features: pd.DataFrame, *spellings: str) -> np.ndarray | None:
    """From one field that holds a number, a list of ids or nothing; or, as in v17c, from a field for each slot."""
    numbered = [f"{name}_{slot}" for name in spellings for slot in range(1, NEIGHBOUR_SLOTS + 1)]
    stored = [name for name in spellings if name in features][:1] or [name for name in numbered if name in features]
    if not stored:
        return None
    slots = np.zeros((len(features), NEIGHBOUR_SLOTS), np.int64)
    for row, values in enumerate(features[stored].to_numpy(object)):
        numbers = _NUMBER.findall(" ".join(map(str, values)))
        ids = [id_ for id_ in map(float, numbers) if 0 < id_ < 2**53][:NEIGHBOUR_SLOTS]
        slots[row, : len(ids)] = ids
    return slots
