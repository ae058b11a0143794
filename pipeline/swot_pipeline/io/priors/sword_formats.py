"""SWORD in NetCDF. Only the rows near a cloud are read, as a continent has millions.

SWORD as GeoPackage, GeoParquet or shapefile: a layer of node points and a layer of reach lines.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import netCDF4
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.errors import FileError
from swot_pipeline.io.formats.arrays import open_netcdf, read_values, wrong_kind
from swot_pipeline.io.formats.vector import layer_extent, layer_info, list_layers, read_layer
from swot_pipeline.model.cloud import Box, wrap
from swot_pipeline.model.priors import AREA_FIT, FLOW_PARAMETERS, NEIGHBOUR_SLOTS, NODE_NUMBERS, REACH_NUMBERS
from swot_pipeline.rivers.network.geometry import line_through

GIVE_SWORD = "Give SWORD as NetCDF, GeoPackage, GeoParquet or shapefile, or give a line file as --centreline"
SWORD_NODE_NUMBERS = (*NODE_NUMBERS, "node_order", "lakeflag")
"""With those that serve only to put the nodes in order, and to build reaches from them."""
_STORED_AS = {"longitude": ("x",), "latitude": ("y",), "length": ("node_length", "reach_length")}
_BOUNDS = ("x_min", "y_min", "x_max", "y_max")
_FIT_SHAPES = {"h_break": (4,), "fit_coeffs": (3, 2)}
_LONGEST_SKIP = 50_000
"""Rows. Reading through a gap shorter than this is quicker than a second read."""
_STORED_AS_SWORD_VECTOR = {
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


@dataclass(frozen=True, eq=False)
class RiverRecords:
    """Nodes and reaches under `RiverPriors`' column names, but unsorted, perhaps incomplete, and with their fills."""

    nodes: pd.DataFrame
    reaches: pd.DataFrame
    lines: dict[int, shapely.LineString]
    """By reach id."""
    upstream: np.ndarray | None = None
    """Row for row with `reaches`, as are `downstream` and `ice`."""
    downstream: np.ndarray | None = None
    ice: np.ndarray | None = None
    version: str | None = None
    coverage: Box | None = None
    """Of the whole file."""
    hydraulics: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    from_sword: bool = False
    """Whether they were read from SWORD's files, whose nodes are checked for faults."""
    without_reaches: bool = False
    """Whether the file has nodes alone, wherever they lie."""
    only_nodes: frozenset[int] = frozenset()
    """The reaches of which `reaches` has nothing but the id, because only their nodes were given."""


def read_sword_netcdf(path: Path, box: Box | None) -> RiverRecords:
    """The reaches whose extent meets the box, each with all its nodes."""
    with open_netcdf(path) as dataset:
        _require_sword(path, dataset)
        nodes, reaches = dataset["nodes"], dataset["reaches"]
        reach_id, node_reach = read_values(reaches["reach_id"]), read_values(nodes["reach_id"])
        west, south, east, north = _reach_bounds(dataset, reach_id, node_reach)
        known = (np.abs(west) <= 360) & (np.abs(east) <= 360) & (np.abs(south) <= 90) & (np.abs(north) <= 90)
        # A reach across 180° is stored as running from −180 to 180.
        across = east - west > 180
        west, east = np.where(across, east - 0.5, west), np.where(across, west + 360.5, east)
        rows = np.flatnonzero(known & box.meets(west, south, east, north)) if box else np.zeros(0, int)
        node_rows = np.flatnonzero(np.isin(node_reach, reach_id[rows]))
        return RiverRecords(
            _table(nodes, node_rows, ("node_id", "reach_id", "river_name", *SWORD_NODE_NUMBERS)),
            _table(reaches, rows, ("reach_id", "river_name", *REACH_NUMBERS)),
            _lines(dataset, reach_id[rows]),
            upstream=_column(reaches, rows, "rch_id_up"),
            downstream=_column(reaches, rows, "rch_id_dn", "rch_id_down"),
            ice=_column(reaches, rows, "iceflag", "ice_flag"),
            coverage=_coverage(west[known], south[known], east[known], north[known]),
            hydraulics=_hydraulics(path, reaches, rows) if len(rows) else {},
        )


def _require_sword(path: Path, dataset: netCDF4.Dataset) -> None:
    if not {"nodes", "reaches"} <= set(dataset.groups) or "x" not in dataset["nodes"].variables:
        raise wrong_kind(path, "SWORD", GIVE_SWORD)
    for group, name in (("nodes", "y"), ("nodes", "node_id"), ("nodes", "reach_id"), ("reaches", "reach_id")):
        if name not in dataset[group].variables:
            raise FileError(path, f"it has no {group}/{name}", "Give a SWORD file that keeps its ids and positions")


