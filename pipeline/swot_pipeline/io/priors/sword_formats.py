"""The layouts that SWORD is published in, each read into the same `RiverRecords`.

In NetCDF, one file has the groups `nodes`, `reaches` and `centerlines`. As GeoPackage, GeoParquet or shapefile there
is a layer of node points and a layer of reach lines, perhaps in two files. A continent has millions of rows, so only
those near a cloud are read.
"""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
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
"""The numbers that are read for a node. The last two serve only to put nodes in order, and to build reaches."""

_NETCDF_SPELLINGS = {
    "longitude": ("x",),
    "latitude": ("y",),
    "length": ("node_length", "reach_length"),
}
"""The file's names for our columns, where they differ."""
_VECTOR_SPELLINGS = {
    "longitude": ("x",),
    "latitude": ("y",),
    "length": ("node_len", "reach_len", "node_length", "reach_length", "node_lengt", "reach_leng", "p_length"),
    "width": ("p_width",),
    "wse": ("p_wse",),
    "ext_dist_coef": ("ext_dist_c",),
    "low_slope_flag": ("low_slope_", "low_slope"),
    "width_var": ("wth_var",),
}
"""The same for vector files, where names vary by version and a shapefile cuts them to ten letters."""
_BOUNDS = ("x_min", "y_min", "x_max", "y_max")
_FIT_SHAPES = {"h_break": (4,), "fit_coeffs": (3, 2)}
"""The shape of one reach's value, for the parameters that are more than one number."""
_LONGEST_SKIP = 50_000
"""Rows. Reading through a gap shorter than this is quicker than a second read."""
_NUMBER = re.compile(r"-?\d+(?:\.\d*)?(?:[eE]\+?\d+)?")
_LARGEST_ID = 2**53
"""A double holds every whole number up to here. SWORD's ids have 14 digits at most, and so are exact."""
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
    """The neighbours' ids, row for row with `reaches`, as are `downstream`, `ice` and `hydraulics`."""
    downstream: np.ndarray | None = None
    ice: np.ndarray | None = None
    version: str | None = None
    coverage: Box | None = None
    """The extent of the whole file."""
    hydraulics: Mapping[str, Mapping[str, np.ndarray]] = field(default_factory=dict)
    """The parameters of discharge, as in `RiverPriors.hydraulics`."""
    from_sword: bool = False
    """Whether they were read from SWORD's files, whose nodes are checked for faults."""
    without_reaches: bool = False
    """Whether the file has nodes alone, wherever they lie."""
    only_nodes: frozenset[int] = frozenset()
    """The reaches of which `reaches` has nothing but the id, because only their nodes were given."""


@dataclass(frozen=True)
class SwordLayer:
    """One layer of a vector file of SWORD."""

    path: Path
    name: str
    holds_nodes: bool
    """False for a layer of reaches."""


# NetCDF


def read_sword_netcdf(path: Path, box: Box | None) -> RiverRecords:
    """The reaches whose extent meets the box, each with all its nodes."""
    with open_netcdf(path) as dataset:
        _require_sword(path, dataset)
        nodes = dataset["nodes"]
        reaches = dataset["reaches"]
        reach_id = read_values(reaches["reach_id"])
        node_reach_id = read_values(nodes["reach_id"])

        west, south, east, north = _reach_bounds(dataset, reach_id, node_reach_id)
        known = (np.abs(west) <= 360) & (np.abs(east) <= 360)
        known &= (np.abs(south) <= 90) & (np.abs(north) <= 90)
        # A reach across 180° is stored as running from −180 to 180. It is given half a degree on each side instead.
        across = east - west > 180
        true_west = np.where(across, east - 0.5, west)
        true_east = np.where(across, west + 360.5, east)

        rows = np.zeros(0, int)
        if box:
            rows = np.flatnonzero(known & box.meets(true_west, south, true_east, north))
        node_rows = np.flatnonzero(np.isin(node_reach_id, reach_id[rows]))
        return RiverRecords(
            nodes=_netcdf_table(nodes, node_rows, ("node_id", "reach_id", "river_name", *SWORD_NODE_NUMBERS)),
            reaches=_netcdf_table(reaches, rows, ("reach_id", "river_name", *REACH_NUMBERS)),
            lines=_netcdf_lines(dataset, reach_id[rows]),
            upstream=_netcdf_column(reaches, rows, "rch_id_up"),
            downstream=_netcdf_column(reaches, rows, "rch_id_dn", "rch_id_down"),
            ice=_netcdf_column(reaches, rows, "iceflag", "ice_flag"),
            coverage=_coverage(true_west[known], south[known], true_east[known], north[known]),
            hydraulics=_netcdf_hydraulics(path, reaches, rows) if len(rows) else {},
        )


