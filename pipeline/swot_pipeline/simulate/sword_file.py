"""Writing the river network as a SWORD NetCDF file."""

from pathlib import Path
from typing import Any

import netCDF4
import numpy as np

from swot_pipeline.io.netcdf import NETCDF_LOCK
from swot_pipeline.simulate.files import MARK
from swot_pipeline.simulate.network import POINTS_PER_NODE, Network

_FILL = -9999
_LEADING_DIMENSIONS = {2: "num_ids", 4: "num_domains", 366: "julian_day"}
_SINGLE_CHANNEL = {"n_chan_max": np.int32(1), "n_chan_mod": np.int32(1), "obstr_type": np.int32(0)}


def write_sword(path: Path, network: Network) -> None:
    with NETCDF_LOCK, netCDF4.Dataset(path, "w") as dataset:
        dataset.setncatts({"title": "Simulated prior river database", **MARK})
        _write(dataset.createGroup("centerlines"), "num_points", _centrelines(network))
        _write(dataset.createGroup("nodes"), "num_nodes", _nodes(network))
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


def _nodes(network: Network) -> dict[str, Any]:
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
