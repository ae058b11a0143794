"""SWORD in NetCDF. Only the rows near a cloud are read, as a continent has millions."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import shapely

from swot_pipeline.cloud import Box, wrap
from swot_pipeline.errors import FileError
from swot_pipeline.io.netcdf import open_netcdf, read_values, wrong_kind
from swot_pipeline.priors import AREA_FIT, FLOW_PARAMETERS, NODE_NUMBERS, REACH_NUMBERS

GIVE_SWORD = "Give SWORD as NetCDF, GeoPackage, GeoParquet or shapefile, or give a line file as --centreline"
SWORD_NODE_NUMBERS = (*NODE_NUMBERS, "node_order", "lakeflag")
"""With those that serve only to put the nodes in order, and to build reaches from them."""
_STORED_AS = {"longitude": ("x",), "latitude": ("y",), "length": ("node_length", "reach_length")}
_BOUNDS = ("x_min", "y_min", "x_max", "y_max")
_FIT_SHAPES = {"h_break": (4,), "fit_coeffs": (3, 2)}
_LONGEST_SKIP = 50_000
"""Rows. Reading through a gap shorter than this is quicker than a second read."""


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


def line_through(longitude: np.ndarray, latitude: np.ndarray) -> shapely.LineString:
    """A line that runs on past ±180° rather than jump round the world."""
    return shapely.LineString(np.column_stack([np.unwrap(wrap(longitude), period=360), latitude]))