def _require_sword(path: Path, dataset: netCDF4.Dataset) -> None:
    has_groups = "nodes" in dataset.groups and "reaches" in dataset.groups
    # A river product has the same two groups, but does not call longitude x.
    if not has_groups or "x" not in dataset["nodes"].variables:
        raise wrong_kind(path, "SWORD", GIVE_SWORD)
    needed = (
        ("nodes", "y"),
        ("nodes", "node_id"),
        ("nodes", "reach_id"),
        ("reaches", "reach_id"),
    )
    for group, name in needed:
        if name not in dataset[group].variables:
            cause = f"it has no {group}/{name}"
            raise FileError(path, cause, "Give a SWORD file that keeps its ids and positions")


def _reach_bounds(dataset: netCDF4.Dataset, reach_id: np.ndarray, node_reach_id: np.ndarray) -> list[np.ndarray]:
    """The west, south, east and north of every reach: as stored, or else those of its nodes."""
    reaches = dataset["reaches"]
    if set(_BOUNDS) <= set(reaches.variables):
        return [read_values(reaches[name]) for name in _BOUNDS]
    x = read_values(dataset["nodes"]["x"])
    y = read_values(dataset["nodes"]["y"])
    by_reach = pd.DataFrame({"x": x, "y": y}).groupby(node_reach_id)
    lowest = by_reach.min().reindex(reach_id)
    highest = by_reach.max().reindex(reach_id)
    return [
        lowest["x"].to_numpy(),
        lowest["y"].to_numpy(),
        highest["x"].to_numpy(),
        highest["y"].to_numpy(),
    ]


def _coverage(west: np.ndarray, south: np.ndarray, east: np.ndarray, north: np.ndarray) -> Box | None:
    """The extent of all these reaches."""
    if not len(west):
        return None
    # Asia and Oceania cross 180°, so the extent is the whole circle of longitudes less its widest gap.
    edges = np.sort(wrap(np.concatenate([west, east])))
    gaps = np.diff(edges, prepend=edges[-1] - 360)
    start = float(edges[gaps.argmax()])
    return Box(
        west=start,
        south=float(south.min()),
        east=start + 360 - float(gaps.max()),
        north=float(north.max()),
    )


def _netcdf_lines(dataset: netCDF4.Dataset, reach_ids: np.ndarray) -> dict[int, shapely.LineString]:
    """The centreline of each of these reaches that has one."""
    group = dataset.groups.get("centerlines")
    if not len(reach_ids) or group is None:
        return {}
    if not {"x", "y", "cl_id", "reach_id"} <= set(group.variables):
        return {}
    # The first row names the reach that owns the point; the others, its neighbours.
    first_row = 0 if group["reach_id"].ndim == 2 else Ellipsis
    owner = read_values(group["reach_id"], first_row)
    rows = np.flatnonzero(np.isin(owner, reach_ids))
    points = _netcdf_table(group, rows, ("cl_id", "longitude", "latitude"))
    points = points.assign(owner=owner[rows])
    is_placed = (points["longitude"].abs() <= 360) & (points["latitude"].abs() <= 90)
    points = points[is_placed].sort_values("cl_id")

    lines = {}
    for _, own in points.groupby("owner"):
        if len(own) > 1:
            reach_id = int(own["owner"].iloc[0])
            longitude = own["longitude"].to_numpy()
            latitude = own["latitude"].to_numpy()
            lines[reach_id] = line_through(longitude, latitude)
    return lines


