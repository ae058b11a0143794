"""The river prior that a node table implies: a reach's nodes are those seen on any pass."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.errors import Notice
from swot_pipeline.io.node_tables import NodeRows
from swot_pipeline.io.rivers import NODE_LENGTH, build_rivers
from swot_pipeline.io.sword import RiverRecords
from swot_pipeline.priors import CONNECTED_LAKE, NEIGHBOUR_SLOTS, RiverPriors
from swot_pipeline.radar.earth import SEMI_MAJOR, to_cartesian
from swot_pipeline.rivers.flags import Flag
from swot_pipeline.rivers.frames import NodeFrames, node_frames
from swot_pipeline.rivers.prior_fields import FROM_PRIOR

_IDS = ["reach_id", "node_id"]
_FACING = 2 * NODE_LENGTH
"""Metres between end nodes, within which their reaches are neighbours."""
_SHORTEST_STEP = 2.0
"""Metres. SWORD's nodes seem 0.2 m apart if their distances are in kilometres."""


@dataclass(frozen=True, eq=False)
class Network:
    priors: RiverPriors
    """Unlike any other prior's, its nodes may have no position."""
    frames: NodeFrames
    """Flow distance spans the nodes that the table lacks. Without positions the river is laid out straight."""


def network_of(rows: NodeRows) -> Network:
    nodes = _prior_nodes(rows.table)
    step, notices = _steps(nodes, rows.numbered)
    nodes["length"] = nodes["length"].fillna(step if not rows.numbered else NODE_LENGTH)
    nodes["flow"] = step.groupby(nodes["reach_id"]).cumsum()
    placed = bool(nodes[["longitude", "latitude"]].notna().all(axis=None))
    laid_out = nodes if placed else _straightened(nodes)
    if not placed:
        message = "Some nodes have no position: their reaches have no line, and neighbours follow from p_dist_out."
        notices.append(Notice("no_node_positions", message))

    lines = {
        reach_id: shapely.LineString(own[["longitude", "latitude"]].to_numpy())
        for reach_id, own in nodes.groupby("reach_id")
        if len(own) > 1 and own[["longitude", "latitude"]].notna().all(axis=None)
    }
    priors = build_rivers(RiverRecords(laid_out, _prior_reaches(nodes), lines, *_neighbours(laid_out, placed)))
    frames = replace(node_frames(priors), flow_distance=nodes["flow"].to_numpy(), notices=())
    if hidden := np.count_nonzero(~priors.reported):
        notices.append(Notice("reaches_left_out", f"Ghost reaches and those of one node are left out: {hidden}."))
    as_given = priors.nodes if placed else priors.nodes.assign(longitude=nodes["longitude"], latitude=nodes["latitude"])
    return Network(replace(priors, nodes=as_given, notices=(*rows.notices, *priors.notices, *notices)), frames)


def _prior_nodes(table: pd.DataFrame) -> pd.DataFrame:
    """Each node's first known value of everything, sorted by id."""
    points = np.asarray(table["geometry"])
    sightings = pd.DataFrame({name: table[field] for field, name in FROM_PRIOR.items()}).assign(
        node_id=table["node_id"],
        longitude=pd.Series(shapely.get_x(points)).fillna(table["lon"]),
        latitude=pd.Series(shapely.get_y(points)).fillna(table["lat"]).where(lambda degrees: degrees.abs() <= 90),
        lake=(table["node_q_b"].fillna(0) & int(Flag.LAKE_FLAGGED)).replace(0, pd.NA),
    )
    nodes = sightings.groupby(_IDS).first()
    implied = (table["area_total"] / table["width"].where(table["width"] > 0)).groupby([table[id_] for id_ in _IDS])
    nodes["length"] = nodes["length"].where(nodes["length"] > 0).fillna(implied.median().where(lambda m: m > 0))
    return nodes.reset_index()


def _steps(nodes: pd.DataFrame, numbered: bool) -> tuple[pd.Series, list[Notice]]:
    """How far each node lies upstream of the one before; for a reach's first, its own length."""
    reaches = nodes.groupby("reach_id")
    in_sword_form = nodes["node_id"] >= 10**13
    apart = (reaches["node_id"].diff() / np.where(in_sword_form, 10, 1)).fillna(1)
    adjacent = (apart == 1) & numbered | (reaches.cumcount() == 0)
    by_distance = reaches["dist_out"].diff().abs()
    step = nodes["length"].where(adjacent).fillna(by_distance.where(by_distance > 0))
    guessed = int((step.isna() & (reaches.cumcount() > 0)).sum())
    message = (
        f"Steps between nodes that neither p_length nor p_dist_out gives: {guessed}. Each node in them is taken as "
        f"{NODE_LENGTH:.0f} m long, and slopes are wrong in proportion."
    )
    notices = [Notice("no_node_distance", message)] if guessed else []
    step = step.fillna(apart * NODE_LENGTH)
    if (usual := step[reaches.cumcount() > 0].median()) < _SHORTEST_STEP:
        message = f"Nodes are only {usual:.2g} m apart. If distances are in km, slopes are 1000 times too steep."
        notices.append(Notice("short_node_steps", f"{message} Give p_dist_out and p_length in metres."))
    return step, notices


def _straightened(nodes: pd.DataFrame) -> pd.DataFrame:
    """Along the equator, so that distances between nodes are those along the river."""
    start = (nodes["dist_out"] - nodes["flow"]).groupby(nodes["reach_id"]).transform("median")
    return nodes.assign(longitude=np.degrees((start.fillna(0) + nodes["flow"]) / SEMI_MAJOR), latitude=0.0)


def _prior_reaches(nodes: pd.DataFrame) -> pd.DataFrame:
    reaches = nodes.groupby("reach_id", as_index=False).agg(
        river_name=("river_name", "first"), length=("flow", "max"), dist_out=("dist_out", "max"), lake=("lake", "count")
    )
    # A connected lake has the lake bit from its type, which a setting can switch off.
    return reaches.assign(lakeflag=(reaches["lake"] > 0) & (reaches["reach_id"] % 10 != CONNECTED_LAKE))


def _neighbours(nodes: pd.DataFrame, placed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Upstream and downstream: the reaches whose end node faces this one's, nearest first."""
    feet, heads = (nodes.drop_duplicates("reach_id", keep=end) for end in ("first", "last"))
    ids = feet["reach_id"].to_numpy()
    foot, head = (to_cartesian(end["longitude"].to_numpy(), end["latitude"].to_numpy()) for end in (feet, heads))

    def facing(own: np.ndarray, other: np.ndarray) -> np.ndarray:
        _, rows = KDTree(other).query(own, NEIGHBOUR_SLOTS, distance_upper_bound=_FACING)
        found = np.append(ids, 0)[rows]
        # Other rivers pass the same distance from their outlets, so without positions the ids must follow too.
        follows = placed | (np.abs(found // 10 - ids[:, None] // 10) == 1)
        found = np.where(follows & (found != ids[:, None]), found, 0)
        return np.take_along_axis(found, np.argsort(found == 0, axis=1, kind="stable"), axis=1)

    return facing(head, foot), facing(foot, head)
