"""Builds reaches from their nodes, for a user who has SWORD's nodes and not its reaches."""

from collections.abc import Collection

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from swot_pipeline.errors import Notice
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS
from swot_pipeline.rivers.network.geometry import GAP_STEPS, ReachNeighbours, RiverTables, line_through, node_positions


def with_reaches_from_nodes(tables: RiverTables, reach_ids: Collection[int]) -> RiverTables:
    """Give these reaches, of which only the nodes are known, the values and the line that their nodes imply."""
    is_wanted = tables.nodes["reach_id"].isin(reach_ids)
    by_reach = tables.nodes[is_wanted].groupby("reach_id")
    implied = by_reach.agg(
        river_name=("river_name", "first"),
        length=("length", "sum"),
        wse=("wse", "median"),
        width=("width", "median"),
        max_width=("max_width", "max"),
        dist_out=("dist_out", "max"),
        grod_id=("grod_id", "max"),
        n_chan_max=("n_chan_max", "max"),
        n_chan_mod=("n_chan_mod", _commonest),
        lakeflag=("lakeflag", _commonest),
        # The middle node is on the river, whereas the mean position of a bend is not.
        longitude=("longitude", _middle),
        latitude=("latitude", _middle),
    )
    reaches = tables.reaches.copy()
    is_built = reaches["reach_id"].isin(implied.index)
    built_ids = reaches.loc[is_built, "reach_id"]
    for name in implied:
        reaches.loc[is_built, name] = built_ids.map(implied[name])

    lines = dict(tables.lines)
    for _, nodes in by_reach:
        if len(nodes) > 1:
            reach_id = int(nodes["reach_id"].iloc[0])
            longitude = nodes["longitude"].to_numpy()
            latitude = nodes["latitude"].to_numpy()
            lines[reach_id] = line_through(longitude, latitude)

    message = (
        "SWORD's nodes came without their reaches, so the reaches were built from the nodes. "
        "Reaches whose end nodes face each other are taken as neighbours."
    )
    return RiverTables(
        nodes=tables.nodes,
        reaches=reaches,
        lines=lines,
        notices=(*tables.notices, Notice("reaches_from_nodes", message, "note")),
    )


def facing_reaches(nodes: pd.DataFrame) -> ReachNeighbours:
    """For each reach, those whose end node is next to its own, nearest first."""
    # A reach's nodes run upstream, so its first is the lowest.
    lower_ends = nodes.drop_duplicates("reach_id", keep="first")
    upper_ends = nodes.drop_duplicates("reach_id", keep="last")
    return ReachNeighbours(
        upstream=_facing(upper_ends, lower_ends, direction=1),
        downstream=_facing(lower_ends, upper_ends, direction=-1),
    )


def _facing(ends: pd.DataFrame, other_ends: pd.DataFrame, direction: int) -> np.ndarray:
    """The reaches of the `other_ends` next to each of `ends`. `direction` is 1 to look upstream and −1 downstream."""
    tree = KDTree(node_positions(other_ends))
    distance, rows = tree.query(node_positions(ends), NEIGHBOUR_SLOTS)
    # With fewer reaches than slots, the rest are infinitely far, in a row that does not exist.
    rows = np.minimum(rows, len(other_ends) - 1)
    other_id = other_ends["reach_id"].to_numpy()[rows]
    other_length = other_ends["length"].to_numpy()[rows]
    other_dist_out = other_ends["dist_out"].to_numpy()[rows]
    own_id = ends[["reach_id"]].to_numpy()
    own_length = ends[["length"]].to_numpy()
    own_dist_out = ends[["dist_out"]].to_numpy()

    is_next = distance < GAP_STEPS * (other_length + own_length) / 2
    # Written so that a missing distance from the outlet rules nothing out.
    on_wrong_side = direction * (other_dist_out - own_dist_out) < 0
    is_neighbour = is_next & ~on_wrong_side & (other_id != own_id)
    ids = np.where(is_neighbour, other_id, 0)
    empty_slots_last = np.argsort(ids == 0, axis=1, kind="stable")
    return np.take_along_axis(ids, empty_slots_last, axis=1)


def _commonest(values: pd.Series) -> float:
    return values.mode().min()


def _middle(values: pd.Series) -> float:
    return values.iloc[len(values) // 2]
