"""Work out the river prior that a table of nodes implies, so that reaches can be made without SWORD.

A reach's nodes are those that any pass lists, and those that their ids imply. If a table lists nodes 1, 2 and 5 of a
reach, then 3 and 4 exist too: they are called unlisted here, and count as never observed. The distances between nodes
come from `p_length` or `p_dist_out`, and two reaches are neighbours if their end nodes face each other.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from swot_pipeline.errors import Notice
from swot_pipeline.io.priors.sword import NODE_LENGTH, build_rivers
from swot_pipeline.io.priors.sword_formats import RiverRecords
from swot_pipeline.io.products.columns import SMALLEST_SWORD_NODE_ID, node_id_of, reach_of
from swot_pipeline.io.products.node_rows import NodeRows
from swot_pipeline.model.priors import NEIGHBOUR_SLOTS, RiverPriors
from swot_pipeline.numerics.ellipsoid import SEMI_MAJOR, to_cartesian
from swot_pipeline.rivers.frames import NodeFrames, node_frames
from swot_pipeline.rivers.from_nodes import NodeNetwork
from swot_pipeline.rivers.tables import FROM_PRIOR
from swot_pipeline.schema.flags import RiverFlag

_IDS = ["reach_id", "node_id"]
_POSITION = ["longitude", "latitude"]
_FACING = 2 * NODE_LENGTH
"""Metres between end nodes, within which their reaches are neighbours."""
_SHORTEST_STEP = 2.0
"""Metres. SWORD's nodes seem 0.2 m apart if their distances are in kilometres."""
_USUAL_REACH = 40
"""Nodes. SWORD aims at reaches of 50, so an unbroken run of this many from the first is taken as a whole reach."""


def network_of(rows: NodeRows) -> NodeNetwork:
    """The reaches and nodes of all the table's passes, with notices of what had to be assumed."""
    nodes = _prior_nodes(rows.table)
    step, notices = _steps(nodes, rows.numbered)
    # Between nodes that we numbered ourselves there are no gaps, so each fills the step from the one before.
    nodes["length"] = nodes["length"].fillna(NODE_LENGTH if rows.numbered else step)
    nodes["number"] = _sword_numbers(nodes, rows.numbered)
    unlisted = _unlisted_nodes(nodes, step, rows.table)
    nodes["flow"] = _flow_distances(nodes, step, unlisted)

    placed = _all_placed(nodes)
    if placed:
        laid_out = nodes
    else:
        laid_out = _straightened(nodes)
        message = "Some nodes have no position: their reaches have no line, and neighbours follow from p_dist_out."
        notices.append(Notice("no_node_positions", message, "note"))

    upstream, downstream = _neighbours(laid_out, placed)
    records = RiverRecords(laid_out, _prior_reaches(nodes), _centrelines(nodes), upstream, downstream)
    listed = build_rivers(records)
    if not placed:
        # The made-up positions serve only for distances, and must not reach the products.
        true_nodes = listed.nodes.assign(longitude=nodes["longitude"], latitude=nodes["latitude"])
        listed = replace(listed, nodes=true_nodes)
    priors, frames = _with_unlisted(listed, laid_out, unlisted)
    extent_known, extent_notices = _extent_known(priors, nodes, unlisted, rows.table)

    left_out = np.count_nonzero(~priors.reported)
    if left_out:
        message = f"Ghost reaches and those of one node are left out: {left_out}."
        notices.append(Notice("reaches_left_out", message))
    all_notices = (*rows.notices, *priors.notices, *notices, *extent_notices)
    return NodeNetwork(replace(priors, notices=all_notices), frames, extent_known)


