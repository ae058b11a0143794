"""The rivers as nodes and reaches, true or as mapped, from which the truth tables and SWORD are written.

Writing the river network as a SWORD NetCDF file.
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
"""Of the centreline: about SWORD's 30 m."""
_NODES_PER_REACH = 50
_NODE_COLUMNS = {
    **dict.fromkeys(("node_id", "reach_id"), "int64"),
    **dict.fromkeys(("lon", "lat", "dist_out", "node_length", "wse", "area_m2", "width", "max_width", "geoid"), "f8"),
    **{"river": "int64", "river_name": "object", "lakeflag": "int32", "ext_dist_coef": "f8"},
}
_REACH_COLUMNS = {
    **dict.fromkeys(("reach_id", "n_nodes"), "int64"),
    **dict.fromkeys(("length", "wse", "area_m2", "max_width", "width", "slope", "slope_lsq"), "f8"),
}
TRUTH_NODE_COLUMNS = list(_NODE_COLUMNS)[:11]
_FILL = -9999
_LEADING_DIMENSIONS = {2: "num_ids", 4: "num_domains", 366: "julian_day"}
_SINGLE_CHANNEL = {"n_chan_max": np.int32(1), "n_chan_mod": np.int32(1), "obstr_type": np.int32(0)}


@dataclass(frozen=True, eq=False)
class Network:
    """Rows are in order of id, which runs upstream."""

    nodes: pd.DataFrame
    reaches: pd.DataFrame
    centreline: np.ndarray
    """Longitude and latitude, shaped (nodes, `POINTS_PER_NODE`, 2)."""


def build_network(surface: Surface, track: Track, as_mapped: bool = False) -> Network:
    """The true network, or with `as_mapped` the one that has the errors of each river's prior."""
    tables, centrelines = [pd.DataFrame(columns=[*_NODE_COLUMNS])], [np.empty((0, POINTS_PER_NODE, 2))]
    reaches_before = 0
    for index, body in enumerate(surface.bodies):
        if isinstance(body.source, Channel) and body.source.river.in_sword:
            prior = body.source.river.prior if as_mapped else RiverPrior()
            nodes, centreline = _nodes(body.source, prior, surface, track, reaches_before)
            tables.append(nodes.assign(river=index))
            centrelines.append(centreline)
            reaches_before += nodes.reach_id.nunique()
    nodes = pd.concat([table.astype(_NODE_COLUMNS) for table in tables], ignore_index=True)
    reaches = pd.DataFrame([_reach(own) for _, own in nodes.groupby("reach_id")], columns=[*_REACH_COLUMNS])
    return Network(nodes, reaches.astype(_REACH_COLUMNS), np.concatenate(centrelines))


def _reaches_of(river: River) -> tuple[Reach, ...]:
    equal = np.array_split(np.arange(river.node_count), max(1, round(river.node_count / _NODES_PER_REACH)))
    return river.reaches or tuple(Reach(nodes=len(part)) for part in equal)


def _nodes(
    channel: Channel, prior: RiverPrior, surface: Surface, track: Track, reaches_before: int
) -> tuple[pd.DataFrame, np.ndarray]:
    river, reaches = channel.river, _reaches_of(channel.river)
    counts = [reach.nodes for reach in reaches]
    stem = np.repeat(BASIN * 10**7 + reaches_before + 1 + np.arange(len(reaches)), counts)
    kind = np.repeat([reach.type for reach in reaches], counts)
    counter = np.concatenate([np.arange(1, count + 1) for count in counts])

    node_length = channel.length / river.node_count
    samples = (np.arange(sum(counts))[:, None] + (np.arange(POINTS_PER_NODE) + 0.5) / POINTS_PER_NODE) * node_length
    centreline = track.to_degrees(channel.point(samples.ravel()) + prior.shift).reshape(*samples.shape, 2)
    middle, width = POINTS_PER_NODE // 2, channel.width(samples) * prior.width_factor
    level = channel.level(samples).mean(axis=1)
    wander = undulation(np.random.default_rng(reaches_before), samples[:, middle], 5000)
    level += prior.level_error + (prior.slope_factor - 1) * (level - level.mean()) + prior.level_noise * wander
    nodes = {
        "node_id": (stem * 1000 + counter) * 10 + kind,
        "reach_id": stem * 10 + kind,
        "lon": centreline[:, middle, 0],
        "lat": centreline[:, middle, 1],
        "dist_out": samples[:, middle],
        "node_length": node_length,
        "wse": level,
        "area_m2": width.mean(axis=1) * node_length,
        "width": width.mean(axis=1),
        "max_width": (width + channel.bar_width(samples)).max(axis=1),
        "geoid": surface.geoid(channel.point(samples[:, middle])),
        "river_name": river.name or "NODATA",
        "lakeflag": np.repeat([reach.lakeflag for reach in reaches], counts),
        "ext_dist_coef": river.ext_dist_coef,
    }
    return pd.DataFrame(nodes), centreline


