"""A scene's rivers in the form of SWORD, the prior river database.

SWORD divides a river into *reaches* of about 10 km, and those into *nodes* of about 200 m. The network is built twice:
once true, for the truth tables, and once *as mapped*, with the errors of each river's prior, for the SWORD file.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import netCDF4
import numpy as np
import pandas as pd

from swot_pipeline.io.formats.arrays import NETCDF_LOCK
from swot_pipeline.simulate.geometry import Track
from swot_pipeline.simulate.output.files import MARK
from swot_pipeline.simulate.scenes.shapes import undulation
from swot_pipeline.simulate.spec import Reach, River, RiverPrior
from swot_pipeline.simulate.surface import Channel, Surface

BASIN = 232
"""The first digits of every id. They mean nothing, wherever the scene is."""
POINTS_PER_NODE = 7
"""Centreline points in each node, which puts them about 30 m apart, as in SWORD."""
_NODES_PER_REACH = 50
_TRUTH_NODE_TYPES = {
    "node_id": "int64",
    "reach_id": "int64",
    "lon": "f8",
    "lat": "f8",
    "dist_out": "f8",
    "node_length": "f8",
    "wse": "f8",
    "area_m2": "f8",
    "width": "f8",
    "max_width": "f8",
    "geoid": "f8",
}
TRUTH_NODE_COLUMNS = list(_TRUTH_NODE_TYPES)
_NODE_TYPES = _TRUTH_NODE_TYPES | {
    "river": "int64",
    "river_name": "object",
    "lakeflag": "int32",
    "ext_dist_coef": "f8",
}
_REACH_TYPES = {
    "reach_id": "int64",
    "n_nodes": "int64",
    "length": "f8",
    "wse": "f8",
    "area_m2": "f8",
    "max_width": "f8",
    "width": "f8",
    "slope": "f8",
    "slope_lsq": "f8",
}
_FILL = -9999
_LEADING_DIMENSIONS = {2: "num_ids", 4: "num_domains", 366: "julian_day"}
"""SWORD's name for the first dimension of a two-dimensional variable, by its size."""
_SINGLE_CHANNEL = {
    "n_chan_max": np.int32(1),
    "n_chan_mod": np.int32(1),
    "obstr_type": np.int32(0),
}


@dataclass(frozen=True, eq=False)
class Network:
    """Rows are in order of id, which runs upstream."""

    nodes: pd.DataFrame
    reaches: pd.DataFrame
    centreline: np.ndarray
    """Longitude and latitude, shaped (nodes, `POINTS_PER_NODE`, 2)."""


def build_network(surface: Surface, track: Track, as_mapped: bool = False) -> Network:
    """The true network, or with `as_mapped` the one that has the errors of each river's prior."""
    # The empty first entries give a scene with no river the right columns and shape.
    tables = [pd.DataFrame(columns=list(_NODE_TYPES)).astype(_NODE_TYPES)]
    centrelines = [np.empty((0, POINTS_PER_NODE, 2))]
    reaches_before = 0
    for index, body in enumerate(surface.bodies):
        channel = body.source
        if not isinstance(channel, Channel) or not channel.river.in_sword:
            continue
        prior = channel.river.prior if as_mapped else RiverPrior()
        nodes, centreline = _river_nodes(channel, prior, surface, track, reaches_before)
        tables.append(nodes.assign(river=index).astype(_NODE_TYPES))
        centrelines.append(centreline)
        reaches_before += nodes.reach_id.nunique()

    nodes = pd.concat(tables, ignore_index=True)
    rows = [_reach_row(reach_nodes) for _, reach_nodes in nodes.groupby("reach_id")]
    reaches = pd.DataFrame(rows, columns=list(_REACH_TYPES))
    return Network(
        nodes=nodes,
        reaches=reaches.astype(_REACH_TYPES),
        centreline=np.concatenate(centrelines),
    )


def _reaches_of(river: River) -> tuple[Reach, ...]:
    """The reaches that the scene gives a river, or else equal ones of about 10 km."""
    if river.reaches:
        return river.reaches
    count = max(1, round(river.node_count / _NODES_PER_REACH))
    parts = np.array_split(np.arange(river.node_count), count)
    return tuple(Reach(nodes=len(part)) for part in parts)