def _hydraulics(path: Path, reaches: netCDF4.Dataset, rows: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
    groups: dict[str, tuple[netCDF4.Dataset | None, tuple[str, ...]]] = {
        "area_fits": (reaches.groups.get("area_fits"), AREA_FIT)
    }
    if "discharge_models" in reaches.groups:
        for parameter_set, laws in reaches["discharge_models"].groups.items():
            groups |= {f"{parameter_set}/{law}": (laws.groups.get(law), own) for law, own in FLOW_PARAMETERS.items()}
    found: dict[str, dict[str, np.ndarray]] = {}
    for key, (group, names) in groups.items():
        for name in names:
            if group is None or name not in group.variables:
                continue
            expected = (*_FIT_SHAPES.get(name, ())[::-1], len(reaches["reach_id"]))
            if group[name].shape != expected:
                cause = f"its {key}/{name} is shaped {group[name].shape}, not {expected}"
                raise FileError(path, cause, "Give a SWORD file in the published layout")
            found.setdefault(key, {})[name] = np.asarray(_column(group, rows, name), np.float64)
    return found


def _reach_bounds(dataset: netCDF4.Dataset, reach_id: np.ndarray, node_reach: np.ndarray) -> list[np.ndarray]:
    if set(_BOUNDS) <= set(dataset["reaches"].variables):
        return [read_values(dataset["reaches"][name]) for name in _BOUNDS]
    positions = pd.DataFrame({axis: read_values(dataset["nodes"][axis]) for axis in "xy"})
    bounds = positions.groupby(node_reach).agg(["min", "max"]).reindex(reach_id)
    return [bounds[tuple(name.split("_"))].to_numpy() for name in _BOUNDS]


def _coverage(west: np.ndarray, south: np.ndarray, east: np.ndarray, north: np.ndarray) -> Box | None:
    """All longitudes but the widest gap, since Asia and Oceania cross 180°."""
    if not len(west):
        return None
    edges = np.sort(wrap(np.concatenate([west, east])))
    gaps = np.diff(edges, prepend=edges[-1] - 360)
    start = float(edges[gaps.argmax()])
    return Box(start, float(south.min()), start + 360 - float(gaps.max()), float(north.max()))


def _table(group: netCDF4.Dataset, rows: np.ndarray, names: tuple[str, ...]) -> pd.DataFrame:
    columns = {name: _column(group, rows, *_STORED_AS.get(name, ()), name) for name in names}
    return pd.DataFrame({name: values for name, values in columns.items() if values is not None})


def _column(group: netCDF4.Dataset, rows: np.ndarray, *spellings: str) -> np.ndarray | None:
    """These rows (ascending) of a variable, features first. SWORD stores them last, except in arrays of characters."""
    variable = next((group[name] for name in spellings if name in group.variables), None)
    if variable is None:
        return None
    characters = variable.dtype == "S1"
    variable.set_auto_chartostring(False)
    parts = []
    for run in np.split(rows, np.flatnonzero(np.diff(rows) > _LONGEST_SKIP) + 1):
        span = slice(run[0], run[-1] + 1) if len(run) else slice(0, 1)
        values = read_values(variable, span) if characters else read_values(variable, (..., span)).T
        parts.append(values[run - span.start])
    values = np.concatenate(parts)
    if characters:
        return np.array([row.tobytes().rstrip(b"\0").decode(errors="replace") for row in values], object)
    return values


def _lines(dataset: netCDF4.Dataset, reach_ids: np.ndarray) -> dict[int, shapely.LineString]:
    group = dataset.groups.get("centerlines")
    if not len(reach_ids) or group is None or not {"x", "y", "cl_id", "reach_id"} <= set(group.variables):
        return {}
    # The first row names the reach that owns the point; the others, its neighbours.
    owner = read_values(group["reach_id"], 0 if group["reach_id"].ndim == 2 else Ellipsis)
    rows = np.flatnonzero(np.isin(owner, reach_ids))
    points = _table(group, rows, ("cl_id", "longitude", "latitude")).assign(owner=owner[rows])
    points = points[(points["longitude"].abs() <= 360) & (points["latitude"].abs() <= 90)].sort_values("cl_id")
    return {
        int(reach_id): line_through(own["longitude"].to_numpy(), own["latitude"].to_numpy())
        for reach_id, own in points.groupby("owner")
        if len(own) > 1
    }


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
    table = _table_sword_vector(features, ("reach_id",), REACH_NUMBERS)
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
    table = _table_sword_vector(features, ("node_id", "reach_id"), SWORD_NODE_NUMBERS)
    return table.assign(longitude=shapely.get_x(points), latitude=shapely.get_y(points))


def _table_sword_vector(features: pd.DataFrame, ids: tuple[str, ...], numbers: tuple[str, ...]) -> pd.DataFrame:
    """Ids may be integers, doubles or text. SWORD's have 14 digits at most, which a double holds exactly."""
    table = pd.DataFrame({"river_name": features.get("river_name")}, index=features.index)
    for name in (*ids, *numbers):
        stored = next((column for column in (name, *_STORED_AS_SWORD_VECTOR.get(name, ())) if column in features), None)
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