def _netcdf_hydraulics(path: Path, reaches: netCDF4.Dataset, rows: np.ndarray) -> dict[str, dict[str, np.ndarray]]:
    """The parameters of discharge for these rows: the fit of width to height, and those of each flow law."""
    # Each entry is our key, the file's group if it has one, and the parameters to look for there.
    sought: list[tuple[str, netCDF4.Dataset | None, tuple[str, ...]]] = []
    sought.append(("area_fits", reaches.groups.get("area_fits"), AREA_FIT))
    if "discharge_models" in reaches.groups:
        for parameter_set, laws in reaches["discharge_models"].groups.items():
            for law, parameters in FLOW_PARAMETERS.items():
                sought.append((f"{parameter_set}/{law}", laws.groups.get(law), parameters))

    reach_count = len(reaches["reach_id"])
    found: dict[str, dict[str, np.ndarray]] = {}
    for key, group, names in sought:
        for name in names:
            if group is None or name not in group.variables:
                continue
            # The file's axes are the reverse of ours.
            one_reach = _FIT_SHAPES.get(name, ())
            expected = (*one_reach[::-1], reach_count)
            if group[name].shape != expected:
                cause = f"its {key}/{name} is shaped {group[name].shape}, not {expected}"
                raise FileError(path, cause, "Give a SWORD file in the published layout")
            values = _netcdf_column(group, rows, name)
            found.setdefault(key, {})[name] = np.asarray(values, np.float64)
    return found


def _netcdf_table(group: netCDF4.Dataset, rows: np.ndarray, names: tuple[str, ...]) -> pd.DataFrame:
    """These rows of those of the named columns that the group has."""
    columns = {}
    for name in names:
        other_spellings = _NETCDF_SPELLINGS.get(name, ())
        values = _netcdf_column(group, rows, *other_spellings, name)
        if values is not None:
            columns[name] = values
    return pd.DataFrame(columns)


def _netcdf_column(group: netCDF4.Dataset, rows: np.ndarray, *spellings: str) -> np.ndarray | None:
    """These ascending rows of a variable, one for each node or reach. None if the group has it under no spelling."""
    stored_name = _first_present(spellings, group.variables)
    if stored_name is None:
        return None
    variable = group[stored_name]
    is_characters = variable.dtype == "S1"
    variable.set_auto_chartostring(False)

    # Reading scattered rows one by one is slow, so whole spans are read and the rows picked from them.
    run_starts = np.flatnonzero(np.diff(rows) > _LONGEST_SKIP) + 1
    parts = []
    for run in np.split(rows, run_starts):
        # With no row, one is read all the same, to learn the type and shape.
        span = slice(run[0], run[-1] + 1) if len(run) else slice(0, 1)
        # SWORD's nodes or reaches are the last axis, except in arrays of characters.
        values = read_values(variable, span) if is_characters else read_values(variable, (..., span)).T
        parts.append(values[run - span.start])
    values = np.concatenate(parts)

    if is_characters:
        padded = [row.tobytes() for row in values]
        texts = [text.rstrip(b"\0").decode(errors="replace") for text in padded]
        return np.array(texts, object)
    return values


# GeoPackage, GeoParquet and shapefile