def _prior_nodes(table: pd.DataFrame) -> pd.DataFrame:
    """A row for each node, sorted by id, with the first value of each column that any pass gives."""
    # A product's point is the prior's position. Failing that, the node is put where it was seen.
    points = np.asarray(table["geometry"])
    longitude = pd.Series(shapely.get_x(points)).fillna(table["lon"])
    latitude = pd.Series(shapely.get_y(points)).fillna(table["lat"])
    lake_bit = table["node_q_b"].fillna(0) & int(RiverFlag.LAKE_FLAGGED)

    prior_columns = {name: table[field] for field, name in FROM_PRIOR.items()}
    observations = pd.DataFrame(prior_columns).assign(
        node_id=table["node_id"],
        longitude=longitude,
        latitude=latitude.where(latitude.abs() <= 90),
        # As a null, a pass without the flag cannot hide one that has it.
        lake=lake_bit.replace(0, pd.NA),
    )
    nodes = observations.groupby(_IDS).first()

    # A node's width is its area over its length, so those two give a length that the table lacks.
    width = table["width"].where(table["width"] > 0)
    length_in_pass = table["area_total"] / width
    implied = length_in_pass.groupby([table["reach_id"], table["node_id"]]).median()
    stated = nodes["length"].where(nodes["length"] > 0)
    nodes["length"] = stated.fillna(implied.where(implied > 0))
    return nodes.reset_index()


def _steps(nodes: pd.DataFrame, numbered: bool) -> tuple[pd.Series, list[Notice]]:
    """How many metres each node lies upstream of the one before; for a reach's first, its own length."""
    reaches = nodes.groupby("reach_id")
    is_first = reaches.cumcount() == 0
    # SWORD's ids end in the reach's type, so those of neighbours differ by 10.
    id_spacing = np.where(nodes["node_id"] >= SMALLEST_SWORD_NODE_ID, 10, 1)
    nodes_apart = (reaches["node_id"].diff() / id_spacing).fillna(1)
    follows_directly = (nodes_apart == 1) & numbered

    # A node's own length serves where no node is missing before it. Otherwise the distances from the outlet tell.
    by_length = nodes["length"].where(follows_directly | is_first)
    by_distance = reaches["dist_out"].diff().abs()
    step = by_length.fillna(by_distance.where(by_distance > 0))

    notices = []
    guessed = int((step.isna() & ~is_first).sum())
    if guessed:
        message = (
            f"Steps between nodes that neither p_length nor p_dist_out gives: {guessed}. Each node in them is taken as "
            f"{NODE_LENGTH:.0f} m long, and slopes are wrong in proportion."
        )
        notices.append(Notice("no_node_distance", message, "grave"))
    step = step.fillna(nodes_apart * NODE_LENGTH)

    usual_step = step[~is_first].median()
    if usual_step < _SHORTEST_STEP:
        message = (
            f"Nodes are only {usual_step:.2g} m apart. If distances are in km, slopes are 1000 times too steep. "
            "Give p_dist_out and p_length in metres."
        )
        notices.append(Notice("short_node_steps", message, "grave"))
    return step, notices


def _sword_numbers(nodes: pd.DataFrame, numbered: bool) -> pd.Series:
    """Each node's place in its reach, from 1 at the downstream end; NaN on a reach whose ids are not SWORD's."""
    node_id = nodes["node_id"]
    number = node_id // 10 % 1000
    names_its_reach = reach_of(node_id) == nodes["reach_id"]
    in_sword_form = (node_id >= SMALLEST_SWORD_NODE_ID) & names_its_reach & (number > 0)
    whole_reach_is = in_sword_form.groupby(nodes["reach_id"]).transform("all")
    return number.where(whole_reach_is & numbered)


def _unlisted_nodes(nodes: pd.DataFrame, step: pd.Series, table: pd.DataFrame) -> pd.DataFrame:
    """The ids, number and length of each node that the table lacks, but that its numbers or `p_n_nodes` imply."""
    reaches = nodes.groupby("reach_id")
    usual_length = reaches["length"].transform("median")

    # Unlisted nodes come in runs, each with its `first` number and its `count`. One may lie below each listed node.
    previous_number = reaches["number"].shift()
    starts_reach = previous_number.isna()
    previous_number = previous_number.fillna(0)
    missing = nodes["number"] - previous_number - 1
    # A gap between two listed nodes is shared out equally.
    shared_length = (step - nodes["length"]) / missing.where(missing > 0)
    runs_below = nodes.assign(
        first=previous_number + 1,
        count=missing,
        length=shared_length.mask(starts_reach, usual_length),
    )

    # One more may lie above a reach's last listed node.
    stated_count = nodes["reach_id"].map(_stated_counts(table))
    runs_above = nodes.assign(
        first=nodes["number"] + 1,
        count=stated_count - nodes["number"],
        length=usual_length,
    )
    runs_above = runs_above.drop_duplicates("reach_id", keep="last")

    runs = pd.concat([runs_below, runs_above], ignore_index=True)
    # A gap with no room in it is only a skip in the numbering.
    runs = runs[(runs["count"] > 0) & (runs["length"] > _SHORTEST_STEP)]

    run_of_node = runs.index.repeat(runs["count"].astype(int))
    unlisted = runs.loc[run_of_node]
    place_in_run = unlisted.groupby(level=0).cumcount().to_numpy()
    number = unlisted["first"].to_numpy(np.int64) + place_in_run
    reach_id = unlisted["reach_id"].to_numpy()
    return pd.DataFrame(
        {
            "reach_id": reach_id,
            "node_id": node_id_of(reach_id, number),
            "number": number,
            "length": unlisted["length"].to_numpy(float),
        }
    )