def _river_nodes(
    channel: Channel, prior: RiverPrior, surface: Surface, track: Track, reaches_before: int
) -> tuple[pd.DataFrame, np.ndarray]:
    """One river's table of nodes, and its centreline in degrees."""
    river = channel.river
    reaches = _reaches_of(river)
    counts = [reach.nodes for reach in reaches]

    # A reach's id is its basin, its number and a digit for its type. A node's has three more digits before the type.
    first_number = BASIN * 10**7 + reaches_before + 1
    reach_number = np.repeat(first_number + np.arange(len(reaches)), counts)
    reach_type = np.repeat([reach.type for reach in reaches], counts)
    node_number = np.concatenate([np.arange(1, count + 1) for count in counts])

    # The distances of the centreline's points, shaped (nodes, points). A node's values are means over its points.
    node_length = channel.length / river.node_count
    within_node = (np.arange(POINTS_PER_NODE) + 0.5) / POINTS_PER_NODE
    distance = (np.arange(sum(counts))[:, None] + within_node) * node_length
    middle = POINTS_PER_NODE // 2
    node_distance = distance[:, middle]
    points = channel.point(distance.ravel()) + prior.shift
    centreline = track.to_degrees(points).reshape(-1, POINTS_PER_NODE, 2)
    width = channel.width(distance) * prior.width_factor

    # The prior's error of level has its own seed, so that the scene's seed changes only the radar's noise.
    level = channel.level(distance).mean(axis=1)
    tilt = (prior.slope_factor - 1) * (level - level.mean())
    variation = undulation(np.random.default_rng(reaches_before), node_distance, 5000)
    level += prior.level_error + tilt + prior.level_noise * variation
    nodes = {
        "node_id": (reach_number * 1000 + node_number) * 10 + reach_type,
        "reach_id": reach_number * 10 + reach_type,
        "lon": centreline[:, middle, 0],
        "lat": centreline[:, middle, 1],
        "dist_out": node_distance,
        "node_length": node_length,
        "wse": level,
        "area_m2": width.mean(axis=1) * node_length,
        "width": width.mean(axis=1),
        "max_width": (width + channel.bar_width(distance)).max(axis=1),
        "geoid": surface.geoid(channel.point(node_distance)),
        "river_name": river.name or "NODATA",
        "lakeflag": np.repeat([reach.lakeflag for reach in reaches], counts),
        "ext_dist_coef": river.ext_dist_coef,
    }
    return pd.DataFrame(nodes), centreline


def _reach_row(nodes: pd.DataFrame) -> dict[str, float]:
    """A reach's values from its nodes'. `slope` is from end to end, and `slope_lsq` is a least-squares line's."""
    distance = nodes.dist_out.to_numpy()
    wse = nodes.wse.to_numpy()
    slope = np.nan
    fitted_slope = np.nan
    if len(nodes) > 1:
        rise = wse[-1] - wse[0]
        run = distance[-1] - distance[0]
        slope = rise / run
        fitted_slope = np.polyfit(distance, wse, 1)[0]
    return {
        "reach_id": nodes.reach_id.iloc[0],
        "n_nodes": len(nodes),
        "length": nodes.node_length.sum(),
        "wse": wse.mean(),
        "area_m2": nodes.area_m2.sum(),
        "max_width": nodes.max_width.max(),
        "width": nodes.width.mean(),
        "slope": slope,
        "slope_lsq": fitted_slope,
    }


def write_sword(path: Path, network: Network) -> None:
    """Write the network as a SWORD NetCDF file, marked as simulated."""
    with NETCDF_LOCK, netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"title": "Simulated prior river database", **MARK})
        _write(dataset.createGroup("centerlines"), "num_points", _centreline_variables(network))
        _write(dataset.createGroup("nodes"), "num_nodes", _node_variables(network))
        _write(dataset.createGroup("reaches"), "num_reaches", _reach_variables(network))


def _write(group: netCDF4.Group, dimension: str, columns: dict[str, Any]) -> None:
    """Write variables whose last axis is a new dimension. One number stands for the same value in every row."""
    length = len(columns["x"])
    group.createDimension(dimension, length)
    for name, column in columns.items():
        values = np.asarray(column) if np.ndim(column) else np.full(length, column)
        dimensions = [dimension]
        if values.ndim == 2:
            leading = _LEADING_DIMENSIONS[len(values)]
            if leading not in group.dimensions:
                group.createDimension(leading, len(values))
            dimensions = [leading, dimension]
        if values.dtype == object:
            group.createVariable(name, str, dimensions)
        else:
            group.createVariable(name, values.dtype, dimensions, fill_value=_FILL)
        if length:
            group[name][:] = values