def sword_layers(path: Path) -> list[SwordLayer]:
    """The file's layers of nodes and of reaches, told by their columns. There is at least one."""
    layers = []
    for name in list_layers(path, "SWORD", GIVE_SWORD):
        info = layer_info(path, name)
        columns = {column.lower() for column in info["fields"]}
        geometry = info["geometry_type"]
        # A product has the same ids, but its heights and widths are one pass's measurements.
        if columns & {"node_q", "reach_q"}:
            raise FileError(path, "it seems to be a river product, not SWORD", GIVE_SWORD)
        if "reach_id" not in columns or "Polygon" in geometry:
            continue
        holds_nodes = "node_id" in columns
        if not holds_nodes and "Point" in geometry:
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
    features = _features_in_box(reaches, box)
    table = _vector_table(features, ("reach_id",), REACH_NUMBERS)
    # A user's export may have turned the centre into projected coordinates.
    not_degrees = (table["longitude"].abs() > 360) | (table["latitude"].abs() > 90)
    table.loc[not_degrees, ["longitude", "latitude"]] = np.nan
    lines = _lines_in_box(table["reach_id"].tolist(), features.geometry, box) if box else {}
    reach_ids = list(lines)
    kept = table["reach_id"].isin(reach_ids).to_numpy()

    # A reach runs on beyond the box, so its nodes are sought around its whole line.
    around_lines = None
    if lines:
        longitude, latitude = shapely.get_coordinates(list(lines.values())).T
        around_lines = Box.around(longitude, latitude).widened(_NODE_MARGIN)
    node_table = _nodes_in_box(nodes, around_lines)
    if lines and not node_table["reach_id"].isin(reach_ids).any():
        cause = f"it has none of the nodes of the reaches in {reaches.path.name} that are near the cloud"
        raise FileError(nodes[0].path, cause, "Give the nodes and reaches of one basin and one version")
    return RiverRecords(
        nodes=_nodes_of_reaches(node_table, reach_ids),
        reaches=table[kept],
        lines=lines,
        upstream=_vector_neighbours(features[kept], "rch_id_up", "rid_up"),
        downstream=_vector_neighbours(features[kept], "rch_id_dn", "rch_id_down", "rch_id_dow", "rid_dn"),
        coverage=coverage,
    )


def read_sword_nodes(layers: Sequence[SwordLayer], box: Box | None) -> RiverRecords:
    """For nodes that came without their reaches: all the nodes of each reach that has one in the box."""
    around = None
    if box:
        # Degrees of longitude shrink towards the poles, so more of them are needed to hold a whole reach.
        furthest_latitude = max(abs(box.south), abs(box.north))
        shrinkage = np.cos(np.radians(min(furthest_latitude, 85)))
        around = box.widened(_LONGEST_REACH / shrinkage)
    nodes = _nodes_in_box(layers, around)

    inside = np.zeros(0, bool)
    if box:
        longitude = nodes["longitude"].to_numpy()
        latitude = nodes["latitude"].to_numpy()
        inside = box.meets(longitude, latitude, longitude, latitude)
    found_ids = set(nodes.loc[inside, "reach_id"].tolist())
    reach_ids = sorted(found_ids - {0})
    return RiverRecords(
        nodes=_nodes_of_reaches(nodes, reach_ids),
        reaches=pd.DataFrame({"reach_id": reach_ids}, dtype=np.int64),
        lines={},
        coverage=layer_extent(layers[0].path, layers[0].name),
        without_reaches=True,
        only_nodes=frozenset(reach_ids),
    )


def _features_in_box(layer: SwordLayer, box: Box | None) -> gpd.GeoDataFrame:
    """The layer's features that meet the box, with their columns in lower case."""
    # A shapefile has no index to search, so the extent in its header is asked first.
    extent = layer_extent(layer.path, layer.name) if box else None
    if box is None or extent is None:
        return gpd.GeoDataFrame(geometry=[])
    in_degrees = abs(extent.north) <= 90
    across_180 = extent.east < extent.west
    east = extent.east + 360 if across_180 else extent.east
    bounds = np.array([extent.west, extent.south, east, extent.north])
    if in_degrees and not box.meets(*bounds):
        return gpd.GeoDataFrame(geometry=[])
    # Coordinates that are not degrees are refused on reading, rather than found to be elsewhere.
    features = read_layer(layer.path, layer.name, box if in_degrees else None)
    return features.rename(columns=str.lower)