def _reach(nodes: pd.DataFrame) -> dict[str, float]:
    distance, wse = nodes.dist_out.to_numpy(), nodes.wse.to_numpy()
    sloping = len(nodes) > 1
    return {
        "reach_id": nodes.reach_id.iloc[0],
        "n_nodes": len(nodes),
        "length": nodes.node_length.sum(),
        "wse": wse.mean(),
        "area_m2": nodes.area_m2.sum(),
        "max_width": nodes.max_width.max(),
        "width": nodes.width.mean(),
        "slope": (wse[-1] - wse[0]) / (distance[-1] - distance[0]) if sloping else np.nan,
        "slope_lsq": np.polyfit(distance, wse, 1)[0] if sloping else np.nan,
    }


def write_sword(path: Path, network: Network) -> None:
    with NETCDF_LOCK, netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"title": "Simulated prior river database", **MARK})
        _write(dataset.createGroup("centerlines"), "num_points", _centrelines(network))
        _write(dataset.createGroup("nodes"), "num_nodes", _nodes_sword_file(network))
        _write(dataset.createGroup("reaches"), "num_reaches", _reaches(network))


def _write(group: netCDF4.Group, dimension: str, columns: dict[str, Any]) -> None:
    length = len(columns["x"])
    group.createDimension(dimension, length)
    for name, column in columns.items():
        values = np.asarray(column) if np.ndim(column) else np.full(length, column)
        leading = [_LEADING_DIMENSIONS[size] for size in values.shape[:-1]]
        if leading and leading[0] not in group.dimensions:
            group.createDimension(leading[0], len(values))
        text = values.dtype == object
        dimensions = (*leading, dimension)
        group.createVariable(name, str if text else values.dtype, dimensions, fill_value=None if text else _FILL)
        if length:
            group[name][:] = values


def _in_first_slot(ids: np.ndarray) -> np.ndarray:
    return np.vstack([ids, np.zeros((3, len(ids)), np.int64)])


def _centrelines(network: Network) -> dict[str, Any]:
    longitude, latitude = network.centreline.reshape(-1, 2).T
    owners = {name: np.repeat(network.nodes[name].to_numpy(), POINTS_PER_NODE) for name in ("reach_id", "node_id")}
    return {
        "cl_id": np.arange(len(longitude), dtype=np.int64) + 1,
        "x": longitude,
        "y": latitude,
        **{name: _in_first_slot(ids) for name, ids in owners.items()},
    }


def _point_ids(first_node: np.ndarray, last_node: np.ndarray) -> np.ndarray:
    return np.array([first_node * POINTS_PER_NODE + 1, (last_node + 1) * POINTS_PER_NODE], np.int64)


def _nodes_sword_file(network: Network) -> dict[str, Any]:
    nodes, rows = network.nodes, np.arange(len(network.nodes))
    same = ("node_id", "reach_id", "node_length", "wse", "width", "max_width", "dist_out", "lakeflag", "ext_dist_coef")
    return {
        "x": nodes.lon,
        "y": nodes.lat,
        **{name: nodes[name] for name in (*same, "river_name")},
        "cl_ids": _point_ids(rows, rows),
        "wth_coef": 0.5,
        "wse_var": 0.0,
        "width_var": 0.0,
        **_SINGLE_CHANNEL,
    }


def _reaches(network: Network) -> dict[str, Any]:
    nodes, reaches = network.nodes, network.reaches
    ids, count = reaches.reach_id.to_numpy(), reaches.n_nodes.to_numpy()
    first = np.cumsum(count) - count
    middle, last = nodes.iloc[first + count // 2], nodes.iloc[first + count - 1]
    same_river = np.diff(middle.river) == 0
    upstream, downstream = np.zeros_like(ids), np.zeros_like(ids)
    upstream[:-1], downstream[1:] = ids[1:] * same_river, ids[:-1] * same_river
    low = np.minimum.reduceat(network.centreline.min(axis=1), first)
    high = np.maximum.reduceat(network.centreline.max(axis=1), first)
    variance = nodes.groupby("reach_id")[["wse", "width"]].var(ddof=0)
    return {
        "x": middle.lon,
        "y": middle.lat,
        **{"x_min": low[:, 0], "x_max": high[:, 0], "y_min": low[:, 1], "y_max": high[:, 1]},
        **{name: reaches[name] for name in ("reach_id", "wse", "width", "max_width")},
        "reach_length": reaches["length"],
        "n_nodes": count.astype(np.int32),
        "wse_var": variance.wse,
        "width_var": variance.width,
        "slope": (reaches.slope_lsq * 1000).fillna(_FILL),
        "dist_out": last.dist_out + last.node_length / 2,
        "n_rch_up": (upstream > 0).astype(np.int32),
        "n_rch_down": (downstream > 0).astype(np.int32),
        "rch_id_up": _in_first_slot(upstream),
        "rch_id_dn": _in_first_slot(downstream),
        "cl_ids": _point_ids(first, first + count - 1),
        "lakeflag": middle.lakeflag,
        "river_name": middle.river_name,
        "low_slope_flag": np.int32(0),
        "iceflag": np.zeros((366, len(ids)), np.int32),
        **_SINGLE_CHANNEL,
    }