def _stated_counts(table: pd.DataFrame) -> pd.Series:
    """How many nodes each reach has, by `p_n_nodes`."""
    counts = table["p_n_nodes"].astype(float)
    # A node's id has three digits for its number, so a greater count is a fill value.
    counts = counts.where(counts < 1000)
    return counts.groupby(table["reach_id"]).max()


def _flow_distances(nodes: pd.DataFrame, step: pd.Series, unlisted: pd.DataFrame) -> pd.Series:
    """Metres along the river from the downstream end of the reach to each listed node."""
    # The first node that is listed lies above all those that its number implies.
    first_number = nodes.groupby("reach_id")["number"].min()
    is_below_first = unlisted["number"] < unlisted["reach_id"].map(first_number)
    length_below = unlisted[is_below_first].groupby("reach_id")["length"].sum()
    start = nodes["reach_id"].map(length_below).fillna(0)
    return start + step.groupby(nodes["reach_id"]).cumsum()


def _all_placed(nodes: pd.DataFrame) -> bool:
    return bool(nodes[_POSITION].notna().all(axis=None))


def _straightened(nodes: pd.DataFrame) -> pd.DataFrame:
    """The nodes at made-up positions on the equator, so that the distances between them are those along the river."""
    reach_start = nodes["dist_out"] - nodes["flow"]
    reach_start = reach_start.groupby(nodes["reach_id"]).transform("median")
    from_outlet = reach_start.fillna(0) + nodes["flow"]
    return nodes.assign(longitude=np.degrees(from_outlet / SEMI_MAJOR), latitude=0.0)


def _centrelines(nodes: pd.DataFrame) -> dict[int, shapely.LineString]:
    """A line through the nodes of each reach that has several, all with a position."""
    lines = {}
    for reach_id, own in nodes.groupby("reach_id"):
        if len(own) > 1 and _all_placed(own):
            lines[reach_id] = shapely.LineString(own[_POSITION].to_numpy())
    return lines


def _prior_reaches(nodes: pd.DataFrame) -> pd.DataFrame:
    reaches = nodes.groupby("reach_id", as_index=False).agg(
        river_name=("river_name", "first"),
        length=("flow", "max"),
        dist_out=("dist_out", "max"),
        lake=("lake", "count"),
    )
    # A reach that its source graded bad as a lake stays so under any settings.
    return reaches.assign(lakeflag=reaches["lake"] > 0)