def _lines_in_box(reach_ids: list[int], shapes: gpd.GeoSeries, box: Box) -> dict[int, shapely.LineString]:
    """One line for each reach that has an id and really meets the box."""
    lines = {}
    for reach_id, shape in zip(reach_ids, shapes, strict=True):
        if reach_id <= 0 or shapely.get_num_coordinates(shape) <= 1:
            continue
        merged = shapely.line_merge(shape, directed=True) or shape
        longitude, latitude = shapely.get_coordinates(merged).T
        line = line_through(longitude, latitude)
        # As stored, a reach across 180° runs round the world, through every box at its latitude.
        if box.meets(*np.array(line.bounds)):
            lines[reach_id] = line
    return lines


def _nodes_in_box(layers: Sequence[SwordLayer], box: Box | None) -> pd.DataFrame:
    """The nodes of all these layers, placed by their geometry and not by their columns."""
    tables = []
    for layer in layers:
        features = _features_in_box(layer, box)
        points = shapely.centroid(np.asarray(features.geometry))
        table = _vector_table(features, ("node_id", "reach_id"), SWORD_NODE_NUMBERS)
        table = table.assign(
            longitude=shapely.get_x(points),
            latitude=shapely.get_y(points),
        )
        tables.append(table)
    return pd.concat(tables, ignore_index=True)


def _nodes_of_reaches(nodes: pd.DataFrame, reach_ids: list[int]) -> pd.DataFrame:
    # Nodes with no reach id, which is read as 0, are kept so that `build_rivers` reports their loss.
    return nodes[nodes["reach_id"].isin([0, *reach_ids])]


def _vector_table(features: pd.DataFrame, ids: tuple[str, ...], numbers: tuple[str, ...]) -> pd.DataFrame:
    """These columns under our names. Ids may be stored as integers, doubles or text, and are 0 where unusable."""
    table = pd.DataFrame({"river_name": features.get("river_name")}, index=features.index)
    for name in (*ids, *numbers):
        other_spellings = _VECTOR_SPELLINGS.get(name, ())
        stored_name = _first_present((name, *other_spellings), features.columns)
        if stored_name is None:
            table[name] = np.nan
        else:
            table[name] = pd.to_numeric(features[stored_name], errors="coerce").astype(float)
    for name in ids:
        is_usable = table[name].between(1, _LARGEST_ID)
        table[name] = table[name].where(is_usable, 0).round().astype(np.int64)
    return table


def _vector_neighbours(features: pd.DataFrame, *spellings: str) -> np.ndarray | None:
    """The ids of each reach's neighbours on one side. None if the layer has no field for them."""
    # Either one field holds a number, a list of ids or nothing; or, as in v17c, there is a field for each slot.
    single_field = _first_present(spellings, features.columns)
    if single_field is not None:
        fields = [single_field]
    else:
        fields = []
        for name in spellings:
            numbered = [f"{name}_{slot}" for slot in range(1, NEIGHBOUR_SLOTS + 1)]
            fields += [column for column in numbered if column in features]
    if not fields:
        return None

    slots = np.zeros((len(features), NEIGHBOUR_SLOTS), np.int64)
    for row, values in enumerate(features[fields].to_numpy(object)):
        text = " ".join(map(str, values))
        numbers = map(float, _NUMBER.findall(text))
        ids = [number for number in numbers if 0 < number < _LARGEST_ID]
        ids = ids[:NEIGHBOUR_SLOTS]
        slots[row, : len(ids)] = ids
    return slots


def _first_present(spellings: Iterable[str], stored: Container[str]) -> str | None:
    for name in spellings:
        if name in stored:
            return name
    return None