def _centreline_variables(network: Network) -> dict[str, Any]:
    longitude, latitude = network.centreline.reshape(-1, 2).T
    reach_ids = np.repeat(network.nodes.reach_id.to_numpy(), POINTS_PER_NODE)
    node_ids = np.repeat(network.nodes.node_id.to_numpy(), POINTS_PER_NODE)
    return {
        "cl_id": np.arange(len(longitude), dtype=np.int64) + 1,
        "x": longitude,
        "y": latitude,
        "reach_id": _in_first_slot(reach_ids),
        "node_id": _in_first_slot(node_ids),
    }


def _node_variables(network: Network) -> dict[str, Any]:
    nodes = network.nodes
    rows = np.arange(len(nodes))
    return {
        "x": nodes.lon,
        "y": nodes.lat,
        "node_id": nodes.node_id,
        "reach_id": nodes.reach_id,
        "node_length": nodes.node_length,
        "wse": nodes.wse,
        "width": nodes.width,
        "max_width": nodes.max_width,
        "dist_out": nodes.dist_out,
        "lakeflag": nodes.lakeflag,
        "ext_dist_coef": nodes.ext_dist_coef,
        "river_name": nodes.river_name,
        "cl_ids": _point_ids(rows, rows),
        "wth_coef": 0.5,
        "wse_var": 0.0,
        "width_var": 0.0,
        **_SINGLE_CHANNEL,
    }


def _reach_variables(network: Network) -> dict[str, Any]:
    nodes = network.nodes
    reaches = network.reaches
    ids = reaches.reach_id.to_numpy()
    count = reaches.n_nodes.to_numpy()
    first_row = np.cumsum(count) - count
    last_row = first_row + count - 1
    middle = nodes.iloc[first_row + count // 2]
    last = nodes.iloc[last_row]

    # Rows run upstream, so a reach's neighbours are the rows beside it, if they are of the same river. 0 is none.
    same_river = np.diff(middle.river) == 0
    upstream = np.zeros_like(ids)
    upstream[:-1] = ids[1:] * same_river
    downstream = np.zeros_like(ids)
    downstream[1:] = ids[:-1] * same_river

    south_west = np.minimum.reduceat(network.centreline.min(axis=1), first_row)
    north_east = np.maximum.reduceat(network.centreline.max(axis=1), first_row)
    variance = nodes.groupby("reach_id")[["wse", "width"]].var(ddof=0)
    return {
        "x": middle.lon,
        "y": middle.lat,
        "x_min": south_west[:, 0],
        "x_max": north_east[:, 0],
        "y_min": south_west[:, 1],
        "y_max": north_east[:, 1],
        "reach_id": reaches.reach_id,
        "wse": reaches.wse,
        "width": reaches.width,
        "max_width": reaches.max_width,
        "reach_length": reaches["length"],
        "n_nodes": count.astype(np.int32),
        "wse_var": variance.wse,
        "width_var": variance.width,
        "slope": (reaches.slope_lsq * 1000).fillna(_FILL),  # SWORD's is in m/km
        "dist_out": last.dist_out + last.node_length / 2,  # to the upstream end
        "n_rch_up": (upstream > 0).astype(np.int32),
        "n_rch_down": (downstream > 0).astype(np.int32),
        "rch_id_up": _in_first_slot(upstream),
        "rch_id_dn": _in_first_slot(downstream),
        "cl_ids": _point_ids(first_row, last_row),
        "lakeflag": middle.lakeflag,
        "river_name": middle.river_name,
        "low_slope_flag": np.int32(0),
        "iceflag": np.zeros((366, len(ids)), np.int32),
        **_SINGLE_CHANNEL,
    }


def _in_first_slot(ids: np.ndarray) -> np.ndarray:
    """SWORD has room for four ids, for junctions. A simulated river needs only the first."""
    return np.vstack([ids, np.zeros((3, len(ids)), np.int64)])


def _point_ids(first_node: np.ndarray, last_node: np.ndarray) -> np.ndarray:
    """The ids, counted from 1, of the first and last centreline point of these runs of nodes."""
    return np.array([first_node * POINTS_PER_NODE + 1, (last_node + 1) * POINTS_PER_NODE], np.int64)