def _neighbours(nodes: pd.DataFrame, placed: bool) -> tuple[np.ndarray, np.ndarray]:
    """Each reach's neighbours upstream and downstream: those whose end node faces its own.

    A row has `NEIGHBOUR_SLOTS` ids, nearest first, and 0 in an empty slot.
    """

    def positions(ends: pd.DataFrame) -> np.ndarray:
        return to_cartesian(ends["longitude"].to_numpy(), ends["latitude"].to_numpy())

    lowest_nodes = nodes.drop_duplicates("reach_id", keep="first")
    highest_nodes = nodes.drop_duplicates("reach_id", keep="last")
    reach_ids = lowest_nodes["reach_id"].to_numpy()
    own_id = reach_ids[:, None]

    def facing(own_ends: np.ndarray, other_ends: np.ndarray) -> np.ndarray:
        _, rows = KDTree(other_ends).query(own_ends, NEIGHBOUR_SLOTS, distance_upper_bound=_FACING)
        # Where the tree finds too few, it gives the row after the last.
        found = np.append(reach_ids, 0)[rows]
        # Other rivers pass the same distance from their outlets, so without positions the ids must follow too.
        ids_follow = np.abs(found // 10 - own_id // 10) == 1
        is_neighbour = (placed | ids_follow) & (found != own_id)
        found = np.where(is_neighbour, found, 0)
        empty_last = np.argsort(found == 0, axis=1, kind="stable")
        return np.take_along_axis(found, empty_last, axis=1)

    lower_ends = positions(lowest_nodes)
    upper_ends = positions(highest_nodes)
    return facing(upper_ends, lower_ends), facing(lower_ends, upper_ends)


def _with_unlisted(
    listed: RiverPriors, laid_out: pd.DataFrame, unlisted: pd.DataFrame
) -> tuple[RiverPriors, NodeFrames]:
    """The prior and its frames, with the unlisted nodes as ones that were never observed and have no position."""

    def completed(nodes: pd.DataFrame) -> pd.DataFrame:
        if unlisted.empty:
            return nodes
        joined = pd.concat([nodes, unlisted[[*_IDS, "length"]]])
        return joined.sort_values(_IDS, ignore_index=True)

    nodes = completed(listed.nodes)
    nodes = nodes.assign(repaired=nodes["repaired"].eq(True))
    layout = completed(laid_out)
    reach_id = layout["reach_id"]

    # An unlisted node lies above the last listed one by the lengths of the unlisted ones so far.
    is_unlisted = layout["flow"].isna()
    last_listed = (~is_unlisted).cumsum()
    unlisted_length = layout["length"].where(is_unlisted, 0)
    since_listed = unlisted_length.groupby([reach_id, last_listed]).cumsum()
    flow = layout.groupby("reach_id")["flow"].ffill().fillna(0) + since_listed
    reach_length = flow.groupby(reach_id).max().to_numpy()
    priors = replace(listed, nodes=nodes, reaches=listed.reaches.assign(length=reach_length))

    # Frames need a position for every node, so an unlisted one borrows that of a listed one.
    positions = layout.groupby("reach_id")[_POSITION].bfill()
    positions = positions.groupby(reach_id).ffill()
    frames = node_frames(replace(priors, nodes=nodes.assign(**positions)))
    # Distances between borrowed positions mean nothing, so such a reach takes those along the river.
    reach_has_gaps = is_unlisted.groupby(reach_id).transform("any")
    chord = np.where(reach_has_gaps, flow, frames.chord)
    return priors, replace(frames, flow_distance=flow.to_numpy(), chord=chord)


def _extent_known(
    priors: RiverPriors, nodes: pd.DataFrame, unlisted: pd.DataFrame, table: pd.DataFrame
) -> tuple[np.ndarray, list[Notice]]:
    """Whether we know where each reach ends upstream.

    Ids show what is missing below a reach's last listed node. What lies above it takes other evidence.
    """
    reach_ids = priors.reaches["reach_id"]
    last_number = reach_ids.map(nodes.groupby("reach_id")["number"].max())
    has_gaps = reach_ids.isin(unlisted["reach_id"])

    node_count = np.diff(priors.node_bounds)
    is_counted = reach_ids.map(_stated_counts(table)) == node_count
    meets_next_reach = (priors.upstream > 0).any(axis=1) & last_number.notna()
    # A finished product lists whole reaches, unless rows have since been taken out of it.
    is_of_product = reach_ids.map(table.groupby("reach_id")["of_product"].any())
    is_shown = is_counted | meets_next_reach | (is_of_product & ~has_gaps)
    is_presumed = ~is_shown & ~has_gaps & (last_number >= _USUAL_REACH)

    notices = []
    if len(unlisted):
        message = f"Nodes that the ids imply but the table lacks count as not observed: {len(unlisted):,}."
        notices.append(Notice("nodes_not_listed", message))
    presumed = int(is_presumed.sum())
    if presumed:
        message = f"Reaches that are taken to end at their last listed node: {presumed}. A p_n_nodes column would tell."
        notices.append(Notice("reach_end_presumed", message, "note"))
    return (is_shown | is_presumed).to_numpy(bool), notices
